"""Telling a wide panel from a long one, and both from a raw purchase export."""

import difflib
import re
import warnings

import numpy as np

from brandchoice.data.arrays import Bools, Ints
from brandchoice.data.errors import DataError, DataWarning, listing
from brandchoice.data.files.table import Table
from brandchoice.data.headers import other_brands, split_headers
from brandchoice.data.names import key


def brand_and_choice(
    table: Table, brand: str | None, choice: str | None, scenario: bool
) -> tuple[str | None, str | None]:
    """The column that lists the brands on offer, if the table is long, and that of the choice."""
    listed, chosen = table.find("brand", brand), table.find("choice", choice)
    if listed is not None and chosen is None and not scenario:
        return None, listed  # one row a purchase, with the brand that was bought
    if chosen is None and not scenario:
        raise table.lacks("choice")
    if listed is not None and chosen is not None and brand is None:
        if listed == chosen or _names_columns(table, chosen):
            return None, chosen
        if _names_columns(table, listed) and choice is None:
            return None, listed
    return listed, chosen


def _names_columns(table: Table, column: str) -> bool:
    """Whether a column's names are in the headers, two or more of them for one variable."""
    names = [str(cell) for cell in table.columns[column].iloc[:5000].dropna().astype(str).unique()]
    if set(map(key, names)) <= {"0", "1"}:
        return False
    found = split_headers(table.columns, names)
    return any(len(each) > 1 and 2 * len(each) > len(names) for each in found.values())


def refuse_raw_export(table: Table, household: str | None, choice: str, others: list[str]) -> None:
    """Refuse a wide table whose further columns describe the purchase alone.

    Bare sequences of brands are a panel, and may come with facts about each household.
    """
    bought = table.labels(choice)[1]
    if split_headers(others, bought):
        return
    numbered = all(name.isdigit() for name in bought)
    if numbered and len(named := other_brands(others, ["price"])) >= max(len(bought), 2):
        raise DataError(
            f"{choice!r} in {table.name} numbers the brands, and the headers name them "
            f"({listing(named, 4)}). Put the names in {choice!r} too."
        )
    owner = table.identifiers(household)[0] if household else np.arange(len(table))
    if any("price" in key(column) or table.varies_within(column, owner) for column in others):
        raise raw_export(table, f"no column names any of the brands {listing(bought, 4)}", others)


def warn_of_misspelt_brands(
    table: Table, column: str, brand: Ints, brands: list[str], listed: Bools
) -> None:
    """Warn of a rare name that resembles a common one and is never listed beside it."""
    counts, keys = listed.sum(axis=0), [key(name) for name in brands]
    for rare in np.flatnonzero((counts > 0) & (counts <= 3)):
        for common in np.flatnonzero(counts >= 10 * counts[rare]):
            one, other = keys[rare], keys[common]
            if len(other) < 4 or re.findall(r"\d+", one) != re.findall(r"\d+", other):
                continue
            alike = other in one or difflib.SequenceMatcher(None, one, other).ratio() >= 0.75
            if alike and not (listed[:, rare] & listed[:, common]).any():
                warnings.warn(
                    f"{table.place(np.argmax(brand == rare), column)}: {brands[rare]!r} was read "
                    f"as a brand of its own, but may be a misspelling of {brands[common]!r}.",
                    DataWarning,
                    stacklevel=4,
                )
                return


def raw_export(table: Table, evidence: str, others: list[str]) -> DataError:
    keys = {key(column): column for column in others}
    near = [
        each
        for word in ("choice", "chosen")
        for each in difflib.get_close_matches(word, keys, 1, 0.75)
    ]
    return DataError(
        f"{table.name} looks like a raw purchase export, without the rival brands' prices: "
        f"{evidence}. Make a panel of it with brandchoice.build_panel. If it is a panel, name "
        "its columns with choice= and, in a long table, brand= and occasion=."
        + (f" Did you mean choice={keys[near[0]]!r}?" if near else "")
    )
