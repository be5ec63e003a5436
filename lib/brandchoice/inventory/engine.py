"""Runs the likelihood's kernels, and shares the stock's path among segments."""

from typing import Any

import numpy as np

from brandchoice.data.arrays import Floats, Ints, check_cells
from brandchoice.estimation.search.newton import Evaluation
from brandchoice.inventory.behaviour import Rules
from brandchoice.inventory.history import History
from brandchoice.inventory.jets import WIDTH
from brandchoice.inventory.likelihood import accumulate
from brandchoice.inventory.stock import hazards

_NO_WEIGHTS = np.empty(0)


class Engine:
    """The likelihood of a history whose quantities are known up to bands with these `edges`.

    All that depends on the stock is tabled for a value of (ϑ, η, ν, δ). The tables of the last call
    are kept, so segments that differ only in constants and coefficients follow the stock once.
    """

    def __init__(self, history: History, rules: Rules, edges: Ints) -> None:
        self.history, self.rules, self.edges = history, rules, edges
        check_cells(trips=len(history.rows), sizes=len(rules.sizes) + 1, derivatives=WIDTH)
        bought = history.choice >= 0
        self.band = np.searchsorted(edges, history.quantity[bought], side="right") - 1
        self._ends = np.column_stack([edges[self.band], edges[self.band + 1] - 1])
        self._group = rules.group[history.choice[bought]]
        self._row = np.where(history.counted, np.cumsum(history.counted) - 1, -1)
        self._kept: dict[bytes, tuple[Floats, Floats]] = {}

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_kept": {}}

    def keep_tables(self, thetas: Floats) -> None:
        shapes = {theta[-4:].tobytes(): theta[-4:].copy() for theta in thetas}
        kept = self._kept
        self._kept = {name: kept.get(name) or self._table(shape) for name, shape in shapes.items()}

    def by_household(self, theta: Floats) -> tuple[Floats, Floats]:
        return self._run(theta, self.history.owner, len(self.history.rate), _NO_WEIGHTS)[:2]

    def by_trip(self, theta: Floats) -> tuple[Floats, Floats]:
        count = len(self.history.rows)
        return self._run(theta, np.arange(count), count, _NO_WEIGHTS)[:2]

    def evaluate(self, theta: Floats, weights: Floats) -> Evaluation:
        values, scores, lower = self._run(theta, self.history.owner, len(weights), weights.copy())
        used, hessian = weights > 0, lower + np.tril(lower, -1).T
        value = float(weights[used] @ values[used])
        return Evaluation(value, weights[used] @ scores[used], hessian)

    def level(self, theta: Floats, weights: Floats) -> float:
        """What to add to every constant for about the observed number of purchases."""
        history, brands = self.history, len(self.rules.group)
        gaps = self._tables(theta)[0][:, self.rules.group, 0]
        logs = theta[:brands] + history.x @ theta[brands:-3] + gaps
        weight = weights[history.owner]
        logs = np.where(history.offered, logs, -np.inf)[weight > 0]
        rates = np.exp(logs - logs.max()).sum(axis=1)
        ratio = (weight @ (history.choice >= 0)) / (weight[weight > 0] @ rates)
        return float(np.log(ratio) - logs.max())

    def _tables(self, theta: Floats) -> tuple[Floats, Floats]:
        name = theta[-4:].tobytes()
        if (tables := self._kept.get(name)) is None:
            tables = self._table(theta[-4:].copy())
            self._kept = {name: tables}
        return tables

    def _table(self, shape: Floats) -> tuple[Floats, Floats]:
        history, rules = self.history, self.rules
        by_trip = np.empty((len(history.rows), len(rules.sizes), WIDTH))
        by_purchase = np.zeros((len(self.band), len(rules.sizes) + 2, WIDTH))
        path = (
            history.starts,
            history.waits,
            history.added,
            self._row,
            history.rate,
            history.opening,
        )
        hazards(
            shape, *path, rules.sizes, rules.most, self._group, self._ends, by_trip, by_purchase
        )
        return by_trip, by_purchase

    def _run(
        self, theta: Floats, unit: Ints, units: int, weights: Floats
    ) -> tuple[Floats, Floats, Floats]:
        history, rules, size = self.history, self.rules, len(theta)
        out = np.zeros(units), np.zeros((units, size)), np.zeros((size, size))
        data = (
            history.x,
            history.offered,
            history.choice,
            rules.group,
            self._ends[:, 1] < rules.most,
        )
        accumulate(theta.copy(), *data, *self._tables(theta), rules.corrected, unit, weights, *out)
        return out
