"""The panel builder: its arguments, and the order of its steps."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Unpack, overload

import numpy as np
import pandas as pd

from brandchoice.data.arrays import Floats, Ints
from brandchoice.data.containers.panel import Panel
from brandchoice.data.containers.trips import Trips
from brandchoice.data.errors import DataError, check_option, listing, suggestion
from brandchoice.data.files.read import FileOptions, TableLike, read_table
from brandchoice.data.files.table import Table
from brandchoice.data.names import key
from brandchoice.data.readers.builder.choices import choose, pool
from brandchoice.data.readers.builder.filling import fill_variables
from brandchoice.data.readers.builder.lines import Lines, Visits, read_lines
from brandchoice.data.readers.builder.shelves import AVAILABLE, read_shelves
from brandchoice.data.readers.builder.shopping import join_trips
from brandchoice.data.readers.calendar import TimeColumns
from brandchoice.data.readers.trips import read_trips


class _Default(str):
    """A rule that nobody stated. What it changes gets a warning, and not only a note."""


_POOL, _SPEND, _CHAIN = _Default("pool"), _Default("spend"), _Default("chain")


class _Keywords(FileOptions, total=False):
    prices: TableLike | None
    household: str | None
    time: TimeColumns
    occasion: str | None
    store: str | None
    brand: str | None
    price: str | None
    spend: str | None
    quantity: str | None
    variables: Sequence[str] | None
    brands: Sequence[str] | int | None
    rest: str
    mixed: str
    fill: str


@overload
def build_panel(
    source: TableLike, *, trips: None = None, **keywords: Unpack[_Keywords]
) -> Panel: ...
@overload
def build_panel(source: TableLike, *, trips: TableLike, **keywords: Unpack[_Keywords]) -> Trips: ...
def build_panel(
    source: TableLike,
    *,
    prices: TableLike | None = None,
    trips: TableLike | None = None,
    household: str | None = None,
    time: TimeColumns = None,
    occasion: str | None = None,
    store: str | None = None,
    brand: str | None = None,
    price: str | None = None,
    spend: str | None = None,
    quantity: str | None = None,
    variables: Sequence[str] | None = None,
    brands: Sequence[str] | int | None = None,
    rest: str = _POOL,
    mixed: str = _SPEND,
    fill: str = _CHAIN,
    **options: Unpack[FileOptions],
) -> Panel | Trips:
    """Make a panel from an export with a row for each purchase and no rival brands' prices.

    A brand's price is the one that `prices` gives for the store and week; else its mean over all
    stores in that week; else that of the latest earlier week; else that of the first later one.
    Without `prices`, the means are of the prices paid. The brand that was bought follows the same
    rule as its rivals, because a price that is exact for it alone would give the choice away.
    Promotions are filled in as prices are. The result's `notes` count all that was pooled,
    imputed or left out. Each such step gives a `DataWarning` too, unless you state its rule:
    `rest`, `mixed` or `fill`.

    Parameters
    ----------
    source
        The purchases: a file or a DataFrame with at least a household and a brand.
    prices
        Prices and promotions by store and week: long (`store, week, brand, price, ...`) or wide
        (`store, week, price.heinz, ...`). The week is a date or a number; the store is optional.
        A column `available` can say which brands were not on offer.
    trips
        Every shopping trip, with or without a purchase: `household, date` and perhaps `store`.
    household, time, occasion, store, brand, price, spend, quantity
        The columns in these roles, where their headers are not usual ones. `occasion` names a
        basket, which is otherwise a household's day. `price` is for one unit, `spend` for the line.
    variables
        The columns besides the price that describe the shelf, in either table. By default they
        are those with a usual name for a promotion.
    brands
        The brands to keep, or how many of the largest. By default, those with 2% of the lines.
    rest
        The other brands: "pool" them as `other`, or "drop" their lines.
    mixed
        A basket with several brands goes to that with most "spend" or most "quantity". Or
        "split" it into a purchase for each brand, or "drop" it.
    fill
        Take means of paid prices over the whole "chain", or first within the "store".
    **options
        As for `read_panel`. They apply to every table, but `sheet` to the purchases alone.

    Returns
    -------
    Panel or Trips
        With `trips`, what `read_trips` returns: a row for each household and shopping day.
    """
    check_option("rest", rest, ("pool", "drop"))
    check_option("mixed", mixed, ("spend", "quantity", "split", "drop"))
    check_option("fill", fill, ("chain", "store"))
    if trips is not None and mixed == "split":
        raise ValueError("A trip has one brand, so mixed cannot be 'split' when trips are given.")
    given = {"household": household, "occasion": occasion, "store": store}
    given |= {"brand": brand, "price": price, "spend": spend, "quantity": quantity}
    variables = [variables] if isinstance(variables, str) else variables
    table = read_table(source, names=brands, **options)
    lines = read_lines(table, given, time, variables, by_day=trips is not None)
    if fill == "store" and lines.visits.store is None:
        raise lines.table.lacks("store")
    options["sheet"] = None
    further: list[Table] = []

    def read(other: TableLike, role: str) -> Table:
        further.append(more := read_table(other, names=brands, **options))
        more.name = f"the table of {role}" if isinstance(other, pd.DataFrame) else more.name
        return more

    pooling = pool(lines, brands, rest, asked=brands is not None or rest is not _POOL)
    purchases = choose(lines, pooling, mixed, asked=mixed is not _SPEND)
    visits, stores, bought = lines.visits.take(purchases.line), lines.stores, None
    if lost := len(lines.households) - len(np.unique(visits.owner)):
        lines.table.note(f"{lost:,} household(s) had no purchase left, and were left out.")
    if trips is not None:
        visits, bought, stores = join_trips(read(trips, "trips"), lines, visits, given)
    shelves = (
        None
        if prices is None
        else read_shelves(read(prices, "prices"), lines, given, variables, stores)
    )
    if shelves is not None and shelves.clock == "week" and visits.week is None:
        raise DataError(f"{shelves.name} numbers its weeks, so the trips need a column 'week' too.")
    grids = fill_variables(
        lines, shelves, pooling, visits, fill == "store", asked=fill is not _CHAIN
    )
    for name in variables or ():
        if key(name) not in map(key, [*grids, *lines.traits, price]):
            known = [column for table in (lines.table, *further) for column in table.columns]
            raise DataError(f"No table has a variable {name!r}. {suggestion(name, known)}")
    choice = purchases.choice if bought is None else np.append(purchases.choice, -1)[bought]
    offered = _on_offer(lines.table, grids.pop(AVAILABLE, None), choice)
    traits = {k: v[visits.owner] for k, v in lines.traits.items() if key(k) not in map(key, grids)}
    notes = (
        *lines.table.notes,
        *(f"In {table.name}: {note}" for table in further for note in table.notes),
        f"{len(lines.table):,} lines give {len(purchases.line):,} purchases by "
        f"{len(np.unique(visits.owner)):,} households"
        + ("." if bought is None else f", on {len(bought):,} trips."),
        f"Brands: {listing(pooling.brands, 30)}. Variables: {listing([*grids, *traits], 30)}.",
    )
    if bought is not None:
        quantities = np.append(purchases.quantity, 0.0)[bought]
        grids |= {} if offered is None else {AVAILABLE: offered}
        frame = _trip_table(lines, pooling.brands, visits, choice, quantities, grids)
        return replace(read_trips(frame, brands=pooling.brands).assign(**traits), notes=notes)
    panel = Panel.from_arrays(
        visits.owner, choice, grids | traits, brands=pooling.brands, available=offered
    )
    households = lines.households[panel.households]
    times = visits.time
    if times is not None and ((np.diff(times) < 0) & (np.diff(visits.owner) == 0)).any():
        times = None  # the occasions gave the order, and the notes say so
    return replace(panel, households=households, times=times, dated=lines.dated, notes=notes)


def _on_offer(table: Table, listed: Floats | None, choice: Ints) -> Floats | None:
    """What the table of prices has on offer, and whatever was bought all the same."""
    if listed is not None:
        rows = np.flatnonzero(choice >= 0)
        if denied := np.count_nonzero(listed[rows, choice[rows]] == 0):
            table.warn(
                f"{denied:,} purchase(s) of a brand listed as not available show that it was."
            )
        listed[rows, choice[rows]] = 1.0
    return listed


def _trip_table(
    lines: Lines,
    brands: list[str],
    visits: Visits,
    choice: Ints,
    quantity: Floats,
    grids: dict[str, Floats],
) -> pd.DataFrame:
    days = np.asarray(visits.time).astype(np.int64)
    columns = {
        "household": lines.households[visits.owner],
        "date" if lines.dated else "day": days.astype("datetime64[D]") if lines.dated else days,
        "choice": np.array([*brands, None])[choice],
        "quantity": quantity,
    }
    for name, grid in grids.items():
        columns |= {f"{name}.{brand}": grid[:, j] for j, brand in enumerate(brands)}
    return pd.DataFrame(columns)
