"""Line up other purchases with the histories of a fitted panel."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from brandchoice.data.arrays import Ints
from brandchoice.data.containers.panel import UNKNOWN, Panel, starts_of
from brandchoice.data.containers.trips import Trips
from brandchoice.data.errors import DataError, DataWarning
from brandchoice.data.names import key
from brandchoice.data.warn import warn


@dataclass(frozen=True, eq=False)
class Joined:
    """Purchases with their history.

    Attributes
    ----------
    data, panel
        The purchases alone, and with the history.
    rows
        Where the data's purchases stand in `panel`.
    source
        For each purchase of `panel`, the fitted one that it is or stands in for, or -1. It is -1
        throughout a household whose choices contradict the fitted ones.
    """

    data: Panel
    panel: Panel
    rows: Ints
    source: Ints

    @classmethod
    def alone(cls, data: Panel) -> "Joined":
        return cls(data, data, np.arange(len(data)), np.full(len(data), -1))

    @property
    def added(self) -> Ints:
        """Where the history stands in `panel`."""
        return np.setdiff1d(np.arange(len(self.panel)), self.rows, assume_unique=True)


def with_history(other: Panel, fitted: Panel, *, between: bool = True) -> Joined:
    """Other purchases, with their households' earlier ones from the fitted panel.

    Rows are lined up by time if both panels have it, and else by occasion. A row that lines up with
    a fitted purchase stands in for it, and borrows its choice if it has none. Without times or
    occasions, histories of the fitted lengths are the fitted purchases, and rows without choices
    come after them. Unless `between`, only purchases before a household's first row are added.
    """
    panel, rows, source = line_up(other, fitted, between)
    differs = (source >= 0) & (panel.choice != fitted.choice[source])
    contradicts = np.logical_or.reduceat(differs, panel.starts[:-1])
    return Joined(other, panel, rows, np.where(contradicts[panel.owner], -1, source))


def with_earlier_trips(other: Trips, fitted: Trips) -> tuple[Trips, Joined]:
    """Trips with outcomes, after those that their households had made before in the fitted ones."""
    shelf, rows, source = line_up(other.shelf, fitted.shelf, between=False)
    choice, quantity = shelf.choice.copy(), fitted.quantity[source]
    choice[rows], quantity[rows] = other.choice, other.quantity  # -1 is no purchase, not unknown
    shelf = replace(shelf, choice=choice)
    return Trips(shelf, quantity), Joined(other.shelf, shelf, rows, source)


def line_up(other: Panel, fitted: Panel, between: bool) -> tuple[Panel, Ints, Ints]:
    """The joined panel, the other's rows in it, and the fitted row behind each row, or -1."""
    everything = np.arange(len(other))
    if _same_purchases(other, fitted):
        return _with_choices(other, fitted, everything), everything, everything
    known, nowhere = _known_households(other, fitted), np.full(len(other), -1)
    if (known < 0).all():
        return other, everything, nowhere
    home = np.full(len(fitted.households), -1)
    home[known[known >= 0]] = np.flatnonzero(known >= 0)
    past = np.flatnonzero(home[fitted.owner] >= 0)
    owner, clocks = home[fitted.owner[past]], _clocks(other, fitted, known)
    if clocks is None:
        return other, everything, nowhere
    then, now = clocks[0][past], clocks[1]
    found = _keys(owner, then).get_indexer(_keys(other.owner, now))
    same = np.where(found < 0, -1, past[found])
    other = _with_choices(other, fitted, same)
    latest = np.maximum.reduceat(now, other.starts[:-1]) if between else now[other.starts[:-1]]
    kept = then <= latest[owner]
    kept[found[found >= 0]] = False
    rank = np.concatenate([past, np.where(found < 0, len(fitted) + everything, past[found])])
    if not between:
        kept &= past < rank[len(past) :][other.starts[:-1]][owner]
    if not kept.any():
        return other, everything, same
    used = np.concatenate([kept, np.ones(len(other), dtype=bool)])
    owners = np.concatenate([owner, other.owner])[used]
    order = np.lexsort([rank[used], np.concatenate([then, now])[used], owners])
    rows, source = np.argsort(order)[kept.sum() :], np.concatenate([past[kept], same])[order]
    return _joined(other, fitted, past[kept], order, owners), rows, source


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
        warn(
            f"Household {new[lookalike][0]!r} matches a fitted one but for leading zeros, so it "
            "counts as new and has no history. Keep ids as text.",
            DataWarning,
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
    warn(
        "Some of these households are in the fitted panel, but no occasion or date lines their "
        "purchases up with it, so their histories start afresh.",
        DataWarning,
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
    categories, before = {}, {key(name): each for name, each in fitted.categories.items()}
    for name, now in other.categories.items():
        then = before[key(name)].take(past) if key(name) in before else now.take(0 * past)
        categories[name] = then.followed_by(now).take(order)
    return replace(
        other,
        categories=categories,
        starts=starts_of(np.bincount(owners)),
        choice=join(fitted.choice, other.choice),
        available=np.asfortranarray(join(fitted.available, other.available)),
        stack=stack,
        occasions=None,
        times=join(fitted.times, other.times),
    )
