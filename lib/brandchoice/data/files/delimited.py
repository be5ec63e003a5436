"""Split delimited text into rows of cells, whatever its separator."""

import re
from collections import Counter, defaultdict
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from brandchoice.data.errors import DataError

DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
_EXCEL_HINT = re.compile(rb'"?sep=([\t;,|])"?[;,]*(?=[\r\n])')
_HEAD = re.compile(rb"(?:[\r\n]*[^\r\n]+){0,400}")
_TEXT = pa.dictionary(pa.int32(), pa.string())


def split(raw: bytes, name: str) -> tuple[list[pd.DataFrame], str]:
    """The rows of UTF-8 text, as one frame for each length of row, and the separator.

    A frame's index is the line on which each row starts.
    """
    if hint := _EXCEL_HINT.match(raw):
        raw = raw[hint.end() :]
    head = next(_HEAD.finditer(raw))[0]
    delimiter = hint[1].decode() if hint else _delimiter(head)
    width = max(_widths(head, delimiter).most_common(1), default=(1, 0))[0]
    usual, others = _parse(_unpadded(raw, delimiter), delimiter, width)
    is_usual = np.ones(usual.num_rows + len(others), dtype=bool)
    is_usual[[row.number - 1 for row in others]] = False
    blocks = [(usual, np.flatnonzero(is_usual))]
    by_width = defaultdict(list)
    for row in others:
        by_width[row.actual_columns].append(row)
    for width, rows in by_width.items():
        again = "\n".join(row.text for row in rows).encode()
        numbers = np.array([row.number - 1 for row in rows])
        blocks.append((_parse(again, delimiter, width)[0], numbers))
    lines = np.arange(1, len(is_usual) + 1)
    if b'"' in raw:
        lines += _lines_within_cells(blocks, delimiter, name)
    return [
        block.to_pandas(use_threads=False).set_axis(lines[at]) for block, at in blocks
    ], delimiter


def _parse(raw: bytes, delimiter: str, width: int) -> tuple[pa.Table, list[Any]]:
    """The rows of `width` cells, and the number, length and text of each other row."""
    names, others = [str(i) for i in range(width)], []

    def set_aside(row: Any) -> str:
        others.append(row)
        return "skip"

    # A row must fit in a block, and after an unclosed quotation mark it runs to the file's end.
    block = min(len(raw) + 1, 2**31 - 1) if b'"' in raw else 1 << 24
    table = pyarrow.csv.read_csv(
        pa.BufferReader(raw or b"\n"),
        pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=block),
        pyarrow.csv.ParseOptions(
            delimiter=delimiter,
            newlines_in_values=True,
            ignore_empty_lines=False,
            invalid_row_handler=set_aside,
        ),
        pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, _TEXT), check_utf8=False),
    )
    return table, others


def _unpadded(raw: bytes, delimiter: str) -> bytes:
    """Without the spaces that start a cell, which would hide its quotation mark or add cells."""
    if b" " not in raw or not any(f"{c} ".encode() in b"\n" + raw for c in f"{delimiter}\r\n"):
        return raw
    padded = rf'(?<![^{delimiter}\r\n])(?: *+("(?:[^"]++|"")*+"?)| +)'
    return re.sub(padded.encode(), rb"\1", raw)


def _lines_within_cells(blocks: list[tuple[pa.Table, Any]], delimiter: str, name: str) -> Any:
    """For each row, the line ends in quoted cells above it. A cell that holds rows is refused."""
    ends = np.zeros(sum(len(at) for _, at in blocks), dtype=np.int64)
    swallows = np.zeros(len(ends), dtype=bool)
    for block, at in blocks:
        for column in block.columns if len(at) else ():
            column = column.combine_chunks()
            breaks = np.asarray(pc.count_substring_regex(column.dictionary, r"\r\n|\r|\n"))
            if breaks.any():
                marks = np.asarray(pc.count_substring(column.dictionary, delimiter))
                holds_rows = (breaks > 0) & (marks >= max(block.num_columns - 1, 1))
                ends[at] += breaks[column.indices]
                swallows[at] |= holds_rows[column.indices]
    above = np.cumsum(ends) - ends
    for row in np.flatnonzero(swallows)[:1]:
        raise DataError(
            f"{name}, line {row + 1 + above[row]}: a quotation mark opens here and swallows the "
            "rows below."
        )
    return above


def _widths(head: bytes, delimiter: str) -> Counter[int]:
    """How many of the first rows have each number of cells, from two up."""
    rows = _parse(_unpadded(head, delimiter), delimiter, 1)[1]
    return Counter(row.actual_columns for row in rows[:200])


def _delimiter(head: bytes) -> str:
    """The separator that splits the most lines into one common number of cells."""
    agreement = {each: max(_widths(head, each).values(), default=0) for each in DELIMITERS}
    best = max((each for each in DELIMITERS if each != " "), key=lambda each: agreement[each])
    return " " if agreement[best] < 2 <= agreement[" "] else best
