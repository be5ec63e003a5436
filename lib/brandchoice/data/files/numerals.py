"""Reading a column of text as numbers, whichever its decimal mark."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from brandchoice.data.arrays import Bools, Floats
from brandchoice.data.files import cells
from brandchoice.data.names import fold

_PLAIN = r"^-?[0-9]+(\.[0-9]+)?([eE][+-]?[0-9]{1,2})?$"
_COULD_BE_THOUSANDS = r"^-?[1-9][0-9]{0,2}\.[0-9]{3}([eE].*)?$"


def plain(distinct: list[Any]) -> Floats | None:
    """The numbers, quickly, if all are written as a program writes them and none is in doubt."""
    if not all(isinstance(cell, str) and cell.isascii() for cell in distinct):
        return None
    texts = pa.array(distinct, pa.string())
    if not pc.all(pc.match_substring_regex(texts, _PLAIN)).as_py():
        return None
    doubtful = pc.sum(pc.match_substring_regex(texts, _COULD_BE_THOUSANDS)).as_py()
    if doubtful and doubtful == pc.sum(pc.match_substring(texts, ".")).as_py():
        return None
    return np.asarray(texts.cast(pa.float64()))


def parse(distinct: list[Any], mark: str) -> Floats:
    """Each cell's number or NaN. Yes and no are 1 and 0, but not among other numbers."""
    values = np.array([_number(cell, mark) for cell in distinct], dtype=np.float64)
    if np.isin(values[~np.isnan(values)], (0, 1)).all():
        for i in np.flatnonzero(np.isnan(values)):
            values[i] = cells.FLAGS.get(fold(distinct[i]), np.nan)
    return values


def marks_shown(distinct: list[Any]) -> tuple[dict[str, list[int]], list[int]]:
    """The cells that prove each decimal mark, and those that are a number under either."""
    marks: dict[str, list[int]] = {}
    doubtful = []
    for i, cell in enumerate(distinct):
        if isinstance(cell, str) and ("," in cell or "." in cell):
            valid = [mark for mark in ".," if cells.number(cell, mark) is not None]
            if len(valid) == 2:
                doubtful.append(i)
            elif valid:
                marks.setdefault(valid[0], []).append(i)
    return marks, doubtful


def lack_percent_sign(distinct: list[Any], values: Floats) -> Bools:
    """The numbers without a percent sign among others with one: 35 could be 35% or 3500%."""
    signed = np.array([isinstance(c, str) and ("%" in c or "％" in c) for c in distinct], bool)
    numbers = np.isfinite(values)
    return np.asarray((signed & numbers).any() & numbers & ~signed & (values != 0))


def _number(cell: Any, mark: str) -> float | None:
    if isinstance(cell, cells.Labelled) and cell.is_number:
        return cell.code
    if isinstance(cell, str):
        return cells.number(cell, mark)
    try:
        return float(cell)
    except (TypeError, ValueError, OverflowError):
        return None
