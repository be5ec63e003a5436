"""Read a purchase panel from a wide or a long table."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Unpack

import numpy as np

from brandchoice.data.arrays import Bools, Floats, Ints, check_cells
from brandchoice.data.containers.panel import UNKNOWN, Panel, check_brands
from brandchoice.data.errors import DataError, listing, suggestion
from brandchoice.data.files.read import FileOptions, TableLike, read_table
from brandchoice.data.files.table import USUAL_NAMES, Table
from brandchoice.data.headers import other_brands, split_headers
from brandchoice.data.names import fold, key, natural, position
from brandchoice.data.readers.layout import (
    brand_and_choice,
    raw_export,
    refuse_raw_export,
    warn_of_misspelt_brands,
)
from brandchoice.data.readers.order import Timeline, timeline

_ROW_ID = re.compile(r"(row|line|record|obs)?_?(id|no|number|index)?")


def read_panel(
    source: TableLike,
    *,
    household: str | None = None,
    occasion: str | None = None,
    time: str | None = None,
    brand: str | None = None,
    choice: str | None = None,
    available: str | None = None,
    brands: Sequence[str] | None = None,
    scenario: bool = False,
    **options: Unpack[FileOptions],
) -> Panel:
    """Read purchases from a file or a DataFrame.

    A wide table has a row for each purchase: `id, choice, price.heinz, price.hunts, ...`.
    A long one has a row for each brand on offer: `id, occasion, brand, chosen, price, ...`.
    Every other column becomes a variable. A fault in one is reported when a model uses it.

    Parameters
    ----------
    source
        A CSV, TSV, Excel, Parquet or Stata file, or a DataFrame, which is left unchanged.
    household, occasion, time, brand, choice, available
        The columns in these roles, where their headers are not usual ones. `brand` is the column
        that makes a table long. `choice` holds a brand's name or, in a long table, a yes or no.
        An empty name, as in `time=""`, says that no column has the role.
    brands
        The brands and their order. By default they are sorted by name.
    scenario
        Accept a table without choices or households, to predict from.
    **options
        `decimal`, `dayfirst`, `encoding`, `sheet` and `missing`: what the file does not say.

    Raises
    ------
    DataError
        With the cause and the place. Rows are never dropped silently.
    """
    table = read_table(source, names=brands, **options)
    household = (table.find if scenario else table.require)("household", household)
    occasion, time = table.find("occasion", occasion), table.find("time", time)
    brand, choice = brand_and_choice(table, brand, choice, scenario)
    flag = table.find("available", available) if brand else None
    roles = {"household": household, "occasion": occasion, "time": time, "brand": brand}
    roles |= {"choice": choice, "available": flag}
    table.describe_roles(**roles)
    others = [column for column in table.columns if column not in roles.values()]
    if brand and not (occasion or time or scenario):
        table.require("occasion", None)
    if brand is None and choice is not None:
        refuse_raw_export(table, household, choice, others)
    line = timeline(table, household, occasion, time, group=brand is not None)
    if brand is None:
        grid = _wide(table, line, choice, available, others, brands)
    else:
        grid = _long(table, line, brand, choice, flag, others, brands)
    if not grid.available.all() and not (anything := grid.available.any(axis=1)).all():
        raise DataError(f"{table.place(line.first_row[np.argmin(anything)])}: nothing is on offer.")
    return grid.panel(table, line, "wide" if brand is None else "long")


def as_panel(data: Panel | TableLike, brands: Sequence[str], scenario: bool = False) -> Panel:
    """Data as a panel with a fitted model's brands, in its order."""
    if not isinstance(data, Panel):
        data = read_panel(data, brands=brands, scenario=scenario)
    return data._with_brands(brands)


