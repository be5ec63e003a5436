"""The one path by which every file and DataFrame comes in."""

import gzip
import io
import os
import zlib
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeAlias, TypedDict

import numpy as np
import pandas as pd

from brandchoice.data import delimited
from brandchoice.data.errors import DataError, listing, suggestion
from brandchoice.data.names import fold, key, position
from brandchoice.data.table import Table

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame


class FileOptions(TypedDict, total=False):
    """What a file may not say about itself. Every reader takes these keywords."""

    decimal: str | None
    dayfirst: bool | None
    encoding: str | None
    sheet: str | None


def read_table(
    source: Source,
    *,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Table:
    """Read CSV, TSV, Excel, Parquet, Stata or a DataFrame, leaving the cells uninterpreted."""
    if decimal not in (None, ".", ","):
        raise DataError(f"decimal must be '.' or ',', not {decimal!r}.")
    if isinstance(source, pd.DataFrame):
        table = _from_frame(source, "the DataFrame", source.index)
    elif isinstance(source, str | os.PathLike):
        table = _from_file(Path(source).expanduser(), encoding, sheet)
    else:
        raise DataError(f"Expected a path or a DataFrame, not a {type(source).__name__}.")
    if len(table) == 0:
        raise DataError(f"There are no rows of data in {table.name}.")
    table.decimal, table.dayfirst = decimal, dayfirst
    return table


def _from_file(path: Path, encoding: str | None, sheet: str | None) -> Table:
    try:
        with path.open("rb") as file:
            magic = file.read(16)
    except FileNotFoundError:
        near = [each.name for each in path.parent.glob(f"*{path.suffix}")]
        hint = f" {suggestion(path.name, near)}" if near else ""
        raise DataError(f"There is no file {str(path)!r}.{hint}") from None
    except OSError as error:
        raise DataError(f"Cannot open {str(path)!r}: {error.strerror}.") from None
    if magic.startswith(b"\xd0\xcf\x11\xe0"):
        raise DataError(f"{path.name} is an old or encrypted Excel file. Save it as .xlsx or CSV.")
    if magic.startswith(b"PK\x03\x04"):
        return _from_excel(path, sheet)
    if magic.startswith(b"PAR1"):
        return _from_binary(path, "Parquet", pd.read_parquet)
    if magic.startswith(b"<stata_dta>") or path.suffix.lower() == ".dta":
        return _from_binary(path, "Stata", pd.read_stata)
    raw = path.read_bytes()
    if magic.startswith(b"\x1f\x8b"):
        try:
            raw = gzip.decompress(raw)
        except (OSError, EOFError, zlib.error) as error:
            raise DataError(f"{path.name} is a damaged gzip file: {error}.") from None
    text, encoding = delimited.decode(raw, path.name, encoding)
    rows, lines, separator = delimited.split(text, path.name)
    table = _from_rows(rows, lines, path.name, "line")
    table.notes.insert(0, f"{path.name} is {encoding} text, separated by {separator}.")
    table.point_is_usual = separator != "semicolons"
    return table


def _from_binary(path: Path, kind: str, reader: Any) -> Table:
    try:
        frame = reader(path)
    except Exception as error:  # a damaged file can fail anywhere in these readers
        raise DataError(f"{path.name} cannot be read as a {kind} file: {error}") from None
    table = _from_frame(frame, path.name, pd.RangeIndex(1, len(frame) + 1))
    table.notes.insert(0, f"{path.name} is a {kind} file.")
    return table


def _from_excel(path: Path, sheet: str | None) -> Table:
    import openpyxl

    try:
        book = openpyxl.load_workbook(io.BytesIO(path.read_bytes()), data_only=True)
        sheets = {each.title: list(each.values) for each in book.worksheets}
    except Exception as error:  # as above
        raise DataError(f"{path.name} cannot be read as an Excel file: {error}") from None
    if sheet is None:
        tables = [name for name, rows in sheets.items() if len(rows) > 1 and len(rows[0]) > 1]
        if len(tables) > 1:
            raise DataError(f"{path.name} has the sheets {listing(tables)}: name one with sheet=.")
        sheet = (tables or list(sheets))[0]
    sheet = list(sheets)[position(sheet, sheets, f"sheet in {path.name} named")]
    cells = [["" if cell is None else cell for cell in row] for row in sheets[sheet]]
    kept = [i for i, row in enumerate(cells) if _filled(row)]
    table = _from_rows([cells[i] for i in kept], [i + 1 for i in kept], path.name, "row")
    table.notes.insert(0, f"{path.name} is an Excel file; its sheet {sheet!r} was read.")
    return table


def _filled(row: Sequence[Any]) -> int:
    return sum(bool(str(cell).strip()) for cell in row)


def _from_rows(rows: list[list[Any]], lines: list[int], name: str, unit: str) -> Table:
    """Find the header below any title, and refuse rows that do not line up with it."""
    if not rows:
        raise DataError(f"{name} is empty.")
    usual = Counter(map(_filled, rows[:200])).most_common(1)[0][0]
    widest = Counter(map(len, rows[:200])).most_common(1)[0][0]
    fits = (
        i
        for i, row in enumerate(rows)
        if _filled(row) >= max(usual - 1, min(usual, 2)) and len(row) >= min(usual, widest - 1)
    )
    top = next(fits, 0)
    header, body, lines = [str(cell) for cell in rows[top]], rows[top + 1 :], lines[top + 1 :]
    if body and all(len(row) == len(header) + 1 for row in body) and any(r[-1] for r in body):
        header.insert(0, "")  # R's write.table gives its row names no header
    while header and not header[-1].strip():
        header.pop()
    width = len(header)
    for row, line in zip(body, lines, strict=True):
        if len(row) != width:
            if len(row) < width or _filled(row[width:]):
                raise DataError(
                    f"{name}, {unit} {line}: the row has {len(row)} cells and the header has "
                    f"{width}. It starts with {str(row[0])[:40]!r}."
                )
            del row[width:]
    table = _from_frame(pd.DataFrame(body, columns=header, dtype=object), name, pd.Index(lines))
    table.unit = unit
    if top:
        table.notes.append(f"{top} {unit}(s) above the header were taken as a title.")
    return table


def _from_frame(frame: pd.DataFrame, name: str, rows: pd.Index) -> Table:
    """Tidy the headers and drop empty rows. The caller's frame is never changed."""
    columns: dict[str, pd.Series] = {}
    notes = []
    named = [
        (level, pd.Series(frame.index.get_level_values(i)))
        for i, level in enumerate(frame.index.names)
        if level is not None and level not in frame.columns
    ]
    for label, cells in [*named, *frame.items()]:
        parts = label if isinstance(label, tuple) else (label,)
        header = " ".join(".".join(str(part) for part in parts if part != "").split())
        if key(header) in ("", "rownames", "row_names") or key(header).startswith("unnamed_"):
            notes.append("A column without a name was taken as a row index and left out.")
        elif fold(header) in map(fold, columns):
            raise DataError(f"Two columns of {name} are both named {header!r}.")
        else:
            columns[header] = cells.reset_index(drop=True)
    empty = np.ones(len(frame), dtype=bool)
    for cells in columns.values():
        if empty.any():
            blank = cells.isna() | (cells.eq("") if cells.dtype.kind == "O" else False)
            empty &= blank.to_numpy(dtype=bool)
    table = Table(name, columns, rows, notes=list(dict.fromkeys(notes)))
    return table.select(~empty) if empty.any() else table
