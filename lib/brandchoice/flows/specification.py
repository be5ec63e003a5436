"""Which flows are permitted, and which variables drive them."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import product
from typing import Any

import numpy as np

from brandchoice.data.arrays import Bools, Floats, Ints, check_cells
from brandchoice.data.containers.states import column
from brandchoice.data.errors import DataError, check_count, check_option
from brandchoice.data.names import key, position
from brandchoice.data.storable import storable
from brandchoice.estimation.parameters import Parameter

MAX_ORDER = 10
MAX_WEIGHTS = 500


@storable
@dataclass(frozen=True)
class Flow:
    """A weight times a variable, added to the rates of some flows: w_l x_ijl in equation 6.

    Flows with one name share one weight. A move that no flow permits has the rate zero, and a
    state that no flow leaves is absorbing.

    Parameters
    ----------
    name
        The weight's name.
    origins, destinations
        A state or a list of them, by default all. Each origin flows to each destination.
    variable
        None for a constant, a column, or a product and quotient of columns, with spaces around
        `*` and `/`. `price[to]`, `price[from]` and `price[Heinz]` are a state's own column, such
        as `price.Heinz`. A factor may also be `(1 - column)`.
    repeats
        Whether a state that is both an origin and a destination flows to itself. Such a self-flow
        (a⁰_ii) is a repeat purchase: it counts as a sale, and starts Erlang timing again.
    by
        "origin", "destination", "segment" or a list of them, for a separate weight for each.
    signed
        Let the weight or the variable be negative. The rates themselves still cannot be.

    Examples
    --------
    >>> brands = ["Bayer", "Tylenol"]
    >>> flows = [
    ...     Flow("advertising", "unaware", brands, "advertising[to]"),
    ...     Flow("price", brands, brands, "price[from] / price[to]", repeats=True),
    ... ]
    """

    name: str
    origins: str | Sequence[str] | None = None
    destinations: str | Sequence[str] | None = None
    variable: str | None = None
    _: KW_ONLY
    repeats: bool = False
    by: str | Sequence[str] = ()
    signed: bool = False

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and isinstance(self.variable, str | None)):
            raise ValueError("A flow's name and its variable are given as text.")
        for field in ("origins", "destinations", "by"):
            if (given := getattr(self, field)) is not None:
                names = [given] if isinstance(given, str | int) else given
                object.__setattr__(self, field, tuple(map(str, names)))
        for each in self.by:
            check_option("by", each, ("origin", "destination", "segment"))


class Terms:
    """Flows written out as the cells of the matrices X_l: one term for each weight and move."""

    def __init__(self, flows: Sequence[Flow], states: Sequence[str], segments: Sequence[str]):
        if not isinstance(flows, Sequence) or not flows or any(type(f) is not Flow for f in flows):
            raise ValueError("flows must be a list of one or more Flow.")
        self.states = tuple(states)
        self.by_segment = any("segment" in flow.by for flow in flows)
        self._flows: list[Flow] = []
        signed: dict[str, bool] = {}
        slots: dict[str, int] = {}
        rows = []
        for flow in flows:
            moves = product(self._among(flow.origins), self._among(flow.destinations))
            pairs = [(i, j) for i, j in moves if flow.repeats or i != j]
            if not pairs:
                raise ValueError(f"{flow.name!r} has no move. For a self-flow, pass repeats=True.")
            groups = range(len(segments)) if "segment" in flow.by else [-1]
            for (i, j), s in product(pairs, groups):
                labels = {"origin": states[i], "destination": states[j], "segment": segments[s]}
                name = ".".join([flow.name, *(v for k, v in labels.items() if k in flow.by)])
                if signed.setdefault(name, flow.signed) != flow.signed:
                    raise ValueError(f"The flows named {name!r} must all be signed, or none.")
                rows.append((slots.setdefault(name, len(slots)), i, j, s))
                self._flows.append(flow)
                check_count("The number of weights", len(slots), most=MAX_WEIGHTS)
        self.parameters = tuple(
            Parameter(name) if free else Parameter(name, 1.0, 0.0) for name, free in signed.items()
        )
        table: Ints = np.array(rows, dtype=np.int64).T.copy()
        self.weight, self.origin, self.destination, self.segment = table

    def __len__(self) -> int:
        return len(self.weight)

    def permitted(self) -> Bools:
        """Which moves to another state have a flow."""
        allowed = np.zeros((len(self.states), len(self.states)), dtype=bool)
        allowed[self.origin, self.destination] = self.origin != self.destination
        return allowed

    def factors(self, headers: Sequence[str]) -> list[tuple[tuple[str, bool, bool], ...]]:
        """Each term's factors: the column, whether it divides, and whether it is taken from 1."""
        known = {key(header): header for header in headers}

        def factor(text: str, i: int, j: int, divides: bool) -> tuple[str, bool, bool]:
            if rest := re.fullmatch(r"\(?\s*1\s*-\s+(.+?)\s*\)?", text):
                text = rest[1]
            if text not in headers and (parts := re.fullmatch(r"(.+?)\[(.+)\]", text)):
                ends = {"from": i, "to": j}
                state = ends[parts[2]] if parts[2] in ends else self._among([parts[2]])[0]
                label = self.states[state]
                text = f"{parts[1]}.{label}"
                forms = text, f"{label}.{parts[1]}", parts[1] + label
                text = next((known[key(form)] for form in forms if key(form) in known), text)
            return text, divides, bool(rest)

        found: list[tuple[tuple[str, bool, bool], ...]] = []
        for flow, i, j in zip(self._flows, self.origin, self.destination, strict=True):
            if flow.variable is None or flow.variable in headers:
                found.append(((flow.variable, False, False),) if flow.variable else ())
                continue
            pieces = ["*", *re.split(r"\s+([*/])\s+", flow.variable.strip())]
            signs = zip(pieces[::2], pieces[1::2], strict=True)
            found.append(tuple(factor(t, i, j, sign == "/") for sign, t in signs if t != "1"))
        return found

    def values(
        self,
        variables: Mapping[str, Floats],
        faults: Mapping[str, str],
        segment: Ints,
        place: Callable[[int], str],
    ) -> Floats:
        """x_ijl for each row of some data (rows by terms)."""
        check_cells(periods=len(segment), terms=len(self))
        values = np.ones((len(segment), len(self)))
        for t, factors in enumerate(self.factors([*variables, *faults])):
            own, flow = values[:, t], self._flows[t]
            for name, divides, complement in factors:
                x = column(variables, faults, name)
                with np.errstate(all="ignore"):
                    (np.divide if divides else np.multiply)(own, 1 - x if complement else x, own)
            if self.segment[t] >= 0:
                own[segment != self.segment[t]] = 0.0
            if (faulty := ~np.isfinite(own) | ((own < 0) & (not flow.signed))).any():
                row = int(np.argmax(faulty))
                move = f"{self.states[self.origin[t]]!r} to {self.states[self.destination[t]]!r}"
                remedy = "Shift it, or pass signed=True." if own[row] < 0 else "It divides by zero."
                raise DataError(
                    f"{flow.variable!r} is {own[row]:g} for the flow from {move} at {place(row)}. "
                    + remedy
                )
        return values

    def matrices(self, values: Floats) -> Floats:
        """X_l for each row of `values`, with the self-flows x⁰_iil on the diagonal."""
        size, count = len(self.states), len(self.parameters)
        check_cells(periods=len(values), weights=count, moves=size * size)
        stack = np.zeros((len(values), count, size, size))
        cells: Any = slice(None), self.weight, self.origin, self.destination
        np.add.at(stack, cells, values)
        return stack

    def rates(self, values: Floats, theta: Floats) -> Floats:
        """a_ij = Σ_l w_l x_ijl for each row of `values`, with a⁰_ii on the diagonal."""
        check_cells(periods=len(values), moves=len(self.states) ** 2)
        rates = np.zeros((len(values), len(self.states), len(self.states)))
        cells: Any = slice(None), self.origin, self.destination
        np.add.at(rates, cells, values * theta[self.weight])
        return rates

    def check_rates(self, rates: Floats, place: Callable[[int], str]) -> None:
        if (rates < 0).any():
            row, i, j = np.argwhere(rates < 0)[0]
            raise DataError(
                f"These weights give the flow from {self.states[i]!r} to {self.states[j]!r} the "
                f"negative rate {rates[row, i, j]:.3g} at {place(int(row))}."
            )

    def _among(self, names: Sequence[str] | None) -> list[int]:
        if names is None:
            return list(range(len(self.states)))
        return list(dict.fromkeys(position(name, self.states, "state") for name in names))


def erlang_orders(erlang: int | Mapping[str, int], states: Sequence[str]) -> Ints:
    """ρ_i for each state, from one order for all or from a mapping that leaves the others at 1."""
    orders = np.ones(len(states), dtype=np.int64)
    given = erlang if isinstance(erlang, Mapping) else dict.fromkeys(states, erlang)
    for name, order in given.items():
        orders[position(name, states, "state")] = check_count("erlang", order, most=MAX_ORDER)
    return orders
