"""A table with a row for each brand on offer at each purchase."""

import re
from collections.abc import Sequence

import numpy as np

from brandchoice.data.arrays import Bools, Ints
from brandchoice.data.containers.category import Category
from brandchoice.data.containers.panel import MAX_BRANDS, check_brands
from brandchoice.data.errors import DataError
from brandchoice.data.files.table import Table
from brandchoice.data.names import fold, key
from brandchoice.data.readers.categories import read_category
from brandchoice.data.readers.grid import Grid, brand_positions, meant_as_numbers
from brandchoice.data.readers.layout import raw_export, warn_of_misspelt_brands
from brandchoice.data.readers.measures import may_be_lacking, measured, warn_of_lacking
from brandchoice.data.readers.order import Timeline

_ROW_ID = re.compile(r"(row|line|record|obs)?_?(id|no|number|index)?")


def read_long(
    table: Table,
    line: Timeline,
    brand: str,
    choice: str | None,
    flag: str | None,
    others: list[str],
    given: Sequence[str] | None,
) -> Grid:
    codes, listed = table.labels(brand)
    brands = list(listed if given is None else given)
    if choice is not None and len(line.first_row) == len(table):
        raise raw_export(table, "every occasion has a single row", others)
    if len(listed) > MAX_BRANDS:
        check_brands(listed)
    picked = None if choice is None else picked_rows(table, choice, codes, listed, line.purchase)
    if picked is not None and picked.all():
        raise raw_export(table, "every row is marked as chosen", others)
    column, row = brand_positions(table, brand, codes, listed, brands), line.purchase
    grid = Grid.empty(brands, len(line.first_row), len(others))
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
        grid.check_on_offer(table, choice, np.flatnonzero(picked)[np.argsort(row[picked])])
    for variable in others:
        if _ROW_ID.fullmatch(key(variable)) and table.counts_rows(variable):
            table.note(f"{variable!r} numbers the rows, and was left out.")
            continue
        try:
            if table.holds_names(variable) and _attribute(table, variable, column, len(brands)):
                raise DataError(f"{variable!r} in {table.name} holds a name for each brand.")
            lacking = _lacking(table, variable, column, offered, len(brands))
            needed = offered & ~lacking[column] if lacking.any() else offered
            grid.next_slot[column, row] = measured(table, variable, needed)
            if lacking.any():
                grid.next_slot[lacking] = 0.0
                warn_of_lacking(table, variable, np.array(brands)[lacking].tolist())
            grid.keep(variable)
        except DataError as error:
            grid.faults[variable] = str(error)
            if text := read_category(table, [variable]):
                cells = np.zeros(grid.available.shape, dtype=np.int8)
                cells[row, column] = text.codes[:, 0]
                grid.categories[variable] = Category(text.levels, cells)
            if attribute := _attribute(table, variable, column, len(brands)):
                grid.attributes[variable] = attribute
            elif meant_as_numbers(table, variable, [variable]) and table.varies_within(
                variable, row
            ):
                grid.damaged.append(variable)
    return grid


def picked_rows(
    table: Table, choice: str, codes: Ints, listed: list[str], purchase: Ints | None = None
) -> Bools:
    """The chosen rows, from yes-or-no marks or from the chosen brand's name on every row."""
    marks = np.isin(table.numbers(choice, needed=False), (0, 1))
    if marks.all() or (marks.mean() >= 0.5 and not any(name.isdigit() for name in listed)):
        # The brands can themselves be called 0 and 1, or F and T.
        named = purchase is not None and not table.varies_within(choice, purchase)
        if not (named and set(map(fold, table.labels(choice)[1])) == set(map(fold, listed))):
            return table.flags(choice)
    bought = brand_positions(table, choice, *table.labels(choice), listed)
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


def _lacking(table: Table, variable: str, brand: Ints, offered: Bools, count: int) -> Bools:
    """The brands to which a variable does not apply: its cells are empty on all their rows."""
    lacking = np.zeros(count, dtype=bool)
    raw = table.columns[variable]
    if may_be_lacking(variable) and (raw.dtype.kind not in "biuf" or raw.hasnans):
        filled = np.bincount(brand[~table.missing(variable)], minlength=count) > 0
        lacking = ~filled & (np.bincount(brand[offered], minlength=count) > 0) & filled.any()
    return lacking
