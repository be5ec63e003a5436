"""A table of prices and promotions by store and week, long or wide."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from brandchoice.data.arrays import Floats, Ints, check_cells
from brandchoice.data.builder.lines import USUAL, Lines, Visits, find_like, match_ids
from brandchoice.data.errors import DataError, listing
from brandchoice.data.headers import split_headers
from brandchoice.data.names import key
from brandchoice.data.table import USUAL_NAMES, Table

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
        return np.searchsorted(self.edges, times, side="right") - 1.0


def read_shelves(
    table: Table, lines: Lines, given: dict[str, str | None], stores: pd.Index
) -> Shelves:
    """Read the table, with its brands and stores as positions among the export's."""
    store, brand = (find_like(table, role, given[role]) for role in ("store", "brand"))
    time = find_like(table, "time", given["time"], _TIMES)
    if time is None and store is None:
        raise DataError(f"{table.name} needs a column named 'week', 'date' or 'store'.")
    table.describe_roles(store=store, time=time, brand=brand)
    shop, shops = table.identifiers(store) if store else (np.zeros(len(table), np.int64), None)
    times, dated = table.times(time) if time else (np.zeros(len(table)), False)
    calendar = [*_TIMES.split(), "year", "month"]
    others = [
        column
        for column in table.columns
        if column not in (store, time, brand) and key(column).replace("_", "") not in calendar
    ]
    if brand is None:
        table.check_unique([shop, times], "store and time")
        cells = _wide(table, others, lines.brands)
    else:
        codes, names = table.labels(brand)
        table.check_unique([shop, times, codes], "store, time and brand")
        cells = _long(table, others, _brand_positions(table, names, lines)[codes])
    row, period, edges = np.arange(len(table)), times, None
    if dated and time:
        row, period, edges = _periods(table, time, shop, np.floor(times))
    place = None if shops is None else match_ids(shops, stores)[shop]
    if place is not None and len(stores) and (place < 0).all():
        raise DataError(
            f"{table.name} has none of the stores in {lines.table.name}, such as "
            f"{listing(stores[:3])}."
        )
    variables = {}
    for name, (brands, values) in cells.items():
        i, j = np.nonzero(np.isfinite(values[row]) & (brands[row] >= 0))
        is_price = key(name) == key(given["price"] or "price") or (
            name == find_like(table, "price", None) and "price" not in map(key, cells)
        )
        variables["price" if is_price else name] = Sightings(
            None if place is None else place[row[i]],
            period[i],
            brands[row[i], j],
            values[row[i], j],
        )
    if not variables:
        raise DataError(f"{table.name} has no column of prices or promotions.")
    clock = None if time is None else _clock(table, time, dated, lines)
    return Shelves(table.name, variables, clock, edges)


def _clock(table: Table, time: str, dated: bool, lines: Lines) -> str:
    weekly = not dated and "day" not in key(time)
    if weekly and lines.visits.week is not None:
        return "week"
    if lines.visits.time is not None and dated == lines.dated and weekly != lines.daily:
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
    if "end" in key(time):
        gaps = distinct.groupby("shop")["day"].diff()
    spans = dates.merge(distinct.assign(span=np.fmin(gaps, step)), how="left")["span"].to_numpy()
    starts = days + 1 - spans if "end" in key(time) else days
    table.note(
        f"A row holds for {step:g} day(s) {'up to' if 'end' in key(time) else 'from'} its {time!r}."
    )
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
        table.note(f"Brands that nobody bought were left out: {listing(unbought)}.")
    return found


def _long(table: Table, columns: list[str], brand: Ints) -> dict[str, tuple[Ints, Floats]]:
    price = find_like(table, "price", None)
    numeric = [column for column in columns if column == price or table.holds_numbers(column)]
    if unused := [column for column in columns if column not in numeric]:
        table.note(f"Columns left out: {listing(unused)}.")
    return {name: (brand[:, None], _values(table, name)[:, None]) for name in numeric}


def _wide(table: Table, columns: list[str], brands: list[str]) -> dict[str, tuple[Ints, Floats]]:
    check_cells(brands=len(brands), columns=1000 * len(columns))
    found = split_headers(columns, brands)
    if not found:
        raise DataError(
            f"{table.name} needs a column 'brand', or columns such as 'price.{brands[0]}'."
        )
    if unused := [c for c in columns if not any(c in each.values() for each in found.values())]:
        table.note(f"Columns left out: {listing(unused)}.")
    cells = {}
    for name, headers in found.items():
        values = np.column_stack([_values(table, header) for header in headers.values()])
        cells[name] = np.broadcast_to([brands.index(b) for b in headers], values.shape), values
    return cells


def _values(table: Table, column: str) -> Floats:
    """A column's numbers. An empty cell is a gap to fill, but other text is a fault."""
    return table.numbers(column, needed=~table.blank(column))
