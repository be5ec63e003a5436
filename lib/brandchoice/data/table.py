"""A table as it came from a file, with checked access to its columns."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from brandchoice.data import cells
from brandchoice.data.arrays import Bools, Floats, Ints
from brandchoice.data.errors import DataError, listing, suggestion
from brandchoice.data.names import fold, key, natural, position

#: The usual headers for each role, the most telling first, without case or separators.
USUAL_NAMES = {
    "household": "household householdid householdkey hh hhid hhno panelist panelistid panelid "
    "panid customer customerid custid consumer consumerid shopper shopperid respondent "
    "respondentid person personid individual id",
    "occasion": "occasion occasionid occ purchaseoccasion purchaseid purchaseno purchasenumber "
    "trip tripid chid obsid obs situation task basket basketid transactionid sequence seq t",
    "time": "date purchasedate tripdate transactiondate timestamp transactiontimestamp datetime "
    "day week time period",
    "brand": "brand brandname alternative alt altid product item option",
    "choice": "choice chosen chosenbrand brandchosen brandbought brandchoice bought purchased "
    "selected ischosen",
    "available": "available availability avail av onoffer",
}


@dataclass
class Table:
    """Columns of raw cells. Every accessor returns clean values or names the faulty cell."""

    name: str
    columns: dict[str, pd.Series]
    rows: pd.Index
    unit: str = "row"
    notes: list[str] = field(default_factory=list)
    decimal: str | None = None
    dayfirst: bool | None = None
    point_is_usual: bool = True

    def __len__(self) -> int:
        return len(self.rows)

    def select(self, rows: Bools | Ints) -> "Table":
        """Some rows, which keep their places in the file."""
        columns = {k: v.iloc[rows].reset_index(drop=True) for k, v in self.columns.items()}
        return replace(self, columns=columns, rows=self.rows[rows])

    def place(self, row: Any, column: str | None = None) -> str:
        where = f"{self.name}, {self.unit} {self.rows[int(row)]}"
        return where if column is None else f"{where}, column {column!r}"

    def refuse(self, faulty: Bools, column: str, problem: str) -> NoReturn:
        """Raise for the first faulty row, quoting its cell and counting the others."""
        row, others = int(np.argmax(faulty)), int(faulty.sum()) - 1
        cell = self.columns[column].iloc[row]
        shown = "the cell is empty, and so" if _is_blank(cell) else repr(str(cell)[:60])
        more = f" {others:,} more {self.unit}(s) have the same fault." if others else ""
        raise DataError(f"{self.place(row, column)}: {shown} {problem}.{more}")

    def find(self, role: str, given: str | None, usual: str | None = None) -> str | None:
        """The column that the user named for a role, or else one with a usual header."""
        if given is not None:
            return list(self.columns)[position(given, self.columns, f"column in {self.name} named")]
        headers = {key(header).replace("_", ""): header for header in self.columns}
        return next(
            (headers[n] for n in (usual or USUAL_NAMES[role]).split() if n in headers), None
        )

    def require(self, role: str, given: str | None, usual: str | None = None) -> str:
        column = self.find(role, given, usual)
        if column is None:
            raise self.lacks(role)
        return column

    def lacks(self, role: str) -> DataError:
        hint = suggestion(role, self.columns)
        return DataError(f"Found no {role} column in {self.name}: name it with {role}=. {hint}")

    def blank(self, column: str) -> Bools:
        codes, distinct = self._distinct(column)
        return np.array([_is_blank(cell) for cell in distinct], dtype=bool)[codes]

    def numbers(self, column: str, needed: Bools | np.bool_ | bool = True) -> Floats:
        """Finite numbers, with yes and no as 1 and 0. Rows that are not needed may hold NaN."""
        raw = self.columns[column]
        if raw.dtype.kind in "biuf":
            values = raw.to_numpy(dtype=np.float64, na_value=np.nan)
        else:
            codes, distinct = self._distinct(column)
            mark = self._decimal_mark(column, codes, distinct)
            values = np.array([_number(cell, mark) for cell in distinct], dtype=np.float64)[codes]
        finite = np.isfinite(values)
        if not finite.all() and (~finite & needed).any():
            self.refuse(~finite & needed, column, "is not a finite number")
        return values

    def holds_numbers(self, column: str) -> bool:
        """Whether most cells that are not empty are numbers, under either decimal mark."""
        sample = [c for c in map(str, self.columns[column].iloc[:2000].dropna()) if c.strip()]
        numbers = sum(np.isfinite([_number(cell, mark) for mark in ".,"]).any() for cell in sample)
        return bool(numbers > len(sample) / 2)

    def flags(self, column: str) -> Bools:
        values = self.numbers(column, needed=False)
        if (faulty := (values != 0) & (values != 1)).any():
            self.refuse(faulty, column, "is not 0/1, TRUE/FALSE or yes/no")
        return np.asarray(values == 1)

    def identifiers(self, column: str) -> tuple[Ints, pd.Index]:
        """Each row's position among the sorted ids. Ids stay text unless all are plain integers."""
        raw = self.columns[column]
        if isinstance(raw.dtype, np.dtype) and raw.dtype.kind in "iu":
            return pd.factorize(raw, sort=True)
        codes, texts = self._texts(column)
        if all(t.isascii() and t.isdigit() and len(t) < 19 and str(int(t)) == t for t in texts):
            order, numbers = pd.factorize(pd.Index([int(text) for text in texts]), sort=True)
            return order[codes], numbers
        ids = pd.Index(sorted(set(texts), key=lambda text: (natural(text), text)))
        return ids.get_indexer(pd.Index(texts))[codes], ids

    def labels(self, column: str) -> tuple[Ints, list[str]]:
        """Each row's position among the sorted names, in which case and spacing do not count."""
        codes, texts = self._texts(column)
        counts = np.bincount(codes, minlength=len(texts))
        spelling: dict[str, str] = {}
        for i in sorted(range(len(texts)), key=lambda i: (-counts[i], texts[i].swapcase())):
            spelling.setdefault(fold(texts[i]), texts[i])
        rank = {folded: i for i, folded in enumerate(sorted(spelling, key=natural))}
        if len(rank) < len(set(texts)):
            self.note(f"Names in {column!r} that differ only in case or spacing were merged.")
        order = np.array([rank[fold(text)] for text in texts], dtype=np.int64)
        return order[codes], [spelling[folded] for folded in rank]

    def times(self, column: str) -> tuple[Floats, bool]:
        """Days since 1970 and True for a column of dates; the numbers and False otherwise."""
        raw = self.columns[column]
        codes, distinct = self._distinct(column)
        if raw.dtype.kind != "M":
            numbers = np.array([_number(cell, ".") for cell in distinct])
            numbers = np.where(np.isnan(numbers), [_number(c, ",") for c in distinct], numbers)
            if np.isfinite(numbers).mean() >= 0.5:
                values = self.numbers(column)
                if not ((values >= 19000101) & (values <= 21001231) & (values % 1 == 0)).all():
                    return values, False
                distinct = [str(int(number)) for number in numbers]  # dates as 20240131
        dayfirst = self._day_comes_first(column, codes, distinct)
        moments = [None if _is_blank(c) else cells.moment(c, dayfirst) for c in distinct]
        stamps = np.array(moments, dtype="datetime64[s]")[codes]
        if np.isnat(stamps).any():
            self.refuse(np.isnat(stamps), column, "is not a date")
        return stamps.astype(np.int64) / 86400, True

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

    def _distinct(self, column: str) -> tuple[Ints, list[Any]]:
        try:
            codes, distinct = pd.factorize(self.columns[column], use_na_sentinel=False)
        except (TypeError, NotImplementedError):
            raise DataError(f"Column {column!r} of {self.name} holds lists or records.") from None
        return codes, distinct.tolist()

    def _texts(self, column: str) -> tuple[Ints, list[str]]:
        codes, distinct = self._distinct(column)
        # "None" and "NA" can be a brand's or a state's name; R's and Excel's marks cannot.
        missing = [_is_blank(c) or str(c).strip() in ("NA", "#N/A", "NaN") for c in distinct]
        if any(missing):
            self.refuse(np.array(missing)[codes], column, "is a missing value")
        whole = [int(c) if isinstance(c, float) and c.is_integer() else c for c in distinct]
        return codes, [" ".join(str(cell).split()) for cell in whole]

    def _decimal_mark(self, column: str, codes: Ints, distinct: list[Any]) -> str:
        """The column's own evidence decides; then the file's; and never a guess."""
        if self.decimal is not None:
            return self.decimal
        marks, doubtful = _marks_shown(distinct)
        if len(marks) == 2:
            rarer = min(marks.values(), key=lambda shown: np.isin(codes, shown).sum())
            self.refuse(np.isin(codes, rarer), column, "has another decimal mark than its column")
        if doubtful and not marks:
            for other, raw in self.columns.items():
                if other != column and raw.dtype.kind == "O":
                    marks |= _marks_shown(raw.iloc[:5000].astype(str).unique().tolist())[0]
            if len(marks) != 1:
                if self.point_is_usual and not any("," in distinct[i] for i in doubtful):
                    return "."
                self.refuse(
                    np.isin(codes, doubtful),
                    column,
                    "could have a decimal or a thousands mark: pass decimal='.' or decimal=','",
                )
        if "," in marks:
            self.note("Commas in numbers were read as decimal marks.")
        return next(iter(marks), ".")

    def _day_comes_first(self, column: str, codes: Ints, distinct: list[Any]) -> bool:
        if self.dayfirst is not None:
            return self.dayfirst
        fields = [cells.day_and_month(str(cell).strip()) or (0, 0) for cell in distinct]
        first, second = np.array(fields).T
        if (first > 12).any() or (second > 12).any():
            dayfirst = bool((first > 12).sum() >= (second > 12).sum())
            self.note(f"Dates in {column!r} put the {'day' if dayfirst else 'month'} first.")
            return dayfirst
        if (first != second).any():
            self.refuse(
                (first != second)[codes],
                column,
                "could be day-first or month-first: pass dayfirst=True or dayfirst=False",
            )
        return False

    def describe_roles(self, **roles: str | None) -> None:
        """Record which column played which role, and refuse one column in two roles."""
        used = {role: column for role, column in roles.items() if column is not None}
        for column in set(used.values()):
            if len(both := [role for role in used if used[role] == column]) > 1:
                raise DataError(f"Column {column!r} cannot serve as each of {listing(both)}.")
        self.note("Columns: " + ", ".join(f"{role} is {c!r}" for role, c in used.items()) + ".")


def _is_blank(cell: Any) -> bool:
    return not cell.strip() if isinstance(cell, str) else bool(pd.isna(cell))


def _number(cell: Any, mark: str) -> float:
    if isinstance(cell, str):
        value = cells.number(cell, mark)
        return cells.FLAGS.get(fold(cell), np.nan) if value is None else value
    try:
        return float(cell)
    except (TypeError, ValueError, OverflowError):
        return np.nan


def _marks_shown(distinct: list[Any]) -> tuple[dict[str, list[int]], list[int]]:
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
