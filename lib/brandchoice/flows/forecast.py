"""The statistics of managerial interest (section 5): penetration, sales and equilibrium."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from brandchoice.data.arrays import Bools, Floats, Ints, Seed, check_cells
from brandchoice.data.errors import DataError, check_count, check_option, listing
from brandchoice.data.names import position
from brandchoice.data.storable import storable
from brandchoice.flows import shadow
from brandchoice.flows.simulation import events

_FORMULAS = ("exact", "printed")


@storable
@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """A population's path through a marketing plan, per consumer.

    A purchase is any flow into a state, a self-flow included. Results have a row for each period.
    `formula="printed"` gives the paper's equation in place of the exact one.

    Attributes
    ----------
    states, weights
        Their names.
    plan
        Each period's length and variables, with those that were fed back.
    """

    states: tuple[str, ...]
    weights: tuple[str, ...]
    plan: pd.DataFrame
    _parts: Floats  # w_l X_l: periods by weights by states by states, self-flows on the diagonal
    _orders: Ints
    _start: Floats

    def __repr__(self) -> str:
        return f"Forecast of {len(self.plan)} periods, for the states {listing(self.states)}"

    def rates(self, period: int = 0) -> pd.DataFrame:
        """The flow rates in a period, given by position, with the self-flows on the diagonal."""
        states = pd.Index(self.states)
        return pd.DataFrame(self._rates[period].copy(), states.rename("from"), states.rename("to"))

    def shares(self) -> pd.DataFrame:
        """The share of consumers in each state at the end of each period."""
        return self._by_state(self._path[0][1:] @ self._lump)

    def sales(self, formula: str = "exact") -> pd.DataFrame:
        """The expected purchases of each state in each period.

        They are π ∫₀ᵗ exp(As) ds ₃A 1. Equation 24 has t exp(At) for the integral, which takes the
        period's closing rate of sales to have held throughout.
        """
        check_option("formula", formula, _FORMULAS)
        shares, spent = self._path
        time = spent if formula == "exact" else shares[1:] * self._lengths[:, None]
        return self._by_state(np.einsum("ni,nij->nj", time[:, self._last], self._rates))

    def sales_by_cause(self, state: str) -> pd.DataFrame:
        """A state's expected purchases by the weight that caused them, such as a deal's."""
        parts = self._parts[..., position(state, self.states, "state")]
        caused = np.einsum("ni,nli->nl", self._path[1][:, self._last], parts)
        return pd.DataFrame(caused, self.plan.index, self.weights)

    def variance(self, formula: str = "exact", *, cumulative: bool = False) -> pd.DataFrame:
        """The variance of one consumer's purchases in each period or, if `cumulative`, to date.

        The exponential of t [[A, ₃A, 0], [0, A, ₃A], [0, 0, A]] holds the derivatives of the
        generating function, and so the factorial moments. The printed formula is equation 23,
        summed as equation 24 sums equation 22. That sum is our reading, and is for comparison
        only: variances by starting and closing state do not add up to the total.
        """
        from scipy.linalg import expm

        check_option("formula", formula, _FORMULAS)
        if cumulative and formula == "printed":
            raise ValueError("The paper prints no formula for the variance over several periods.")
        shares, size = self._path[0], len(self._lump)
        result = np.empty((len(self.plan), len(self.states)))
        for j, state in enumerate(np.eye(len(self.states), dtype=bool)):
            for n, (flow, sale) in enumerate(self._partition(state)):
                flow, sale = flow * self._lengths[n], sale * self._lengths[n]
                if formula == "printed":
                    p = expm(flow)
                    result[n, j] = np.sum(
                        shares[n] @ p @ (sale + sale @ sale @ (np.eye(size) - p).T)
                    )
                    continue
                if n == 0 or not cumulative:
                    moments = np.concatenate([shares[n], np.zeros(2 * size)])
                moments = moments @ expm(np.kron(np.eye(3), flow) + np.kron(np.eye(3, k=1), sale))
                _, mean, pairs = moments.reshape(3, size).sum(axis=1)
                result[n, j] = 2 * pairs + mean - mean**2
        return self._by_state(result)

    def penetration(self, formula: str = "exact") -> pd.DataFrame:
        """The share who have bought each state at least once, by the end of each period.

        Equation 16 makes the state absorbing, and so also counts those who began in it and have
        not bought since. For a new product the two agree.
        """
        check_option("formula", formula, _FORMULAS)
        columns = []
        for state in np.eye(len(self.states), dtype=bool):
            already = state & (formula == "printed")
            columns.append(self._first_entries(state, already).sum(axis=1) + self._start @ already)
        return self._by_state(np.column_stack(columns))

    def cumulative(self, states: str | Sequence[str]) -> pd.DataFrame:
        """The share who have ever been in any of some states, by what first took them there.

        This is cumulative awareness or trial (equation 16 and Figure 4). The columns are the
        weights and "(start)", for those who were there already. Their sum is the total.
        """
        inside = among(states, self.states)
        frame = pd.DataFrame(self._first_entries(inside, inside), self.plan.index, self.weights)
        return frame.assign(**{"(start)": self._start @ inside})

    def equilibrium(self, products: Sequence[str] | None = None) -> pd.DataFrame:
        """The long run if the last period's rates hold for ever (equations 25 and 26).

        Gives each state's share of consumers, its purchases in a unit of time, and its share of
        the purchases of `products`. Name those if some states, such as awareness, are not bought.
        """
        flow = shadow.generator(self._rates[-1], self._orders)
        shares = shadow.long_run(self._path[0][-1], flow)
        sales = shares[self._last] @ self._rates[-1]
        sold = among(self.states if products is None else products, self.states)
        total = sales[sold].sum() or np.nan
        columns = {"consumers": shares @ self._lump, "sales rate": sales}
        columns["market share"] = np.where(sold, sales / total, np.nan)
        return pd.DataFrame(columns, pd.Index(self.states, name="state"))

    def simulate(self, consumers: int = 1000, *, seed: Seed = 0) -> pd.DataFrame:
        """Each of some consumers' purchases of each state in each period, event by event."""
        consumers, rng = check_count("consumers", consumers), np.random.default_rng(seed)
        check_cells(periods=len(self.plan), consumers=consumers, states=len(self.states))
        state = rng.choice(len(self.states), consumers, p=self._start)
        phase, everyone = rng.integers(self._orders[state]), np.ones(consumers, dtype=np.int64)
        bought = np.zeros((len(self.plan), consumers, len(self.states)), dtype=np.int64)
        for n, length in enumerate(self._lengths):
            period = everyone * n, everyone * length
            for who in events(self._rates, *period, self._orders, state, phase, rng):
                bought[n, who, state[who]] += 1
        levels = [self.plan.index, pd.RangeIndex(consumers)]
        index = pd.MultiIndex.from_product(levels, names=["period", "consumer"])
        return pd.DataFrame(bought.reshape(-1, len(self.states)), index, self.states)

    @cached_property
    def _rates(self) -> Floats:
        return np.asarray(np.maximum(self._parts.sum(axis=1), 0.0))

    @cached_property
    def _lengths(self) -> Floats:
        return self.plan["length"].to_numpy(dtype=np.float64)

    @property
    def _last(self) -> Ints:
        return np.cumsum(self._orders) - 1

    @property
    def _lump(self) -> Floats:
        """Sums shadow states into real ones."""
        return np.asarray(np.eye(len(self.states))[shadow.real_states(self._orders)])

    @cached_property
    def _path(self) -> tuple[Floats, Floats]:
        """The shadow states' shares at each period's edges, and the time spent in them."""
        shares, spent = [self._lump @ (self._start / self._orders)], []
        for rates, length in zip(self._rates, self._lengths, strict=True):
            after, time = shadow.advance(shares[-1], shadow.generator(rates, self._orders), length)
            shares.append(after)
            spent.append(time)
        return np.array(shares), np.array(spent)

    def _partition(self, states: Bools) -> Iterator[tuple[Floats, Floats]]:
        """A and ₃A in each period."""
        for rates in self._rates:
            yield (
                shadow.generator(rates, self._orders),
                shadow.entering(rates, self._orders, states),
            )

    def _first_entries(self, states: Bools, left_out: Bools) -> Floats:
        """Cumulative first entries into some states by weight, as ₂A loses consumers to them."""
        shares, caused = self._lump @ (self._start / self._orders * ~left_out), []
        for n, (flow, entry) in enumerate(self._partition(states)):
            shares, time = shadow.advance(shares, flow - entry, self._lengths[n])
            caused.append(self._parts[n] @ states @ time[self._last])
        return np.asarray(np.cumsum(caused, axis=0))

    def _by_state(self, values: Floats) -> pd.DataFrame:
        return pd.DataFrame(values, self.plan.index, self.states)


def among(names: str | Sequence[str], states: Sequence[str]) -> Bools:
    """Which of the states are named."""
    listed = [names] if isinstance(names, str) else list(names)
    if not listed:
        raise DataError(f"Name one or more of the states {listing(states)}.")
    return np.isin(np.arange(len(states)), [position(name, states, "state") for name in listed])
