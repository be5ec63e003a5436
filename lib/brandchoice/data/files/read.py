"""The one path by which every file and DataFrame comes in."""

import gzip
import io
import os
import warnings
import zlib
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias, TypedDict

import numpy as np
import pandas as pd

from brandchoice.data.arrays import Bools
from brandchoice.data.errors import DataError, listing, suggestion
from brandchoice.data.files import cells, delimited, parquet
from brandchoice.data.files.table import Table
from brandchoice.data.names import fold, key, position

TableLike: TypeAlias = str | os.PathLike[str] | pd.DataFrame

#: What R, pandas and Excel call a nameless first column once they have read it and saved it again.
_INDEX_NAMES = ("x", "x.1", "x1", "...1", "v1", "column1", "index", "level_0", "row", "rowid")


class FileOptions(TypedDict, total=False):
    """What a file may not say about itself. Every reader takes these keywords."""

    decimal: str | None
    dayfirst: bool | None
    encoding: str | None
    sheet: str | None


def read_table(
    source: TableLike,
    *,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Table:
    """Read CSV, TSV, Excel, Parquet, Stata or a DataFrame, leaving the cells uninterpreted."""
    if decimal not in (None, ".", ","):
        raise DataError(f"decimal must be '.' or ',', not {decimal!r}.")
    if dayfirst not in (None, True, False):
        raise DataError(f"dayfirst must be True or False, not {dayfirst!r}.")
    if isinstance(source, pd.DataFrame):
        table = _from_frame(source, "the DataFrame", source.index)
    elif isinstance(source, str | os.PathLike):
        table = _from_file(Path(os.path.expanduser(source)), encoding, sheet)  # noqa: PTH111
    else:
        raise DataError(f"Expected a path or a DataFrame, not a {type(source).__name__}.")
    if len(table) == 0:
        raise DataError(f"There are no rows of data in {table.name}.")
    table.decimal, table.dayfirst = decimal, dayfirst
    first = next(iter(table.columns))
    if fold(first) in _INDEX_NAMES and len(table) > 2 and table.counts_rows(first):
        table.note(f"The column {first!r} was taken as a row index and left out.")
        kept = {header: _later(table, header) for header in table.columns if header != first}
        return replace(table, columns=parquet.Fetched(kept))
    return table


def _later(table: Table, header: str) -> Callable[[], pd.Series]:
    return lambda: table.columns[header]


def _from_file(path: Path, encoding: str | None, sheet: str | None) -> Table:
    try:
        with path.open("rb") as file:
            magic = file.read(16)
    except FileNotFoundError:
        near = [each.name for each in path.parent.glob(f"*{path.suffix}")]
        hint = f" {suggestion(path.name, near)}" if near else ""
        raise DataError(f"There is no file {str(path)!r}.{hint}") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise DataError(f"Cannot open {str(path)!r}: {reason}.") from None
    if magic.startswith(b"\xd0\xcf\x11\xe0"):
        raise DataError(f"{path.name} is an old or encrypted Excel file. Save it as .xlsx or CSV.")
    if magic.startswith(b"PK\x03\x04"):
        return _from_excel(path, sheet)
    if magic.startswith(b"PAR1"):
        return _from_parquet(path)
    if magic.startswith(b"<stata_dta>") or path.suffix.lower() == ".dta":
        return _from_binary(path, "Stata", pd.read_stata)
    raw = path.read_bytes()
    if magic.startswith(b"\x1f\x8b"):
        try:
            raw = gzip.decompress(raw)
        except (OSError, EOFError, zlib.error) as error:
            raise DataError(f"{path.name} is a damaged gzip file: {error}.") from None
    text, encoding = delimited.decode(raw, path.name, encoding)
    del raw
    table, delimiter = _from_regular_text(text, path.name) or _from_text(text, path.name)
    separator = delimited.DELIMITERS[delimiter]
    table.notes.insert(0, f"{path.name} is {encoding} text, separated by {separator}.")
    table.point_is_usual = delimiter != ";"
    return table


def _from_text(text: str, name: str) -> tuple[Table, str]:
    rows, lines, delimiter = delimited.split(text, name)
    return _from_rows(rows, lines, name, "line"), delimiter


def _from_regular_text(text: str, name: str) -> tuple[Table, str] | None:
    """A long file whose header is followed by full rows only, read without a Python loop."""
    head = delimited.head(text)
    if len(head) == len(text) or head.count("\r") != head.count("\r\n"):
        return None
    try:
        rows, lines, delimiter = delimited.split(head, name)
    except DataError:
        return None
    top = _header_row(rows) if rows else 0
    if top + 1 >= len(rows) or not rows[top][-1].strip():
        return None
    skipped = sum(len(line) + 1 for line in head.split("\n")[: lines[top + 1] - 1])
    columns = delimited.regular_rows(text[skipped:], delimiter, len(rows[top]))
    if columns is None:
        return None
    places = pd.RangeIndex(lines[top + 1], lines[top + 1] + len(columns[0]))
    frame = pd.DataFrame(dict(enumerate(columns)), copy=False).set_axis(rows[top], axis=1)
    return _titled(_from_frame(frame, name, places), top, "line"), delimiter


@contextmanager
def _reading(path: Path, kind: str) -> Iterator[None]:
    """Turn whatever a damaged file raises in another library's reader into a DataError."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and labels, which are not used
            yield
    except Exception as error:
        raise DataError(f"{path.name} cannot be read as {kind} file: {error}") from None


def _from_parquet(path: Path) -> Table:
    with _reading(path, "a Parquet"):
        found = parquet.columns_of(path)
    if found is None:
        return _from_binary(path, "Parquet", pd.read_parquet)
    table = _from_columns(found[0], path.name, pd.RangeIndex(1, found[1] + 1))
    table.notes.insert(0, f"{path.name} is a Parquet file.")
    return table


def _from_binary(path: Path, kind: str, reader: Any) -> Table:
    with _reading(path, f"a {kind}"):
        frame = reader(path)
    table = _from_frame(frame, path.name, pd.RangeIndex(1, len(frame) + 1))
    table.notes.insert(0, f"{path.name} is a {kind} file.")
    return table


def _from_excel(path: Path, sheet: str | None) -> Table:
    import openpyxl

    with _reading(path, "an Excel"):
        book = openpyxl.load_workbook(io.BytesIO(path.read_bytes()), data_only=True)
        sheets = {each.title: list(each.values) for each in book.worksheets}
    if not sheets:
        raise DataError(f"{path.name} has no sheet of cells.")
    if sheet is None:
        tables = [name for name, rows in sheets.items() if len(rows) > 1 and len(rows[0]) > 1]
        if len(tables) > 1:
            raise DataError(f"{path.name} has the sheets {listing(tables)}: name one with sheet=.")
        sheet = (tables or list(sheets))[0]
    sheet = list(sheets)[position(sheet, sheets, f"sheet in {path.name} named")]
    rows = [["" if cell is None else cell for cell in row] for row in sheets[sheet]]
    kept = [i for i, row in enumerate(rows) if _filled(row)]
    table = _from_rows([rows[i] for i in kept], [i + 1 for i in kept], path.name, "row")
    table.notes.insert(0, f"{path.name} is an Excel file; its sheet {sheet!r} was read.")
    return table


def _filled(row: Sequence[Any]) -> int:
    return sum(bool(str(cell).strip()) for cell in row)


def _header_row(rows: list[list[Any]]) -> int:
    """The first row that is about as full as most: those above it are a title."""
    usual = Counter(map(_filled, rows[:200])).most_common(1)[0][0]
    widest = Counter(map(len, rows[:200])).most_common(1)[0][0]
    fits = (
        i
        for i, row in enumerate(rows[:200])
        if _filled(row) >= max(usual - 1, min(usual, 2)) and len(row) >= min(usual, widest - 1)
    )
    top = next(fits, 0)
    # "Exported, 2024-03-01" is nearly as full as the header of a narrow table.
    for i in range(top + 1, min(top + 10, len(rows))):
        if _filled(rows[i - 1]) >= usual or _filled(rows[i - 1]) > 3:
            break
        if _filled(rows[i]) == usual and not any(map(_could_be_data, rows[i])):
            return i
    return top


def _could_be_data(cell: Any) -> bool:
    return str(cell).strip()[:1].isdigit()


def _titled(table: Table, top: int, unit: str) -> Table:
    table.unit = unit
    if top:
        table.note(f"{top} {unit}(s) above the header were taken as a title.")
    return table


def _from_rows(rows: list[list[Any]], lines: list[int], name: str, unit: str) -> Table:
    """Find the header below any title, and refuse rows that do not line up with it."""
    if not rows:
        raise DataError(f"{name} is empty.")
    top = _header_row(rows)
    header, body, lines = [str(cell) for cell in rows[top]], rows[top + 1 :], lines[top + 1 :]
    if body and all(len(row) == len(header) + 1 for row in body) and any(r[-1] for r in body):
        if len({row[0] for row in body}) == len(body):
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
    frame = pd.DataFrame(body, columns=header, dtype=object)
    return _titled(_from_frame(frame, name, pd.Index(lines)), top, unit)


def _from_frame(frame: pd.DataFrame, name: str, rows: pd.Index) -> Table:
    """The frame's columns and named index levels. The caller's frame is never changed."""
    named = [
        (level, pd.Series(frame.index.get_level_values(i)))
        for i, level in enumerate(frame.index.names)
        if level is not None and fold(level) not in map(fold, frame.columns)
    ]
    columns = [(label, _ready(column)) for label, column in [*named, *frame.items()]]
    return _from_columns(columns, name, rows)


def _ready(column: pd.Series) -> parquet.Fetch:
    renumbered = pd.Series(column.array, dtype=column.dtype, copy=False)
    return lambda: renumbered


def _from_columns(
    labelled: Sequence[tuple[Any, parquet.Fetch]], name: str, rows: pd.Index
) -> Table:
    """Tidy the headers and drop empty rows."""
    columns: dict[str, parquet.Fetch] = {}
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
    table = Table(name, parquet.Fetched(columns), rows)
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
