"""Rows and columns that only add up others, as reports and pivot tables have them."""

from collections.abc import Sequence

import numpy as np

from brandchoice.data.arrays import Floats, Ints
from brandchoice.data.errors import DataError, listing
from brandchoice.data.files.table import Table
from brandchoice.data.names import has_word, key

#: Names that are a total's when there are no sales to check them against.
TOTALS = ("total", "grand_total", "category", "category_total", "all_brands")
_SURE = "total totals subtotal category"
_WORDS = f"{_SURE} all market sum"
_ROUNDING = 0.005
_MOST_SEARCHED = 60


def is_sum(whole: Floats, parts: Floats, rounding: float = _ROUNDING) -> bool:
    """Whether one column is the sum of two or more others in every row."""
    close = np.abs(whole - parts.sum(axis=1)) <= rounding * np.abs(whole)
    return bool(parts.shape[1] > 1 and whole.any() and close.all())


def totals_among(table: Table, items: list[str], sales: Floats, given: Sequence[str]) -> list[str]:
    """The items that are no brands, judged by their sales. Those that were given are brands."""
    listed = set(map(key, given))
    free = [j for j, item in enumerate(items) if key(item) not in listed]
    named = [j for j in free if has_word(items[j], _WORDS) or key(items[j]) in TOTALS]
    named = [j for j in named if not has_word(items[j], "other others rest remaining")]
    plain = sorted(set(range(len(items))) - set(named))
    found = [j for j in named if _adds_up(sales, j, plain, True)]
    # A brand can have such a name too, and is then part of the total.
    rest = [j for j in range(len(items)) if j not in found]
    if free and len(rest) > 2:
        largest = max(rest, key=lambda j: sales[:, j].sum())
        searched = rest if len(rest) <= _MOST_SEARCHED else [largest]
        for j in sorted(set(searched) & set(free), key=lambda j: -sales[:, j].sum()):
            if _adds_up(sales, j, [k for k in rest if k != j and k not in found], j in named):
                found.append(j)
    for j in named:
        if j in found or not (has_word(items[j], _SURE) or key(items[j]) in TOTALS):
            continue
        brands = [k for k in plain if k not in found]
        if brands and (sales[:, j] >= (1 - _ROUNDING) * sales[:, brands].sum(axis=1)).all():
            if key(items[j]) not in TOTALS and not given:
                raise DataError(
                    f"{items[j]!r} in {table.name} sells more than all the others together, so it "
                    "may be a brand or a total. List the brands, with it or without, in brands=."
                )
            found.append(j)
        elif given:
            found.append(j)
        else:
            table.warn(
                f"{items[j]!r} in {table.name} is no sum of others, so it counts as a brand.",
                "List the brands, with it or without, in brands=.",
            )
    totals = [items[j] for j in sorted(found)]
    if totals:
        text = f"{listing(totals)} was taken as a sum of the brands, and left out."
        table.warn(text, "To say so, list the brands in brands=.", asked=bool(given))
    return totals


def _adds_up(sales: Floats, whole: int, others: list[int], named: bool) -> bool:
    """Whether an item is the sum of all the others, or of some.

    Without a telling name, the match must be exact, over weeks whose sales differ.
    """
    target, parts = sales[:, whole], sales[:, others]
    rounding = _ROUNDING if named else 1e-9
    varied = len(np.unique(sales, axis=0))
    if (named or varied >= 3) and is_sum(target, parts, rounding):
        return True
    if not 1 < len(others) <= _MOST_SEARCHED or varied < len(others) + 3:
        return False
    if np.linalg.matrix_rank(parts) < len(others):
        return False
    return is_sum(target, parts[:, np.linalg.lstsq(parts, target)[0] > 0.5], rounding)


def refuse_margins(
    table: Table,
    column: str,
    names: Sequence[str],
    label: Ints,
    keys: list[Floats | Ints],
    counts: Floats,
) -> None:
    """Refuse a label whose counts add up the other labels', as a crosstab's margin does."""
    cell = np.unique(np.column_stack(keys), axis=0, return_inverse=True)[1].ravel()
    largest = int(np.argmax(np.bincount(label, counts)))
    own = label == largest
    whole, rest = (np.bincount(cell, counts * rows) for rows in (own, ~own))
    telling = has_word(names[largest], _WORDS) or len(np.unique(whole)) > 3
    if telling and len(np.unique(label)) > 2 and whole.any() and np.allclose(whole, rest):
        table.refuse(own, column, "only adds up the other rows. Delete the rows of totals")
