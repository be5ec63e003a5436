"""The likelihood of observed moves, with each distinct generator and cell computed once."""

from itertools import pairwise

import numpy as np

from brandchoice.data.arrays import Floats, Ints, check_cells
from brandchoice.data.containers.panel import starts_of
from brandchoice.data.containers.states import States, distinct
from brandchoice.estimation.search.newton import Evaluation
from brandchoice.flows.kernel import filter_phases, transition_cells
from brandchoice.flows.specification import Terms

_ROWS_A_CALL = 4096  # of generators, between returns to Python
_MOVES_A_CALL = 1 << 20


def design(
    terms: Terms, data: States, average: str | None, weights: Floats | None = None
) -> tuple[Floats, Ints]:
    """The terms' values for each distinct generator, and each row's generator.

    With `average`, these are the paper's R (equations 11 and 12): the flows out of a state take
    their variables' means among the consumers who start the period in it.
    """
    names = {name for each in terms.factors([*data.variables, *data.faults]) for name, *_ in each}
    keys = [data[name] for name in sorted(names)]
    generator, first = distinct(data.segment * terms.by_segment, *keys)
    variables = {name: values[first] for name, values in data.variables.items()}
    values = terms.values(
        variables, data.faults, data.segment[first], lambda g: data._place(first[g])
    )
    if average is None:
        return values, generator
    period = distinct(data.begin, data.length, data.segment * (average == "segment"))[0]
    count = data.count if weights is None else data.count * weights[data.owner]
    count = np.where(np.bincount(period, count)[period] > 0, count, data.count)
    return period_means(terms, data, values, generator, period, count), period


def period_means(
    terms: Terms, data: States, values: Floats, generator: Ints, period: Ints, count: Floats
) -> Floats:
    """Each term's mean among those in its origin or, if nobody is there, among all."""
    periods = int(period.max()) + 1
    check_cells(periods=periods, terms=len(terms))
    means = np.zeros((periods, len(terms)))
    for i in np.unique(terms.origin):
        here = count * (data.origin == i)
        share = np.where(np.bincount(period, here)[period] > 0, here, count)
        total = np.bincount(period, share)
        for t in np.flatnonzero(terms.origin == i):
            sums = np.bincount(period, share * values[generator, t])
            np.divide(sums, total, out=means[:, t], where=total > 0)
    return means


def shadow_arcs(terms: Terms, orders: Ints) -> Ints:
    """The terms among shadow states (Figure 2), as rows of (term, weight, from, to).

    Every flow out of a state speeds each of its phases, and acts only from the last. If `orders`
    covers two copies of the states, every flow leads from one copy to the other.
    """
    first, arcs = starts_of(orders), []
    copies = range(0, len(orders), len(terms.states))
    for t, (w, i, j) in enumerate(zip(terms.weight, terms.origin, terms.destination, strict=True)):
        for here, there in zip(copies, reversed(copies), strict=True):
            path = [*range(first[here + i], first[here + i + 1]), first[there + j]]
            arcs += [(t, w, a, b) for a, b in pairwise(path) if a != b]
    return np.array(arcs, dtype=np.int64).reshape(-1, 4)


