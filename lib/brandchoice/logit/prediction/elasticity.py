"""How a logit's market shares respond to a variable, and what its coefficients are worth."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from brandchoice.data.arrays import Bools, Floats
from brandchoice.data.containers.panel import Panel
from brandchoice.data.errors import DataError
from brandchoice.data.names import position
from brandchoice.estimation.progress import Progress
from brandchoice.estimation.result import critical_z
from brandchoice.logit.design import Design
from brandchoice.logit.prediction.occasions import Occasions
from brandchoice.logit.prediction.shares import known_covariance

if TYPE_CHECKING:
    from brandchoice.logit.result import LogitResult

_STEP = 1e-5  # in the log of the variable


class Response:
    """The elasticities of a scenario's shares in one variable, as a function of the parameters.

    Any term may use the variable, for any brand and with any delay, so the terms' derivatives are
    central differences. At a kink, that is the mean of the slopes on its two sides.
    """

    def __init__(self, scenario: Occasions, variable: str, lasting: bool, logged: bool) -> None:
        self.scenario, self.lasting, self.logged = scenario, lasting, logged
        self.design: Design = scenario.engine.design
        self.slot = scenario.engine.panel._slot(variable)
        self.moved = np.zeros(len(scenario.weight), dtype=bool)
        self.moved[scenario.rows] = True

    def __call__(self, theta: Floats) -> Floats:
        """Rows are the brand whose variable changes. A brand that is never on offer has NaN."""
        engine, weight = self.scenario.engine, self.scenario.weight
        p = engine.probabilities(theta)
        change = np.zeros((p.shape[1], p.shape[1]))
        with Progress("Elasticities") as progress:
            for chunk in engine.chunks:
                here, weighted = p[chunk.rows], weight[chunk.rows, None] * p[chunk.rows]
                for brand, row in enumerate(change):
                    slope = self._slope(chunk.panel, self.moved[chunk.rows], brand, theta)
                    row += (weighted * (slope - (here * slope).sum(axis=1)[:, None])).sum(axis=0)
                    progress.advance()
        share = np.where(weight @ p > 0, weight @ p, np.nan)
        return np.where(np.isnan(share)[:, None], np.nan, change / share)

    def uses_variable(self, theta: Floats) -> bool:
        """Whether utility depends on the variable at all."""
        engine = self.scenario.engine
        if self.slot in engine._slots:
            return True
        for chunk in engine.chunks:
            stack = chunk.panel.stack.copy()
            stack[self.slot] = 1.5 * stack[self.slot] + chunk.panel.available.T
            both = chunk.panel, replace(chunk.panel, stack=stack)
            before, after = (self.design.extra(each, theta, self.design.linear) for each in both)
            if not np.array_equal(before, after):
                return True
        return False

    def _slope(self, panel: Panel, moved: Bools, brand: int, theta: Floats) -> Floats:
        """The derivative of every utility in the log of one brand's variable, by purchase."""
        slope = np.zeros(panel.available.shape)
        if self.design.blocks:
            if self.lasting:
                slope = self._through_terms(panel, moved, brand, theta)
            else:
                for rows, values in self._at_one_purchase(panel, moved, brand, theta):
                    slope[rows] = values
        stored = self.design.coefficients(theta)[len(panel.brands) : self.design.extra_from]
        direct = stored[self.scenario.engine._slots == self.slot].sum()
        slope[:, brand] += direct * self._unit(panel, brand)
        return slope

    def _at_one_purchase(
        self, panel: Panel, moved: Bools, brand: int, theta: Floats
    ) -> Iterator[tuple[Bools | np.ndarray, Floats]]:
        """The slope at each purchase when only that purchase's variable changes.

        Odd purchases move, then even ones, which settles it if no other purchase notices. If a term
        does remember the variable, every household's first purchase moves, then every second one,
        and so on, which costs a pass for each turn of the longest history.
        """
        turn = panel.turn
        halves = [moved & (turn % 2 == odd) for odd in (0, 1)]
        slopes = [self._through_terms(panel, half, brand, theta) for half in halves]
        firsts = [moved & (turn == turn[moved].min())] if moved.any() else []
        checks = [*slopes, *(self._through_terms(panel, each, brand, theta) for each in firsts)]
        if not any(s[~rows].any() for s, rows in zip(checks, [*halves, *firsts], strict=True)):
            yield from ((half, s[half]) for half, s in zip(halves, slopes, strict=True))
            return
        owner = panel.owner
        for now in np.unique(turn[moved]):
            at = moved & (turn == now)
            buying = np.zeros(len(panel.households), dtype=bool)
            buying[owner[at]] = True
            rows = np.flatnonzero((turn <= now) & buying[owner])
            yield at, self._through_terms(panel._take(rows), at[rows], brand, theta)[at[rows]]

    def _through_terms(self, panel: Panel, moved: Bools, brand: int, theta: Floats) -> Floats:
        design, ends = self.design, []
        for step in (_STEP, -_STEP):
            stack = panel.stack.copy()
            stack[self.slot, brand] += step * moved * self._unit(panel, brand)
            ends.append(design.extra(replace(panel, stack=stack), theta, design.linear))
        coefficients = design.coefficients(theta)[design.extra_from :]
        slope = np.tensordot(coefficients, ends[0] - ends[1], 1).T / (2 * _STEP)
        return np.where(panel.available, slope, 0.0)

    def _unit(self, panel: Panel, brand: int) -> Floats:
        """The derivative of the stored variable in the log of its level."""
        return np.asarray(
            1.0 * panel.available[:, brand] if self.logged else panel.stack[self.slot, brand]
        )


def response(
    result: "LogitResult", scenario: Occasions, variable: str, lasting: bool, logged: bool
) -> Response:
    """The response to a variable that the model does use."""
    found = Response(scenario, variable, lasting, logged)
    if not found.uses_variable(result._estimates.copy()):
        raise DataError(
            f"The model's utilities do not depend on {variable!r}. If they hold its logarithm, "
            "name that variable and pass logged=True."
        )
    return found


def willingness_to_pay(result: "LogitResult", price: str, alpha: float) -> pd.DataFrame:
    """-β / β_price, with its delta-method error and Fieller's interval.

    That interval holds the w at which β + w β_price = 0 is not rejected: the roots of a quadratic.
    """
    linear, z = result.model._design.is_linear, critical_z(alpha)
    names, beta = result.model.param_names[linear], result._estimates[linear]
    at = position(price, names, "coefficient")
    covariance = known_covariance(result)[linear][:, linear]
    if not beta[at] < 0:
        raise DataError(
            f"The coefficient of {names[at]!r} is {beta[at]:.3g}. Willingness to pay needs a "
            "negative one."
        )
    own, cross, of_price = covariance.diagonal(), covariance[at], covariance[at, at]
    worth = -beta / beta[at]
    error = np.sqrt(np.maximum(own + 2 * worth * cross + worth**2 * of_price, 0.0)) / -beta[at]
    a, b, c = beta[at] ** 2 - z**2 * of_price, beta * beta[at] - z**2 * cross, beta**2 - z**2 * own
    reach = np.sqrt(np.maximum(b**2 - a * c, 0.0))
    lower, upper = ((-b - reach) / a, (-b + reach) / a) if a > 0 else (-np.inf, np.inf)
    columns = {"estimate": worth, "std. error": error, "lower": lower, "upper": upper}
    return pd.DataFrame(columns, names).drop(names[at])
