"""Columns of cells as they came from a file, and the place of each cell in it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NoReturn, Self

import numpy as np
import pandas as pd

from brandchoice.data.arrays import Bools, Ints
from brandchoice.data.errors import DataError, DataWarning
from brandchoice.data.files import cells
from brandchoice.data.files.fetched import Fetch, Fetched
from brandchoice.data.warn import warn


@dataclass
class RawTable:
    """The cells, and what is known of how the file writes them."""

    name: str
    columns: Mapping[str, pd.Series]
    rows: pd.Index
    unit: str = "row"
    notes: list[str] = field(default_factory=list)
    decimal: str | None = None
    dayfirst: bool | None = None
    point_is_usual: bool = True
    serial_offset: int = 0  # days to add to a spreadsheet's numbers for dates
    has_codes: bool = False  # whether cells with stated codes for missing values were emptied
    names: frozenset[str] = frozenset()  # listed by the user, and so never missing values
    marks_are_names: bool = False
    partitions: tuple[str, ...] = ()  # the columns by which the rows were sorted into folders

    def __len__(self) -> int:
        return len(self.rows)

    def select(self, rows: Bools | Ints) -> Self:
        """Some rows, which keep their places in the file."""
        columns = {k: v.iloc[rows].reset_index(drop=True) for k, v in self.columns.items()}
        return replace(self, columns=columns, rows=self.rows[rows])

    def put(self, column: str, values: Any) -> None:
        """Replace or add a column, without fetching the others or changing their source."""
        new = pd.Series(values)
        self.columns = Fetched(self._fetchers() | {column: lambda: new})

    def drop(self, columns: Iterable[str]) -> None:
        gone = set(columns)
        self.columns = Fetched({k: v for k, v in self._fetchers().items() if k not in gone})

    def _fetchers(self) -> dict[str, Fetch]:
        return {header: partial(self.columns.__getitem__, header) for header in self.columns}

    def place(self, row: Any, column: str | None = None) -> str:
        where = f"{self.name}, {self.unit} {self.rows[int(row)]}"
        return where if column is None else f"{where}, column {column!r}"

    def refuse(self, faulty: Bools, column: str, problem: str) -> NoReturn:
        """Raise for the first faulty row, quoting its cell and counting the others."""
        row, others = int(np.argmax(faulty)), int(faulty.sum()) - 1
        cell = self.columns[column].iloc[row]
        shown = "the cell is empty, and so" if cells.is_blank(cell) else repr(str(cell)[:60])
        if self.has_codes and cells.is_blank(cell):
            shown = "the cell is empty or has a code in missing=, and so"
        more = f" {others:,} more {self.unit}(s) have the same fault." if others else ""
        if str(cell) == cells.UNCALCULATED:
            shown = "the formula has no saved value, and so"
            more += " Open the workbook in a spreadsheet program, and save it."
        raise DataError(f"{self.place(row, column)}: {shown} {problem}.{more}")

    def blank(self, column: str) -> Bools:
        if (raw := self.columns[column]).dtype.kind in "biufM":
            return raw.isna().to_numpy()
        codes, distinct = self._distinct(column)
        return np.array([cells.is_blank(cell) for cell in distinct], dtype=bool)[codes]

    def missing(self, column: str) -> Bools:
        """The cells that are empty or hold a mark such as NA."""
        codes, distinct = self._distinct(column)
        return np.array([cells.is_missing(cell) for cell in distinct], dtype=bool)[codes]

    def codes(self, column: str) -> Ints:
        """A number for each row, which rows with equal cells share."""
        return self._distinct(column)[0]

    def where(self, column: str, test: Callable[[Any], bool]) -> Bools:
        """The cells that pass a test."""
        codes, distinct = self._distinct(column)
        return np.array([test(cell) for cell in distinct], dtype=bool)[codes]

    def varies_within(self, column: str, group: Ints) -> bool:
        """Whether any two rows of one group differ in a column."""
        codes = self._distinct(column)[0]
        of_group = np.empty(group.max() + 1, dtype=codes.dtype)
        of_group[group] = codes
        return bool((of_group[group] != codes).any())

    def check_unique(self, keys: Iterable[Any], what: str) -> None:
        """Refuse two rows with the same key, naming both."""
        frame = pd.DataFrame(dict(enumerate(keys)))
        if (again := frame.duplicated().to_numpy()).any():
            second = int(np.argmax(again))
            first = int(np.argmax((frame == frame.iloc[second]).all(axis=1)))
            raise DataError(
                f"{self.place(second)} has the same {what} as {self.unit} {self.rows[first]}."
            )

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def warn(self, text: str, remedy: str = "", *, asked: bool = False) -> None:
        """Note something that changes the numbers, and warn of it unless the user `asked`."""
        known = text in self.notes
        self.note(text)
        if not (known or asked):
            warn(f"{text} {remedy}".strip(), DataWarning)

    def _distinct(self, column: str) -> tuple[Ints, list[Any]]:
        raw = self.columns[column]
        if isinstance(raw.dtype, pd.CategoricalDtype):
            codes = np.add(raw.cat.codes.to_numpy(), 1, dtype=np.int64)
            every = [None, *raw.cat.categories.tolist()]
            used = np.bincount(codes, minlength=len(every)) > 0
            distinct = [cell for cell, is_used in zip(every, used, strict=True) if is_used]
            if used[1:].all():
                return np.subtract(codes, not used[0], out=codes), distinct
            return (np.cumsum(used) - 1)[codes], distinct
        try:
            codes, values = pd.factorize(raw, use_na_sentinel=False)
        except (TypeError, NotImplementedError):
            raise DataError(f"Column {column!r} of {self.name} holds lists or records.") from None
        return codes, values.tolist()

    def _check_precision(self, column: str) -> None:
        """Refuse ids and dates that are too long for the 4-byte floats that hold them."""
        raw = self.columns[column]
        kind = raw.cat.categories.dtype if isinstance(raw.dtype, pd.CategoricalDtype) else raw.dtype
        if kind.kind == "f" and getattr(kind, "itemsize", 8) <= 4:
            rounded = np.abs(raw.astype("Float64").to_numpy(float, na_value=0)) >= 2**24
            if rounded.any():
                problem = "may have lost its last digits in a 4-byte float: store it as an integer"
                self.refuse(rounded, column, problem)
