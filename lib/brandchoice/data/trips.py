"""Shopping trips, with and without a purchase in the category, and how to read them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from brandchoice.data.arrays import Bools, Floats, Ints, Seed, frozen
from brandchoice.data.errors import DataError, check_count
from brandchoice.data.files import FileOptions, Source, read_table
from brandchoice.data.headers import other_brands, split_headers
from brandchoice.data.names import fold, natural
from brandchoice.data.order import Timeline, timeline
from brandchoice.data.panel import UNKNOWN, Panel, split_households
from brandchoice.data.read_panel import _check_on_offer, _Grid, _long, _picked, _positions, _wide
from brandchoice.data.storable import storable
from brandchoice.data.table import Table

MAX_QUANTITY = 1000
_DAYS = "date tripdate purchasedate transactiondate timestamp transactiontimestamp datetime day"
_QUANTITY = "quantity qty units unitsbought quantitybought packs packages"
_NOTHING = ("", "na", "n/a", "#n/a", "nan", "none", "no purchase", "nothing", "0", "0.0", "-", ".")


@storable
@dataclass(frozen=True, eq=False, repr=False)
class Trips:
    """Households' shopping trips in time order. Make them with `read_trips`.

    `trips["price"]` is a read-only array with a row for each trip and a column for each brand.

    Attributes
    ----------
    shelf
        The trips as a panel with times, whose `choice` is -1 on a trip without a purchase.
    quantity
        The packages bought on each trip: 0 without a purchase, and -1 in a scenario.
    notes
        How the file was read.
    """

    shelf: Panel
    quantity: Ints
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "quantity", frozen(self.quantity))

    def __reduce__(self) -> tuple[Any, ...]:
        return Trips, (self.shelf, self.quantity, self.notes)

    def __len__(self) -> int:
        return len(self.quantity)

    def __repr__(self) -> str:
        return (
            f"{len(self):,} shopping trips by {len(self.households):,} households, with "
            f"{self.bought.sum():,} purchases\n"
            f"  brands: {', '.join(self.brands)}\n"
            f"  variables: {', '.join(self.variables) or 'none'}"
        )

    def __getitem__(self, variable: str) -> Floats:
        return self.shelf[variable]

    @property
    def brands(self) -> tuple[str, ...]:
        return self.shelf.brands

    @property
    def households(self) -> pd.Index:
        return self.shelf.households

    @property
    def variables(self) -> tuple[str, ...]:
        return self.shelf.variables

    @property
    def choice(self) -> Ints:
        """The position in `brands` of the brand bought on each trip, or -1."""
        return self.shelf.choice

    @property
    def bought(self) -> Bools:
        """Which trips had a purchase."""
        return self.quantity > 0

    @property
    def days(self) -> Ints:
        """Each trip's day: counted from 1970 if the file had dates, else as it numbered them."""
        assert self.shelf.times is not None
        return np.floor(self.shelf.times).astype(np.int64)

    @property
    def index(self) -> pd.MultiIndex:
        """The household and occasion of each trip."""
        return self.shelf.index

    def purchases(self) -> Panel:
        """The trips with a purchase, as a panel for the models of brand choice alone."""
        return self.shelf._take(np.flatnonzero(self.bought))

    def describe(self) -> pd.DataFrame:
        """Each brand's share of purchases, its mean quantity, and the means of the variables."""
        table, choice = self.shelf.describe(), self.choice[self.bought]
        units = pd.Series(self.quantity[self.bought]).groupby(choice).mean()
        table.insert(1, "mean quantity", units.reindex(range(len(table))).to_numpy())
        return table

    def assign(self, /, **variables: ArrayLike) -> "Trips":
        """A copy with variables added or replaced."""
        return replace(self, shelf=self.shelf.assign(**variables))

    def select(self, households: Iterable[Any]) -> "Trips":
        """The trips of some households, given by id."""
        shelf = self.shelf.select(households)
        kept = np.repeat(self.households.isin(shelf.households), self.shelf.lengths)
        return replace(self, shelf=shelf, quantity=self.quantity[kept])

    def regular_buyers(
        self, warmup: int | None = None, *, purchases: int = 3, gap: int | None = None
    ) -> "Trips":
        """The households that bought often enough, both in a warm-up and after it.

        `warmup` counts days from the first trip, and is by default the first half. With `gap`, a
        household is also left out if it ever went more days than that without a trip.
        """
        days, owner, ends = self.days - self.days.min(), self.shelf.owner, self.shelf.starts
        warmup = (days.max() + 1) // 2 if warmup is None else check_count("warmup", warmup)
        counts = [
            np.bincount(owner, self.bought & part) for part in (days < warmup, days >= warmup)
        ]
        kept = np.minimum(*counts) >= check_count("purchases", purchases)
        if gap is not None:
            longest = np.maximum.reduceat(days - self.shelf.lag(days), ends[:-1])
            kept &= np.maximum(longest, days.max() - days[ends[1:] - 1]) <= check_count("gap", gap)
        if not kept.any():
            often = "" if gap is None else f", and a trip every {gap} days"
            raise DataError(
                f"No household made {purchases} purchase(s) both in the first {warmup:,} days and "
                f"after them{often}."
            )
        note = f"{kept.sum():,} of the {len(kept):,} households are regular buyers, and were kept."
        return replace(self.select(self.households[kept]), notes=(*self.notes, note))

    def split(self, holdout: float = 0.2, *, seed: Seed = 0) -> tuple["Trips", "Trips"]:
        """Random households for estimation, and the others held out."""
        kept, held = split_households(self.households, holdout, seed)
        return self.select(kept), self.select(held)

    def to_frame(self, layout: str = "wide") -> pd.DataFrame:
        """The trips as a "wide" or "long" table that `read_trips` reads back."""
        frame = replace(self.shelf, choice=np.full(len(self), UNKNOWN)).to_frame(layout)
        frame = frame.rename(columns={} if self.shelf.dated else {"time": "day"})
        if self.quantity.min() == UNKNOWN:
            return frame
        if layout == "long":
            trip, brand = np.nonzero(self.shelf.available)
            frame.insert(4, "quantity", self.quantity[trip] * (self.choice[trip] == brand))
        else:
            frame.insert(3, "choice", np.array([*self.brands, None], dtype=object)[self.choice])
            frame.insert(4, "quantity", self.quantity)
        return frame

    def _by_household(self, variable: str) -> Floats:
        return self.shelf._by_household(variable)

    def _with_outcomes(self, choice: Ints, quantity: Ints, note: str) -> "Trips":
        return Trips(replace(self.shelf, choice=choice), quantity, (note,))

    def _mix(self, versions: Sequence["Trips"], membership: Ints) -> "Trips":
        """Each household's purchases from its own segment's version of these trips."""
        quantities = np.array([each.quantity for each in versions])
        return replace(
            self,
            shelf=self.shelf._mix([each.shelf for each in versions], membership),
            quantity=quantities[membership[self.shelf.owner], np.arange(len(self))],
        )


