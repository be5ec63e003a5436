"""Run the recall kernel over a panel, chunk by chunk."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from scipy.special import expit

from brandchoice.data.arrays import Bools, Floats, Ints, check_cells
from brandchoice.data.containers.panel import UNKNOWN, Panel
from brandchoice.estimation.parallel import in_threads
from brandchoice.logit.design import Chunk, Design
from brandchoice.logit.utility import Utility
from brandchoice.recall.kernel import recall_pass
from brandchoice.recall.memory import cues

_NOTHING, _NO_TRIAL = np.empty((0, 0)), np.empty((0, 0, 0))
_T = TypeVar("_T")


@dataclass(frozen=True, eq=False)
class Specification:
    """A recall model apart from its data."""

    design: Design  # of utility without gain and loss
    price: str
    memory: int
    attention: tuple[str, ...]
    elapsed: bool
    to_effects: Floats  # from the parameters to β4 and β5
    gamma: Ints  # the positions of the parameters of recall
    threads: int | None


@dataclass(frozen=True, eq=False)
class Part:
    """Some whole households, laid out for the kernel."""

    chunk: Chunk
    price: Floats
    offered: Bools
    counted: Bools
    cues: Floats


class RecallEngine:
    """A specification on a panel, of which the `counted` choices inform memory."""

    def __init__(self, spec: Specification, panel: Panel, counted: Bools) -> None:
        self.spec, self.counted = spec, counted & (panel.choice != UNKNOWN)
        longest = int(panel.lengths.max())
        sizes = {"purchases of one household": longest, "memory states": 2**spec.memory}
        check_cells(**sizes, **{"gains and losses": 2 * len(panel.brands)})
        self.utility = Utility(spec.design, panel)
        self.parts = [
            Part(
                each,
                np.array(each.panel[spec.price].T, order="C"),
                np.array(each.panel.available.T, order="C"),
                self.counted[each.rows].copy(),
                cues(each.panel, spec.memory, spec.attention, spec.elapsed),
            )
            for each in self.utility.chunks
        ]

    def on(self, panel: Panel, counted: Bools) -> "RecallEngine":
        return RecallEngine(self.spec, panel, counted)

    def contributions(self, theta: Floats, scores: bool) -> tuple[Floats, Floats]:
        """Each household's log likelihood and, if `scores`, its gradient."""
        spec = self.spec

        def work(part: Part) -> tuple[Floats, Floats]:
            brands, firsts = len(part.price), part.chunk.panel.starts[:-1]
            residual = self._rows(part, brands + 2 + spec.memory) if scores else _NOTHING
            llf, columns = self._pass(part, theta, residual=residual)
            if not scores:
                return np.add.reduceat(llf, firsts), _NOTHING
            of_utility, of_effects, of_odds = np.split(residual, [brands, brands + 2])
            if part.cues.shape[2] == 1:
                of_gamma = part.cues[:, :, 0] @ of_odds
            else:
                of_gamma = np.einsum("klt,lt->kt", part.cues, of_odds)
            gradient = np.add.reduceat(of_effects, firsts, axis=1).T @ spec.to_effects
            of_design = self.utility.scores(part.chunk, theta, columns, of_utility)
            gradient[:, : of_design.shape[1]] = of_design
            gradient[:, spec.gamma] = np.add.reduceat(of_gamma, firsts, axis=1).T
            return np.add.reduceat(llf, firsts), gradient

        values, gradients = zip(*self._map(work), strict=True)
        return np.concatenate(values), np.concatenate(gradients)

    def loglikes(self, theta: Floats) -> Floats:
        """Each purchase's log likelihood given the earlier ones, or zero if it is not counted."""
        return np.concatenate(self._map(lambda part: self._pass(part, theta)[0]))

    def probabilities(self, theta: Floats) -> Floats:
        """Choice probabilities given the counted choices before, purchases by brands."""
        return np.concatenate(self._map(lambda part: self.predicted(part, theta)), axis=1).T

    def predicted(self, part: Part, theta: Floats, shift: Floats = _NO_TRIAL) -> Floats:
        """A part's probabilities. Each purchase meets a `shift` of utilities and prices afresh."""
        predicted = self._rows(part, len(part.price))
        self._pass(part, theta, predicted=predicted, shift=shift)
        return predicted

    def recalled(self, theta: Floats) -> Floats:
        """Smoothed recall by purchase: of each lag, and then of any."""

        def work(part: Part) -> Floats:
            residual = self._rows(part, len(part.price) + 2 + self.spec.memory)
            recalled = self._rows(part, self.spec.memory + 1)
            self._pass(part, theta, residual=residual, recalled=recalled)
            return recalled

        return np.concatenate(self._map(work), axis=1).T

    def _map(self, work: Callable[[Part], _T]) -> list[_T]:
        return in_threads(work, self.parts, self.spec.threads)

    def _rows(self, part: Part, count: int) -> Floats:
        return np.zeros((count, len(part.counted)))

    def _pass(
        self,
        part: Part,
        theta: Floats,
        predicted: Floats = _NOTHING,
        residual: Floats = _NOTHING,
        recalled: Floats = _NOTHING,
        shift: Floats = _NO_TRIAL,
    ) -> tuple[Floats, list[Floats]]:
        """Each purchase's log likelihood, and the columns of utility."""
        panel, price, trial = part.chunk.panel, part.price, _NO_TRIAL
        columns = self.utility.columns(part.chunk, theta, derivatives=len(residual) > 0)
        utility = self.utility.values(part.chunk, theta, columns)
        if len(shift):  # the kernel then writes to the prices for a moment
            price, trial = price.copy(), np.array([utility, price]) + shift
        retention = expit(np.einsum("k,klt->lt", theta[self.spec.gamma], part.cues, order="C"))
        gain, loss = self.spec.to_effects @ theta
        llf = np.zeros(len(panel))
        data = price, part.offered, panel.choice, panel.starts, part.counted
        recall_pass(
            utility, *data, retention, gain, loss, llf, predicted, residual, recalled, trial
        )
        return llf, columns
