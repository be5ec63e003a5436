"""Split delimited text into rows of cells, whatever its encoding and separator."""

import codecs
import csv
import io
import re
from collections import Counter
from itertools import islice

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from brandchoice.data.errors import DataError

DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
_HEAD_LINES = 400


def decode(raw: bytes, name: str, encoding: str | None) -> tuple[str, str]:
    """The text of a file, and the encoding that gave it."""
    if encoding is not None:
        candidates = [encoding]
    elif raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        candidates = ["UTF-16"]
    elif raw[:200].count(0) > len(raw[:200]) / 4:
        candidates = ["UTF-16-BE" if raw[0] == 0 else "UTF-16-LE"]
    else:
        candidates = ["UTF-8", "Windows-1252"]
    for candidate in candidates:
        try:
            text = raw.decode(candidate)
        except (UnicodeError, LookupError):
            continue
        if "\0" not in text:
            return text.lstrip("\ufeff").rstrip("\x1a"), candidate
    raise DataError(
        f"{name} is not text in {' or '.join(candidates)}. Save it as CSV, Excel (.xlsx), "
        "Parquet or Stata, or state its encoding with encoding=."
    )


def split(text: str, name: str) -> tuple[list[list[str]], list[int], str]:
    """The rows that hold anything, the line on which each starts, and the separator."""
    skipped = 0
    if hint := re.match(r'"?sep=([\t;,|])"?[;,]*(\r\n|\r|\n)', text):  # Excel's own hint
        delimiter, text, skipped = hint[1], text[hint.end() :], 1
    else:
        delimiter = _delimiter(text[:200_000])
    reader = csv.reader(
        io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=False
    )
    rows, lines, line = [], [], 1
    try:
        for row in reader:
            if reader.line_num > line and any(_swallows_rows(c, delimiter, row) for c in row):
                raise csv.Error("a quotation mark opens here and swallows the rows below")
            if "".join(row).strip():
                rows.append(row)
                lines.append(line + skipped)
            line = reader.line_num + 1
    except csv.Error as error:
        raise DataError(f"{name}, line {line + skipped}: {error}.") from None
    return rows, lines, delimiter


def head(text: str) -> str:
    """Enough whole lines to find the separator and the header in."""
    ends = [found.end() for found in islice(re.finditer("\n", text), _HEAD_LINES)]
    return text[: ends[-1]] if len(ends) == _HEAD_LINES else text


def regular_rows(text: str, delimiter: str, width: int) -> list[pd.Series] | None:
    """The columns of text that has one row of `width` cells on each line; or else None.

    This is many times faster and smaller than `split`, which is left to handle all that is
    irregular, and to say where a fault lies.
    """
    raw = text.rstrip("\r\n").encode("utf-8", "replace") + b"\n"
    if (
        delimiter == " "
        or f"{delimiter} ".encode() in raw
        or raw.count(b"\r") != raw.count(b"\r\n")
    ):
        return None
    if raw.startswith((b" ", codecs.BOM_UTF8)) or b"\n " in raw or raw.count(b'"') % 2:
        return None
    names = [str(i) for i in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(raw),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=1 << 24),
            pyarrow.csv.ParseOptions(
                delimiter=delimiter, newlines_in_values=True, ignore_empty_lines=False
            ),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.dictionary(pa.int32(), pa.string()))
            ),
        )
    except pa.ArrowInvalid:
        return None
    if table.num_rows != raw.count(b"\n"):
        return None
    return [column.to_pandas() for column in table.columns]


def _swallows_rows(cell: str, delimiter: str, row: list[str]) -> bool:
    return ("\n" in cell or "\r" in cell) and cell.count(delimiter) >= max(len(row) - 1, 1)


def _delimiter(sample: str) -> str:
    """The separator that splits the most lines into one common number of cells."""

    def agreement(delimiter: str) -> int:
        lines = io.StringIO(sample, newline="")
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        try:
            widths = Counter(len(row) for row in islice(reader, 200) if len(row) > 1)
        except csv.Error:
            return 0
        return max(widths.values(), default=0)

    marks = [each for each in DELIMITERS if each != " "]
    best = max(marks, key=agreement)
    return " " if agreement(best) < 2 <= agreement(" ") else best