def read_trips(
    source: Source,
    *,
    household: str | None = None,
    time: str | None = None,
    occasion: str | None = None,
    brand: str | None = None,
    choice: str | None = None,
    quantity: str | None = None,
    available: str | None = None,
    brands: Sequence[str] | None = None,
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
        The brands and their order. By default they are sorted by name.
    scenario
        Accept a table without choices and quantities, to predict from.
    **options
        `decimal` ("." or ","), `dayfirst`, `encoding` and `sheet`, where the file is ambiguous.

    Raises
    ------
    DataError
        With the cause and the place. Rows are never dropped silently.
    """
    table = read_table(source, **options)
    household, time = table.require("household", household), table.require("time", time, _DAYS)
    occasion = table.find("occasion", occasion)
    quantity = (table.find if scenario else table.require)("quantity", quantity, _QUANTITY)
    named = brand is not None
    brand, choice = table.find("brand", brand), table.find("choice", choice)
    if brand and quantity and not (choice or named):
        keys = pd.DataFrame({c: table._distinct(c)[0] for c in (household, time, occasion) if c})
        if keys.duplicated(keep=False).mean() < 0.5:
            brand, choice = None, brand  # one row a trip, with the brand that was bought
    if quantity and not brand:
        choice = table.require("choice", choice)
    flag = table.find("available", available) if brand else None
    roles = {"household": household, "time": time, "occasion": occasion, "brand": brand}
    roles |= {"choice": choice, "quantity": quantity, "available": flag}
    table.describe_roles(**roles)
    others = [column for column in table.columns if column not in roles.values()]
    line = _timeline(table, household, occasion, time, long=brand is not None)
    if brand is not None:
        grid = _long(table, line, brand, None, flag, others, brands)
    else:
        if brands is None and choice is not None:
            brands = _brands_named(table, choice, others)
        grid = _wide(table, line, None, available, others, brands)
    if not (anything := grid.available.any(axis=1)).all():
        raise DataError(f"{table.place(line.first_row[np.argmin(anything)])}: nothing is on offer.")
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
    codes, cells = table._distinct(column)
    marks = set(_NOTHING) - {fold(name) for name in brands}
    marked: Bools = np.array([fold(cell) in marks for cell in cells])[codes]
    return marked | table.blank(column)


def _brands_named(table: Table, choice: str, others: list[str]) -> list[str]:
    """The brands that were bought and have columns, and those that only the headers name."""
    if (nothing := _says_nothing(table, choice)).all():
        raise DataError(f"{table.name} has no purchase: {choice!r} names no brand.")
    bought = table.select(~nothing).labels(choice)[1]
    if not (columns := split_headers(others, bought)):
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
    table: Table, line: Timeline, grid: _Grid, brand: str | None, choice: str | None, quantity: str
) -> Ints:
    """Write each trip's brand into the grid, and return its quantity."""
    units = table.numbers(quantity, ~_says_nothing(table, quantity))
    units = np.where(np.isnan(units), 0.0, units)
    if (odd := (units < 0) | (units % 1 != 0) | (units > MAX_QUANTITY)).any():
        table.refuse(odd, quantity, f"is not a whole number of packages, 0 to {MAX_QUANTITY:,}")
    picked = units > 0
    if choice is not None:
        picked = ~_says_nothing(table, choice, grid.brands)
        if brand is not None and picked.any():
            codes, listed = table.labels(brand)
            picked[picked] = _picked(table.select(picked), choice, codes[picked], listed)
    rows = np.flatnonzero(picked)
    counts = np.bincount(line.purchase[rows], minlength=len(grid.choice))
    if (twice := picked & (counts[line.purchase] > 1)).any():
        problem = "is one of several brands bought on a trip. Keep one, as build_panel does"
        table.refuse(twice, choice or quantity, problem)
    column = brand or choice
    assert column is not None
    if len(rows):
        some = table.select(rows)
        grid.choice[line.purchase[rows]] = _positions(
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
    _check_on_offer(table, column, bought, rows)
    return by_trip
