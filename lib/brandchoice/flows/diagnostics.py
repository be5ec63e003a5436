"""What the data cannot say about a set of flows, and where to start the search."""

from collections.abc import Callable, Iterable

import numpy as np

from brandchoice.data.arrays import Bools, Floats, Ints
from brandchoice.data.containers.states import States
from brandchoice.data.errors import DataError, IdentificationError, listing
from brandchoice.estimation.covariance import flat_directions
from brandchoice.estimation.parameters import Problem
from brandchoice.estimation.search.newton import Optimum
from brandchoice.flows.specification import Terms

FEW = 5  # consumers seen in a state
CEILING = 50.0  # moves along one flow in a mean period, which no snapshots could resolve


def reachable(permitted: Bools) -> Bools:
    """Which states lead to which, in any number of moves."""
    reach = permitted | np.eye(permitted.shape[-1], dtype=bool)
    for _ in range(permitted.shape[-1].bit_length()):
        reach = reach @ reach
    return reach


def check_moves(terms: Terms, data: States, values: Floats, generator: Ints, used: Bools) -> None:
    """Refuse a move, in the rows that are `used`, that has the probability zero at any weights."""
    active = values != 0
    patterns = np.packbits(active, axis=1)
    keys = np.ascontiguousarray(patterns).view(f"V{patterns.shape[1]}").ravel()
    _, first, pattern = np.unique(keys, return_index=True, return_inverse=True)
    flowing = terms.rates(active[first] * 1.0, np.ones(len(terms.parameters))) > 0
    possible = reachable(flowing)[pattern[generator], data.origin, data.destination] | ~used
    if not possible.all():
        row = int(np.argmin(possible))
        i, j = data.origin[row], data.destination[row]
        ever = reachable(terms.permitted())[i, j]
        cause = "the variables of every flow that leads there are zero" if ever else "no flow leads"
        raise DataError(
            f"At {data._place(row)}, a consumer moves from {data.states[i]!r} to "
            f"{data.states[j]!r}, but {cause}{'' if ever else ' there'}. "
            f"{int((~possible).sum()):,} row(s) have such a move."
        )
    if data.doubled:
        reach = reachable(np.kron([[False, True], [True, False]], flowing))
        if not (possible := reach[pattern[generator], data.origin, data._ends()] | ~used).all():
            raise DataError(
                f"At {data._place(np.argmin(possible))}, a household buys a brand again, but no "
                "flow lets it. Doubled states need flows with repeats=True."
            )


def check_weights(terms: Terms, values: Floats, visible: Bools, free: Bools) -> None:
    """Refuse weights whose matrices X_l, in the terms that can be seen, are linearly dependent."""
    names = np.array([each.name for each in terms.parameters], dtype=object)
    gram = np.zeros((len(names), len(names)))
    move = terms.origin * len(terms.states) + terms.destination
    for each in np.unique(move[visible]):
        own = np.flatnonzero(move == each)
        np.add.at(
            gram, np.ix_(terms.weight[own], terms.weight[own]), values[:, own].T @ values[:, own]
        )
    if (idle := free & (gram.diagonal() == 0)).any():
        raise IdentificationError(
            f"Nothing that is seen depends on {listing(names[idle])}: the variable is always zero, "
            "nobody can be in the origin, or the flow is only a repeat purchase."
        )
    if free.any() and (tied := flat_directions(gram[np.ix_(free, free)])).any():
        raise IdentificationError(
            f"The data cannot tell {listing(names[free][tied])} apart: their variables are "
            "constant or combinations of each other. Leave one out, or fix it."
        )


def exposure(terms: Terms, data: States, values: Floats, generator: Ints, count: Floats) -> Floats:
    """Roughly how many moves a weight of 1 would cause, counting half a period at either end."""
    size = len(terms.states)
    time = sum(
        np.bincount(generator * size + state, count * data.length / 2, len(values) * size)
        for state in (data.origin, data.destination)
    )
    spent = np.reshape(time, (-1, size))
    spent = spent + 1e-3 * spent.mean(axis=1, keepdims=True)
    by_term = np.einsum("gt,gt->t", np.abs(values), spent[:, terms.origin])
    return np.asarray(np.bincount(terms.weight, by_term), dtype=np.float64)


def runaway(
    loglike: Callable[[Floats], float], optimum: Optimum, problem: Problem, moves: Floats
) -> tuple[Bools, Bools]:
    """The weights that could be four times as large at no cost, and at an insignificant one.

    `moves` is how often each weight's flows move a consumer in a period. If that is often, the
    period's end hardly depends on its start, and the likelihood levels off as the rates grow.
    """
    fast = problem.free & (moves > 1) & np.isinf(problem.upper)
    endless, weak = np.zeros(len(fast), dtype=bool), np.zeros(len(fast), dtype=bool)
    alone = list(np.eye(len(fast), dtype=bool)[fast])
    for group in alone + [fast, problem.free & np.isinf(problem.upper)] * bool(alone):
        loss = optimum.at.value - loglike(np.where(group, 4, 1) * optimum.point)
        endless |= group & fast & (loss < 1e-6 * problem.weights.max())
        weak |= group & fast & (loss < 1.92)
    return endless, weak & ~endless


def too_fast(names: Iterable[str]) -> str:
    cause = "the periods are too long to show how fast consumers move"
    return f"{listing(names)} can grow without limit, as {cause}"
