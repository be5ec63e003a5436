"""A table of prices and promotions by store and week, long or wide."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from brandchoice.data.arrays import Floats, Ints
from brandchoice.data.errors import DataError, listing
from brandchoice.data.files.table import USUAL_NAMES, Table
from brandchoice.data.headers import split_headers
from brandchoice.data.names import has_word, key
from brandchoice.data.readers.builder.lines import (
    USUAL,
    Lines,
    Visits,
    counts_days,
    find_like,
    is_wanted,
    match_ids,
    settle_like,
)
from brandchoice.data.readers.measures import measured

AVAILABLE = "available"
_TIMES = (
    "weekstart weekstarting weekbeginning weekcommencing weekof startdate weekend weekending "
    f"enddate {USUAL_NAMES['time']} {USUAL['week']}"
)


@dataclass(frozen=True)
class Sightings:
    """Values of one variable, each seen for a brand at some store in some period."""

    store: Ints | None  # -1 for a store that the export does not have
    period: Floats
    brand: Ints
    value: Floats


@dataclass(frozen=True)
class Shelves:
    name: str
    variables: dict[str, Sightings]
    clock: str | None  # the attribute of `Visits` that the periods are matched with
    edges: Floats | None  # of the periods, where the table has dates

    def period(self, visits: Visits) -> Floats:
        if self.clock is None:
            return np.zeros(len(visits.owner))
        times = np.asarray(getattr(visits, self.clock))
        if self.edges is None:
            return times
        return np.searchsorted(self.edges, times, side="right").astype(np.float64) - 1


def read_shelves(
    table: Table,
    lines: Lines,
    given: dict[str, str | None],
    variables: Sequence[str] | None,
    stores: pd.Index,
) -> Shelves:
    """Read the table, with its brands and stores as positions among the export's."""
    store, brand = (find_like(table, role, given[role]) for role in ("store", "brand"))
    time = _find_time(table, lines)
    if time is None and store is None:
        raise DataError(f"{table.name} needs a column named 'week', 'date' or 'store'.")
    table.describe_roles(store=store, time=time, brand=brand)
    shop, shops = table.identifiers(store) if store else (np.zeros(len(table), np.int64), None)
    times, dated = table.times(time) if time else (np.zeros(len(table)), False)
    others = [column for column in table.columns if column not in (store, time, brand)]
    if brand is None:
        by_variable = _wide(table, others, lines.brands)
        table.check_unique([shop, times], "store and time")
    else:
        codes, names = table.labels(brand)
        table.check_unique([shop, times, codes], "store, time and brand")
        of_row = _brand_positions(table, names, lines)[codes]
        by_variable = {column: {column: of_row} for column in others}
    columns = _wanted(table, by_variable, given["price"], variables)
    used = {header for each in columns.values() for header in each}
    if unused := [column for column in others if column not in used]:
        table.note(f"Columns left out: {listing(unused)}. To keep one, name it in variables=.")
    row, period, edges = np.arange(len(table)), times, None
    if dated and time:
        row, period, edges = _periods(table, time, shop, np.floor(times))
    place = None if shops is None else match_ids(shops, stores)[shop]
    if place is not None and len(stores) and (place < 0).all():
        raise DataError(
            f"{table.name} has none of the stores in {lines.table.name}, such as "
            f"{listing(stores[:3])}."
        )
    seen = {}
    for name, headers in columns.items():
        values = np.column_stack([_values(table, header, name) for header in headers])[row]
        brands = np.column_stack(list(headers.values()))[row]
        i, j = np.nonzero(np.isfinite(values) & (brands >= 0))
        shops_seen = None if place is None else place[row[i]]
        seen[name] = Sightings(shops_seen, period[i], brands[i, j], values[i, j])
    clock = None if time is None else _clock(table, time, dated, lines)
    return Shelves(table.name, seen, clock, edges)


def _find_time(table: Table, lines: Lines) -> str | None:
    """The column of times. Weeks that both tables number are matched by number, if they can be."""
    column = find_like(
        table, "time", lines.time_columns[-1] if lines.time_columns else None, _TIMES
    )
    if column is not None and lines.visits.week is not None and not counts_days(column):
        year = table.find("year", None, "year")
        if year is None or not table.varies_within(year, table.codes(column)):
            return column
    return settle_like(table, lines, _TIMES, always=lines.dated)


