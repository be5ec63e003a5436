"""The profile likelihood of one parameter, and the interval that it gives."""

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from brandchoice.data.arrays import Floats
from brandchoice.data.errors import FitWarning, IdentificationError, listing

if TYPE_CHECKING:
    from brandchoice.estimation.result import Result


class _Profile:
    """Refits with one parameter held, each started from the nearest one already made."""

    def __init__(self, result: "Result[Any]", name: str) -> None:
        self.model, self.name, self.problem = result.model, name, result._problem()
        places = self.model._positions(name)
        if len(places) > 1:
            raise ValueError(f"Name one of {listing(self.model.param_names[places])}.")
        self.place: int = places[0]
        self.problem.free[self.place] = False
        self.solved = {float(self.problem.start[self.place]): self.problem.start}
        self.failed: list[float] = []

    def __call__(self, value: float) -> float:
        start = self.solved[min(self.solved, key=lambda done: abs(done - value))].copy()
        self.model._fill({self.name: value}, start)
        optimum = self.model._maximize(self.problem.but(start=start))
        if optimum.failure:
            self.failed.append(value)
        else:
            self.solved[value] = optimum.point
        return float(optimum.at.value)

    def warn_of_failures(self) -> None:
        if self.failed:
            where = listing((f"{value:.4g}" for value in self.failed), 5)
            message = f"The profile of {self.name!r} did not converge at {where}."
            warnings.warn(message, FitWarning, stacklevel=4)


def curve(result: "Result[Any]", name: str, values: Floats) -> pd.Series:
    profile = _Profile(result, name)
    llfs = np.empty(len(values))
    for i in np.argsort(np.abs(values - profile.problem.start[profile.place]), kind="stable"):
        llfs[i] = profile(float(values[i]))
    profile.warn_of_failures()
    return pd.Series(llfs, pd.Index(values, name=name), name="llf")


def interval(result: "Result[Any]", name: str, z: float) -> tuple[float, float]:
    """Where the profile has fallen by z²/2 on each side, or the bound if it never does."""
    from scipy.optimize import brentq

    profile = _Profile(result, name)
    i, problem = profile.place, profile.problem
    if not (result.converged and result._free[i]):
        raise IdentificationError(f"A profile interval needs a converged fit with {name!r} free.")
    centre, error = float(problem.start[i]), float(result.bse.iloc[i])
    error = error if error > 0 else 0.01 * max(1.0, abs(centre))

    def excess(value: float) -> float:
        return profile(value) - result.llf + z * z / 2

    def end(sign: int, bound: float) -> float:
        inner = centre
        for doubling in range(20):
            outer = centre + sign * 1.2 * z * error * 2**doubling
            outer = min(outer, bound) if sign > 0 else max(outer, bound)
            if excess(outer) < 0:
                return float(brentq(excess, inner, outer, xtol=1e-9 * error))
            if outer == bound:
                break
            inner = outer
        return bound

    ends = end(-1, float(problem.lower[i])), end(1, float(problem.upper[i]))
    profile.warn_of_failures()
    return ends
