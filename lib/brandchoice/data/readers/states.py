"""Read observed states: by household and time, as transition counts, or from dated purchases."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Unpack

import numpy as np
import pandas as pd

from brandchoice.data.arrays import Bools, Floats, Ints
from brandchoice.data.containers.panel import Panel
from brandchoice.data.containers.states import States, check_states, distinct
from brandchoice.data.errors import DataError, listing
from brandchoice.data.files.read import FileOptions, TableLike, read_table
from brandchoice.data.files.table import USUAL_NAMES, Table
from brandchoice.data.names import position
from brandchoice.data.readers.calendar import TimeColumns, count_time
from brandchoice.data.readers.measures import measured, warn_of_coded_names
from brandchoice.data.readers.misspelt_states import warn_of_misspelt_states
from brandchoice.data.readers.snapshots import last_bought, with_copies, with_market
from brandchoice.data.readers.time_checks import check_count_of_time, warn_of_unused_times
from brandchoice.data.readers.totals import refuse_margins

_USUAL = {
    "time": USUAL_NAMES["time"] + " wave month t",
    "state": "state status stage lastbrand lastbought",
    "origin": "from origin fromstate statefrom",
    "destination": "to destination tostate stateto",
    "count": "count counts n consumers frequency freq",
    "length": "length duration periodlength",
    "segment": "segment",
}


def read_states(
    source: TableLike | Panel,
    *,
    household: str | None = None,
    time: TimeColumns = None,
    state: str | None = None,
    origin: str | None = None,
    destination: str | None = None,
    count: str | None = None,
    length: str | float | None = None,
    segment: str | None = None,
    states: Sequence[str] | None = None,
    market: TableLike | None = None,
    doubled: bool = False,
    **options: Unpack[FileOptions],
) -> States:
    """Read the states in which consumers were seen, for `MarkovFlows`.

    A table of observations has the columns `household, time, state`, at any times. A row's
    variables hold until the household's next row, so its last row may leave them empty. A table
    of counts has `time, length, from, to, count`, and moves that it leaves out count as zero.
    Every other column becomes a variable. A fault in one is reported when a model uses it.

    Parameters
    ----------
    source
        A CSV, TSV, Excel, Parquet or Stata file, or a DataFrame, which is left unchanged. Or a
        `Panel` with times: a household's state is then the brand that it last bought, noted every
        `length` from its first purchase to the panel's end.
    household, time, state, origin, destination, count, segment
        The columns in these roles, where their headers are not usual ones. `time` can list parts,
        as `["year", "week"]`. Weeks or months are counted on across the new year.
    length
        The periods' length, in days if the times are dates: a number or, for counts, a column.
        Counts at evenly spaced times need none.
    states
        The states and their order. By default they are sorted by name.
    market
        A table of variables by time, wide (`week, price.heinz, ...`) or long (`week, brand,
        price, ...`). A row holds until the next, and each period gets the mean over its span.
    doubled
        Give each state two copies, between which every purchase moves a household, so that a
        model sees repeat purchases and can estimate their rate. It needs a `Panel`, or
        observations with a column `purchases.<state>` for each state.
    **options
        `decimal`, `dayfirst`, `encoding`, `sheet` and `missing`: what the file does not say.

    Raises
    ------
    DataError
        With the cause and the place. Rows are never dropped silently.
    """
    origin_of_time = None
    if isinstance(source, Panel):
        if any((household, time, state, origin, destination, count, segment, states)):
            raise DataError("A Panel has no columns to name: give length=, market= or doubled=.")
        data = last_bought(source, length, own_variables=market is None)
    else:
        table = read_table(source, names=states, **options)
        time, origin_of_time = count_time(table, time, _USUAL["time"])
        segment = table.find("segment", segment, _USUAL["segment"])
        ends = [
            table.find(role, given, _USUAL[role])
            for role, given in (("origin", origin), ("destination", destination))
        ]
        if state is None and (all(ends) or origin or destination or count):
            data = _counts(table, time, origin, destination, count, length, segment, states)
        elif length is not None:
            raise DataError("length= is for counts and panels: observations have their own times.")
        else:
            data = _observations(table, household, time, state, segment, states)
        table.note(f"States: {listing(data.states, 30)}. Variables: {listing(data.variables, 30)}.")
        for name, fault in data.faults.items():
            table.note(f"{name!r} cannot be used as a variable. {fault}")
        data = replace(data, notes=tuple(table.notes))
    if market is not None:
        options["sheet"] = None  # it names a sheet of the source
        data = with_market(data, read_table(market, **options), origin_of_time)
    return with_copies(data) if doubled else data


def _observations(
    table: Table,
    household: str | None,
    time: str | None,
    state: str | None,
    segment: str | None,
    states: Sequence[str] | None,
) -> States:
    if table.find("state", state, _USUAL["state"]) is None:
        if bought := table.find("brand", None) or table.find("choice", None):
            raise DataError(
                f"Found no state column in {table.name}. If its rows are purchases, make a panel "
                "with build_panel or read_panel, and pass that with length=. If they are "
                f"observations of the brand last bought, pass state={bought!r}."
            )
    state = table.require("state", state, _USUAL["state"])
    household = table.require("household", household)
    time = table.require("time", time, _USUAL["time"])
    roles = {"household": household, "time": time, "state": state, "segment": segment}
    table.describe_roles(**roles)
    owner, ids = table.identifiers(household)
    clock, dated = _clock(table, time, owner, roles)
    table.check_unique([owner, clock], "household and time")
    names, (seen,) = _states(table, [state], states)
    order = np.lexsort([clock, owner])
    same = np.diff(owner[order]) == 0
    now, then = order[:-1][same], order[1:][same]
    if not len(now):
        raise DataError(f"No household in {table.name} is seen twice, so there is no transition.")
    present, owner = np.unique(owner[now], return_inverse=True)
    if len(present) < len(ids):
        once = ids.delete(present)
        table.warn(
            f"{len(once):,} household(s) seen once have no transition: {listing(once, 5)}.",
            "They were left out.",
        )
    table.note(f"{len(table):,} rows give {len(now):,} transitions of {len(present):,} households.")
    table.note("A row's variables hold until the household's next row.")
    groups, segments = _segments(table.select(now), segment)
    variables, faults = _variables(table, roles, now)
    return States(
        states=names,
        segments=segments,
        households=ids[present],
        owner=owner,
        origin=seen[now],
        destination=seen[then],
        count=np.ones(len(now)),
        begin=clock[now],
        length=_tidy(clock[then] - clock[now]),
        segment=groups,
        variables=variables,
        dated=dated,
        faults=faults,
    )


def _counts(
    table: Table,
    time: str | None,
    origin: str | None,
    destination: str | None,
    count: str | None,
    length: str | float | None,
    segment: str | None,
    states: Sequence[str] | None,
) -> States:
    origin = table.require("origin", origin, _USUAL["origin"])
    destination = table.require("destination", destination, _USUAL["destination"])
    count = table.require("count", count, _USUAL["count"])
    time = table.find("time", time, _USUAL["time"])
    if length is None or isinstance(length, str):
        length = table.find("length", length, _USUAL["length"])
    roles = {"time": time, "origin": origin, "destination": destination, "count": count}
    roles |= {"length": length if isinstance(length, str) else None, "segment": segment}
    table.describe_roles(**roles)
    names, (source, target) = _states(table, [origin, destination], states)
    groups, segments = _segments(table, segment)
    move = (groups * len(names) + source) * len(names) + target
    clock, dated = _clock(table, time, move, roles) if time else (np.zeros(len(table)), False)
    spans = _lengths(table, length, clock)
    table.check_unique([clock, spans, groups, source, target], "period, segment and move")
    consumers = table.numbers(count)
    if (consumers < 0).any():
        table.refuse(consumers < 0, count, "is a negative count")
    if states is None:
        refuse_margins(table, origin, names, source, [clock, groups, target], consumers)
        refuse_margins(table, destination, names, target, [clock, groups, source], consumers)
    if segment:
        refuse_margins(table, segment, segments, groups, [clock, source, target], consumers)
    rows = np.lexsort([target, source, groups, spans, clock])
    rows = rows[consumers[rows] > 0]
    if not len(rows):
        raise DataError(f"Every count in {table.name} is zero.")
    variables, faults = _variables(table, roles, rows)
    start, first = distinct(clock[rows], spans[rows], groups[rows], source[rows])
    for name in list(variables):
        if (varies := variables[name] != variables[name][first][start]).any():
            faults[name] = (
                f"{table.place(rows[np.argmax(varies)], name)}: the value differs from that of "
                "another move from the same state in the same period. Give a variable that "
                "depends on the destination a column for each state, as in 'price.heinz'."
            )
            del variables[name]
    table.note(f"The table holds counts: {consumers.sum():,.0f} transitions.")
    return States(
        states=names,
        segments=segments,
        households=pd.RangeIndex(len(rows)),
        owner=np.arange(len(rows)),
        origin=source[rows],
        destination=target[rows],
        count=consumers[rows],
        begin=clock[rows],
        length=spans[rows],
        segment=groups[rows],
        variables=variables,
        counted=True,
        dated=dated,
        faults=faults,
    )


def _clock(
    table: Table, time: str, series: Ints, roles: dict[str, str | None]
) -> tuple[Floats, bool]:
    clock, dated = table.times(time)
    if not dated:
        check_count_of_time(table, time, clock, series, each_series=True)
        others = [column for column in table.columns if column not in roles.values()]
        warn_of_unused_times(table, others, series, clock, time)
    return clock, dated


def _lengths(table: Table, length: str | float | None, clock: Floats) -> Floats:
    if isinstance(length, str):
        spans = table.numbers(length)
        if (spans <= 0).any():
            table.refuse(spans <= 0, length, "is not a positive length")
        return spans
    if length is None:
        gaps = np.unique(_tidy(np.diff(np.unique(clock))))
        if len(gaps) > 1:
            raise DataError(
                f"The times in {table.name} are unevenly spaced, so the last period's length is "
                "unknown. Add a column 'length', or pass length=."
            )
        length = float(gaps[0]) if len(gaps) else 1.0
        table.note(f"There is no length column: each period is taken to last {length:g}.")
    if not 0 < length < np.inf:
        raise DataError(f"length must be positive, not {length}.")
    return np.full(len(clock), float(length))


def _tidy(lengths: Floats) -> Floats:
    """Twelve digits or so, so that the rounding of a subtraction does not tell periods apart."""
    mantissa, exponent = np.frexp(lengths)
    return np.asarray(np.ldexp(np.round(mantissa * 2.0**40) / 2.0**40, exponent))


def _states(
    table: Table, columns: Sequence[str], given: Sequence[str] | None
) -> tuple[tuple[str, ...], list[Ints]]:
    """The states that some columns share, and each column's positions among them."""
    for name in columns[1:]:
        table.labels(name)  # so that a missing value is refused under its own column's name
    stacked = pd.concat([table.columns[name].astype(object) for name in columns], ignore_index=True)
    rows = pd.Index(np.tile(table.rows, len(columns))) if len(columns) > 1 else table.rows
    codes, names = replace(table, columns={columns[0]: stacked}, rows=rows).labels(columns[0])
    check_states(names if given is None else list(map(str, given)))
    parts = np.split(codes, len(columns))
    if given is None:
        warn_of_coded_names(table, "state", names)
        warn_of_misspelt_states(table, dict(zip(columns, parts, strict=True)), names)
        return tuple(names), parts
    to = np.full(len(names), -1)
    for i, name in enumerate(names):
        try:
            to[i] = position(name, given, "state")
        except DataError:
            header, part = next((c, p) for c, p in zip(columns, parts, strict=True) if i in p)
            table.refuse(part == i, header, f"is not one of the states {listing(given)}")
    return tuple(map(str, given)), [to[part] for part in parts]


def _segments(table: Table, segment: str | None) -> tuple[Ints, tuple[str, ...]]:
    if segment is None:
        return np.zeros(len(table), dtype=np.int64), ("all",)
    codes, names = table.labels(segment)
    return codes, tuple(names)


def _variables(
    table: Table, roles: dict[str, str | None], rows: Ints
) -> tuple[dict[str, Floats], dict[str, str]]:
    needed: Bools = np.zeros(len(table), dtype=bool)
    needed[rows] = True
    variables, faults = {}, {}
    for name in (each for each in table.columns if each not in roles.values()):
        try:
            variables[name] = measured(table, name, needed)[rows].astype(np.float64)
        except DataError as error:
            faults[name] = str(error)
    return variables, faults
