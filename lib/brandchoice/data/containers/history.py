"""Line up other purchases with the histories of a fitted panel."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from brandchoice.data.arrays import Ints
from brandchoice.data.containers.panel import UNKNOWN, Panel, starts_of
from brandchoice.data.errors import DataError, DataWarning
from brandchoice.data.names import key


def with_history(other: Panel, fitted: Panel, *, between: bool = True) -> tuple[Panel, Ints]:
    """Other purchases, with their households' earlier ones from the fitted panel.

    Rows are lined up by time if both panels have it, and else by occasion. A row that lines up with
    a fitted purchase stands in for it, and borrows its choice if it has none. Without times or
    occasions, histories of the fitted lengths are the fitted purchases, and rows without choices
    come after them. Unless `between`, only purchases before a household's first row are added.

    Returns
    -------
    The joined panel, and where the other's rows stand in it.
    """
    everything = np.arange(len(other))
    if _same_purchases(other, fitted):
        return _with_choices(other, fitted, everything), everything
    known = _known_households(other, fitted)
    if (known < 0).all():
        return other, everything
    home = np.full(len(fitted.households), -1)
    home[known[known >= 0]] = np.flatnonzero(known >= 0)
    past = np.flatnonzero(home[fitted.owner] >= 0)
    owner, clocks = home[fitted.owner[past]], _clocks(other, fitted, known)
    if clocks is None:
        return other, everything
    then, now = clocks[0][past], clocks[1]
    found = _keys(owner, then).get_indexer(_keys(other.owner, now))
    other = _with_choices(other, fitted, np.where(found < 0, -1, past[found]))
    latest = np.maximum.reduceat(now, other.starts[:-1]) if between else now[other.starts[:-1]]
    kept = then <= latest[owner]
    kept[found[found >= 0]] = False
    rank = np.concatenate([past, np.where(found < 0, len(fitted) + everything, past[found])])
    if not between:
        kept &= past < rank[len(past) :][other.starts[:-1]][owner]
    if not kept.any():
        return other, everything
    used = np.concatenate([kept, np.ones(len(other), dtype=bool)])
    owners = np.concatenate([owner, other.owner])[used]
    order = np.lexsort([rank[used], np.concatenate([then, now])[used], owners])
    return _joined(other, fitted, past[kept], order, owners), np.argsort(order)[kept.sum() :]


def _same_purchases(other: Panel, fitted: Panel) -> bool:
    pairs = [(other.occasions, fitted.occasions), (other.times, fitted.times)]
    return (
        other.households.equals(fitted.households)
        and np.array_equal(other.starts, fitted.starts)
        and all(own is None or (old is not None and np.array_equal(own, old)) for own, old in pairs)
    )


def _known_households(other: Panel, fitted: Panel) -> Ints:
    old, new = fitted.households.astype(str), other.households.astype(str)
    known = old.get_indexer(new)
    lookalike = (known < 0) & new.str.lstrip("0").isin(old[~old.isin(new)].str.lstrip("0"))
    if lookalike.any():
        warnings.warn(
            f"Household {new[lookalike][0]!r} matches a fitted one but for leading zeros, so it "
            "counts as new and has no history. Keep ids as text.",
            DataWarning,
            stacklevel=6,
        )
    return np.asarray(known)


def _clocks(other: Panel, fitted: Panel, known: Ints) -> tuple[Any, Any] | None:
    """A common measure of when each fitted and each other purchase was made."""
    if other.times is not None and fitted.times is not None:
        if other.dated != fitted.dated:
            raise DataError("These data and the fitted panel must both have dates, or both times.")
        return fitted.times, other.times
    after = fitted.lengths.max() + other.turn
    if other.occasions is not None:
        labels = fitted.turn + 1 if fitted.occasions is None else fitted.occasions
        if fitted.times is None and {labels.dtype.kind, other.occasions.dtype.kind} <= set("iu"):
            return labels, other.occasions
        old = _keys(fitted.owner, labels.astype(str))
        found = old.get_indexer(_keys(known[other.owner], other.occasions.astype(str)))
        return fitted.turn, np.where(found < 0, after, fitted.turn[found])
    lengths = other.lengths[known >= 0]
    if np.array_equal(lengths, fitted.lengths[known[known >= 0]]) and lengths.max() > 1:
        return fitted.turn, other.turn
    if (other.choice == UNKNOWN).all():
        return fitted.turn, after
    warnings.warn(
        "Some of these households are in the fitted panel, but no occasion or date lines their "
        "purchases up with it, so their histories start afresh.",
        DataWarning,
        stacklevel=6,
    )
    return None


def _keys(owner: Ints, when: Any) -> pd.MultiIndex:
    """A household's purchases at one time are told apart by their order."""
    again = pd.Series(owner).groupby([owner, when]).cumcount()
    return pd.MultiIndex.from_arrays([owner, when, again])


def _with_choices(other: Panel, fitted: Panel, same: Ints) -> Panel:
    borrowed = (other.choice == UNKNOWN) & (same >= 0)
    return replace(other, choice=np.where(borrowed, fitted.choice[same], other.choice))


def _joined(other: Panel, fitted: Panel, past: Ints, order: Ints, owners: Ints) -> Panel:
    def join(old: Any, new: Any) -> Any:
        return None if old is None or new is None else np.concatenate([old[past], new])[order]

    stack = np.empty((len(other.variables), len(fitted.brands), len(order)))
    for slot, name in zip(stack, other.variables, strict=True):
        used = key(name) in map(key, fitted.variables)  # else no fitted model can need it
        slot[:] = join(fitted[name] if used else fitted.available * 0.0, other[name]).T
    return replace(
        other,
        starts=starts_of(np.bincount(owners)),
        choice=join(fitted.choice, other.choice),
        available=np.asfortranarray(join(fitted.available, other.available)),
        stack=stack,
        occasions=None,
        times=join(fitted.times, other.times),
    )
