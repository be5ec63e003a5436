"""Checking the column that was taken for the time against the other cells of its table."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from brandchoice.data.arrays import Floats, Ints
from brandchoice.data.errors import DataError
from brandchoice.data.files import dates
from brandchoice.data.files.table import Table
from brandchoice.data.names import has_word
from brandchoice.data.readers.calendar import IN_A_YEAR, month_numbers, starts_again, unit_of
from brandchoice.data.readers.measures import measured

PERIODS = "week wk month period wave"
_YEAR_AND_PERIOD = r"(?:19|20)\d\d[-/. ]?[MQ]?\d\d?"  # 202352, 2024-01 or 2024Q1
_SAMPLE = 100_000


def cycle_of(table: Table, time: str, clock: Floats, series: Ints | None = None) -> str | None:
    """The column of years, months or weeks in each of which the time starts again.

    With `series`, a column that never changes within one, as a year of birth, does not count.
    """
    unit, highest = unit_of(time), {"year": 366, "month": 31, "week": 7}
    if unit not in (None, "day") or has_word(time, "period wave t"):
        highest |= {"month": 6 * (unit == "week"), "week": 0}
    for cycle, most in highest.items():
        column = table.find(cycle, None, cycle)
        if not column or column == time or clock.max() > most:
            continue
        if series is not None and not table.varies_within(column, series):
            continue
        outer = month_numbers(table, column)
        if outer is None:  # labels such as FY24, whose own order is unknown
            outer = pd.Series(clock).groupby(table.codes(column)).transform("mean").to_numpy()
            outer = np.unique(outer + 1e-9 * table.codes(column), return_inverse=True)[1]
        if starts_again(clock, outer, cycle, unit):
            return column
    return None


def check_count_of_time(
    table: Table, time: str, clock: Floats, series: Ints, *, each_series: bool = False
) -> None:
    """Refuse a time that starts again in each year, month or week, and warn if it seems to."""
    if cycle := cycle_of(table, time, clock, series if each_series else None):
        raise DataError(
            f"{time!r} in {table.name} starts again each {cycle!r}, so it does not order the rows. "
            "Give dates, or a count that runs on."
        )
    with suppress(DataError):  # dates hold no codes such as -99
        measured(table, time)
    length = IN_A_YEAR[unit_of(time) or "week"]
    if not 0.85 * length < clock.max() <= length + 1 or clock.min() < 0 or length < 12:
        return
    if table.find("year", None, "year"):
        return
    seen = pd.DataFrame({"series": series, "clock": clock})[:_SAMPLE].drop_duplicates()
    steps = seen.groupby("series")["clock"].diff().dropna().to_numpy()
    wraps = (steps < 0).any() and (steps[steps < 0] < -length / 2).all()
    in_file = wraps and (steps > length / 2).mean() < 0.1
    holes = np.diff(np.unique(clock)) - 1  # weeks 43 to 52 and 1 to 10 leave one long hole
    hollow = len(holes) > 5 and holes.max() > max(length / 6, 0.8 * holes.sum())
    if in_file or (hollow and clock.min() <= 1 and clock.max() >= length):
        table.warn(
            f"{time!r} in {table.name} seems to start again at the new year, but the rows were "
            "put in the order of its numbers.",
            "Add a column 'year'.",
        )


def warn_of_unused_times(
    table: Table,
    columns: Iterable[str],
    series: Ints,
    rank: Floats | Ints,
    used: str | None,
    keyword: str = "time",
) -> None:
    """Warn of dates or years that the order ignores.

    `rank` is the order within each series, which came from the column `used`, or from the file.
    """
    for column in columns:
        moments, are_years = _moments(table, column)
        if moments is None and used is None and _counts_periods(table, column, series, rank):
            table.warn(
                f"{column!r} in {table.name} seems to count periods, but the order was taken from "
                "the file.",
                f"To follow it, give it numbers or dates, and pass {keyword}={column!r}.",
            )
            return
        if moments is None or not table.varies_within(column, series):
            continue
        if used is not None or are_years:
            order = np.lexsort([moments, rank, series])
            if not ((np.diff(moments[order]) < 0) & (np.diff(series[order]) == 0)).any():
                continue
        named = repr(column)
        if are_years:
            named = f"[{column!r}, {used or '<week or month>'!r}]"
        table.warn(
            f"{column!r} in {table.name} holds {'years' if are_years else 'dates'}, but the order "
            f"was taken from {repr(used) if used else 'the file'}.",
            f"To follow them, pass {keyword}={named}.",
        )
        return


def warn_of_unused_hours(table: Table, time: str, order: Ints, tied: Ints) -> None:
    """Warn if a column of clock times contradicts the file's order of one day's rows."""
    column = table.find("hour", None, "time hour timeofday")
    if column is None or column == time:
        return
    hours = table.numbers_if_all(column)
    if hours is None:
        codes, texts = pd.factorize(table.columns[column].astype(str), use_na_sentinel=False)
        hours = np.array([dates.days(f"1970-01-01 {text}", False) for text in texts])[codes]
    if (hours[order[tied]] < hours[order[tied - 1]]).any():
        table.warn(
            f"In {table.name}, one day's rows are in the file's order, which {column!r} "
            "contradicts.",
            f"Sort the table by {column!r}.",
        )


def holds_times(table: Table, column: str) -> bool:
    """Whether a column says when: it holds dates, years, or a part of a date."""
    return has_word(column, "year quarter month week day") or _moments(table, column)[0] is not None


def _counts_periods(table: Table, column: str, series: Ints, rank: Floats | Ints) -> bool:
    """Whether a column numbers weeks or months, and goes back too often for new years alone."""
    first = str(table.columns[column].iloc[0])
    packed = bool(re.fullmatch(_YEAR_AND_PERIOD, first)) and len(first) > 5
    if not (packed or has_word(column, PERIODS)) or has_word(column, "day since"):
        return False
    values = table.numbers_if_all(column)
    if values is None and packed:
        values = pd.factorize(table.columns[column].astype(str), sort=True)[0].astype(np.float64)
    if values is None or (values % 1 != 0).any() or values.max() < 2 or np.ptp(values) > 5000:
        return False
    order = np.lexsort([rank, series])
    steps = np.diff(values[order])[np.diff(series[order]) == 0]
    return bool(3 * (steps < 0).sum() > np.count_nonzero(steps))


def _moments(table: Table, column: str) -> tuple[Floats | None, bool]:
    """The dates in a column, NaN where it is empty; or its years and True; or else None."""
    try:
        filled = np.flatnonzero(~table.missing(column))
    except DataError:
        return None, False
    if not len(filled):
        return None, False
    moments, part = np.full(len(table), np.nan), replace(table, notes=[])
    part.columns = {column: table.columns[column]}
    sample, part = part.select(filled[:: len(filled) // 20 + 1]), part.select(filled)
    if (values := sample.numbers_if_all(column)) is not None:
        if values.min() >= 1950 and values.max() <= 2100:
            if (years := part.numbers_if_all(column)) is None:
                return None, False
            distinct, moments[filled] = np.unique(years), years
            return (
                moments if (np.diff(distinct) == 1).all() and len(distinct) < 30 else None
            ), True
        if values.min() > 3e8 and has_word(column, "date time stamp timestamp datetime"):
            moments[filled] = part.numbers(column, needed=False)
            return moments, False
    for dayfirst in (table.dayfirst, True):
        with suppress(DataError):
            if replace(sample, dayfirst=dayfirst).times(column)[1]:
                with suppress(DataError):  # a damaged cell does not make the others less of dates
                    moments[filled] = replace(part, dayfirst=dayfirst).times(column)[0]
                return moments, False
    return None, False