@dataclass
class _Grid:
    """The purchases-by-brands arrays, while they are being filled."""

    brands: list[str]
    choice: Ints
    available: Bools
    stack: Floats
    variables: list[str] = field(default_factory=list)
    attributes: dict[str, tuple[str, ...]] = field(default_factory=dict)
    faults: dict[str, str] = field(default_factory=dict)
    damaged: list[str] = field(default_factory=list)

    @classmethod
    def empty(cls, brands: list[str], purchases: int, variables: int) -> "_Grid":
        check_brands(brands)
        check_cells(variables=max(variables, 1), brands=len(brands), purchases=purchases)
        available = np.zeros((purchases, len(brands)), dtype=bool, order="F")
        stack = np.zeros((variables, len(brands), purchases))
        return cls(brands, np.full(purchases, UNKNOWN, dtype=np.int64), available, stack)

    @property
    def next_slot(self) -> Floats:
        return np.asarray(self.stack[len(self.variables)])

    def keep(self, variable: str) -> None:
        if not self.available.all():
            self.next_slot[~self.available.T] = 0.0
        self.variables.append(variable)

    def panel(self, table: Table, line: Timeline, layout: str) -> Panel:
        table.note(
            f"The table is {layout}: {len(table):,} rows give {len(self.choice):,} purchases by "
            f"{len(line.households):,} households."
        )
        table.note(f"Brands: {listing(self.brands, 30)}. Variables: {listing(self.variables, 30)}.")
        for name, fault in self.faults.items():
            table.note(f"{name!r} cannot be used as a variable. {fault}")
        return Panel(
            brands=tuple(self.brands),
            households=line.households,
            starts=line.starts,
            choice=self.choice,
            available=self.available,
            variables=tuple(self.variables),
            stack=self.stack[: len(self.variables)],
            occasions=line.occasions,
            times=line.times,
            dated=line.dated,
            attributes=self.attributes,
            faults=self.faults,
            damaged=tuple(self.damaged),
            notes=tuple(table.notes),
        )


def _wide(
    table: Table,
    line: Timeline,
    choice: str | None,
    available: str | None,
    others: list[str],
    given: Sequence[str] | None,
) -> _Grid:
    codes, bought = table.labels(choice) if choice else (None, [])
    if given is None and choice is None:
        raise DataError(f"{table.name} has no choice column: name its brands with brands=.")
    brands = bought if given is None else _given(given)
    columns = split_headers(others, brands)
    if not columns and (choice is None or split_headers(others, bought)) and others:
        raise DataError(f"No column of {table.name} names any of the brands {listing(brands, 4)}.")
    if columns and given is None:
        unclaimed = set(others).difference(*(each.values() for each in columns.values()))
        named = {name for each in columns.values() for name in each}
        unbought = other_brands([c for c in others if c in unclaimed], columns, most=True)
        brands = sorted([*named, *unbought], key=natural)
        columns = split_headers(others, brands)
    claimed = {column for each in columns.values() for column in each.values()}
    shared = [c for c in others if c not in claimed and key(c) not in map(key, columns)]
    if hidden := [c for c in others if c not in claimed and c not in shared]:
        table.note(f"{listing(hidden)} was left out, as each brand has a column of that name.")
    usual = USUAL_NAMES["available"].split()
    flag = next((v for v in columns if key(v).replace("_", "") in usual), None)
    if available is not None:
        what = "variable by brand named"
        flag = list(columns)[position(available, columns, what)] if available else None
    flags = columns.pop(flag) if flag else {}
    grid = _Grid.empty(brands, len(table), len(columns) + len(shared))
    offered = [table.flags(flags[b]) if b in flags else np.True_ for b in brands]
    rows = slice(None) if (line.first_row[1:] > line.first_row[:-1]).all() else line.first_row
    for j in range(len(brands)):
        grid.available[:, j] = np.broadcast_to(offered[j], len(table))[rows]
    if choice is not None and codes is not None:
        grid.choice = _positions(table, choice, codes, bought, brands)[rows]
        _check_on_offer(table, choice, grid, line.first_row)
    for variable in [*columns, *shared]:
        try:
            for j, name in enumerate(brands):
                if variable in columns and name not in columns[variable]:
                    raise DataError(f"{table.name} has no column of {variable!r} for {name!r}.")
                if variable in columns:
                    grid.next_slot[j] = table.stored_numbers(columns[variable][name], offered[j])[
                        rows
                    ]
                else:
                    grid.next_slot[j] = grid.next_slot[0] if j else table.numbers(variable)[rows]
            grid.keep(variable)
        except DataError as error:
            grid.faults[variable] = str(error)
            if variable in columns and _meant_as_numbers(
                table, variable, columns[variable].values()
            ):
                grid.damaged.append(variable)
    return grid