def _wanted(
    table: Table,
    columns: dict[str, dict[str, Ints]],
    price: str | None,
    variables: Sequence[str] | None,
) -> dict[str, dict[str, Ints]]:
    """The price and the availability under these two names, and the promotions under their own."""
    by_key = {key(name).replace("_", ""): name for name in columns}
    prices = f"{key(price or '').replace('_', '')} {USUAL['price']}"
    wanted = {}
    for role, usual in (("price", prices), (AVAILABLE, USUAL_NAMES["available"])):
        if name := next((by_key[each] for each in usual.split() if each in by_key), None):
            wanted[role] = columns.pop(name)
    wanted |= {name: each for name, each in columns.items() if is_wanted(name, variables)}
    if not wanted:
        raise DataError(
            f"{table.name} has no price and no usual promotion among {listing(columns)}. Call the "
            "price 'price', and name others in variables=."
        )
    return wanted


def _clock(table: Table, time: str, dated: bool, lines: Lines) -> str:
    weekly = not dated and not counts_days(time)
    if dated and lines.dated:
        return "time"
    if weekly and lines.visits.week is not None:
        if lines.daily:
            spans = pd.Series(lines.visits.time).groupby(lines.visits.week).agg(["min", "max"])
            if (long := spans["max"] - spans["min"] > 31).any():
                raise DataError(
                    f"Week {long.idxmax():g} of {lines.table.name} recurs in another year, so it "
                    f"cannot be matched with {table.name}. Give both tables dates."
                )
        return "week"
    if lines.visits.time is not None and not (dated or lines.dated) and weekly != lines.daily:
        return "time"
    raise DataError(
        f"{table.name} has {'dates' if dated else 'numbers'} in {time!r}, and {lines.table.name} "
        "has no such column to match them with. Give both tables dates, or both a column 'week'."
    )


def _periods(table: Table, time: str, shop: Ints, days: Floats) -> tuple[Ints, Floats, Floats]:
    """Cut the calendar into periods, and list those that each row covers.

    A row holds from its date until the store's next, for at most the table's usual step.
    """
    dates = pd.DataFrame({"shop": shop, "day": days})
    distinct = dates.drop_duplicates().sort_values(["shop", "day"])
    gaps = -distinct.groupby("shop")["day"].diff(-1)
    step = float(gaps.mode().min()) if gaps.notna().any() else 7.0
    step = 31.0 if 28 <= step <= 31 else step
    if ends := has_word(time, "end ends ended ending"):
        gaps = distinct.groupby("shop")["day"].diff()
    spans = dates.merge(distinct.assign(span=np.fmin(gaps, step)), how="left")["span"].to_numpy()
    starts = days + 1 - spans if ends else days
    table.note(f"A row holds for {step:g} day(s) {'up to' if ends else 'from'} its {time!r}.")
    edges = np.unique([starts, starts + spans])
    first, stop = np.searchsorted(edges, [starts, starts + spans])
    row = np.repeat(np.arange(len(days)), stop - first)
    within = np.arange(len(row)) - np.searchsorted(row, row)
    return row, (first[row] + within).astype(np.float64), edges


def _brand_positions(table: Table, names: list[str], lines: Lines) -> Ints:
    found = match_ids(pd.Index(names), pd.Index(lines.brands))
    if (found < 0).all():
        raise DataError(
            f"{table.name} has none of the brands in {lines.table.name}: it has "
            f"{listing(names, 4)}, against {listing(lines.brands, 4)}."
        )
    if unbought := [name for name, at in zip(names, found, strict=True) if at < 0]:
        table.warn(
            f"Brands that nobody bought were left out: {listing(unbought)}.",
            f"They are in {table.name}: check their spelling, or delete their rows.",
        )
    return found


def _wide(table: Table, columns: list[str], brands: list[str]) -> dict[str, dict[str, Ints]]:
    """For each variable, its columns, and the brand in each of their rows."""
    found = split_headers(columns, brands)
    if not found:
        raise DataError(
            f"{table.name} needs a column 'brand', or columns such as 'price.{brands[0]}'."
        )
    place = {brand: i for i, brand in enumerate(brands)}
    return {
        name: {header: np.broadcast_to(place[b], len(table)) for b, header in headers.items()}
        for name, headers in found.items()
    }


def _values(table: Table, column: str, variable: str) -> Floats:
    """A column's numbers. A missing cell is a gap to fill, but other text is a fault."""
    if variable == AVAILABLE:
        return table.flags(column).astype(np.float64)
    values = measured(table, column, ~table.missing(column)).astype(np.float64)
    if variable != "price":
        return values
    if (values < 0).any():
        table.refuse(values < 0, column, "is a negative price")
    if zeros := np.count_nonzero(values == 0):
        table.warn(
            f"{zeros:,} zero(s) in {column!r} were taken as gaps.",
            "If a brand was not on offer, say so in a column 'available'.",
        )
    return np.where(values > 0, values, np.nan)