class Engine:
    """The probabilities of some moves, each given by its generator, length and two real states."""

    def __init__(
        self,
        terms: Terms,
        orders: Ints,
        values: Floats,
        moves: tuple[Ints, Floats, Ints, Ints],
    ) -> None:
        generator, length, origin, destination = moves
        self.terms, self.values = terms, np.array(values, order="C")
        self.arcs, self.size, most = shadow_arcs(terms, orders), int(orders.sum()), orders.max()
        self.hidden = bool(most > 1)
        self._signed = any(each.lower < 0 for each in terms.parameters)
        self._before, self._after = orders[origin], orders[destination]
        self.block, first = distinct(generator, origin, length, destination)
        check_cells(moves=len(first), phases=int(most) ** 2, weights=len(terms.parameters))
        phase = np.arange(most)
        block, a, b = np.nonzero(
            (phase[:, None] < self._before[first, None, None])
            & (phase < self._after[first, None, None])
        )
        offset, move = starts_of(orders), first[block]
        source = offset[origin[move]] + a
        order = np.argsort(generator[move] * self.size + source, kind="stable")
        self._cells = np.full((len(first), most, most), -1)
        self._cells[block[order], a[order], b[order]] = np.arange(len(order))
        self._target, self._length = (offset[destination[move]] + b)[order], length[move][order]
        own, source = generator[move][order], source[order]
        edges = np.flatnonzero(np.diff(own * self.size + source, prepend=-1, append=-1))
        self._rows = np.column_stack([own[edges[:-1]], source[edges[:-1]], edges[:-1], edges[1:]])

    def cells(
        self, theta: Floats, slopes: bool, count: Floats | None = None
    ) -> tuple[Floats, Floats, Floats]:
        """Each cell's p and dp/dw and, given the cells' counts, Σ count (d²p/dw dw')/p."""
        size = len(theta) if slopes else 0
        p, gradient = np.full(len(self._target), np.nan), np.zeros((len(self._target), size))
        curvature = np.zeros((0, 0) if count is None else (size, size))
        sound = self._rows
        if self._signed:  # a negative rate leaves its own generator's cells without a probability
            negative = self.terms.rates(self.values, theta).min(axis=(1, 2)) < 0
            sound = sound[~negative[sound[:, 0]]]
        shared = self._target, self._length, np.empty(0) if count is None else count
        for first in range(0, len(sound), _ROWS_A_CALL):
            rows = sound[first : first + _ROWS_A_CALL]
            transition_cells(
                np.array(theta),
                self.values,
                self.arcs,
                self.size,
                rows,
                *shared,
                p,
                gradient,
                curvature,
            )
        return p, gradient, (curvature + curvature.T) / 2

    def moves(self, theta: Floats, owner: Ints, slopes: bool) -> tuple[Floats, Floats, Floats]:
        """Each move's log probability given its owner's past, its score, and its first phase."""
        p, gradient, _ = self.cells(theta, slopes)
        if self.hidden:
            chance, scores = np.empty(len(owner)), np.zeros((len(owner), gradient.shape[1]))
            phases = np.zeros((len(owner), self._cells.shape[1]))
            cuts = np.unique(np.searchsorted(owner, owner[::_MOVES_A_CALL]))
            for part in map(slice, cuts, [*cuts[1:], len(owner)]):
                filter_phases(
                    np.array(owner[part]),
                    self.block[part],
                    self._cells,
                    self._before[part],
                    self._after[part],
                    p,
                    gradient,
                    chance[part],
                    scores[part],
                    phases[part],
                )
        else:
            chance, phases = p[self.block], np.ones((len(owner), 1))
            scores = (gradient / np.where(p > 0, p, np.inf)[:, None])[self.block]
        with np.errstate(divide="ignore"):
            return np.log(np.where(chance > 0, chance, 0.0)), scores, phases

    def from_phases(self, theta: Floats, phases: Floats) -> Floats:
        """Each move's probability, given the probabilities of the phase in which it starts."""
        p = np.append(self.cells(theta, False)[0], 0.0)
        return np.asarray((p[self._cells].sum(axis=2)[self.block] * phases).sum(axis=1))

    def evaluate(self, theta: Floats, count: Floats) -> Evaluation:
        """Σ count ln p (equation 10) with its exact Hessian, when there are no shadow states.

        The outer product of the scores stands in for the information, to steer the search.
        """
        count = np.asarray(np.bincount(self.block, count, len(self._target)), dtype=np.float64)
        p, gradient, curvature = self.cells(theta, True, count)
        p = np.where(count > 0, p, 1.0)
        if not (p > 0).all():
            return Evaluation(-np.inf, np.zeros(len(theta)), curvature)
        gradient *= (np.sqrt(count) / p)[:, None]
        outer = gradient.T @ gradient
        value = float(count @ np.log(p))
        return Evaluation(value, np.sqrt(count) @ gradient, curvature - outer, outer)
