"""Observed states: where consumers were at the start of each period, and at its end."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from brandchoice.data.arrays import Bools, Floats, Ints, Seed, freeze_arrays, frozen
from brandchoice.data.containers import checks
from brandchoice.data.containers.panel import split_households
from brandchoice.data.errors import DataError, listing
from brandchoice.data.headers import remainder, split_headers
from brandchoice.data.names import key, position
from brandchoice.data.storable import storable

MAX_STATES = 100
_PER_ROW = ("origin", "destination", "count", "begin", "length", "segment")


@storable
@dataclass(frozen=True, eq=False, repr=False)
class States:
    """Transitions between observed states, by household or counted. Make one with `read_states`.

    A row is one household in one period or, if `counted`, all the consumers of a period and
    segment who made one move. `states["deal"]` is a variable's value in each row.

    Attributes
    ----------
    states, segments
        Their names. Data without segments have one, named "all".
    households, owner
        The household ids, and each row's position among them. A household's rows are consecutive
        periods. Counts follow no household, so each of their rows stands alone.
    origin, destination, segment
        Positions in `states` and `segments`.
    count
        The consumers in each row.
    begin, length, dated
        The period's start and length. Both are in days, since 1970, if `dated`.
    variables
        The values that held during each row's period.
    notes
        How the file was read.
    doubled
        Whether a model sees two copies of each state, between which every purchase moves a
        household. The copy follows from the variables `purchases.<state>`.
    """

    states: tuple[str, ...]
    segments: tuple[str, ...]
    households: pd.Index
    owner: Ints
    origin: Ints
    destination: Ints
    count: Floats
    begin: Floats
    length: Floats
    segment: Ints
    variables: Mapping[str, Floats]
    counted: bool = False
    dated: bool = False
    faults: Mapping[str, str] = field(default_factory=dict)  # why a column cannot be used
    notes: tuple[str, ...] = ()
    doubled: bool = False

    def __post_init__(self) -> None:
        checks.check_names("states", self.states)
        checks.check_names("segments", self.segments)
        checks.check_index("households", self.households)
        rows = len(self.origin)
        checks.check_positions("owner", self.owner, rows, 0, len(self.households) - 1)
        checks.check_positions("origin", self.origin, rows, 0, len(self.states) - 1)
        checks.check_positions("destination", self.destination, rows, 0, len(self.states) - 1)
        checks.check_positions("segment", self.segment, rows, 0, len(self.segments) - 1)
        for name in ("count", "begin", "length"):
            checks.check_array(name, getattr(self, name), "numbers", rows)
        for name, values in self.variables.items():
            checks.check_array(name, values, "numbers", rows)
        freeze_arrays(self)
        object.__setattr__(self, "variables", {k: frozen(v) for k, v in self.variables.items()})

    def _check_values(self) -> None:
        for name in ("count", "begin", "length"):
            checks.check_finite(name, getattr(self, name))
        if (self.count < 0).any() or (self.length <= 0).any():
            raise DataError("A count is negative, or a period has no length.")
        if (np.diff(self.owner) < 0).any():
            raise DataError("A household's rows must be consecutive.")

    def __len__(self) -> int:
        return len(self.origin)

    def __repr__(self) -> str:
        who = "counted" if self.counted else f"of {len(self.households):,} households"
        return (
            f"States: {self.count.sum():,.0f} transitions {who}\n"
            f"  states: {', '.join(self.states)}\n"
            f"  variables: {', '.join(self.variables) or 'none'}"
        )

    def __getitem__(self, variable: str) -> Floats:
        return column(self.variables, self.faults, variable)

    def state_variables(self) -> list[str]:
        """The variables with a column for every state, such as `price` from `price.heinz`."""
        headers = [*self.variables, *self.faults]
        found = [
            {key(rest): rest for header in headers if (rest := remainder(header, state))}
            for state in self.states
        ]
        return [name for folded, name in found[0].items() if all(folded in each for each in found)]

    def crosstab(self) -> pd.DataFrame:
        """The transitions of all periods together, from each row's state to each column's."""
        size = len(self.states)
        total = np.bincount(self.origin * size + self.destination, self.count, size * size)
        labels = pd.Index(self.states)
        return pd.DataFrame(total.reshape(size, size), labels.rename("from"), labels.rename("to"))

    def periods(self) -> pd.DataFrame:
        """Each period's length and mean variables, by its start: a scenario for `forecast`."""
        period, first = self._periods()
        total = np.bincount(period, self.count)
        means = {k: np.bincount(period, self.count * v) / total for k, v in self.variables.items()}
        return pd.DataFrame({"length": self.length[first], **means}, self._clock(first))

    def shares(self, at: str = "end") -> pd.DataFrame:
        """The share of consumers in each state at the "start" or the "end" of each period."""
        if at not in ("start", "end"):
            raise ValueError(f"at must be 'start' or 'end', not {at!r}.")
        period, first = self._periods()
        total = np.zeros((len(first), len(self.states)))
        np.add.at(total, (period, self.destination if at == "end" else self.origin), self.count)
        return pd.DataFrame(total / total.sum(axis=1)[:, None], self._clock(first), self.states)

    def select(self, households: Iterable[Any]) -> "States":
        """The transitions of some households, given by id."""
        if self.counted:
            raise DataError("Counts follow no household: divide them by time, with split_at.")
        wanted = pd.Index(list(households)).unique()
        found = self.households.get_indexer(wanted)
        if (found < 0).any() or not len(found):
            raise DataError(f"These households are not in the data: {listing(wanted[found < 0])}.")
        return self._take(np.isin(self.owner, found))

    def split(self, holdout: float = 0.2, *, seed: Seed = 0) -> tuple["States", "States"]:
        """Random households for estimation, and the others held out."""
        kept, held = split_households(self.households, holdout, seed)
        return self.select(kept), self.select(held)

    def split_at(self, time: Any) -> tuple["States", "States"]:
        """The periods that begin before a time or date, and the others."""
        cut = (pd.Timestamp(time) - pd.Timestamp(0)) / pd.Timedelta(days=1) if self.dated else time
        early = self.begin < cut
        if early.all() or not early.any():
            raise DataError(f"Dividing the periods at {time} leaves a side empty.")
        return self._take(early), self._take(~early)

    def to_frame(self) -> pd.DataFrame:
        """A table that `read_states` reads back."""
        names, clock = np.array(self.states, dtype=object), self._clock(slice(None))
        more: dict[str, Any] = dict(self.variables)
        if len(self.segments) > 1:
            more = {"segment": np.array(self.segments, dtype=object)[self.segment], **more}
        if self.counted:
            moves = {"from": names[self.origin], "to": names[self.destination], "count": self.count}
            return pd.DataFrame({"time": clock, "length": self.length, **moves, **more})
        ids = self.households[self.owner]
        frame = pd.DataFrame({"household": ids, "time": clock, "state": names[self.origin], **more})
        last = np.flatnonzero(np.diff(self.owner, append=-1))
        ends = frame.iloc[last].assign(
            time=self._clock(last, end=True), state=names[self.destination[last]]
        )
        return pd.concat([frame, ends]).sort_index(kind="stable").reset_index(drop=True)

    def _clock(self, rows: Any, end: bool = False) -> pd.Index:
        times = self.begin[rows] + end * self.length[rows]
        if self.dated:
            return pd.DatetimeIndex(np.round(times * 86400).astype("datetime64[s]"), name="time")
        plain: pd.Index = pd.Index(times if (times % 1).any() else times.astype(np.int64))
        return plain.rename("time")

    def _periods(self) -> tuple[Ints, Ints]:
        """Each row's period and each period's first row, if all consumers share one calendar."""
        period, first = distinct(self.begin, self.length)
        ends = self.begin[first] + self.length[first] * (1 - 1e-9)
        if (overlap := ends[:-1] > self.begin[first][1:]).any():
            row = first[np.argmax(overlap)]
            raise DataError(
                "This needs periods that all consumers share, but the one at "
                f"{self._place(row)} overlaps another."
            )
        return period, first

    def _index(self) -> pd.MultiIndex:
        clock = self._clock(slice(None))
        if not self.counted:
            levels = [self.households[self.owner], clock]
            return pd.MultiIndex.from_arrays(levels, names=["household", "time"])
        levels = [clock, pd.Index(self.segments)[self.segment], pd.Index(self.states)[self.origin]]
        return pd.MultiIndex.from_arrays(levels, names=["time", "segment", "from"])

    def _place(self, row: Any) -> str:
        time = f"time {self._clock([int(row)])[0]}".removesuffix(" 00:00:00")
        if not self.counted:
            return f"household {self.households[self.owner[row]]}, {time}"
        return time + f", segment {self.segments[self.segment[row]]!r}" * (len(self.segments) > 1)

    def _by_household(self, variable: str) -> Floats:
        """A variable that has one value a household, such as a weight."""
        values = self[variable]
        own = values[np.flatnonzero(np.diff(self.owner, prepend=-1))]
        if (varies := values != own[self.owner]).any():
            place = self._place(np.argmax(varies))
            raise DataError(
                f"{variable!r} must have one value a household, but changes at {place}."
            )
        return np.asarray(own)

    def _purchase_columns(self) -> dict[str, str]:
        """The variable that records each state's purchases, for the states that have one."""
        headers = [name for name in self.variables if "purchases" in key(name)]
        found = split_headers(headers, self.states)
        columns = next((each for name, each in found.items() if key(name) == "purchases"), {})
        return {state: columns[state] for state in self.states if state in columns}

    def _ends(self) -> Ints:
        """Each row's destination among the states and, if doubled, then their second copies.

        The copies are alike, so each period can be taken to start in the first. It ends in the
        second after an odd number of purchases.
        """
        if not self.doubled:
            return self.destination
        if self.counted:
            raise DataError("Doubled states need each household's purchases, which counts lack.")
        columns = self._purchase_columns()
        for state in (each for each in self.states if each not in columns):
            fault = next((v for k, v in self.faults.items() if "purchases" in key(k)), "")
            needed = f"Doubled states need a column 'purchases.{state}', with each period's count."
            raise DataError(f"{needed} {fault}".strip())
        bought = np.column_stack([self.variables[name] for name in columns.values()])
        if (broken := ((bought < 0) | (bought % 1 != 0)).any(axis=1)).any():
            place = self._place(np.argmax(broken))
            raise DataError(f"The purchases at {place} must be whole numbers, and not negative.")
        total = bought.sum(axis=1).astype(np.int64)
        active = (total > 0) | (self.origin != self.destination)
        if (unbought := active & (bought[np.arange(len(self)), self.destination] == 0)).any():
            row = np.argmax(unbought)
            raise DataError(
                f"The period at {self._place(row)} ends in {self.states[self.destination[row]]!r}, "
                "but records no purchase of it. A row's purchases are those until the next row."
            )
        return np.asarray(self.destination + len(self.states) * (total % 2))

    def _weighted(self, weights: Floats | None) -> "States":
        """The data with each household counted as often as its weight says."""
        if weights is None:
            return self
        own = weights[self.owner]
        return replace(self, count=self.count * own)._take(own > 0)

    def _take(self, rows: Bools | Ints) -> "States":
        present, owner = np.unique(self.owner[rows], return_inverse=True)
        return replace(
            self,
            households=self.households[present],
            owner=owner,
            variables={name: values[rows] for name, values in self.variables.items()},
            **{name: getattr(self, name)[rows] for name in _PER_ROW},
        )

    def _mix(self, versions: Sequence["States"], membership: Ints) -> "States":
        """Each household's states from its own latent segment's version of these data."""
        at = membership[self.owner], np.arange(len(self))
        bought = {
            name: np.array([each.variables[name] for each in versions])[at]
            for name in self._purchase_columns().values()
        }
        return replace(
            self,
            variables={**self.variables, **bought},
            origin=np.array([each.origin for each in versions])[at],
            destination=np.array([each.destination for each in versions])[at],
        )

    def _like(self, fitted: "States", segments: bool) -> "States":
        """The data in a fitted model's order of states and, if it uses them, of segments."""
        to = np.array([position(s, fitted.states, "fitted state named") for s in self.states])
        ordered = replace(
            self,
            states=fitted.states,
            origin=to[self.origin],
            destination=to[self.destination],
            doubled=fitted.doubled,
        )
        if not segments:
            return ordered
        to = np.array([position(s, fitted.segments, "fitted segment named") for s in self.segments])
        return replace(ordered, segments=fitted.segments, segment=to[self.segment])


def column(variables: Mapping[str, Floats], faults: Mapping[str, str], name: str) -> Floats:
    """A variable by name, as people type it, or the reason why its column cannot be used."""
    if name not in variables:
        for header, fault in faults.items():
            if key(header) == key(name):
                raise DataError(fault)
    return list(variables.values())[position(name, variables, "variable")]


def distinct(*keys: NDArray[Any]) -> tuple[Ints, Ints]:
    """Each row's rank among the sorted combinations of some keys, and each one's first row."""
    rank, size = np.zeros(len(keys[0]), dtype=np.int64), 1
    for values in keys:
        levels, codes = np.unique(values, return_inverse=True)
        if size * len(levels) > 2**62:
            rank, size = np.unique(rank, return_inverse=True)[1], len(rank)
        rank, size = rank * len(levels) + codes, size * len(levels)
    _, first, rank = np.unique(rank, return_index=True, return_inverse=True)
    return rank, first


def check_states(states: Sequence[str]) -> None:
    if len(states) > MAX_STATES:
        raise DataError(f"There are {len(states):,} states, and the limit is {MAX_STATES}.")
    if len(states) < 2 or len(set(states)) < len(states):
        raise DataError(f"Flows need two or more distinct states, not {listing(states)}.")
