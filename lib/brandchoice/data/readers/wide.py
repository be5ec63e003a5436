"""A table with a row for each purchase, and a column for each variable and brand."""

from collections.abc import Sequence

import numpy as np

from brandchoice.data.arrays import Bools
from brandchoice.data.containers.category import Category
from brandchoice.data.errors import DataError, listing
from brandchoice.data.files import cells
from brandchoice.data.files.table import USUAL_NAMES, Table
from brandchoice.data.headers import other_brands, split_headers
from brandchoice.data.names import key, natural, position
from brandchoice.data.readers.categories import read_category
from brandchoice.data.readers.grid import Grid, brand_positions, meant_as_numbers
from brandchoice.data.readers.measures import may_be_lacking, measured, warn_of_lacking
from brandchoice.data.readers.order import Timeline

Columns = dict[str, dict[str, str]]  # for each variable, each brand's header


def read_wide(
    table: Table,
    line: Timeline,
    choice: str | None,
    available: str | None,
    others: list[str],
    given: Sequence[str] | None,
    fitted: bool = False,
) -> Grid:
    """With `fitted`, the given brands are a model's, and the user has left none out."""
    if given is None and choice is None:
        raise DataError(f"{table.name} has no choice column: name its brands with brands=.")
    codes, bought = table.labels(choice) if choice else (None, [])
    brands = list(bought if given is None else given)
    columns = split_headers(others, brands)
    if not columns and (choice is None or split_headers(others, bought)) and others:
        raise DataError(f"No column of {table.name} names any of the brands {listing(brands, 4)}.")
    unbought = unclaimed_brands(table, others, columns, choice, most=not fitted or bool(choice))
    if columns and given is None:
        brands = sorted({*unbought, *(b for each in columns.values() for b in each)}, key=natural)
        columns = split_headers(others, brands)
    elif unbought and fitted:
        table.warn(
            f"The headers of {table.name} name {listing(unbought)} like brands, but the model has "
            f"only {listing(brands)}. The result takes no account of them.",
            "Drop their columns, or fit a model that has them.",
        )
    claimed = {column for each in columns.values() for column in each.values()}
    shared = [c for c in others if c not in claimed and key(c) not in map(key, columns)]
    if hidden := [c for c in others if c not in claimed and c not in shared]:
        table.warn(
            f"{listing(hidden)} was left out, as each brand has a column of that name.",
            "Rename it to keep it.",
            asked=all(_is_paid(table, c, columns, choice) for c in hidden),
        )
    usual = USUAL_NAMES["available"].split()
    flag = next((v for v in columns if key(v).replace("_", "") in usual), None)
    if available is not None:
        what = "variable by brand named"
        flag = list(columns)[position(available, columns, what)] if available else None
    flags = columns.pop(flag) if flag else {}
    grid = Grid.empty(brands, len(table), len(columns) + len(shared))
    offered = [table.flags(flags[b]) if b in flags else np.True_ for b in brands]
    rows = slice(None) if (line.first_row[1:] > line.first_row[:-1]).all() else line.first_row
    for j in range(len(brands)):
        grid.available[:, j] = np.broadcast_to(offered[j], len(table))[rows]
    if choice is not None and codes is not None:
        grid.choice = brand_positions(table, choice, codes, bought, brands)[rows]
        grid.check_on_offer(table, choice, line.first_row)
    for variable in [*columns, *shared]:
        try:
            if variable in columns:
                own = columns[variable]
                lacking = _absent(table, variable, own, brands, shared)
                for j, name in enumerate(brands):
                    if name in own and not _does_not_apply(table, variable, own, name):
                        grid.next_slot[j] = measured(table, own[name], offered[j])[rows]
                    else:
                        grid.next_slot[j] = 0.0
                        lacking += [name] * (name in own)
                if lacking := [b for b in lacking if np.any(offered[brands.index(b)])]:
                    warn_of_lacking(table, variable, lacking)
            else:
                grid.next_slot[:] = measured(table, variable)[rows]
            grid.keep(variable)
        except DataError as error:
            grid.faults[variable] = str(error)
            own = columns.get(variable, dict.fromkeys(brands, variable))
            headers = list(dict.fromkeys(own[name] for name in brands if name in own))
            if len(own) == len(brands) and (text := read_category(table, headers)):
                by_brand = np.broadcast_to(text.codes[rows], grid.available.shape)
                grid.categories[variable] = Category(text.levels, by_brand.copy())
            if variable in columns and meant_as_numbers(
                table, variable, columns[variable].values()
            ):
                grid.damaged.append(variable)
    return grid


def unclaimed_brands(
    table: Table, others: list[str], columns: Columns, choice: str | None, most: bool
) -> list[str]:
    """Brands that only the headers name. `price_paid` names none, as its cells show."""
    claimed = {column for each in columns.values() for column in each.values()}
    loose = [column for column in others if column not in claimed]
    named = [column for column in loose if other_brands([column], columns)]
    return other_brands(
        [column for column in named if not _is_paid(table, column, columns, choice)],
        columns,
        most=most,
    )


def _is_paid(table: Table, column: str, columns: Columns, choice: str | None) -> bool:
    """Whether a column only repeats, on each row, the chosen brand's value of some variable."""
    if choice is None or (values := table.numbers_if_all(column)) is None or not np.ptp(values):
        return False
    codes, bought = table.labels(choice)
    for headers in columns.values():
        by_key = {key(brand): header for brand, header in headers.items()}
        same: Bools = np.zeros(len(table), dtype=bool)
        for code, brand in enumerate(bought):
            if key(brand) in by_key:
                same |= (codes == code) & (table.numbers(by_key[key(brand)], False) == values)
        if same.all():
            return True
    return False


def _absent(
    table: Table, variable: str, headers: dict[str, str], brands: list[str], loose: list[str]
) -> list[str]:
    """The brands that have no column of a variable, which must be one that may be lacking."""
    absent = [brand for brand in brands if brand not in headers]
    strays = other_brands(loose, [variable]) if absent else []
    if absent and (strays or not may_be_lacking(variable)):
        raise DataError(
            f"{table.name} has no column of {variable!r} for {absent[0]!r}"
            + (f", but has one for {listing(strays)}" if strays else "")
            + f". Add '{variable}.{absent[0]}', with zeros if it does not apply."
        )
    return absent


def _does_not_apply(table: Table, variable: str, headers: dict[str, str], brand: str) -> bool:
    """Whether a brand's column is empty while another's is not. Its own is fetched only once."""
    if not (may_be_lacking(variable) and _is_empty(table, headers[brand])):
        return False
    return not all(_is_empty(table, header) for header in headers.values())


def _is_empty(table: Table, column: str) -> bool:
    return cells.is_missing(table.columns[column].iloc[0]) and bool(table.missing(column).all())
