"""The forms in which a table gives its choices, brought to one column of names or marks."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from brandchoice.data.errors import DataError, listing
from brandchoice.data.files import cells
from brandchoice.data.files.table import USUAL_NAMES, Table
from brandchoice.data.headers import families, other_brands, split_headers
from brandchoice.data.names import fold, key

#: The brands in their order, or a mapping to them from the codes in the table.
Brands: TypeAlias = Sequence[str] | Mapping[Any, str] | None


def brand_names(brands: Brands) -> list[str] | None:
    if isinstance(brands, str):
        raise DataError(f"brands must be a list of names, not the text {brands!r}.")
    if isinstance(brands, Mapping):
        return [str(name) for name in brands.values()]
    return None if brands is None else [str(name) for name in brands]


def decode(table: Table, column: str | None, brands: Brands, others: Sequence[str] = ()) -> None:
    """Put the brands' names for their codes in a column, and in headers such as `price1`."""
    if not isinstance(brands, Mapping):
        return
    names = {cells.name(code): str(name) for code, name in brands.items()}
    if column is not None:
        folded = {fold(code): name for code, name in names.items()}
        raw = table.columns[column].astype(object)
        known = {cell: folded.get(fold(cells.name(cell)), cell) for cell in raw.dropna().unique()}
        table.put(column, raw.map(known))
    if not split_headers(others, list(names.values())):
        for variable, headers in split_headers(others, list(names)).items():
            for code, header in headers.items():
                table.put(f"{variable}.{names[code]}", table.columns[header])
                table.drop([header])


def join_marks(table: Table, given: str | None, *, optional: bool) -> tuple[str, list[str]] | None:
    """Make one column of names from a 0/1 column for each brand, such as `choice.heinz`.

    Returns its header and the brands. With `optional`, a row may mark no brand.
    """
    if given == "" or (given is not None and key(given) in map(key, table.columns)):
        return None
    if given is None and table.find("choice", None) is not None:
        return None
    stem, headers = _marks(table, given)
    if not headers:
        return None
    marks = np.column_stack([table.flags(header) for header in headers.values()])
    counts = marks.sum(axis=1)
    if (faulty := (counts > 1) | ((counts == 0) & (not optional))).any():
        raise DataError(
            f"{table.place(np.argmax(faulty))}: {counts[np.argmax(faulty)]} of the columns "
            f"{listing(headers.values(), 4)} mark a choice, and exactly one must. "
            f"{faulty.sum():,} {table.unit}(s) have such a fault."
        )
    names = np.array([*headers, None], dtype=object)
    table.put(stem, names[np.where(counts, marks.argmax(axis=1), -1)])
    table.drop(headers.values())
    table.note(f"The choices come from {listing(headers.values(), 4)}.")
    columns = split_headers(table.columns, list(headers))
    claimed = {header for each in columns.values() for header in each.values()}
    unmarked = other_brands([c for c in table.columns if c not in claimed], columns, most=True)
    return stem, [*headers, *unmarked]


def _marks(table: Table, given: str | None) -> tuple[str, dict[str, str]]:
    """Each brand's column of marks: under a word for the choice, or under its bare name."""
    for stem in [given] if given else [*USUAL_NAMES["choice"].split(), "brand"]:
        named = other_brands(table.columns, [stem])
        found = {key(v): each for v, each in split_headers(table.columns, named).items()}
        headers = found.get(key(stem), {})
        if len(headers) > 1 and (given or _are_marks(table, set(headers.values()), len(found) > 1)):
            return given or "choice", headers
    by_key = {key(header): header for header in table.columns}
    for family in [] if given else families(table.columns):
        bare = [by_key.get(key(brand), "") for brand in family]
        if all(bare) and all(map(table.holds_flags, bare)):
            return "choice", {header: header for header in bare}
    return "", {}


def _are_marks(table: Table, headers: set[str], brands_have_variables: bool) -> bool:
    """Whether headers mark choices, and do not just end in a name such as "store brand"."""
    if brands_have_variables:
        return any(map(table.holds_flags, headers))
    related = (set(family.values()) for family in families(table.columns))
    if any(each & headers and each - headers for each in related):
        return False
    if not all(map(table.holds_flags, headers)):
        return False
    return bool((np.sum([table.flags(header) for header in headers], axis=0) <= 1).all())


def is_placeholder(table: Table, choice: str, brands: Sequence[str] | None) -> bool:
    """Whether a scenario's choices are all empty, or all one mark that is no brand."""
    empty = table.missing(choice) & ~table.where(choice, lambda cell: str(cell) in (brands or ()))
    if empty.all():
        return True
    if empty.any():
        advice = "names no choice. Fill it in or, to predict without choices, drop the column"
        table.refuse(empty, choice, advice)
    if np.ptp(table.codes(choice)):
        return False
    mark = key(table.labels(choice)[1][0])
    return table.holds_flags(choice) if brands is None else mark not in map(key, brands)
