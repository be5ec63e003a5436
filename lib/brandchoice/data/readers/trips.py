"""Read shopping trips from a wide or a long table."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Unpack

import numpy as np

from brandchoice.data.arrays import Bools, Ints
from brandchoice.data.containers.panel import UNKNOWN
from brandchoice.data.containers.trips import MAX_QUANTITY, Trips
from brandchoice.data.errors import DataError
from brandchoice.data.files.read import FileOptions, TableLike, read_table
from brandchoice.data.files.table import Table
from brandchoice.data.headers import other_brands, split_headers
from brandchoice.data.names import fold, natural
from brandchoice.data.readers.calendar import TimeColumns, settle_time
from brandchoice.data.readers.choices import Brands, brand_names, decode, join_marks
from brandchoice.data.readers.grid import Grid, brand_positions
from brandchoice.data.readers.layout import groups_of, refuse_codes
from brandchoice.data.readers.long import picked_rows, read_long
from brandchoice.data.readers.measures import measured
from brandchoice.data.readers.order import Timeline, timeline
from brandchoice.data.readers.wide import read_wide

_DAYS = "date tripdate purchasedate transactiondate timestamp transactiontimestamp datetime day"
_QUANTITY = "quantity qty units unitsbought quantitybought packs packages"
_NOTHING = ("", "na", "n/a", "#n/a", "nan", "none", "no purchase", "nothing", "0", "0.0", "-", ".")


def read_trips(
    source: TableLike,
    *,
    household: str | None = None,
    time: TimeColumns = None,
    occasion: str | None = None,
    brand: str | None = None,
    choice: str | None = None,
    quantity: str | None = None,
    available: str | None = None,
    brands: Brands = None,
    scenario: bool = False,
    **options: Unpack[FileOptions],
) -> Trips:
    """Read shopping trips, including those without a purchase, from a file or a DataFrame.

    A wide table has a row for each trip: `household, date, choice, quantity, price.dannon, ...`.
    Without a purchase, `choice` is empty or "none", and `quantity` is 0 or empty. A long table has
    a row for each brand on offer: `household, date, brand, quantity, price, ...`. Every other
    column becomes a variable.

    Parameters
    ----------
    source
        A CSV, TSV, Excel, Parquet or Stata file, or a DataFrame, which is left unchanged.
    household, time, occasion, brand, choice, quantity, available
        The columns in these roles, where their headers are not usual ones. `time` holds dates or
        numbers of days, and `quantity` whole packages. `occasion` is needed only to order a
        household's trips that have the same time.
    brands
        The brands and their order. By default they are sorted by name. A mapping gives the brands
        for the codes in the table.
    scenario
        Accept a table without choices and quantities, to predict from.
    **options
        `decimal`, `dayfirst`, `encoding`, `sheet` and `missing`: what the file does not say.

    Raises
    ------
    DataError
        With the cause and the place. Rows are never dropped silently.
    """
    table = read_table(source, names=brand_names(brands), **options)
    household, time = table.require("household", household), settle_time(table, time, _DAYS)[0]
    if time is None:
        raise table.lacks("time")
    occasion = table.find("occasion", occasion)
    quantity = (table.find if scenario else table.require)("quantity", quantity, _QUANTITY)
    named = brand is not None
    brand, names = table.find("brand", brand), brand_names(brands)
    if not brand and (marks := join_marks(table, choice, optional=True)):
        choice, names = marks[0], names or sorted(marks[1], key=natural)
    choice = table.find("choice", choice)
    if brand and quantity and not (choice or named):
        trip = groups_of(table, [household, time, occasion]).codes
        if (np.bincount(trip)[trip] > 1).mean() < 0.5:
            brand, choice = None, brand  # one row a trip, with the brand that was bought
    if quantity and not brand:
        choice = table.require("choice", choice)
    flag = table.find("available", available) if brand else None
    roles = {"household": household, "time": time, "occasion": occasion, "brand": brand}
    roles |= {"choice": choice, "quantity": quantity, "available": flag}
    table.describe_roles(**roles)
    if brand and choice and not table.holds_flags(choice):
        decode(table, choice, brands)
    headers = [] if brand else [c for c in table.columns if c not in roles.values()]
    decode(table, brand or choice, brands, headers)
    others = [column for column in table.columns if column not in roles.values()]
    line = _timeline(table, household, occasion, time, long=brand is not None)
    if brand is not None:
        grid = read_long(table, line, brand, None, flag, others, names)
    else:
        if names is None and choice is not None:
            names = _brands_named(table, choice, others)
        grid = read_wide(table, line, None, available, others, names, fitted=scenario)
    grid.check(table, line, time, times=not line.dated)
    units = np.full(len(grid.choice), UNKNOWN)
    if quantity is not None:
        units = _purchases(table, line, grid, brand, choice, quantity)
    reading, shelf = list(table.notes), grid.panel(table, line, "")
    size = (
        f"The table is {'long' if brand else 'wide'}: {len(table):,} rows give {len(units):,} "
        f"trips by {len(line.households):,} households, with {(units > 0).sum():,} purchases."
    )
    notes = (*reading, size, *shelf.notes[len(reading) + 1 :])
    return Trips(replace(shelf, notes=()), units, notes)


def _timeline(
    table: Table, household: str, occasion: str | None, time: str, long: bool
) -> Timeline:
    line = timeline(table, household, occasion, time, group=long)
    if line.times is None:
        raise DataError(f"In {table.name}, {time!r} goes back as {occasion!r} goes on.")
    if not line.dated:
        table.note(f"The numbers in {time!r} are taken as days.")
        if (far := np.abs(line.times) > 1e7).any():
            table.refuse(far[line.purchase], time, "is too large for a number of days")
    if not (long or occasion):
        keys = [table.identifiers(household)[0], line.times[line.purchase]]
        table.check_unique(keys, "household and time, and no occasion column tells them apart,")
    return line


def _says_nothing(table: Table, column: str, brands: Iterable[str] = ()) -> Bools:
    """The cells that mark no purchase, unless a brand has that very name."""
    marks = set(_NOTHING) - {fold(name) for name in brands}
    return table.where(column, lambda cell: fold(cell) in marks) | table.blank(column)


def _brands_named(table: Table, choice: str, others: list[str]) -> list[str]:
    """The brands that were bought and have columns, and those that only the headers name."""
    if (nothing := _says_nothing(table, choice)).all():
        raise DataError(f"{table.name} has no purchase: {choice!r} names no brand.")
    bought = table.select(~nothing).labels(choice)[1]
    if not (columns := split_headers(others, bought)):
        refuse_codes(table, choice, bought, others)
        raise DataError(
            f"{table.name} looks like a raw purchase export: no column holds a variable of one "
            f"brand, as 'price.{bought[0]}' would. Make trips of it with "
            "brandchoice.build_panel(..., trips=...). In a long table, name the brand= column."
        )
    claimed = {column for each in columns.values() for column in each.values()}
    named = {name for each in columns.values() for name in each}
    unbought = other_brands([column for column in others if column not in claimed], columns)
    return sorted([*named, *unbought], key=natural)


def _purchases(
    table: Table, line: Timeline, grid: Grid, brand: str | None, choice: str | None, quantity: str
) -> Ints:
    """Write each trip's brand into the grid, and return its quantity."""
    units = measured(table, quantity, ~_says_nothing(table, quantity))
    units = np.where(np.isnan(units), 0.0, units)
    if (odd := (units < 0) | (units % 1 != 0) | (units > MAX_QUANTITY)).any():
        table.refuse(odd, quantity, f"is not a whole number of packages, 0 to {MAX_QUANTITY:,}")
    picked = units > 0
    if choice is not None:
        picked = ~_says_nothing(table, choice, grid.brands)
        if brand is not None and picked.any():
            codes, listed = table.labels(brand)
            picked[picked] = picked_rows(table.select(picked), choice, codes[picked], listed)
    rows = np.flatnonzero(picked)
    counts = np.bincount(line.purchase[rows], minlength=len(grid.choice))
    if (twice := picked & (counts[line.purchase] > 1)).any():
        problem = "is one of several brands bought on a trip. Keep one, as build_panel does"
        table.refuse(twice, choice or quantity, problem)
    column = brand or choice
    assert column is not None
    if len(rows):
        some = table.select(rows)
        grid.choice[line.purchase[rows]] = brand_positions(
            some, column, *some.labels(column), grid.brands
        )
    if (empty := picked & (units == 0)).any():
        table.refuse(empty, quantity, "is no quantity for the brand that was bought")
    by_trip = np.zeros(len(grid.choice), dtype=np.int64)
    by_trip[line.purchase[rows]] = units[rows]
    if (stray := (units > 0) & (units != by_trip[line.purchase])).any():
        table.refuse(stray, quantity, f"is a quantity, but {choice!r} marks no such purchase")
    rows = rows[np.argsort(line.purchase[rows])]
    bought = replace(grid, choice=grid.choice[counts > 0], available=grid.available[counts > 0])
    bought.check_on_offer(table, column, rows)
    return by_trip
