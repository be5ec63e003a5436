"""Putting purchases in time order, and noticing histories that are not."""

import warnings
from dataclasses import dataclass
from math import lgamma, log
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from brandchoice.data.arrays import Floats, Ints
from brandchoice.data.errors import DataError, DataWarning
from brandchoice.data.panel import Panel, starts_of
from brandchoice.data.table import Table


@dataclass(frozen=True)
class Timeline:
    """A table's rows grouped into purchases, by household and in time order."""

    purchase: Ints  # of each row
    first_row: Ints  # of each purchase
    households: pd.Index
    starts: Ints
    occasions: NDArray[Any] | None
    times: Floats | None
    dated: bool


def timeline(
    table: Table, household: str | None, occasion: str | None, time: str | None, *, group: bool
) -> Timeline:
    """Order rows by date, else by occasion, else as the file has them.

    With `group`, rows that share a household and an occasion (or time) are one purchase.
    Without a household column, each purchase is its own household.
    """
    turn, turns = table.identifiers(occasion) if occasion else (None, None)
    if household is not None:
        owner, households = table.identifiers(household)
    elif turn is not None and turns is not None:
        owner, households = turn, turns
    else:
        owner, households = np.zeros(len(table), np.int64), pd.Index([1])
        if not group:
            owner, households = np.arange(len(table)), pd.RangeIndex(1, len(table) + 1)
    clock, dated = table.times(time) if time else (None, False)
    if occasion and turn is not None and turns is not None and turns.dtype.kind not in "iu":
        turn = _rank_of_text(table, occasion, turn, turns, timed=clock is not None)
    counted = turns is not None and turns.dtype.kind in "iu"
    if time and not dated and not counted and (year := table.find("year", None, "year")):
        if table.columns[year].nunique() > 1 and _restarts(table.numbers(year), clock):
            raise DataError(
                f"{time!r} in {table.name} starts again each {year!r}, so it does not order the "
                "purchases. Give dates, or a count that runs on across years."
            )
    within = [turn, clock] if counted and not dated else [clock, turn]
    keys = [owner, *(each for each in within if each is not None)]
    if len(keys) == 1:
        table.note("There is no occasion or date column: each household's rows are taken in order.")
    order = np.arange(len(table)) if _is_sorted(keys) else np.lexsort(keys[::-1])
    fresh = np.ones(len(table), dtype=bool)
    if group or turn is not None:
        fresh[1:] = np.logical_or.reduce([np.diff(each[order]) != 0 for each in keys])
        if not group and not fresh.all():
            table.check_unique(keys, "household and occasion")
    elif clock is not None and ((np.diff(clock[order]) == 0) & (np.diff(owner[order]) == 0)).any():
        table.note(f"A household's rows with the same {time!r} are taken in the file's order.")
    first_row = order if not group else order[fresh]
    purchase = np.empty(len(table), dtype=np.int64)
    purchase[order] = np.cumsum(fresh) - 1
    times = None if clock is None else clock[first_row]
    if times is not None and ((np.diff(times) < 0) & (np.diff(owner[first_row]) == 0)).any():
        table.note(f"{time!r} goes back as {occasion!r} goes on, so it is not used as the time.")
        times = None
    labels = None
    if occasion and turns is not None:
        labels = turns.to_numpy()[(turn if counted else table.identifiers(occasion)[0])][first_row]
    starts = starts_of(np.bincount(owner[first_row]))
    return Timeline(purchase, first_row, households, starts, labels, times, dated)


def _rank_of_text(table: Table, column: str, turn: Ints, turns: pd.Index, timed: bool) -> Ints:
    """Occasions that are dates or decimal numbers sort as such, and not as text."""
    if not timed and turns.astype(str).str.match(r"[-+]?\d|[A-Z][a-z]{2,8}\.? \d\d?,? \d{4}").all():
        if not turns.astype(str).str.fullmatch(r"\d+[-_]?[A-Za-z]?\d*").all():
            return np.unique(table.times(column)[0], return_inverse=True)[1]
    if not timed:
        table.note(f"The text labels in {column!r} are taken to sort in time order.")
    return turn


def _restarts(year: Floats, clock: Floats | None) -> bool:
    spans = pd.Series(clock).groupby(year).agg(["min", "max"])
    return bool((spans["min"].to_numpy()[1:] < spans["max"].to_numpy()[:-1]).any())


def _is_sorted(keys: list[Any]) -> bool:
    tied = np.ones(len(keys[0]) - 1, dtype=bool)
    for each in keys:
        if (tied & (each[1:] < each[:-1])).any():
            return False
        tied &= each[1:] == each[:-1]
    return True


def warn_if_sorted_by_brand(panel: Panel) -> None:
    """Warn when no household ever returns to a brand, and chance cannot explain it.

    A history of n purchases with counts n_j of d brands, shuffled, keeps each brand's purchases
    together with probability d! Π n_j! / n!.
    """
    log_chance = 0.0
    for start, stop in zip(panel.starts[:2000], panel.starts[1:2001], strict=False):
        history = panel.choice[start:stop]
        counts = np.bincount(history + 1)
        counts = counts[counts > 0]
        if np.count_nonzero(np.diff(history)) + 1 > len(counts):
            return
        log_chance += lgamma(len(counts) + 1) - lgamma(len(history) + 1)
        log_chance += sum(lgamma(count + 1) for count in counts)
    if log_chance < log(1e-9):
        warnings.warn(
            "No household ever returns to a brand that it has left, so the histories look sorted "
            "by brand, not by time. Estimates that depend on the order would be artefacts.",
            DataWarning,
            stacklevel=3,
        )
