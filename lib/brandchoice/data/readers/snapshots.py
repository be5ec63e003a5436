"""States from dated purchases, and a market's variables averaged over each period."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from brandchoice.data.arrays import Bools, Floats, check_cells
from brandchoice.data.containers.panel import Panel
from brandchoice.data.containers.states import States, check_states
from brandchoice.data.errors import DataError, listing
from brandchoice.data.files.table import USUAL_NAMES, Table
from brandchoice.data.names import key
from brandchoice.data.readers.calendar import count_time, settle_time
from brandchoice.data.readers.measures import measured
from brandchoice.data.readers.order import warn_if_sorted_by_brand
from brandchoice.data.readers.time_checks import check_count_of_time


def last_bought(panel: Panel, length: str | float | None, own_variables: bool) -> States:
    """The brand that each household last bought, at equal steps from the panel's first day.

    The variables `purchases.<brand>` count what the household really bought in each period.
    With `own_variables`, the panel's variables are averaged over all purchases of the period.
    """
    if panel.times is None or (panel.choice < 0).any():
        raise DataError("States need the date and the brand of each purchase.")
    if length is None or isinstance(length, str) or not 0 < length < np.inf:
        raise DataError("Say how often to note the brand last bought, as in length=14.")
    check_states(panel.brands)
    warn_if_sorted_by_brand(panel)
    start, brands = np.floor(panel.times.min()), len(panel.brands)
    periods = int((np.floor(panel.times.max()) + 1 - start) // length)
    check_cells(households=len(panel.households), periods=periods, brands=brands)
    period = ((panel.times - start) // length).astype(np.int64)
    inside = np.flatnonzero(period < periods)
    when = panel.owner[inside], period[inside]
    latest = np.full((len(panel.households), periods), -1)
    np.maximum.at(latest, when, inside)
    latest = np.maximum.accumulate(latest, axis=1)
    who, before = np.nonzero(latest[:, :-1] >= 0)
    if not len(who):
        raise DataError(f"No household is followed for a whole period of {length:g}.")
    bought = np.zeros((*latest.shape, brands))
    np.add.at(bought, (*when, panel.choice[inside]), 1)
    variables = {f"purchases.{b}": bought[who, before + 1, j] for j, b in enumerate(panel.brands)}
    faults = dict(panel.faults)
    faults |= {f"{name}.{b}": faults[name] for name in panel.damaged for b in panel.brands}
    for name in panel.variables:
        with suppress(DataError):  # a trait of the household, such as a weight
            variables[name] = panel._by_household(name)[who]
        for j, brand in enumerate(panel.brands if own_variables and name not in variables else ()):
            offered = np.bincount(when[1], panel.available[inside, j], periods)[before + 1]
            if offered.all():
                total = np.bincount(when[1], panel[name][inside, j], periods)
                variables[f"{name}.{brand}"] = total[before + 1] / offered
            else:
                faults[f"{name}.{brand}"] = (
                    f"No purchase in period {before[np.argmin(offered)] + 2} shows {name!r} for "
                    f"{brand!r}. Use longer periods, or give the variables in market=."
                )
    present, owner = np.unique(who, return_inverse=True)
    notes = [
        f"A household's state is the brand that it last bought, noted every {length:g}"
        f"{' days' * panel.dated}: {len(who):,} transitions of {len(present):,} households. It is "
        "followed from the end of the period of its first purchase to the panel's end.",
        f"Left out: {len(panel) - len(inside):,} purchase(s) after the last whole period, and "
        f"{len(panel.households) - len(present):,} household(s) that began too late.",
    ]
    notes += ["Variables are means over all purchases of the period."] * own_variables
    return States(
        states=panel.brands,
        segments=("all",),
        households=panel.households[present],
        owner=owner,
        origin=panel.choice[latest[who, before]],
        destination=panel.choice[latest[who, before + 1]],
        count=np.ones(len(who)),
        begin=start + (before + 1.0) * length,
        length=np.full(len(who), float(length)),
        segment=np.zeros(len(who), dtype=np.int64),
        variables=variables,
        dated=panel.dated,
        faults=faults,
        notes=(*panel.notes, *notes),
    )


def with_copies(data: States) -> States:
    """The same data with doubled states, if their recorded purchases allow it."""
    note = "States are doubled: every purchase moves a household to the other copy of a state."
    data = replace(data, doubled=True, notes=(*data.notes, note))
    data._ends()  # refuses purchases that are missing, or that contradict the states
    return data


def with_market(data: States, table: Table, origin: tuple[int, int] | None = None) -> States:
    """Add variables that are the same for all consumers, and change by the calendar.

    `origin` is where the states' own count of weeks or months starts, if they have a year.
    """
    if origin is None:
        time = settle_time(table, None, always=data.dated)[0]
    else:
        time = count_time(table, None, origin=origin)[0]
    if time is None:
        raise DataError(f"{table.name} needs a column named 'date', 'day', 'week' or 'time'.")
    brand = table.find("brand", None, "brand state maker")
    clock, dated = table.times(time)
    if dated != data.dated:
        raise DataError(f"The states and {table.name} must both have dates, or both have numbers.")
    part, labels = table.labels(brand) if brand else (np.zeros(len(table), np.int64), [""])
    if not dated:
        check_count_of_time(table, time, clock, part, each_series=True)
    table.check_unique([clock, part], "time and brand" if brand else "time")
    times = np.unique(clock)
    edges = np.append(times, times[-1] + (np.diff(times).max() if len(times) > 1 else 1.0))
    end = data.begin + data.length
    if (outside := (data.begin < edges[0]) | (end - 1e-9 * data.length > edges[-1])).any():
        place = data._place(np.argmax(outside))
        raise DataError(f"{table.name} does not cover the period at {place}.")
    own = {key(name) for name in data.variables}
    calendar = [*USUAL_NAMES["time"].split(), *own & {"year", "month"}]
    names = [c for c in table.columns if c not in (time, brand) and key(c) not in calendar]
    variables, faults = {}, {}
    for j, label in enumerate(labels):
        rows: Bools = part == j
        if rows.sum() < len(times):
            lacking = np.argmax(~np.isin(clock, clock[rows]))
            raise DataError(f"{table.place(lacking)}: this time has no row for {label!r}.")
        for name in names:
            header = f"{name}.{label}" if brand else name
            try:
                values = measured(table, name, rows).astype(np.float64)[rows][
                    np.argsort(clock[rows])
                ]
                variables[header] = _mean(edges, values, data.begin, end)
            except DataError as error:
                faults[header] = str(error)
    if both := [name for name in variables if key(name) in own]:
        raise DataError(f"The states and {table.name} both hold {listing(both)}.")
    note = f"Averaged over each period from {table.name}: {listing(variables, 30)}."
    return replace(
        data,
        variables={**data.variables, **variables},
        faults={**data.faults, **faults},
        notes=(*data.notes, note),
    )


def _mean(edges: Floats, values: Floats, begin: Floats, end: Floats) -> Floats:
    """The mean of a step function over each span."""
    area = np.concatenate([[0.0], np.cumsum(values * np.diff(edges))])
    mean = (np.interp(end, edges, area) - np.interp(begin, edges, area)) / (end - begin)
    return np.asarray(np.clip(mean, values.min(), values.max()))
