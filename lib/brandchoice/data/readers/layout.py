"""Telling a wide panel from a long one, and both from a raw purchase export.

The headers only propose a layout. The cells decide it, here.
"""

import difflib
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from brandchoice.data.arrays import Bools, Ints
from brandchoice.data.errors import DataError, listing
from brandchoice.data.files.table import Table
from brandchoice.data.headers import families, remainder, split_headers
from brandchoice.data.names import key, natural
from brandchoice.data.readers.time_checks import holds_times


@dataclass
class Groups:
    """The rows that share a household, an occasion and a time: a purchase, if the table is long."""

    table: Table
    keys: list[str]

    @cached_property
    def codes(self) -> Ints:
        codes = np.zeros(len(self.table), dtype=np.int64)
        for column in self.keys:
            own = self.table.codes(column)
            codes = pd.factorize(codes * (own.max() + 1) + own)[0]
        return codes

    @property
    def are_sets(self) -> bool:
        """Whether most rows share their group."""
        return bool(len(self.table) >= 1.5 * (self.codes.max() + 1))

    @property
    def repeat_early(self) -> bool:
        """Whether any of the first rows share a group, which is quick to see."""
        head = {column: self.table.columns[column].iloc[:5000] for column in self.keys}
        return not head or bool(pd.DataFrame(head).astype(str).duplicated().any())

    def once_each(self, column: str) -> bool:
        """Whether no group repeats a column's value, as none repeats a brand on offer."""
        own = self.table.codes(column)
        return bool(pd.Index(self.codes * (own.max() + 1) + own).is_unique)

    def one_mark_each(self, column: str) -> bool:
        """Whether a column is a yes or no with one yes in each group, as a choice is."""
        if not self.table.holds_flags(column):
            return False
        return bool((np.bincount(self.codes, self.table.numbers(column)) == 1).all())


def groups_of(table: Table, columns: Iterable[str | None]) -> Groups:
    return Groups(table, [column for column in columns if column])


def brand_and_choice(
    table: Table, brand: str | None, choice: str | None, scenario: bool, groups: Groups
) -> tuple[str | None, str | None]:
    """The column that lists the brands on offer, if the table is long, and that of the choice."""
    listed, chosen = table.find("brand", brand), table.find("choice", choice)
    if listed is None and chosen is None and not scenario:
        raise DataError(f"{table.lacks('choice')}{_marks_by_brand(table)}")
    if listed is not None and chosen is None:
        if not scenario:
            _refuse_unnamed_choice(table, listed, groups, choice)
        if not scenario or (brand is None and _names_columns(table, listed, listed)):
            return None, listed  # one row a purchase, with the brand that was bought
    if listed is not None and chosen is not None and brand is None:
        if listed == chosen:
            return None, chosen
        if _names_columns(table, chosen, listed):
            repeated = groups.are_sets and not table.varies_within(chosen, groups.codes)
            return (listed if repeated and groups.once_each(listed) else None), chosen
        if choice is None and _names_columns(table, listed, listed):
            if not table.holds_flags(chosen) or table.flags(chosen).all():
                return None, listed
            if not (groups.are_sets and groups.once_each(listed)):
                raise DataError(
                    f"{table.name} could be wide or long. If {listed!r} is the brand that was "
                    f"bought, pass choice={listed!r}. If {chosen!r} marks it among those on offer, "
                    f"pass brand={listed!r}, and name the occasion= column."
                )
    return listed, chosen


def _marks_by_brand(table: Table) -> str:
    """A hint at columns such as `y.heinz` and `y.hunts`, of which each row marks one."""
    for family in families(table.columns):
        if all(map(table.holds_flags, family.values())):
            if (np.sum([table.numbers(header) for header in family.values()], axis=0) == 1).all():
                brand, header = next(iter(family.items()))
                return f" To read one 0/1 column a brand, pass choice={remainder(header, brand)!r}."
    return ""


