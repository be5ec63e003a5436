"""A table's columns as numbers and as times."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from brandchoice.data.arrays import Bools, Floats, Ints
from brandchoice.data.errors import DataError
from brandchoice.data.files import cells, dates, numerals
from brandchoice.data.files.raw import RawTable
from brandchoice.data.names import has_word, key


class NumericTable(RawTable):
    """A decimal mark or an order of day and month comes from the cells, or else from the user."""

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
        named = any(word in key(column) for word in ("date", "stamp", "start", "ending"))
        if low >= 30_000 and high < 70_000 and (named or _are_weeks_apart(column, values)):
            self.note(f"The numbers in {column!r} were read as a spreadsheet's dates.")
            days = values + self.serial_offset - dates.EXCEL_EPOCH
            return np.round(days * 86400) / 86400, True
        if named and dates.end_in_years(values):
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


def _are_weeks_apart(header: str, values: Floats) -> bool:
    """Whether a column of weeks counts days: numbers of weeks would not all be seven apart."""
    steps = np.diff(np.unique(values))
    return bool(has_word(header, "week") and len(steps) > 1 and (steps % 7 == 0).all())


def _periods_as_dates(raw: pd.Series, header: str) -> pd.Series:
    """pandas' Periods as their first days, or as their last under a header such as week_ending."""
    values = raw.cat.categories if isinstance(raw.dtype, pd.CategoricalDtype) else raw
    if values.dtype.kind != "O" or pd.api.types.infer_dtype(values) != "period":
        return raw
    periods = pd.PeriodIndex(raw.astype(object))
    ending = has_word(header, "end ends ended ending")
    return pd.Series(periods.end_time.normalize() if ending else periods.start_time)
