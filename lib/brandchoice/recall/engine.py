"""Run the recall kernel over a panel, chunk by chunk."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from brandchoice.data.arrays import Bools, Floats, check_cells
from brandchoice.data.containers.panel import UNKNOWN, Panel
from brandchoice.estimation.parallel import in_threads
from brandchoice.logit.design import chunks_of
from brandchoice.recall.kernel import recall_pass
from brandchoice.recall.memory import cues, logistic

if TYPE_CHECKING:
    from brandchoice.recall.model import PriceRecall

_NOTHING = np.empty((0, 0))
_T = TypeVar("_T")


@dataclass(frozen=True, eq=False)
class _Part:
    """Some whole households, laid out for the kernel."""

    panel: Panel
    price: Floats
    offered: Bools
    counted: Bools
    cues: Floats


class RecallEngine:
    """A recall model's specification on a panel, of which the `counted` choices inform memory."""

    def __init__(self, model: "PriceRecall", panel: Panel, counted: Bools) -> None:
        self.design, self.memory, self.threads = model._design, model.memory, model.threads
        self.to_effects, self.gamma = model._to_effects, model._gamma
        longest = int(panel.lengths.max())
        sizes = {"purchases of one household": longest, "memory states": 2**model.memory}
        check_cells(**sizes, **{"gains and losses": 2 * len(panel.brands)})
        self.slots = [panel._slot(name) for name in self.design.stored]
        self.parts = [
            _Part(
                each.panel,
                np.array(each.panel[model.price].T, order="C"),
                np.array(each.panel.available.T, order="C"),
                counted[each.rows] & (each.panel.choice != UNKNOWN),
                cues(each.panel, model.memory, model.attention, model.elapsed),
            )
            for each in chunks_of(panel)
        ]

    def contributions(self, theta: Floats, scores: bool) -> tuple[Floats, Floats]:
        """Each household's log likelihood and, if `scores`, its gradient."""
        design, beta = self.design, self.design.coefficients(theta)

        def work(part: _Part) -> tuple[Floats, Floats]:
            brands, firsts = len(part.price), part.panel.starts[:-1]
            residual = self._rows(part, brands + 2 + self.memory) if scores else _NOTHING
            llf, columns = self._pass(part, theta, residual=residual)
            if not scores:
                return np.add.reduceat(llf, firsts), _NOTHING
            of_utility, of_effects, of_odds = np.split(residual, [brands, brands + 2])
            rows = [*of_utility, *(np.einsum("jt,jt->t", x, of_utility) for x in columns)]
            if part.cues.shape[2] == 1:
                rows += [*of_effects, *(part.cues[:, :, 0] @ of_odds)]
            else:
                rows += [*of_effects, *np.einsum("klt,lt->kt", part.cues, of_odds)]
            sums = np.add.reduceat(np.array(rows), firsts, axis=1).T
            width = design.informative
            gradient = sums[:, width : width + 2] @ self.to_effects
            gradient[:, : len(design.parameters)] = sums[:, :width] @ design.jacobian(beta, width)
            gradient[:, self.gamma] = sums[:, width + 2 :]
            return np.add.reduceat(llf, firsts), gradient

        values, gradients = zip(*self._map(work), strict=True)
        return np.concatenate(values), np.concatenate(gradients)

    def probabilities(self, theta: Floats) -> Floats:
        """Choice probabilities given the counted choices before, purchases by brands."""

        def work(part: _Part) -> Floats:
            predicted = self._rows(part, len(part.price))
            self._pass(part, theta, predicted=predicted)
            return predicted

        return np.concatenate(self._map(work), axis=1).T

    def recalled(self, theta: Floats) -> Floats:
        """Smoothed recall by purchase: of each lag, and then of any."""

        def work(part: _Part) -> Floats:
            residual = self._rows(part, len(part.price) + 2 + self.memory)
            recalled = self._rows(part, self.memory + 1)
            self._pass(part, theta, residual=residual, recalled=recalled)
            return recalled

        return np.concatenate(self._map(work), axis=1).T

    def _map(self, work: Callable[[_Part], _T]) -> list[_T]:
        return in_threads(work, self.parts, self.threads)

    def _rows(self, part: _Part, count: int) -> Floats:
        return np.zeros((count, len(part.panel)))

    def _pass(
        self,
        part: _Part,
        theta: Floats,
        predicted: Floats = _NOTHING,
        residual: Floats = _NOTHING,
        recalled: Floats = _NOTHING,
    ) -> tuple[Floats, list[Floats]]:
        """Each purchase's log likelihood, and the logit's columns after its constants."""
        design, panel, brands = self.design, part.panel, len(part.price)
        computed = design.extra(
            panel, theta, design.informative if len(residual) else design.linear
        )
        columns = [*(panel.stack[slot] for slot in self.slots), *computed]
        beta = design.coefficients(theta)
        utility = np.repeat(beta[:brands, None], len(panel), axis=1)
        for coefficient, column in zip(beta[brands:], columns, strict=False):
            utility += coefficient * column
        retention = logistic(np.einsum("k,klt->lt", theta[self.gamma], part.cues, order="C"))
        gain, loss = self.to_effects @ theta
        llf = np.zeros(len(panel))
        data = part.price, part.offered, panel.choice, panel.starts, part.counted
        recall_pass(utility, *data, retention, gain, loss, llf, predicted, residual, recalled)
        return llf, columns
