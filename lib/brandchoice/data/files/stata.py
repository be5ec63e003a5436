"""Reading Stata files, whose labelled values are both numbers and names."""

import io
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from brandchoice.data.files import cells, dates
from brandchoice.data.files.columns import from_frame
from brandchoice.data.files.table import Table
from brandchoice.data.headers import split_headers


def from_stata(raw: bytes, name: str) -> Table:
    reader: Any = pd.read_stata(io.BytesIO(raw), convert_categoricals=False, iterator=True)
    with reader:
        frame, sets = reader.read(), reader.value_labels()
        # pandas has no public way to tell which set of labels a variable uses.
        uses = dict(zip(frame.columns, vars(reader)["_lbllist"], strict=True))
    labels = {
        header: _distinct({int(code): text for code, text in sets[used].items()})
        for header, used in uses.items()
        if used in sets and frame[header].dtype.kind in "iuf"
    }
    labels = {header: each for header, each in labels.items() if frame[header].isin(each).any()}
    rows = pd.RangeIndex(1, len(frame) + 1)
    renamed = _named_headers(from_frame(frame, name, rows), labels)
    for header, each in labels.items():
        frame[header] = _labelled(frame[header], each)
    table = from_frame(frame.rename(columns=renamed), name, rows)
    table.notes.insert(0, f"{name} is a Stata file.")
    if renamed:
        old, new = next(iter(renamed.items()))
        table.note(f"The choice's labels name the numbered headers: {old!r} is {new!r}.")
    return table


def _distinct(labels: dict[int, str]) -> dict[int, str]:
    """Stata lets two codes share a label. They remain two values."""
    count = Counter(labels.values())
    return {code: f"{text} ({code})" if count[text] > 1 else text for code, text in labels.items()}


def _labelled(column: pd.Series, labels: dict[int, str]) -> pd.Series:
    """Each labelled value as its label, which keeps its code wherever that is the number meant."""
    positions, found = pd.factorize(column, sort=True)
    codes = found.tolist()
    texts = [labels[code] for code in codes if code in labels]
    bare = [code for code in codes if code not in labels]
    # Stata's `encode` turns the texts "2.59", "yes" or "2024-01-31" into arbitrary codes.
    encoded = 2 * sum(map(_is_a_value, texts)) > len(texts)

    def cell(code: Any) -> Any:
        if code not in labels:
            return code
        # -99 "Refused" beside incomes must not pass for an income.
        apart = bare and (code < 0 <= bare[0] or not bare[0] - 1 <= code <= bare[-1] + 1)
        is_number = not (encoded or apart or cells.is_missing(labels[code]))
        return cells.Labelled(labels[code], code, is_number)

    categories = pd.Index([cell(code) for code in codes], dtype=object)
    return pd.Series(pd.Categorical.from_codes(positions, dtype=pd.CategoricalDtype(categories)))


def _is_a_value(text: str) -> bool:
    if text.strip().casefold() in cells.FLAGS:
        return True
    is_number = any(cells.number(text, mark) is not None for mark in ".,")
    return is_number or any(np.isfinite(dates.days(text, first)) for first in (True, False))


def _named_headers(table: Table, labels: dict[str, dict[int, str]]) -> dict[str, str]:
    """`price1` as `price.Alba`, if the choice is labelled and the headers hold its codes."""
    usual = table.find("choice", None) or table.find("brand", None)
    fitting = []
    for choice in [header for header in labels if usual in (header, None)]:
        names = {str(code): text for code, text in labels[choice].items()}
        others = [header for header in table.columns if header != choice]
        numbered = split_headers(others, list(names))
        most = any(len(each) > max(len(names) // 2, 1) for each in numbered.values())
        if most and not split_headers(others, list(names.values())):
            fitting.append(
                {
                    header: f"{variable}.{names[code]}"
                    for variable, each in numbered.items()
                    for code, header in each.items()
                }
            )
    return fitting[0] if len(fitting) == 1 else {}
