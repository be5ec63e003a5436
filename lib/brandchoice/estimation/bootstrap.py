"""The household bootstrap, as a refit under random whole-number weights."""

import warnings
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from brandchoice.data.arrays import Floats, Seed
from brandchoice.data.errors import DataError, FitWarning, IdentificationError, check_count
from brandchoice.data.storable import storable
from brandchoice.estimation.parallel import MAX_REPEATS, repeat
from brandchoice.estimation.parameters import Problem

if TYPE_CHECKING:
    from brandchoice.estimation.model import LikelihoodModel
    from brandchoice.estimation.result import Result


@storable
@dataclass(frozen=True, eq=False)
class Bootstrap:
    """Estimates from resampled households.

    Attributes
    ----------
    draws
        A row of estimates for each resample that gave one.
    failures
        The resamples that did not converge or did not identify the model.
    """

    draws: pd.DataFrame
    failures: int

    @property
    def bse(self) -> pd.Series:
        """The standard deviation of the draws."""
        return self.draws.std().rename("std. error")

    def cov_params(self) -> pd.DataFrame:
        """The covariance of the draws."""
        return self.draws.cov()

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Percentile intervals."""
        ends = self.draws.quantile([alpha / 2, 1 - alpha / 2])
        return ends.set_axis(["lower", "upper"]).T


def bootstrap(result: "Result[Any]", draws: int, seed: Seed, jobs: int | None) -> Bootstrap:
    draws = check_count("draws", draws, least=2, most=MAX_REPEATS)
    task = partial(_refit, result.model, result._problem())
    return collect(
        repeat(task, draws, seed=seed, jobs=jobs, label="Bootstrap"), result.params.index
    )


def collect(estimates: list[Floats | None], names: pd.Index) -> Bootstrap:
    """Gather the resamples' estimates, and warn of those (None) that gave none."""
    kept = {i: each for i, each in enumerate(estimates) if each is not None}
    if failures := len(estimates) - len(kept):
        message = f"{failures} of {len(estimates)} resamples gave no estimate and are left out."
        warnings.warn(message, FitWarning, stacklevel=4)
    rows = np.reshape(list(kept.values()), (len(kept), len(names)))
    return Bootstrap(pd.DataFrame(rows, pd.Index(list(kept), name="resample"), names), failures)


def resample(weights: Floats, rng: np.random.Generator) -> Floats:
    """Weights times the number of times that each unit with a positive one was drawn."""
    present = np.flatnonzero(weights)
    if len(present) < 2:
        raise DataError("A bootstrap needs at least two independent units to draw from.")
    drawn = present[rng.integers(len(present), size=len(present))]
    return np.asarray(weights * np.bincount(drawn, minlength=len(weights)))


def _refit(
    model: "LikelihoodModel[Any]", problem: Problem, _: int, rng: np.random.Generator
) -> Floats | None:
    problem = problem.but(weights=resample(problem.weights * (model._counts > 0), rng))
    try:
        optimum = model._maximize(model._prepare(problem))
        diagnosis, _notes = model._diagnose(optimum, problem)
    except IdentificationError:
        return None
    return None if optimum.failure or diagnosis else optimum.point
