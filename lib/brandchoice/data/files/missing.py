"""The codes that a user states for missing values."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from brandchoice.data.errors import DataError
from brandchoice.data.files import cells
from brandchoice.data.files.fetched import Fetched
from brandchoice.data.files.table import Table
from brandchoice.data.names import key

Codes: TypeAlias = Sequence[str | float]
Missing: TypeAlias = Codes | Mapping[str, Codes]


def without_codes(table: Table, missing: Missing) -> Table:
    """The table with the coded cells empty. A mapping gives the codes of each variable."""
    if isinstance(missing, Mapping):
        stated = {name: _listed(codes) for name, codes in missing.items()}
        by_header = {
            header: [code for name in stated if _covers(name, header) for code in stated[name]]
            for header in table.columns
        }
        for name in stated:
            if not any(_covers(name, header) for header in table.columns):
                table.note(f"missing= names {name!r}, which is no column of {table.name}.")
    elif codes := _listed(missing):
        by_header = dict.fromkeys(table.columns, codes)
    else:
        return replace(table, marks_are_names=True)
    columns = Fetched({h: partial(_emptied, table, h, each) for h, each in by_header.items()})
    table.note(f"The codes for missing values are {missing!r}.")
    return replace(table, columns=columns, has_codes=True)


def _covers(name: str, header: str) -> bool:
    """`price` covers the column `price`, and also `price.Alba`, `Alba price` and `price1`."""
    name, header = key(name), key(header)
    plain = name in (header, header.rstrip("0123456789"))
    return plain or header.startswith(f"{name}_") or header.endswith(f"_{name}")


def _listed(codes: Any) -> list[Any]:
    listed = list(codes) if pd.api.types.is_list_like(codes) else [codes]
    if not all(isinstance(code, str | Real) for code in listed):
        raise DataError(f"missing must list numbers or texts, such as [-99, '?'], not {codes!r}.")
    return listed


def _emptied(table: Table, header: str, codes: list[Any]) -> pd.Series:
    column = table.columns[header]
    if not codes:
        return column
    texts = {code.strip() for code in codes if isinstance(code, str)}
    numbers = {cells.number(c, ".") if isinstance(c, str) else float(c) for c in codes} - {None}
    if column.dtype.kind in "iuf":
        exact = np.array(list(numbers), dtype=np.float64)
        single = "32" in str(column.dtype) and column.dtype.kind == "f"
        coded = column.isin(exact.astype(np.float32) if single else exact).to_numpy(bool)
    else:
        positions, distinct = table._distinct(header)
        marks = table.decimal or ".,"
        coded = np.array([_is_code(cell, texts, numbers, marks) for cell in distinct])[positions]
    return column.mask(coded) if coded.any() else column


def _is_code(cell: Any, texts: set[str], numbers: set[float | None], marks: str) -> bool:
    if isinstance(cell, cells.Labelled) and cell.code in numbers:
        return True
    if isinstance(cell, str):
        return cell.strip() in texts or any(cells.number(cell, m) in numbers for m in marks)
    return cell is not None and cell in numbers
