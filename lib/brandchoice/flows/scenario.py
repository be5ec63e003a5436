"""From a marketing plan to each period's flow rates, with word of mouth fed back."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TypeAlias

import numpy as np
import pandas as pd

from brandchoice.data.arrays import Floats, Ints
from brandchoice.data.containers.states import States
from brandchoice.data.errors import DataError, listing, suggestion
from brandchoice.data.files.read import TableLike, read_table
from brandchoice.data.files.table import Table
from brandchoice.data.names import key, position
from brandchoice.flows import shadow
from brandchoice.flows.forecast import Forecast, among
from brandchoice.flows.simulation import check_speed
from brandchoice.flows.specification import Terms

StateShares: TypeAlias = str | Mapping[str, float] | pd.Series


def project(
    data: States,
    terms: Terms,
    orders: Ints,
    theta: Floats,
    scenario: TableLike | None,
    start: StateShares | None,
    feedback: Mapping[str, str | Sequence[str]],
    segment: str | None,
) -> Forecast:
    if terms.by_segment and segment is None:
        raise ValueError(f"The weights differ by segment: name one of {listing(data.segments)}.")
    group = np.array([0 if segment is None else position(segment, data.segments, "segment")])
    if segment is not None:
        if group[0] not in data.segment and (scenario is None or start is None):
            raise DataError(f"Nobody in the segment {segment!r} counts: give a scenario and start.")
        data = data._take(data.segment == group[0])
    table = read_table(data.periods() if scenario is None else scenario)
    length, variables, faults = _plan(table, feedback)
    index = table.rows if table.name == "the DataFrame" else pd.RangeIndex(1, len(table) + 1)
    used = {name for each in terms.factors([*variables, *faults]) for name, *_ in each}
    for name in (each for each in feedback if key(each) not in map(key, used)):
        raise DataError(
            f"No flow uses {name!r}, so it cannot be fed back. {suggestion(name, used)}"
        )
    first = _shares(data, start, last=scenario is not None)
    real = shadow.real_states(orders)
    sets = {name: among(states, data.states) for name, states in feedback.items()}
    outside = {name: (first / orders * ~inside)[real] for name, inside in sets.items()}
    values = np.empty((len(table), len(terms)))
    # Without feedback, no period depends on those before it.
    for rows in np.arange(len(table))[:, None] if feedback else [np.arange(len(table))]:
        for name, shares in outside.items():
            variables[name][rows] = min(max(1 - shares.sum(), 0.0), 1.0)
        place = partial(_place, table, rows[0])
        own = {name: column[rows] for name, column in variables.items()}
        values[rows] = terms.values(own, faults, group.repeat(len(rows)), place)
        rates = terms.rates(values[rows], theta)
        terms.check_rates(rates, place)
        check_speed(rates.sum(axis=2) * length[rows, None])
        for name, inside in sets.items():
            leaking = shadow.generator(rates[0], orders) - shadow.entering(rates[0], orders, inside)
            outside[name] = shadow.advance(outside[name], leaking, length[rows[0]])[0]
    return Forecast(
        states=data.states,
        weights=tuple(each.name for each in terms.parameters),
        plan=pd.DataFrame({"length": length, **variables}, index),
        _parts=terms.matrices(values) * theta[:, None, None],
        _orders=orders,
        _start=first,
    )


def _place(table: Table, first: int, row: int) -> str:
    return table.place(first + row)


def _plan(
    table: Table, feedback: Mapping[str, object]
) -> tuple[Floats, dict[str, Floats], dict[str, str]]:
    spans = table.find("length", None, "length duration periodlength")
    if spans is None:
        raise DataError(f"{table.name} needs a column 'length', with each period's length.")
    if ((length := table.numbers(spans)) <= 0).any():
        table.refuse(length <= 0, spans, "is not a positive length")
    variables, faults = {name: np.zeros(len(table)) for name in feedback}, {}
    for name in table.columns:
        if name != spans and name not in table.rows.names and key(name) not in map(key, feedback):
            try:
                variables[name] = table.numbers(name)
            except DataError as error:
                faults[name] = str(error)
    return length, variables, faults


def _shares(data: States, start: StateShares | None, last: bool) -> Floats:
    if start is None:
        if data.counted:
            rows = data.begin == (data.begin.max() if last else data.begin.min())
        elif last:
            rows = np.diff(data.owner, append=-1) != 0
        else:
            rows = data.begin == data.begin.min()
        seen = (data.destination if last else data.origin)[rows]
        total = np.bincount(seen, data.count[rows], len(data.states))
        return np.asarray(total / total.sum())
    shares = np.zeros(len(data.states))
    for name, share in ({start: 1.0} if isinstance(start, str) else start).items():
        shares[position(name, data.states, "state")] = share
    if not ((shares >= 0).all() and abs(shares.sum() - 1) < 1e-6):
        raise DataError(f"The shares in start must be positive and sum to 1, not {shares.sum():g}.")
    return np.asarray(shares / shares.sum())
