"""Read weekly sales or shares from a wide or a long table."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Unpack

import numpy as np
import pandas as pd

from brandchoice.data.arrays import Bools, Floats, Ints, check_cells
from brandchoice.data.containers.panel import check_brands
from brandchoice.data.containers.shares import OUTSIDE, Shares, week_name, weeks_of
from brandchoice.data.errors import DataError, check_option, listing, suggestion
from brandchoice.data.files.read import FileOptions, TableLike, read_table
from brandchoice.data.files.table import Table
from brandchoice.data.headers import other_brands, split_headers
from brandchoice.data.names import key, natural, position
from brandchoice.data.readers import share_rules as rules

_WEEK = (
    "date weekending weekend weekstart weekstarting week weekno weeknumber wk period month time t"
)
_STORE = "store storeid market marketid"
_SALES = "unit_sales sales_units units_sold units volume quantity qty move sales".split()
_SHARE = "market_share marketshare share shares".split()
_OUTCOMES = [*_SALES, *_SHARE, "revenue", "turnover", "dollars", "dollar_sales", "profit"]
_TOTALS = ("total", "grand_total", "category", "category_total", "all_brands")


def read_shares(
    source: TableLike,
    *,
    week: str | None = None,
    brand: str | None = None,
    sales: str | None = None,
    share: str | None = None,
    store: str | int | None = None,
    brands: Sequence[str] | None = None,
    keep: rules.Keep = None,
    market_size: str | float | None = None,
    gaps: str = "refuse",
    floor: float | None = None,
    scenario: bool = False,
    **options: Unpack[FileOptions],
) -> Shares:
    """Read one market's weekly sales or shares from a file or a DataFrame.

    A long table has a row for each week and brand: `week, brand, sales, price, ...`.
    A wide one has a row for each week: `week, sales.heinz, sales.hunts, price.heinz, ...`.
    Every other column becomes a variable. A fault in one is reported when a model uses it.

    Parameters
    ----------
    source
        A CSV, TSV, Excel, Parquet or Stata file, or a DataFrame, which is left unchanged.
    week, brand, sales, share
        The columns in these roles, where their headers are not usual ones. Weeks are numbers or
        dates. Sales are divided by their weekly total; shares must sum to 1 or 100.
    store
        Which store to read, if a `store` or `market` column holds several.
    brands
        The brands and their order. By default they are sorted by name.
    keep
        Pool all but some brands into "Rest": the n largest, those listed, or a mapping from each
        brand to its items. A pool's variables are means weighted by that week's sales.
    market_size
        A column or a number, in the units of sales. What the brands leave of it becomes the
        outside good, "No purchase".
    gaps
        "refuse" a missing week, or "skip" it: the week after then only serves as a lag.
    floor
        Raise smaller shares to this, and rescale. Without it, a zero share is an error.
    scenario
        Read only the variables, as a plan to forecast from.
    **options
        `decimal`, `dayfirst`, `encoding`, `sheet` and `missing`: what the file does not say.

    Raises
    ------
    DataError
        With the cause and the place. Rows are never dropped silently.
    """
    check_option("gaps", gaps, ("refuse", "skip"))
    if sales is not None and share is not None:
        raise DataError("Name either sales= or share=, not both.")
    if scenario and (keep is not None or market_size is not None):
        raise DataError("A scenario has no sales, so keep= and market_size= do not apply.")
    table, place = _one_store(read_table(source, names=brands, **options), store)
    week, brand = table.require("week", week, _WEEK), table.find("brand", brand)
    size = table.find("market_size", market_size) if isinstance(market_size, str) else None
    roles = {"week": week, "brand": brand, "store": place, "market size": size}
    table.describe_roles(**roles)
    others = [column for column in table.columns if column not in roles.values()]
    wanted = [given] if (given := sales or share) else [*_SALES, *_SHARE]
    if brand is None:
        grid = _wide(table, week, others, wanted, brands)
    else:
        grid = _long(table, week, brand, others, brands)
    step = rules.spacing(table, grid.weeks, gaps == "skip")
    outcome = None if scenario else grid.outcome(wanted)
    sold = np.ones(grid.rows.shape) if outcome is None else grid.sales(outcome)
    groups = rules.groups(table, grid.items, sold, keep)
    names = [*groups, *([] if market_size is None else [OUTSIDE])]
    values = np.full((len(sold), len(names)), np.nan)
    if outcome is not None:
        check_brands(names)
        pooled = np.column_stack([sold[:, members].sum(axis=1) for members in groups.values()])
        if market_size is not None:
            sizes = grid.by_week(size) if size else np.full(len(sold), float(market_size))
            pooled = rules.with_outside(table, grid.weeks, pooled, sizes)
        elif share is not None or (sales is None and key(outcome) in _SHARE):
            rules.check_totals(table, grid.weeks, sold)
        values = rules.positive_shares(table, grid.weeks, names, pooled, floor)
        table.note(f"Shares come from {outcome!r}.")
    columns, faults, damaged = {}, {}, []
    for name in grid.cells:
        if name == outcome:
            continue
        try:
            if key(name) in _OUTCOMES:
                raise DataError(f"{name!r} is an outcome, and cannot explain the shares.")
            variable = grid.variable(name, groups, sold)
            columns[name] = np.pad(variable, ((0, 0), (0, len(names) - len(groups))))
        except DataError as error:
            faults[name] = str(error)
            if key(name) not in _OUTCOMES and grid.holds_numbers(name):
                damaged.append(name)
    table.note(
        f"The table is {'long' if brand else 'wide'}: {len(table):,} rows give {len(sold):,} "
        f"weeks, from {week_name(grid.weeks[0])} to {week_name(grid.weeks[-1])}."
    )
    table.note(f"Brands: {listing(names, 30)}. Variables: {listing(columns, 30)}.")
    for name, fault in faults.items():
        table.note(f"{name!r} cannot be used as a variable. {fault}")
    outside, notes = market_size is not None, tuple(table.notes)
    return Shares(
        tuple(names), grid.weeks, values, columns, step, outside, faults, tuple(damaged), notes
    )


@dataclass(frozen=True)
class _Grid:
    """Where each week's and item's cells are, whichever the layout."""

    table: Table
    weeks: pd.Index
    items: list[str]
    rows: Ints  # weeks by items: the table's row, or -1 if it has none
    cells: dict[str, dict[str, str]]  # for each variable, each item's column

    def outcome(self, wanted: list[str]) -> str:
        known = {key(name): name for name in self.cells}
        for name in wanted:
            if key(name) in known:
                return known[key(name)]
        raise _no_sales(self.table, wanted)

    def numbers(self, name: str, needed: Bools) -> Floats:
        """Weeks by items, with NaN where a cell is absent or faulty but not needed."""
        values, columns = np.full(self.rows.shape, np.nan), self.cells[name]
        for j, item in enumerate(self.items):
            if item not in columns and needed[:, j].any():
                raise DataError(f"{self.table.name} has no column of {name!r} for {item!r}.")
        for column in dict.fromkeys(columns.values()):
            here = (self.rows >= 0) & [columns.get(item) == column for item in self.items]
            checked = np.zeros(len(self.table), dtype=bool)
            checked[self.rows[here & needed]] = True
            values[here] = self.table.numbers(column, checked)[self.rows[here]]
        return values

    def sales(self, name: str) -> Floats:
        """An item without a row sold nothing."""
        values = np.nan_to_num(self.numbers(name, self.rows >= 0))
        for t, j in np.argwhere(values < 0)[:1]:
            faulty = np.arange(len(self.table)) == self.rows[t, j]
            self.table.refuse(faulty, self.cells[name][self.items[j]], "is negative")
        if absent := int((self.rows < 0).sum()):
            self.table.note(f"{absent:,} brand-week(s) have no row, and count as no sales.")
        return values

    def variable(self, name: str, groups: dict[str, list[int]], sold: Floats) -> Floats:
        needed = sold > 0
        needed[:, [members[0] for members in groups.values() if len(members) == 1]] = True
        values = self.numbers(name, needed)
        pools = [rules.pooled_variable(values[:, m], sold[:, m]) for m in groups.values()]
        pooled = np.column_stack(pools)
        for t, j in np.argwhere(~np.isfinite(pooled))[:1]:
            raise DataError(
                f"{self.table.name} has no {name!r} for {list(groups)[j]!r} in week "
                f"{week_name(self.weeks[t])}."
            )
        return pooled

    def holds_numbers(self, name: str) -> bool:
        return any(map(self.table.holds_numbers, set(self.cells[name].values())))

    def by_week(self, column: str) -> Floats:
        values = np.where(self.rows >= 0, self.table.numbers(column)[self.rows], np.nan)
        low, high = np.nanmin(values, axis=1), np.nanmax(values, axis=1)
        for t in np.flatnonzero(low != high)[:1]:
            raise DataError(
                f"{self.table.name}, week {week_name(self.weeks[t])}: {column!r} differs between "
                "brands, but is the size of the whole market."
            )
        return np.asarray(low)


def _one_store(table: Table, store: str | int | None) -> tuple[Table, str | None]:
    column = table.find("store", None, _STORE)
    if column is None:
        if store is not None:
            raise DataError(f"store= needs a column named 'store' or 'market' in {table.name}.")
        return table, None
    codes, stores = table.labels(column)
    if store is None:
        if len(stores) > 1:
            raise DataError(
                f"{column!r} in {table.name} holds {listing(stores)}, and a model is of one "
                "market: choose it with store=, or add up the sales first."
            )
        return table, column
    chosen = position(store, stores, f"{column} named")
    table.note(f"Only the rows of {column} {stores[chosen]!r} were read.")
    return table.select(codes == chosen), column


def _weeks(table: Table, column: str) -> tuple[Ints, pd.Index]:
    clock, dated = table.times(column)
    distinct, codes = np.unique(clock, return_inverse=True)
    return codes, weeks_of(distinct, dated)


def _without_totals(table: Table, names: list[str]) -> list[str]:
    if totals := [name for name in names if key(name) in _TOTALS]:
        table.note(f"{listing(totals)} was taken as a sum of the brands, and left out.")
    return [name for name in names if name not in totals]


def _long(
    table: Table, week: str, brand: str, others: list[str], given: Sequence[str] | None
) -> _Grid:
    (when, weeks), (which, listed) = _weeks(table, week), table.labels(brand)
    table.check_unique([when, which], "week and brand")
    check_cells(weeks=len(weeks), brands=len(listed), variables=10 * max(len(others), 1))
    rows = np.full((len(weeks), len(listed)), -1)
    rows[when, which] = np.arange(len(table))
    items = _without_totals(table, listed)
    if given is not None:
        chosen = [items[position(name, items, f"brand in {table.name} named")] for name in given]
        if unknown := [item for item in items if item not in chosen]:
            raise DataError(
                f"{table.name} also has the brands {listing(unknown)}. Pool them with keep=."
            )
        items = chosen
    if not items:
        raise DataError(f"{table.name} has no brands.")
    cells = {column: dict.fromkeys(items, column) for column in others}
    return _Grid(table, weeks, items, rows[:, [listed.index(item) for item in items]], cells)


def _wide(
    table: Table, week: str, others: list[str], wanted: list[str], given: Sequence[str] | None
) -> _Grid:
    when, weeks = _weeks(table, week)
    table.check_unique([when], "week")
    named = next(filter(None, (other_brands(others, [name]) for name in wanted)), [])
    found = sorted(_without_totals(table, named), key=natural)
    items = found if given is None else list(map(str, given))
    if not items:
        raise _no_sales(table, wanted)
    if unknown := [name for name in found if key(name) not in map(key, items)]:
        raise DataError(
            f"{table.name} also has the brands {listing(unknown)}. Pool them with keep=."
        )
    check_cells(weeks=len(weeks), brands=len(items), variables=len(others))
    totals = [name for name in named if name not in found and name not in items]
    cells = split_headers(others, [*items, *totals])
    claimed = {column for each in cells.values() for column in each.values()}
    cells = {name: each for name, each in cells.items() if each.keys() & set(items)}
    loose = [c for c in others if c not in claimed and key(c) not in map(key, cells)]
    strays = [name for name in other_brands(loose, cells) if key(name) not in _TOTALS]
    if strays and given is None:
        raise DataError(
            f"The headers of {table.name} name {listing(strays)} like brands, but give no sales "
            "for them. Add the sales or, if they are no brands, list the brands with brands=."
        )
    cells |= {column: dict.fromkeys(items, column) for column in loose}
    rows = np.repeat(np.argsort(when)[:, None], len(items), axis=1)
    return _Grid(table, weeks, items, rows, cells)


def _no_sales(table: Table, wanted: list[str]) -> DataError:
    name = wanted[0] if len(wanted) == 1 else "sales"
    return DataError(
        f"Found no {name!r} in {table.name}, as a column beside a brand column or as headers like "
        f"'{name}.heinz': name it with sales= or share=. {suggestion(name, table.columns)}"
    )