def _names_columns(table: Table, column: str, listed: str) -> bool:
    """Whether a column's names are in the headers, two or more of them for one variable.

    A long table's dummies and interactions do not count: they are zero on other brands' rows.
    """
    head = table.columns[column].iloc[:5000]
    names = [str(cell) for cell in head.dropna().astype(str).unique()]
    if set(map(key, names)) <= {"0", "1"}:
        return False
    found = split_headers(table.columns, names).values()
    by_brand = [each for each in found if len(each) > 1 and 2 * len(each) > len(names)]
    if not by_brand:
        return False
    rows = table.columns[listed].iloc[:5000].astype(str).map(key).to_numpy()

    def is_own(brand: str, header: str) -> bool:
        values = table.numbers_if_all(header)
        return values is not None and not values[:5000][rows != key(brand)].any()

    return not all(is_own(*pair) for each in by_brand for pair in each.items())


def _refuse_unnamed_choice(table: Table, listed: str, groups: Groups, choice: str | None) -> None:
    """Refuse a long table whose marks of the choice have an unusual header."""
    if choice is None and len(table) >= 2 * (groups.codes.max() + 1) and groups.once_each(listed):
        brands = table.codes(listed)
        for column in table.columns:
            if groups.one_mark_each(column) and table.varies_within(column, brands):
                raise DataError(
                    f"{table.name} looks long, with a row for each brand on offer, but has no "
                    f"usual header for the choice. Did you mean choice={column!r}?"
                )


def refuse_raw_export(
    table: Table, household: str | None, choice: str, others: list[str], groups: Groups
) -> None:
    """Refuse a table that was taken for wide, but has no column for any brand that was bought.

    Bare sequences of brands are a panel, and may come with facts about each household.
    """
    bought = table.labels(choice)[1]
    if not (by_brand := split_headers(others, bought)) or groups.repeat_early:
        _refuse_unnamed_brand(table, choice, others, groups)
    if by_brand:
        return
    owner = table.identifiers(household)[0] if household else np.arange(len(table))
    single = owner.max() + 1 == len(table)
    changing = [
        column
        for column in others
        if "price" in key(column)
        or (table.varies_within(column, owner) and not holds_times(table, column))
    ]
    refuse_codes(table, choice, bought, others if single else changing)
    if changing:
        raise raw_export(table, f"no column names any of the brands {listing(bought, 4)}", others)


def refuse_codes(table: Table, choice: str, bought: list[str], columns: list[str]) -> None:
    """Refuse choices that are codes, where some headers seem to name the brands."""
    coded = all(re.search(r"\d$", name) for name in bought)
    for family in families(columns):
        fits = len(family) >= len(bought) if coded else len(family) == len(bought) > 2
        if fits and all(map(table.holds_numbers, family.values())):
            pairs = dict(zip(sorted(bought, key=natural), family, strict=False))
            example = f"{pairs!r}" if len(family) == len(bought) else "{code: name, ...}"
            raise DataError(
                f"{choice!r} in {table.name} {'numbers the brands' if coded else 'holds codes'}, "
                f"and the headers name them ({listing(family.values(), 4)}). Say which is which: "
                f"if they are in the same order, pass brands={example}."
            )


def _refuse_unnamed_brand(table: Table, choice: str, others: list[str], groups: Groups) -> None:
    """Refuse a long table whose column of the brands on offer has an unusual header."""
    if not groups.are_sets:
        return
    marked = groups.one_mark_each(choice)
    if not marked and table.varies_within(choice, groups.codes):
        return
    bought = set() if marked else set(map(key, table.labels(choice)[1]))
    for column in sorted(others, key=lambda column: table.codes(column).max()):
        if 2 * table.codes(column).max() < len(table) and groups.once_each(column):
            if marked or bought <= set(table.columns[column].astype(str).map(key)):
                raise DataError(
                    f"{table.name} looks long, with a row for each brand on offer, but has no "
                    f"usual header for the brand. Did you mean brand={column!r}?"
                )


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
                table.warn(
                    f"{table.place(np.argmax(brand == rare), column)}: {brands[rare]!r} was read "
                    f"as a brand of its own, but may be a misspelling of {brands[common]!r}."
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
