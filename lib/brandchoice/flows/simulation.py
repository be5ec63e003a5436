"""Move consumers one event at a time. Nothing here uses a matrix exponential."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from brandchoice.data.arrays import Floats, Ints
from brandchoice.data.containers.states import States, distinct
from brandchoice.data.errors import DataError
from brandchoice.flows.kernel import MAX_MOVES


def check_speed(moves: Floats) -> None:
    if not (moves <= MAX_MOVES).all():
        raise DataError(f"These weights move a consumer over {MAX_MOVES:,.0f} times in a period.")


def events(
    rates: Floats,
    generator: Ints,
    length: Floats,
    orders: Ints,
    state: Ints,
    phase: Ints,
    rng: np.random.Generator,
) -> Iterator[Ints]:
    """Run each consumer through one period, changing `state` and `phase` in place.

    Consumer c has the rates `rates[generator[c]]`, with self-flows on the diagonal. Each round
    yields the consumers who entered or re-entered a state.
    """
    active, left = np.arange(len(state)), np.array(length)
    while len(active):
        steps = rates[generator[active], state[active]].cumsum(axis=1)
        check_speed(steps[:, -1] * length[active])
        with np.errstate(divide="ignore"):
            left[active] -= rng.standard_exponential(len(active)) / steps[:, -1]
        steps, active = steps[left[active] > 0], active[left[active] > 0]
        phase[active] += 1
        done = phase[active] == orders[state[active]]
        who, steps = active[done], steps[done]
        state[who] = (steps <= rng.random(len(who))[:, None] * steps[:, -1:]).sum(axis=1)
        phase[who] = 0
        yield who


def histories(
    data: States, rates: Floats, generator: Ints, orders: Ints, rng: np.random.Generator
) -> States:
    """Each household from its first state, in any phase of it, through its own periods.

    Doubled states get new purchases too, since those are part of what is seen.
    """
    rows = np.flatnonzero(np.diff(data.owner, prepend=-1))
    origin, destination = np.array(data.origin), np.array(data.destination)
    state, goes_on = origin[rows], np.diff(data.owner, append=-1) == 0
    phase, bought = rng.integers(orders[state]), np.zeros((len(data), len(data.states)))
    while len(rows):
        origin[rows] = state
        for who in events(rates, generator[rows], data.length[rows], orders, state, phase, rng):
            bought[rows[who], state[who]] += 1
        destination[rows] = state
        more = goes_on[rows]
        rows, state, phase = rows[more] + 1, state[more], phase[more]
    variables = dict(data.variables)
    if data.doubled:
        variables.update(zip(data._purchase_columns().values(), bought.T.copy(), strict=True))
    return replace(data, origin=origin, destination=destination, variables=variables)


def counts(data: States, chances: Floats, rng: np.random.Generator) -> States:
    """New counts with the same totals for each period, segment and starting state."""
    group, first = distinct(data.begin, data.length, data.segment, data.origin)
    totals = np.round(np.bincount(group, data.count)).astype(np.int64)
    drawn = rng.multinomial(totals, chances / chances.sum(axis=1, keepdims=True))
    start, end = np.nonzero(drawn)
    return replace(
        data._take(first[start]),
        households=pd.RangeIndex(len(start)),
        owner=np.arange(len(start)),
        destination=end,
        count=drawn[start, end].astype(np.float64),
    )
