"""Reading measured numbers, and noticing those that were never measured."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from brandchoice.data.arrays import Bools
from brandchoice.data.errors import listing
from brandchoice.data.files.table import Table
from brandchoice.data.names import has_word

_NINES = [10**digits - less for digits in range(2, 10) for less in (1, 2, 3)]
_HIGH = [*_NINES, 99.9, 99.99, 999.9, 999.99, 9999.9, 9999.99, 888, 8888]
_CODES = np.array([*_HIGH, *np.negative(_HIGH), -88, -77, -9, -8, -7, -1])
_FAR = 4  # how many times the largest other value a code must be


def measured(table: Table, column: str, needed: Bools | np.bool_ | bool = True) -> NDArray[Any]:
    """A variable's numbers, with a warning if some look like a code for a missing value."""
    values = table.stored_numbers(column, needed)
    used = values if np.all(needed) else values[np.broadcast_to(needed, len(values))]
    if not len(used) or not np.isin([float(used.min()), float(used.max())], _CODES).any():
        return values
    is_code = np.isin(used, _CODES)
    others = used[~is_code]
    if not others.any():
        return values
    low, high = float(others.min()), float(others.max())
    codes = [
        code
        for code in np.unique(used[is_code]).tolist()
        if abs(code) > _FAR * max(high, -low)
        or (code < 0 <= low and (code < -1 or (0 < low < high)))
    ]
    if codes:
        found = np.isin(values, codes) & needed
        shown = ", ".join(f"{code:.10g}" for code in codes)
        table.warn(
            f"{table.place(np.argmax(found), column)}: {found.sum():,} cell(s) hold {shown}, and "
            f"the others lie between {low:g} and {high:g}. They were read as numbers.",
            f"If they mark missing values, pass missing=[{shown}].",
        )
    return values


def warn_of_coded_names(table: Table, what: str, names: Sequence[str] | pd.Index) -> None:
    """Warn of a brand, state or household called -99, among the first or last of sorted names."""
    for name in map(str, [*names[:3], *names[-3:]]):
        if re.fullmatch(r"-9+" if what == "household" else r"-9+|9999+", name):
            table.warn(
                f"In {table.name}, {name} was read as one {what}.",
                f"If it marks missing values, pass missing=[{name}].",
            )


def may_be_lacking(variable: str) -> bool:
    """Whether a variable can fail to apply to a brand. Every brand has a price."""
    return not has_word(variable, "price")


def warn_of_lacking(table: Table, variable: str, brands: Sequence[str]) -> None:
    table.warn(
        f"{variable!r} was taken as 0 for {listing(brands)}, as {table.name} gives none.",
        "If that is right, write the zeros in the table.",
    )
