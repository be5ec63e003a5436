"""A table as it came from a file, with checked access to its columns."""

import inspect
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NoReturn

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from brandchoice.data.arrays import Bools, Floats, Ints
from brandchoice.data.errors import DataError, DataWarning, listing, suggestion
from brandchoice.data.files import cells, dates, numerals
from brandchoice.data.files.fetched import Fetch, Fetched
from brandchoice.data.headers import split_headers
from brandchoice.data.names import fold, has_word, key, natural, position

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

    def select(self, rows: Bools | Ints) -> "Table":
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

    def find(self, role: str, given: str | None, usual: str | None = None) -> str | None:
        """The column that the user named for a role, or else one with a usual header.

        An empty name says that no column has the role.
        """
        if given == "":
            return None
        if given is not None:
            return list(self.columns)[position(given, self.columns, f"column in {self.name} named")]
        headers = {key(header).replace("_", ""): header for header in self.columns}
        found = [headers[n] for n in (usual or USUAL_NAMES[role]).split() if n in headers]
        if len(found) > 1 and role in ("time", "week"):  # `weekend` can be a yes or no
            found = [column for column in found if not self.holds_flags(column)] or found
        return next(iter(found), None)

    def require(self, role: str, given: str | None, usual: str | None = None) -> str:
        column = self.find(role, given, usual)
        if column is None:
            raise self.lacks(role)
        return column

    def lacks(self, role: str) -> DataError:
        hint = suggestion(role, self.columns)
        return DataError(f"Found no {role} column in {self.name}: name it with {role}=. {hint}")

    def blank(self, column: str) -> Bools:
        if (raw := self.columns[column]).dtype.kind in "biufM":
            return raw.isna().to_numpy()
        codes, distinct = self._distinct(column)
        return np.array([cells.is_blank(cell) for cell in distinct], dtype=bool)[codes]

    def missing(self, column: str) -> Bools:
        """The cells that are empty or hold a mark such as NA."""
        codes, distinct = self._distinct(column)
        return np.array([cells.is_missing(cell) for cell in distinct], dtype=bool)[codes]

    def numbers(self, column: str, needed: Bools | np.bool_ | bool = True) -> Floats:
        """Finite numbers, with yes and no as 1 and 0. Rows that are not needed may hold NaN."""
        return np.asarray(self.stored_numbers(column, needed), dtype=np.float64)

    def stored_numbers(self, column: str, needed: Bools | np.bool_ | bool = True) -> NDArray[Any]:
        """As `numbers`, but in the column's own type, which saves a copy."""
        raw = self.columns[column]
        if isinstance(raw.dtype, np.dtype) and raw.dtype.kind in "biuf":
            values = raw.to_numpy()
        elif raw.dtype.kind in "biuf":
            values = raw.to_numpy(dtype=np.float64, na_value=np.nan)
        else:
            codes, distinct = self._distinct(column)
            parsed = None if self.decimal == "," else numerals.plain(distinct)
            if parsed is None:
                parsed = numerals.parse(distinct, self._decimal_mark(column, codes, distinct))
                if (bare := numerals.lack_percent_sign(distinct, parsed)).any():
                    self.refuse(bare[codes], column, "has no percent sign, unlike its column")
            values = parsed[codes]
        if values.dtype.kind == "f" and not (finite := np.isfinite(values)).all():
            if (~finite & needed).any():
                self.refuse(~finite & needed, column, "is not a finite number")
        return values

    def holds_numbers(self, column: str) -> bool:
        """Whether most cells that are not missing are numbers, if only with a unit beside them."""
        filled = self.columns[column].dropna()
        if filled.dtype.kind in "biuf":
            return bool(len(filled))
        sample = map(str, filled.iloc[:: len(filled) // 2000 + 1])
        meant = [cells.is_meant_as_number(cell) for cell in sample if not cells.is_missing(cell)]
        return 2 * sum(meant) > len(meant)

    def holds_flags(self, column: str) -> bool:
        """Whether every cell is 0/1, TRUE/FALSE or yes/no."""
        values = self.numbers_if_all(column)
        return values is not None and bool(((values == 0) | (values == 1)).all())

    def numbers_if_all(self, column: str) -> Floats | None:
        """A column's numbers, if it holds nothing else."""
        try:
            return replace(self, notes=[]).numbers(column)
        except DataError:
            return None

    def codes(self, column: str) -> Ints:
        """A number for each row, which rows with equal cells share."""
        return self._distinct(column)[0]

    def where(self, column: str, test: Callable[[Any], bool]) -> Bools:
        """The cells that pass a test."""
        codes, distinct = self._distinct(column)
        return np.array([test(cell) for cell in distinct], dtype=bool)[codes]

    def holds_names(self, column: str) -> bool:
        """Whether a column holds Stata's labels or texts such as 2%, which may be names too."""
        if self.columns[column].dtype.kind != "O":
            return False
        sample = self.columns[column].iloc[:200].tolist()
        coded = (isinstance(cell, cells.Labelled) and cell.is_number for cell in sample)
        return any(coded) or any(str(cell).endswith("%") for cell in sample)

    def varies_within(self, column: str, group: Ints) -> bool:
        """Whether any two rows of one group differ in a column."""
        codes = self._distinct(column)[0]
        of_group = np.empty(group.max() + 1, dtype=codes.dtype)
        of_group[group] = codes
        return bool((of_group[group] != codes).any())

    def counts_rows(self, column: str) -> bool:
        """Whether a column gives each row a whole number of its own, rising or without gaps."""
        try:
            values = self.numbers(column)
        except DataError:
            return False
        index = pd.Index(values)
        regular = index.is_monotonic_increasing or np.ptp(values) == len(values) - 1
        return bool(regular and (values % 1 == 0).all() and index.is_unique)

    def flags(self, column: str) -> Bools:
        values = self.numbers(column, needed=False)
        if (faulty := (values != 0) & (values != 1)).any():
            self.refuse(faulty, column, "is not 0/1, TRUE/FALSE or yes/no")
        return np.asarray(values == 1)

    def identifiers(self, column: str) -> tuple[Ints, pd.Index]:
        """Each row's position among the sorted ids. Ids stay text unless all are plain integers."""
        raw = self.columns[column]
        if isinstance(raw.dtype, np.dtype) and raw.dtype.kind in "iu":
            return _sorted_codes(raw)
        codes, texts = self._texts(column)
        if column in texts:
            self.refuse(codes == texts.index(column), column, "repeats the header")
        if all(t.isascii() and t.isdigit() and len(t) < 19 and str(int(t)) == t for t in texts):
            order, numbers = pd.factorize(pd.Index([int(text) for text in texts]), sort=True)
            return order[codes], numbers
        ids = pd.Index(sorted(set(texts), key=lambda text: (natural(text), text)))
        return ids.get_indexer(pd.Index(texts))[codes], ids

    def labels(self, column: str) -> tuple[Ints, list[str]]:
        """Each row's position among the sorted names, in which case and spacing do not count."""
        codes, texts = self._texts(column, are_names=True)
        counts = np.bincount(codes, minlength=len(texts))
        folded = [fold(text).rstrip(".") for text in texts]
        spelling: dict[str, str] = {}
        for i in sorted(range(len(texts)), key=lambda i: (-counts[i], texts[i].swapcase())):
            spelling.setdefault(folded[i], texts[i])
        rank = {name: i for i, name in enumerate(sorted(spelling, key=lambda n: (natural(n), n)))}
        if len(rank) < len(set(texts)):
            self.note(f"Names in {column!r} that differ only in case or spacing were merged.")
        order = np.array([rank[name] for name in folded], dtype=np.int64)
        return order[codes], [spelling[name] for name in rank]

    def times(self, column: str) -> tuple[Floats, bool]:
        """Days since 1970 and True for a column of dates; the numbers and False otherwise."""
        raw = _periods_as_dates(self.columns[column], column)
        if pd.api.types.is_datetime64_any_dtype(raw.dtype) and not isinstance(
            raw.dtype, pd.ArrowDtype
        ):
            stamps = raw.dt.tz_localize(None).to_numpy("datetime64[s]")
            days = np.where(np.isnat(stamps), np.nan, stamps.view(np.int64) / 86400)
        elif self._is_numeric(column):
            return self._numeric_times(column)
        else:
            codes, distinct = self._distinct(column)
            dayfirst = self._day_comes_first(column, codes, distinct)
            days = np.array([dates.days(cell, dayfirst) for cell in distinct])[codes]
        if np.isnan(days).any():
            self.refuse(np.isnan(days), column, "is not a date like 2024-01-31")
        return days, True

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
            warnings.warn(f"{text} {remedy}".strip(), DataWarning, stacklevel=_callers_level())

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

    def _texts(self, column: str, are_names: bool = False) -> tuple[Ints, list[str]]:
        self._check_precision(column)
        codes, distinct = self._distinct(column)
        marks = [cell for cell in distinct if cells.is_missing(cell)]
        names = self._marks_that_name(marks, distinct if are_names else [])
        hint = ""
        if are_names and marks and all(cells.could_be_name(cell) for cell in marks):
            hint = ". If it is a name, pass missing=[]"

        def is_missing(cell: Any) -> bool:
            return bool(marks) and cells.is_missing(cell) and cell not in names

        for is_faulty, problem in (
            (is_missing, f"is a missing value{hint}"),
            (cells.has_lost_digits, "has lost its last digits: export the column as text"),
        ):
            if any(faulty := [is_faulty(cell) for cell in distinct]):
                self.refuse(np.array(faulty)[codes], column, problem)
        return codes, [cells.name(cell) for cell in distinct]

    def _marks_that_name(self, marks: list[Any], brands: list[Any]) -> set[str]:
        """The marks such as NA that are names, as the user says or as price.NA beside price.B."""
        marks = [mark for mark in marks if cells.could_be_name(mark)]
        if self.marks_are_names or not marks or not brands:
            return set(marks) if self.marks_are_names else set()
        by_variable = split_headers(self.columns, [cells.name(each) for each in brands]).values()
        known = self.names.union(*(each for each in by_variable if len(each) > 1))
        return {mark for mark in marks if mark.strip() in known}

    def _check_precision(self, column: str) -> None:
        """Refuse ids and dates that are too long for the 4-byte floats that hold them."""
        raw = self.columns[column]
        kind = raw.cat.categories.dtype if isinstance(raw.dtype, pd.CategoricalDtype) else raw.dtype
        if kind.kind == "f" and getattr(kind, "itemsize", 8) <= 4:
            rounded = np.abs(raw.astype("Float64").to_numpy(float, na_value=0)) >= 2**24
            if rounded.any():
                problem = "may have lost its last digits in a 4-byte float: store it as an integer"
                self.refuse(rounded, column, problem)

    def _is_numeric(self, column: str) -> bool:
        sample = self.columns[column].iloc[:: len(self) // 200 + 1].dropna().tolist()
        either = np.fmin(numerals.parse(sample, "."), numerals.parse(sample, ","))
        return bool(2 * np.isfinite(either).sum() > len(sample))

    def _numeric_times(self, column: str) -> tuple[Floats, bool]:
        """Numbers, unless they are dates as 20240131 or as a spreadsheet counts them."""
        self._check_precision(column)
        values = self.numbers(column)
        low, high = values.min(), values.max()
        if low >= 19_000_101 and high <= 21_001_231 and (values % 1 == 0).all():
            codes, distinct = pd.factorize(values)
            days = np.array([dates.days(int(each), False) for each in distinct])[codes]
            if np.isnan(days).any():
                self.refuse(np.isnan(days), column, "is not a date like 20240131")
            return days, True
        if any(word in key(column) for word in ("date", "stamp", "start", "ending")):
            if low >= 30_000 and high < 70_000:
                self.note(f"The numbers in {column!r} were read as a spreadsheet's dates.")
                days = values + self.serial_offset - dates.EXCEL_EPOCH
                return np.round(days * 86400) / 86400, True
            if dates.end_in_years(values):
                self.refuse(values > 0, column, "seems to end in its year: write it as 2024-01-31")
        return values, False

    def _decimal_mark(self, column: str, codes: Ints, distinct: list[Any]) -> str:
        """The column's own evidence decides; then the file's; and never a guess."""
        if self.decimal is not None:
            return self.decimal
        marks, doubtful = numerals.marks_shown(distinct)
        if len(marks) == 2:
            rarer = min(marks.values(), key=lambda shown: np.isin(codes, shown).sum())
            self.refuse(np.isin(codes, rarer), column, "has another decimal mark than its column")
        if doubtful and not marks:
            for other, raw in self.columns.items():
                if other != column and raw.dtype.kind == "O":
                    texts = {cell for cell in raw.iloc[:5000].tolist() if isinstance(cell, str)}
                    marks |= numerals.marks_shown(list(texts))[0]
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
        fields = [dates.fields(cell) for cell in distinct]
        if dates.year_may_come_first([each for each in fields if each]):
            self.refuse(
                np.array([each is not None for each in fields])[codes],
                column,
                "could start or end with its year: write years in full, or pass dayfirst=",
            )
        first, second, _ = np.array([each or (0, 0, 0) for each in fields]).T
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
        if used:
            self.note("Columns: " + ", ".join(f"{role} is {c!r}" for role, c in used.items()) + ".")


def _callers_level() -> int:
    """How far up the stack the first frame outside this package is."""
    level, frame = 0, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith("brandchoice."):
        level, frame = level + 1, frame.f_back
    return level


def _periods_as_dates(raw: pd.Series, header: str) -> pd.Series:
    """pandas' Periods as their first days, or as their last under a header such as week_ending."""
    values = raw.cat.categories if isinstance(raw.dtype, pd.CategoricalDtype) else raw
    if values.dtype.kind != "O" or pd.api.types.infer_dtype(values) != "period":
        return raw
    periods = pd.PeriodIndex(raw.astype(object))
    ending = has_word(header, "end ends ended ending")
    return pd.Series(periods.end_time.normalize() if ending else periods.start_time)


def _sorted_codes(raw: pd.Series) -> tuple[Ints, pd.Index]:
    """Factorize integers. Most files are sorted by them already, and need no hash table."""
    values = raw.to_numpy()
    if not len(values) or (values[1:] < values[:-1]).any():
        codes, ids = pd.factorize(values, sort=True)
        return codes, pd.Index(ids)
    starts = np.flatnonzero(np.concatenate([[True], values[1:] != values[:-1]]))
    codes = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(values)))
    return codes, pd.Index(values[starts])