def _long(
    table: Table,
    line: Timeline,
    brand: str,
    choice: str | None,
    flag: str | None,
    others: list[str],
    given: Sequence[str] | None,
) -> _Grid:
    codes, listed = table.labels(brand)
    brands = listed if given is None else _given(given)
    if choice is not None and len(line.first_row) == len(table):
        raise raw_export(table, "every occasion has a single row", others)
    picked = None if choice is None else _picked(table, choice, codes, listed, line.purchase)
    if picked is not None and picked.all():
        raise raw_export(table, "every row is marked as chosen", others)
    column, row = _positions(table, brand, codes, listed, brands), line.purchase
    grid = _Grid.empty(brands, len(line.first_row), len(others))
    grid.available[row, column] = True
    if np.count_nonzero(grid.available) < len(table):
        table.check_unique([row, column], "household, occasion and brand")
    if given is None:
        warn_of_misspelt_brands(table, brand, column, brands, grid.available)
    offered = table.flags(flag) if flag else np.ones(len(table), dtype=bool)
    grid.available[row, column] = offered
    if choice is not None and picked is not None:
        counts = np.bincount(row[picked], minlength=len(grid.choice))
        if (counts != 1).any():
            worst = int(np.argmax(counts != 1))
            raise DataError(
                f"{table.place(line.first_row[worst])}: this occasion has {counts[worst]} chosen "
                f"brands in {choice!r}, and needs exactly one. {int((counts != 1).sum()):,} "
                "occasion(s) have such a fault."
                + (
                    " Rows with different times are different occasions."
                    if line.times is not None
                    else ""
                )
            )
        grid.choice[row[picked]] = column[picked]
        _check_on_offer(table, choice, grid, np.flatnonzero(picked)[np.argsort(row[picked])])
    for variable in others:
        if _ROW_ID.fullmatch(key(variable)) and table.counts_rows(variable):
            table.note(f"{variable!r} numbers the rows, and was left out.")
            continue
        try:
            if table.holds_names(variable) and _attribute(table, variable, column, len(brands)):
                raise DataError(f"{variable!r} in {table.name} holds a name for each brand.")
            grid.next_slot[column, row] = table.numbers(variable, offered)
            grid.keep(variable)
        except DataError as error:
            grid.faults[variable] = str(error)
            if attribute := _attribute(table, variable, column, len(brands)):
                grid.attributes[variable] = attribute
            elif _meant_as_numbers(table, variable, [variable]) and table.varies_within(
                variable, row
            ):
                grid.damaged.append(variable)
    return grid


def _given(brands: Sequence[str]) -> list[str]:
    if isinstance(brands, str):
        raise DataError(f"brands must be a list of names, not the text {brands!r}.")
    return [str(brand) for brand in brands]


def _meant_as_numbers(table: Table, variable: str, columns: Iterable[str]) -> bool:
    return key(variable) == "price" or any(map(table.holds_numbers, columns))


def _picked(
    table: Table, choice: str, codes: Ints, listed: list[str], purchase: Ints | None = None
) -> Bools:
    """The chosen rows, from yes-or-no marks or from the chosen brand's name on every row."""
    marks = np.isin(table.numbers(choice, needed=False), (0, 1))
    if marks.all() or (marks.mean() >= 0.5 and not any(name.isdigit() for name in listed)):
        # The brands can themselves be called 0 and 1, or F and T.
        named = purchase is not None and not table.varies_within(choice, purchase)
        if not (named and set(map(fold, table.labels(choice)[1])) == set(map(fold, listed))):
            return table.flags(choice)
    bought = _positions(table, choice, *table.labels(choice), listed)
    picked = np.asarray(bought == codes)
    if purchase is not None:
        of_purchase = np.empty(purchase.max() + 1, dtype=np.int64)
        of_purchase[purchase[::-1]] = bought[::-1]
        if (second := of_purchase[purchase] != bought).any():
            table.refuse(second, choice, "is a second chosen brand on one occasion")
        if (absent := np.bincount(purchase, picked)[purchase] == 0).any():
            table.refuse(
                absent, choice, "is chosen, but not on offer: the occasion has no such row"
            )
    return picked


def _positions(table: Table, column: str, codes: Ints, names: list[str], brands: list[str]) -> Ints:
    found = np.empty(len(names), dtype=np.int64)
    for i, name in enumerate(names):
        try:
            found[i] = brands.index(name) if name in brands else position(name, brands, "brand")
        except DataError:
            hint = suggestion(name, brands)
            raise DataError(
                f"{table.place(np.argmax(codes == i), column)}: {name!r} is not one of the "
                f"brands. {hint}"
            ) from None
    return found[codes]


def _check_on_offer(table: Table, choice: str, grid: _Grid, rows: Ints) -> None:
    if not grid.available.all():
        absent = ~grid.available[np.arange(len(grid.choice)), grid.choice]
        if absent.any():
            first = int(np.argmax(absent))
            raise DataError(
                f"{table.place(rows[first], choice)}: the chosen brand "
                f"{grid.brands[grid.choice[first]]!r} is not on offer."
            )


def _attribute(table: Table, column: str, brand: Ints, count: int) -> tuple[str, ...] | None:
    """A text column with one value a brand, such as its maker."""
    try:
        codes, names = table.labels(column)
    except DataError:
        return None
    of_brand = np.full(count, -1)
    of_brand[brand] = codes
    if (of_brand < 0).any() or (of_brand[brand] != codes).any():
        return None
    return tuple(names[code] for code in of_brand)
