"""The continuous-time model of consumer flows."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd

from brandchoice.data.arrays import Floats, Ints, Seed, check_cells
from brandchoice.data.containers.states import States, distinct
from brandchoice.data.errors import (
    IdentificationError,
    check_option,
    listing,
)
from brandchoice.data.files.read import TableLike
from brandchoice.data.names import position
from brandchoice.data.readers.states import read_states
from brandchoice.data.storable import storable
from brandchoice.estimation.model import LikelihoodModel, Weights
from brandchoice.estimation.parameters import Params, Problem
from brandchoice.estimation.search.newton import Evaluation, Optimum
from brandchoice.flows import diagnostics, simulation
from brandchoice.flows.engine import Engine, design
from brandchoice.flows.forecast import Forecast
from brandchoice.flows.regression import FlowRegression, regress
from brandchoice.flows.result import FlowResult, OrderChoice, check_cov_type
from brandchoice.flows.scenario import StateShares, project
from brandchoice.flows.specification import Flow, Terms, erlang_orders


@storable
class MarkovFlows(LikelihoodModel[FlowResult]):
    """Consumers flow among states at rates that are linear in marketing variables.

    The rate from state i to j is a_ij = Σ_l w_l x_ijl, and the probability of being in j at the
    end of a period of length t is element ij of exp(At), however many moves lie between (Hauser
    and Wisniewski, 1982, equations 5 and 6). `fit` maximises the exact likelihood, given each
    household's first state. `regress` is the paper's approximation to it.

    Parameters
    ----------
    data
        What `read_states` returns, or anything that it reads unaided. With doubled states, the
        flows are stated as usual, and the self-flows become moves that are seen.
    flows
        The permitted flows and their variables.
    erlang
        The order ρ of the time spent in a state: one for all, or a mapping by state. Each of the
        ρ unseen phases ends at the state's total rate, so the mean stay is ρ over that rate.
    average
        None gives each consumer their own variables (equation 10), of which the homogeneous
        process is a special case. "period" is the macro-flow analysis, which replaces them by
        their means in each period and starting state (equation 11); "segment" takes those means
        within each segment (equation 12).
    """

    _result_class = FlowResult

    def __init__(
        self,
        data: States | TableLike,
        flows: Sequence[Flow],
        *,
        erlang: int | Mapping[str, int] = 1,
        average: str | None = None,
        _mean_weights: Floats | None = None,  # of households in the averages; `fit` sets them
    ) -> None:
        data = data if isinstance(data, States) else read_states(data)
        if average is not None:
            check_option("average", average, ("period", "segment"))
        self._terms = Terms(flows, data.states, data.segments)
        self._orders = erlang_orders(erlang, data.states)
        self.data, self.flows, self.average = data, tuple(flows), average
        self.erlang = dict(zip(data.states, self._orders.tolist(), strict=True))
        self.parameters, self.households = self._terms.parameters, data.households
        self._counts = np.ceil(np.bincount(data.owner, data.count)).astype(np.int64)
        self._unit = "cell" if data.counted else "household"
        self._mean_weights = _mean_weights
        self._values, self._generator = design(self._terms, data, average, _mean_weights)
        self._all_orders = np.tile(self._orders, 1 + data.doubled)  # of each copy of each state
        self._ends = data._ends()
        moves = self._generator, data.length, data.origin, self._ends
        self._engine = Engine(self._terms, self._all_orders, self._values, moves)
        self._has_hessian = not self._engine.hidden
        self._title = "Markov flows" + ", Erlang timing" * self._engine.hidden
        self._title += ", doubled states" * data.doubled
        self._title += f", variables averaged by {average}" * bool(average)

    def fit(self, start: Params | None = None, **options: Any) -> FlowResult:
        """Maximise the likelihood. The options are those of every likelihood model.

        They are `fixed`, `bounds`, `weights`, `cov_type`, `starts`, `seed`, `max_iterations` and
        `jobs`. Counts follow no household, and so cannot be clustered by one.
        """
        clustered = options.get("cluster") is not None
        check_cov_type(self, "cluster" if clustered else options.get("cov_type", "observed"))
        model = self
        if self.average and (options.get("weights") is not None or self._mean_weights is not None):
            model = self._but(_mean_weights=self._weights(options.get("weights")))
        return super(MarkovFlows, model).fit(start, **options)

    def regress(self, *, weights: Weights = None) -> FlowRegression:
        """The paper's estimator: least squares on the logarithm of each period's matrix.

        Warns
        -----
        FitWarning
            If a period's matrix has no real logarithm, or a weight comes out negative.
        """
        own = self._weights(weights)
        self._check_moves(own)
        return regress(self, own)

    def choose_order(
        self, orders: Iterable[int] = (1, 2, 3), states: Sequence[str] | None = None, **options: Any
    ) -> OrderChoice:
        """Fit each Erlang order, for some states or for all. The options are those of `fit`."""
        names = [states] if isinstance(states, str) else states or self.data.states
        names = [self.data.states[position(name, self.data.states, "state")] for name in names]
        models = {
            order: self._but(erlang=self.erlang | dict.fromkeys(names, order)) for order in orders
        }
        if not models:
            raise ValueError("orders must hold at least one order.")
        return OrderChoice({order: model.fit(**options) for order, model in models.items()})

    def predict(self, params: Params, data: States | TableLike | None = None) -> pd.DataFrame:
        """The probability of each state at the end of each period, given all that came before."""
        model = self if data is None else self._on(data)
        rows = model._starts()
        chances = model._chances(self._vector(params), rows)
        return pd.DataFrame(chances, model.data._index()[rows], self.data.states)

    def simulate(self, params: Params, *, seed: Seed = 0) -> States:
        """Data with the same periods, variables and first states, moved event by event.

        Counts are drawn from their multinomial distributions instead.
        """
        theta, rng = self._vector(params), np.random.default_rng(seed)
        if self.data.counted:
            return simulation.counts(self.data, self._chances(theta, self._starts()), rng)
        return simulation.histories(
            self.data, self._rates(theta), self._generator, self._orders, rng
        )

    def forecast(
        self,
        params: Params,
        scenario: TableLike | None = None,
        *,
        start: StateShares | None = None,
        feedback: Mapping[str, str | Sequence[str]] | None = None,
        segment: str | None = None,
    ) -> Forecast:
        """Follow a population through a marketing plan.

        The defaults count each household once. A fit's `forecast` counts it by its weight.

        Parameters
        ----------
        scenario
            A table with a row for each period in turn: its `length` and the variables. By
            default it is the data's own `periods()`.
        start
            The state in which all begin, or shares by state. By default they are the shares
            first seen in the data or, given a scenario, those last seen.
        feedback
            Variables that the forecast supplies itself, such as word of mouth: `{"trial": "new"}`
            sets `trial` to the share who have been in that state (or in any of a list of states)
            by the start of each period.
        segment
            Whose weights to use, if they differ by segment.
        """
        process = self.data, self._terms, self._orders
        return project(*process, self._vector(params), scenario, start, feedback or {}, segment)

    def matrices(self, row: int = 0) -> pd.DataFrame:
        """The matrices X_l in one row of the data, by weight, with self-flows on the diagonal."""
        stack = self._terms.matrices(self._values[self._generator[[row]]])[0]
        states = pd.Index(self.data.states, name="to")
        index = pd.MultiIndex.from_product([self.param_names, states], names=["weight", "from"])
        return pd.DataFrame(stack.reshape(-1, len(states)), index, states)

    def _arguments(self) -> dict[str, Any]:
        options = {
            "erlang": self.erlang,
            "average": self.average,
            "_mean_weights": self._mean_weights,
        }
        return {"data": self.data, "flows": list(self.flows), **options}

    def _like(self, data: States | TableLike) -> States:
        data = data if isinstance(data, States) else read_states(data, states=self.data.states)
        return data._like(self.data, self._terms.by_segment)

    def _on(self, data: States | TableLike) -> Self:
        return self._but(data=self._like(data), _mean_weights=None)

    def _check_moves(self, weights: Floats) -> None:
        used = weights[self.data.owner] > 0
        diagnostics.check_moves(self._terms, self.data, self._values, self._generator, used)

    def _rates(self, theta: Floats) -> Floats:
        rates = self._terms.rates(self._values, theta)
        self._terms.check_rates(rates, lambda g: self.data._place(np.argmax(self._generator == g)))
        return rates

    def _starts(self) -> Ints:
        """The rows, keeping one of those counts that differ only in their destination."""
        data = self.data
        if not data.counted:
            return np.arange(len(data))
        return distinct(data.begin, data.length, data.segment, data.origin)[1]

    def _every_end(self, rows: Ints) -> Engine:
        """The moves from some rows' origins to every copy of every state."""
        data, size = self.data, len(self._all_orders)
        check_cells(transitions=len(rows), states=size)
        each = np.repeat(rows, size)
        ends = np.tile(np.arange(size), len(rows))
        moves = self._generator[each], data.length[each], data.origin[each], ends
        return Engine(self._terms, self._all_orders, self._values, moves)

    def _chances(self, theta: Floats, rows: Ints) -> Floats:
        self._rates(theta)
        phases = self._engine.moves(theta, self.data.owner, False)[2]
        phases = np.repeat(phases[rows], len(self._all_orders), axis=0)
        by_copy = self._every_end(rows).from_phases(theta, phases)
        chances: Floats = by_copy.reshape(len(rows), -1, len(self.data.states)).sum(axis=1)
        simulation.check_speed(np.where(np.isnan(chances), np.inf, 0.0))
        return chances

    def _contributions(self, theta: Floats, scores: bool) -> tuple[Floats, Floats]:
        data = self.data
        logs, slopes, _ = self._engine.moves(theta, data.owner, scores)
        if data.counted:
            return logs * data.count, slopes * data.count[:, None]
        firsts = np.cumsum(self._counts) - self._counts
        return np.add.reduceat(logs, firsts), np.add.reduceat(slopes, firsts)

    def _many_contributions(self, thetas: Floats, scores: bool) -> list[tuple[Floats, Floats]]:
        if self.data.counted and len(thetas) > 1:
            raise IdentificationError("Latent segments need households' histories, not counts.")
        return super()._many_contributions(thetas, scores)

    def _evaluate(self, theta: Floats, weights: Floats) -> Evaluation:
        if self._engine.hidden:
            return super()._evaluate(theta, weights)
        return self._engine.evaluate(theta, weights[self.data.owner] * self.data.count)

    def _observation_scores(self, theta: Floats) -> Floats:
        check_cells(transitions=int(self._counts.sum()), weights=len(theta))
        scores = self._engine.moves(theta, self.data.owner, True)[1]
        return np.repeat(scores, self.data.count.astype(np.int64), axis=0)

    def _expected_information(self, theta: Floats, weights: Floats) -> Floats:
        """Σ (dp/dw)(dp/dw)'/p over the states in which each observed period could have ended."""
        if self._engine.hidden:
            return super()._expected_information(theta, weights)
        count = np.repeat(weights[self.data.owner] * self.data.count, len(self._all_orders))
        engine = self._every_end(np.arange(len(self.data)))
        p, gradient, _ = engine.cells(theta, True)
        share = np.bincount(engine.block, count) / np.where(p > 0, p, np.inf)
        return np.asarray((gradient.T * share) @ gradient)

    def _exposure(self, weights: Floats) -> Floats:
        count = weights[self.data.owner] * self.data.count
        return diagnostics.exposure(self._terms, self.data, self._values, self._generator, count)

    def _prepare(self, problem: Problem) -> Problem:
        """Check the weights, and start each where it explains an equal share of the moves."""
        data, terms = self.data, self._terms
        self._check_moves(problem.weights)
        count = problem.weights[data.owner] * data.count
        entered = diagnostics.reachable(terms.permitted())[np.unique(data.origin[count > 0])]
        hidden_repeat = (terms.origin == terms.destination) & (self._orders[terms.origin] == 1)
        used = np.bincount(self._generator, count, len(self._values)) > 0
        visible = entered[:, terms.origin].any(axis=0) & (data.doubled | ~hidden_repeat)
        diagnostics.check_weights(terms, self._values[used], visible, problem.free)
        moved = max(count @ (data.origin != self._ends), count.max() / 2)
        positive = np.array([each.lower == 0 for each in self.parameters])
        if not positive.any():
            positive = np.bincount(terms.weight, self._values[used].min(axis=0) < 0) == 0
        share = 1.5 * moved * self._orders.mean() / max(positive.sum(), 1)
        exposure = self._exposure(problem.weights)
        start = np.where(positive, share / np.where(exposure > 0, exposure, np.inf), 0.0)
        start = np.where(problem.given, problem.start, np.clip(start, problem.lower, problem.upper))
        return replace(problem, start=start)

    def _speeds(self, weights: Floats) -> Floats:
        """How often in a mean period a weight of 1 moves a consumer along its fastest flow."""
        count = weights[self.data.owner] * self.data.count
        time = np.bincount(self._generator, count * self.data.length, len(self._values))
        speeds = np.zeros(len(self.parameters))
        np.maximum.at(speeds, self._terms.weight, time @ np.abs(self._values) / count.sum())
        return speeds

    def _maximize(self, problem: Problem) -> Optimum:
        """Search under a ceiling on the rates, as a likelihood may rise with them for ever."""
        speeds = self._speeds(problem.weights)
        ceiling = diagnostics.CEILING / np.where(speeds > 0, speeds, np.nan)
        upper = np.fmin(problem.upper, np.maximum(ceiling, 2 * problem.start))
        optimum = super()._maximize(
            problem.but(upper=np.where(np.isinf(problem.upper), upper, problem.upper))
        )
        if (stuck := problem.free & np.isinf(problem.upper) & (optimum.point >= upper)).any():
            return replace(optimum, failure=diagnostics.too_fast(self.param_names[stuck]))
        return optimum

    def _random_start(self, problem: Problem, rng: np.random.Generator) -> Floats:
        moved = problem.start * np.exp(rng.standard_normal(len(problem.start)))
        return np.where(problem.free, np.clip(moved, problem.lower, problem.upper), problem.start)

    def _diagnose(self, optimum: Optimum, problem: Problem) -> tuple[str, list[str]]:
        if not optimum.at.finite:
            return "", []
        data, terms, names = self.data, self._terms, self.param_names
        count, used = problem.weights[data.owner] * data.count, problem.weights > 0
        at_least_once = np.maximum(count, data.count) * (count > 0)  # small weights hide nobody
        seen = np.bincount(data.origin, at_least_once, len(data.states))
        notes = []
        if (rare := (seen < diagnostics.FEW) & terms.permitted().any(axis=1)).any():
            notes.append(
                f"The data hardly inform the flows out of {listing(np.array(data.states)[rare])}: "
                f"fewer than {diagnostics.FEW} transitions start there."
            )
        endless, weak = diagnostics.runaway(
            lambda w: float(problem.weights[used] @ self._contributions(w, False)[0][used]),
            optimum,
            problem,
            self._speeds(problem.weights) * optimum.point,
        )
        if weak.any():
            notes.append(
                f"The data hardly inform {listing(names[weak])}: rates four times as high fit "
                "about as well. Shorter periods would tell them apart."
            )
        if endless.any():
            return diagnostics.too_fast(names[endless]), notes
        if optimum.failure:
            values = self._values[np.unique(self._generator[count > 0])]
            rates = terms.rates(values, optimum.point)
            gross = terms.rates(np.abs(values), np.abs(optimum.point))
            for _, i, j in np.argwhere(rates < 1e-6 * gross)[:1]:
                move = f"{data.states[i]!r} to {data.states[j]!r}"
                return f"signed flows press the rate from {move} against zero", notes
        return "", notes
