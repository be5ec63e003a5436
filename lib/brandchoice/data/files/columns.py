"""Making a table from rows of cells, from a DataFrame or from columns that are yet to be read."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from brandchoice.data.arrays import Bools
from brandchoice.data.errors import DataError
from brandchoice.data.files import cells, heading
from brandchoice.data.files.fetched import Fetch, Fetched
from brandchoice.data.files.table import Table
from brandchoice.data.names import fold, key


def from_rows(blocks: list[pd.DataFrame], name: str, unit: str) -> Table:
    """Find the header below any title, and refuse rows that do not line up with it.

    Each block holds the rows of one length, and its index is their place in the file.
    """
    blocks = _with_rows(blocks, [_filled(block) for block in blocks])
    if not blocks:
        raise DataError(f"{name} is empty.")
    first = {
        line: row
        for block in (each.iloc[: heading.ROWS] for each in blocks)
        for line, row in zip(block.index, block.to_numpy(object).tolist(), strict=True)
    }
    lines = sorted(first)[: heading.ROWS]
    names, taken = heading.find([first[line] for line in lines])
    blocks = [block.loc[lines[taken[-1]] + 1 :] for block in blocks]
    blocks = [block for block in blocks if len(block)]
    if len(blocks) == 1 and blocks[0].shape[1] == len(names) + 1:
        if (blocks[0].iloc[:, -1] != "").any() and blocks[0].iloc[:, 0].is_unique:
            names.insert(0, "")  # R's write.table gives its row names no header
    while names and not names[-1].strip():
        names.pop()
    _check_lengths(blocks, len(names), f"{name}, {unit}")
    blocks = [block.iloc[:, : len(names)].set_axis(names, axis=1) for block in blocks]
    body = pd.concat(blocks).sort_index() if blocks else pd.DataFrame(columns=names)
    table = from_frame(body, name, body.index)
    table.unit = unit
    if taken.start:
        table.note(f"{taken.start} {unit}(s) above the header were taken as a title.")
    if len(taken) > 1:
        table.note(f"The header has {len(taken)} {unit}s, which were joined.")
    return table


def _with_rows(blocks: list[pd.DataFrame], kept: list[Bools]) -> list[pd.DataFrame]:
    pairs = zip(blocks, kept, strict=True)
    return [block if rows.all() else block[rows] for block, rows in pairs if rows.any()]


def _filled(block: pd.DataFrame) -> Bools:
    """The rows that hold anything."""
    filled = np.zeros(len(block), dtype=bool)
    for _, column in block.items():
        if filled.all():
            break
        if isinstance(column.dtype, pd.CategoricalDtype):
            texts = column.cat.categories.str.strip()
            filled |= np.asarray(texts != "")[column.cat.codes]
        else:
            filled[~filled] = [not cells.is_blank(cell) for cell in column[~filled]]
    return filled


def _check_lengths(blocks: list[pd.DataFrame], width: int, place: str) -> None:
    """Refuse the first row that is short, or that holds anything beyond the header."""
    faults = [_filled(block.iloc[:, width:]) | (block.shape[1] < width) for block in blocks]
    if faulty := _with_rows(blocks, faults):
        block = min(faulty, key=lambda each: each.index[0])
        raise DataError(
            f"{place} {block.index[0]}: the row has {block.shape[1]} cells and the header has "
            f"{width}. It starts with {str(block.iloc[0, 0])[:40]!r}."
        )


def decoded(column: pd.Series) -> pd.Series:
    """Text that was stored as bytes, as text. Bytes that are no text, such as hashes, stay."""
    values = column.cat.categories if isinstance(column.dtype, pd.CategoricalDtype) else column
    if values.dtype.kind in "OS" and pd.api.types.infer_dtype(values) == "bytes":
        with suppress(UnicodeError):
            return column.astype(object).str.decode("utf-8")
    return column


def from_frame(frame: pd.DataFrame, name: str, rows: pd.Index) -> Table:
    """The frame's columns and named index levels. The caller's frame is never changed."""
    named = [
        (level, pd.Series(frame.index.get_level_values(i)))
        for i, level in enumerate(frame.index.names)
        if level is not None and fold(level) not in map(fold, frame.columns)
    ]
    columns = [(label, _ready(column)) for label, column in [*named, *frame.items()]]
    return from_columns(columns, name, rows)


def _ready(column: pd.Series) -> Fetch:
    renumbered = decoded(pd.Series(column.array, dtype=column.dtype, copy=False))
    return lambda: renumbered


def from_columns(labelled: Sequence[tuple[Any, Fetch]], name: str, rows: pd.Index) -> Table:
    """Tidy the headers and drop empty rows."""
    columns: dict[str, Fetch] = {}
    seen, nameless = set(), False
    for label, fetch in labelled:
        parts = label if isinstance(label, tuple) else (label,)
        header = cells.name(".".join(str(part) for part in parts if part != ""))
        if key(header) in ("", "rownames", "row_names") or key(header).startswith("unnamed_"):
            nameless = True
        elif fold(header) in seen:
            raise DataError(f"Two columns of {name} are both named {header!r}.")
        else:
            columns[header] = fetch
            seen.add(fold(header))
    if not columns:
        raise DataError(f"{name} has no named columns.")
    table = Table(name, Fetched(columns), rows)
    if nameless:
        table.note("A column without a name was taken as a row index and left out.")
    empty: Any = np.True_
    for header in columns:
        if empty.any():
            empty = empty & _blank(table, header)
    return table.select(~empty) if empty.any() else table


def _blank(table: Table, header: str) -> Bools:
    try:
        return table.blank(header)
    except DataError:  # it holds lists, and fails again if it is used
        return table.columns[header].isna().to_numpy()
