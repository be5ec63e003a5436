"""Reading dates and clock times, as days since 1970."""

import re
from datetime import date, datetime
from functools import lru_cache
from typing import Any

import numpy as np
from dateutil import parser

from brandchoice.data.arrays import Floats

EXCEL_EPOCH = 25569  # a spreadsheet's number for 1 January 1970
_EPOCH = date(1970, 1, 1).toordinal()
_YEAR_FIRST = re.compile(r"(\d{4})(?:[/.-](\d{1,2})[/.-](\d{1,2})|(\d\d)(\d\d))", re.ASCII)
_ISO_WEEK = re.compile(r"(\d{4})-?W(\d\d)", re.ASCII)
_QUARTER = re.compile(r"(\d{4})[- ]?Q([1-4])", re.ASCII)
_SPAN = re.compile(r"(\d{4}-\d\d-\d\d)/\d{4}-\d\d-\d\d", re.ASCII)  # a week, as pandas writes it
_YEAR_LAST = re.compile(r"(\d{1,2})[/.-] ?(\d{1,2})[/.-] ?(\d{4}|\d{2})(?!\d)", re.ASCII)
_CLOCK = re.compile(
    r"(?:T|,? +|(?<=\d{4}):)(\d{1,2}):([0-5]\d)(?::([0-5]\d)(?:[.,]\d+)?)? ?(?:([AaPp])[Mm])?"
    r" ?(?:Z|UTC|GMT|[A-Z]{1,3}[SD]?T)? ?(?:[+-]\d\d:?(?:\d\d)?)?$",
    re.ASCII,
)


def fields(cell: Any) -> tuple[int, int, int] | None:
    """The numbers in a date like 01/02/2024, which does not say which is the day."""
    found = _YEAR_LAST.match(cell.strip()) if isinstance(cell, str) else None
    return (int(found[1]), int(found[2]), int(found[3])) if found else None


def days(cell: Any, dayfirst: bool) -> float:
    """A cell that gives at least a year, month and day, on its local clock; or else NaN."""
    if isinstance(cell, date):
        if cell != cell:  # pandas' missing time is a date too
            return np.nan
        clock = (cell.hour, cell.minute, cell.second) if isinstance(cell, datetime) else (0, 0, 0)
        return _moment(cell.toordinal() - _EPOCH, *clock)
    text = str(cell).strip()
    if (found := _CLOCK.search(text)) is None:
        return _day(text, dayfirst)
    hour = int(found[1])
    if hour > (12 if found[4] else 23):
        return np.nan
    if found[4]:
        hour = hour % 12 + 12 * (found[4] in "Pp")
    return _moment(_day(text[: found.start()], dayfirst), hour, int(found[2]), int(found[3] or 0))


def year_may_come_first(triples: list[tuple[int, int, int]]) -> bool:
    """Whether dates like 24/01/31 are valid with the year first, and then lie closer together."""
    if not triples or any(last > 31 for _, _, last in triples):
        return False
    if np.isnan([_ordinal(2000 + first, second, last) for first, second, last in triples]).any():
        return False
    first, _, last = np.array(triples).T
    return bool(np.ptp(first) < np.ptp(last))


def end_in_years(numbers: Floats) -> bool:
    """Whether numbers look like 1312024 or 31012024, which do not sort in time order."""
    years = (numbers % 10_000 >= 1900) & (numbers % 10_000 <= 2100)
    return bool((years & (numbers > 1_010_000) & (numbers < 31_130_000)).all())


def _moment(day: float, hour: int, minute: int, second: int) -> float:
    return (day * 86400 + hour * 3600 + minute * 60 + second) / 86400


def _ordinal(year: int, month: int, day: int) -> float:
    try:
        return float(date(year, month, day).toordinal() - _EPOCH)
    except ValueError:
        return np.nan


@lru_cache(maxsize=20_000)
def _day(text: str, dayfirst: bool) -> float:
    if found := _YEAR_FIRST.fullmatch(text):
        return _ordinal(*(int(part) for part in found.groups() if part))
    if found := _YEAR_LAST.fullmatch(text):
        first, second, year = map(int, found.groups())
        year += 0 if len(found[3]) == 4 else 1900 if year >= 69 else 2000
        return _ordinal(year, second, first) if dayfirst else _ordinal(year, first, second)
    if found := _ISO_WEEK.fullmatch(text):
        try:
            return float(date.fromisocalendar(int(found[1]), int(found[2]), 1).toordinal() - _EPOCH)
        except ValueError:
            return np.nan
    if found := _QUARTER.fullmatch(text):
        return _ordinal(int(found[1]), 3 * int(found[2]) - 2, 1)
    if found := _SPAN.fullmatch(text):
        return _day(found[1], dayfirst)
    # Only a month's name settles the order of the fields.
    if ":" in text or not any(map(parser.parserinfo().month, re.findall(r"[A-Za-z]{3,}", text))):
        return np.nan
    try:  # two defaults, so that a missing field shows as a disagreement
        one, other = (
            parser.parse(text, default=default, ignoretz=True).date()
            for default in (datetime(2000, 1, 1), datetime(2004, 3, 2))
        )
    except (ValueError, ArithmeticError):
        return np.nan
    return float(one.toordinal() - _EPOCH) if one == other else np.nan
