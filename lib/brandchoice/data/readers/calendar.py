"""Times that are no single date or count: a year and a week, 202352, or Unix seconds."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import TypeAlias

import numpy as np
import pandas as pd
from dateutil import parser

from brandchoice.data.arrays import Floats, Ints
from brandchoice.data.errors import DataError, listing
from brandchoice.data.files.table import Table
from brandchoice.data.names import has_word

#: A column of times, or the columns of a date's parts: the year first.
TimeColumns: TypeAlias = str | Sequence[str] | None

IN_A_YEAR = {"quarter": 4, "month": 12, "week": 52, "day": 365}
_WORDS = {"day": "day days", "week": "week wk", "month": "month", "quarter": "quarter qtr"}
_UNIX = 3.2e8, 1.97e9  # seconds from 1980 to 2032; above that, 1990013109 is a date and an hour


@dataclass(frozen=True)
class Calendar:
    """The date of each row, from a year and a number within that year."""

    parts: tuple[str, ...]
    unit: str
    dates: pd.DatetimeIndex
    years: Ints

    @property
    def spans_years(self) -> bool:
        return bool(np.ptp(self.years))

    @property
    def origin(self) -> tuple[int, int]:
        """The first year, and the number that the file gives to its first period."""
        first = int(self.years.min())
        return first, 1 + 100 * first * (len(self.parts) == 1)

    def count(self, origin: tuple[int, int]) -> Ints:
        """The file's numbers in the first year, running on through later ones."""
        year, first = origin
        if self.unit in ("month", "quarter"):
            months = 12 * (self.years - year) + self.dates.month.to_numpy() - 1
            return np.asarray(first + months // (12 // IN_A_YEAR[self.unit]))
        days = (self.dates - pd.Timestamp(_date(self.unit, year, 1) or date.min)).days.to_numpy()
        return np.asarray(first + days // (7 if self.unit == "week" else 1))


def find_time(
    table: Table, given: TimeColumns, usual: str | None = None, role: str = "time"
) -> tuple[str | None, Calendar | None]:
    """The column of times, and the calendar that it forms with a year, if it does."""
    if given is not None and not isinstance(given, str):
        parts = [table.require(role, name) for name in given]
        if not 1 <= len(parts) <= 3 or (calendar := _calendar(table, parts)) is None:
            raise DataError(
                f"{listing(parts)} in {table.name} do not make dates. They must hold a year in "
                "full, and then an ISO week, a month, a day of the year, or a month and a day."
            )
        return parts[-1], calendar
    if (column := table.find(role, given, usual)) is None:
        return None, None
    whole = month_numbers if unit_of(column) == "month" else _whole
    if (values := whole(table, column)) is None:
        return column, None
    if (stamps := _stamps(values)) is not None:
        table.note(f"The numbers in {column!r} were read as time stamps.")
        table.put(column, stamps)
        return column, None
    if values.min() > 190_000 and values.max() < 210_100:
        calendar = _calendar(table, [column])
        if calendar is None and np.ptp(values // 100) and (values % 100 <= 53).all():
            table.warn(
                f"{column!r} in {table.name} may join a year and a period, but was read as a "
                "plain count, which jumps at the new year.",
                "Give dates, or a count that runs on.",
            )
        return column, calendar
    year, month = (table.find(unit, None, unit) for unit in ("year", "month"))
    if year in (None, column) or values.max() > 366:
        return column, None
    parts = [str(year), column]
    if month not in (None, column):
        if unit_of(column) == "day" and values.max() <= 31:
            parts.insert(1, str(month))
        elif values.max() <= 6:
            return column, None  # a week of the month
    if unit_of(column) == "day" and values.max() <= 7 and table.find("week", None, "week"):
        return column, None  # a day of the week, which can start on Sunday or on Monday
    calendar = _calendar(table, parts)
    if calendar and calendar.spans_years and len(parts) == 2:
        if not starts_again(values, calendar.years, "year", calendar.unit):
            return column, None  # a count that runs on
    return column, calendar


def settle_time(
    table: Table,
    given: TimeColumns,
    usual: str | None = None,
    role: str = "time",
    *,
    always: bool = False,
) -> tuple[str | None, str | None]:
    """Find the times, and make dates of them where the numbers alone would mislead.

    Weeks within one year stay numbers, unless `always`. Also returns the unit of such dates.
    """
    column, calendar = find_time(table, given, usual, role)
    if column is None or calendar is None:
        return column, None
    asked = always or not (given is None or isinstance(given, str))
    months = len(calendar.parts) == 3 and calendar.dates.month.nunique() > 1
    if not (asked or months or calendar.spans_years or _whole(table, column) is None):
        return column, None
    start = {"day": "dates", "week": "the Mondays of ISO weeks"}
    what = start.get(calendar.unit, f"the first days of {calendar.unit}s")
    table.note(f"The numbers in {listing(calendar.parts)} were read as {what}.")
    table.put(column, calendar.dates)
    return column, calendar.unit


def count_time(
    table: Table,
    given: TimeColumns,
    usual: str | None = None,
    origin: tuple[int, int] | None = None,
) -> tuple[str | None, tuple[int, int] | None]:
    """Find the times, and count weeks or months on across the new year, so that they stay the unit.

    Also returns the count's origin, by which a second table can be counted alike.
    """
    column, calendar = find_time(table, given, usual)
    if column is None or calendar is None:
        return column, None
    if origin is None and calendar.unit == "day":
        return settle_time(table, given, usual)[0], None
    origin = origin or calendar.origin
    count = calendar.count(origin)
    if (count != _whole(table, column)).any():
        table.note(f"{listing(calendar.parts)} give a count of {calendar.unit}s from {origin[0]}.")
        table.put(column, count)
    return column, origin


def unit_of(column: str) -> str | None:
    """The unit of time that a header names."""
    return next((unit for unit, words in _WORDS.items() if has_word(column, words)), None)


def starts_again(clock: Floats | Ints, outer: Floats | Ints, cycle: str, unit: str | None) -> bool:
    """Whether a count starts afresh in each year, month or week, and does not run on."""
    spans = pd.Series(clock).groupby(outer).agg(["min", "max"]).sort_values(["min", "max"])
    low, high, steps = spans["min"].to_numpy(), spans["max"].to_numpy(), np.diff(spans.index)
    if (low[1:] < high[:-1]).any():
        return True
    if cycle != "year":
        return bool((steps % IN_A_YEAR[cycle] > IN_A_YEAR[cycle] / 2).any())
    whole_years = (np.ptp(outer) - 1) * IN_A_YEAR.get(unit or "", 0)
    return bool((steps < 0).any() or (high[1:] == low[:-1]).any() or np.ptp(clock) < whole_years)


def month_numbers(table: Table, column: str) -> Ints | None:
    """Whole numbers, or the numbers of months that are named."""
    if (values := _whole(table, column)) is not None:
        return values
    codes, names = pd.factorize(table.columns[column].astype(str), use_na_sentinel=False)
    months = [parser.parserinfo().month(str(name).strip()) for name in names[:40]]
    return np.array(months)[codes] if all(months) and len(names) <= 40 else None


def _whole(table: Table, column: str) -> Ints | None:
    if table.columns[column].dtype.kind == "M":
        return None
    if table.select(np.arange(1)).numbers_if_all(column) is None and len(table) > 1000:
        return None  # which spares a long column of dates from being parsed twice
    values = table.numbers_if_all(column)
    if values is None or (values % 1 != 0).any() or np.abs(values).max() > 9e18:
        return None
    return values.astype(np.int64)


def _stamps(values: Ints) -> pd.DatetimeIndex | None:
    """Unix times in seconds or their thousandths, or digits such as 202401310930."""
    for scale in (1, 10**3, 10**6, 10**9):
        if values.min() >= _UNIX[0] * scale and values.max() < _UNIX[1] * scale:
            return pd.DatetimeIndex((values // scale).astype("datetime64[s]"))
    form = {10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}.get(len(str(values[0])))
    if form is None:
        return None
    stamps = pd.DatetimeIndex(pd.to_datetime(values.astype(str), format=form, errors="coerce"))
    return None if stamps.hasnans else stamps


def _calendar(table: Table, parts: list[str]) -> Calendar | None:
    """The dates that some columns make, if every row makes one."""
    found = [month_numbers(table, column) for column in parts]
    numbers = [each for each in found if each is not None]
    if len(numbers) < len(parts):
        return None
    if len(parts) == 1:
        numbers = list(np.divmod(numbers[0], 100))
    unit = "day" if len(parts) == 3 else unit_of(parts[-1])
    unit = unit or {12: "month", 52: "week", 53: "week"}.get(int(numbers[-1].max()))
    if unit is None or numbers[0].min() < 1900 or numbers[0].max() > 2100:
        return None
    codes, distinct = pd.MultiIndex.from_arrays(numbers).factorize()
    dates = [_date(unit, *map(int, each)) for each in distinct]
    if None in dates:
        return None
    days = pd.DatetimeIndex(np.array(dates, dtype="datetime64[s]")[codes])
    return Calendar(tuple(parts), unit, days, numbers[0])


def _date(unit: str, year: int, number: int, day: int | None = None) -> date | None:
    try:
        if day is not None or unit == "month":
            return date(year, number, 1 if day is None else day)
        if unit == "week":
            return date.fromisocalendar(year, number, 1)
        if unit == "quarter":
            return date(year, 3 * number - 2, 1)
        found = date(year, 1, 1) + timedelta(number - 1)
    except (ValueError, OverflowError):
        return None
    return found if found.year == year else None
