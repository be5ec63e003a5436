"""The linear learning model of one brand against the rest."""

from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from brandchoice.data.arrays import Floats, Ints, Seed
from brandchoice.data.containers.history import Joined, with_history
from brandchoice.data.containers.panel import UNKNOWN, Panel
from brandchoice.data.errors import (
    DataError,
    DataWarning,
    IdentificationError,
    check_count,
    check_option,
)
from brandchoice.data.files.read import TableLike
from brandchoice.data.names import position
from brandchoice.data.readers.order import warn_if_sorted_by_brand
from brandchoice.data.readers.panel import as_panel, read_panel
from brandchoice.data.storable import storable
from brandchoice.data.warn import announce, warn
from brandchoice.estimation.model import LikelihoodModel, Weights
from brandchoice.estimation.parameters import Parameter, Params, Problem
from brandchoice.estimation.search.newton import Evaluation, Optimum
from brandchoice.learning.chi_square import LearningChiSquare, fit_chi_square
from brandchoice.learning.histories import Histories, contested
from brandchoice.learning.kernel import WINDOW
from brandchoice.learning.least_squares import LearningLeastSquares, fit_least_squares
from brandchoice.learning.operators import from_limits, stationary_start, violation_warnings
from brandchoice.learning.regression import MAX_HISTORY, ROUNDS
from brandchoice.learning.result import LearningResult
from brandchoice.learning.sequences import SCHEMES
from brandchoice.learning.simulation import draw_initial, draw_purchases, draw_rivals

MAX_PURCHASES = 2000
MAX_ROUNDS = 1000


@storable
class LinearLearning(LikelihoodModel[LearningResult]):
    """Each purchase moves the probability of buying a brand: p_t = α + β x_{t-1} + λ p_{t-1}.

    Here x is 1 for a purchase of the brand, and 0 for any other (Wierenga, 1978, equation 4).
    `fit` is exact maximum likelihood, with households' first probabilities drawn from a beta
    distribution. `least_squares` and `minimum_chi_square` are the paper's two methods.

    The likelihood's parameters each lie between 0 and 1, which keeps every probability valid:

    - `floor` and `ceiling`, the limits α / (1 - λ) and (α + β) / (1 - λ) of the probability;
    - `retention`, λ. At 1 nothing is learned, and the model is the beta-binomial;
    - `initial_mean` μ and `initial_dispersion` ρ. The first probability has variance ρ μ (1 - μ).

    Parameters
    ----------
    panel
        A `Panel`, or anything that `read_panel` reads unaided. Only its choices are used.
    brand
        The focal brand. By default the one bought most.
    purchases
        Estimate from each household's first so many purchases. By default, from all.
    warmup
        The likelihood is conditional on each household's first so many purchases.

    Warns
    -----
    DataWarning
        If the histories look sorted by brand; or if purchases are passed over, because the brand
        or all of its rivals were not on offer.
    """

    parameters = (
        Parameter("floor", 0.05, 0.0, 1.0),
        Parameter("ceiling", 0.95, 0.0, 1.0),
        Parameter("retention", 0.7, 0.0, 1.0),
        Parameter("initial_mean", 0.5, 1e-6, 1 - 1e-6),
        Parameter("initial_dispersion", 0.4, 0.0, 0.9999),
    )
    _result_class = LearningResult
    _has_hessian = True

    def __init__(
        self,
        panel: Panel | TableLike,
        brand: str | None = None,
        *,
        purchases: int | None = None,
        warmup: int = 0,
    ) -> None:
        self.panel = panel = panel if isinstance(panel, Panel) else read_panel(panel)
        brand = str(panel.shares().sort_index().idxmax()) if brand is None else brand
        self._focal = position(brand, panel.brands, "brand")
        self.brand = panel.brands[self._focal]
        self.purchases = None if purchases is None else check_count("purchases", purchases)
        self.warmup = check_count("warmup", warmup, least=0)
        self._title = f"Linear learning of {self.brand}"
        self._contested = contested(panel, self._focal)
        if forced := int((~self._contested).sum()):
            warn(
                f"At {forced:,} purchase(s), {self.brand!r} or all of its rivals were not on "
                f"offer; the first is {panel._place(np.argmin(self._contested))}. They are passed "
                "over.",
                DataWarning,
            )
        warn_if_sorted_by_brand(panel)
        self._whole = Histories.of(panel, self._focal, self._contested)
        lengths = np.minimum(self._whole.lengths, self.purchases or len(panel))
        self.households, self._counts = panel.households, np.maximum(lengths - self.warmup, 0)
        if not self._counts.any():
            raise DataError(
                f"No purchase is left after the warm-up ({warmup}); the longest history has "
                f"{lengths.max()}."
            )

    def least_squares(
        self, history: int = 10, *, weights: Weights = None, max_rounds: int = ROUNDS
    ) -> LearningLeastSquares:
        """Wierenga's method: regress one purchase of each household on the purchases before it.

        The first round neglects the initial probability (equation 12). Each later one puts in its
        posterior mode under the previous estimates (equation 18), until λ repeats. λ runs over
        0, 0.001, ..., 0.999, and nothing constrains α and β.

        Parameters
        ----------
        history
            The paper's k. Households with fewer than k + 1 purchases are not used.
        weights
            As in `fit`. They count as frequencies.
        max_rounds
            The limit on rounds. 1 gives the basic approach, without the Bayesian step.

        Warns
        -----
        FitWarning
            If λ did not settle or ended on a bound, or if the estimates have `violations`.
        """
        history = check_count("history", history, least=2, most=MAX_HISTORY)
        max_rounds = check_count("max_rounds", max_rounds, most=MAX_ROUNDS)
        result = fit_least_squares(self, history, self._weights(weights), max_rounds)
        announce(result.warnings)
        return result

    def minimum_chi_square(
        self, history: int = 10, *, sequences: str = "overlapping", weights: Weights = None
    ) -> LearningChiSquare:
        """Match the frequencies of the 16 sequences of four purchases.

        The unknowns are α, β, λ and four moments of the probability at a sequence's start (Massy,
        Montgomery and Morrison, 1970). The estimates are held to the model's rules, and the moments
        to those that some distribution has.

        Parameters
        ----------
        history
            The sequences come from each household's first so many purchases.
        sequences
            All "overlapping" ones, "disjoint" ones, or only each household's "first".
        weights
            As in `fit`. They count as frequencies.

        Warns
        -----
        FitWarning
            If the search did not converge or ended on a bound.
        """
        history = check_count("history", history, least=WINDOW, most=MAX_HISTORY)
        check_option("sequences", sequences, SCHEMES)
        result = fit_chi_square(self, history, sequences, self._weights(weights))
        announce(result.warnings)
        return result

    @classmethod
    def steady_state(cls, intercept: float, feedback: float, retention: float) -> pd.Series:
        """Parameters for `simulate` and `predict`, from the paper's α, β and λ.

        The first probabilities get the mean and the variance that later ones then keep.
        """
        start = stationary_start(np.array([intercept, feedback, retention], dtype=np.float64))
        limits = intercept / (1 - retention), (intercept + feedback) / (1 - retention)
        return pd.Series([*limits, retention, *start], [each.name for each in cls.parameters])

    def predict(self, params: Params, data: Panel | TableLike | None = None) -> pd.Series:
        """The probability of the brand at each purchase, given the household's earlier ones.

        `data` need not have choices. A row then stands for the model's own purchase with the same
        household and occasion or, if there is none, follows that household's last purchase.
        """
        theta = self._vector(params)
        joined = Joined.alone(self.panel)
        if data is not None:
            joined = with_history(as_panel(data, self.panel.brands, scenario=True), self.panel)
        panel = joined.panel
        open_ = contested(panel, self._focal)
        known = Histories.of(panel, self._focal, open_ & (panel.choice != UNKNOWN))
        upcoming = self._checked(known).likelihoods(theta, prefixes=True)[2]
        every = Histories.of(panel, self._focal, open_)
        owner, turn = every.owner, every.turn
        seen = np.minimum(turn, known.lengths[owner])
        # Past the known purchases, the expectation of equation 4: E p ← α + (β + λ) E p.
        intercept, feedback, retention = from_limits(theta)
        powers = (feedback + retention) ** np.arange((turn - seen).max(initial=0) + 1)
        gained = intercept * (np.cumsum(powers) - powers)
        last = upcoming[known.starts[owner] + owner + seen]
        values = panel.available[:, self._focal].astype(np.float64)
        values[open_] = gained[turn - seen] + powers[turn - seen] * last
        return pd.Series(values[joined.rows], joined.data.index, name=self.brand)

    def simulate(self, params: Params, *, seed: Seed = 0) -> Panel:
        """The panel with every choice drawn anew. Rivals share their purchases as in the data."""
        theta, rng = self._vector(params), np.random.default_rng(seed)
        initial = draw_initial(rng, theta[3], theta[4], len(self.households))
        bought = draw_purchases(rng, from_limits(theta), initial, self._whole.starts)
        choice = draw_rivals(rng, self.panel, self._focal)
        choice[np.flatnonzero(self._contested)[bought]] = self._focal
        return replace(self.panel, choice=choice, notes=("The choices are simulated.",))

    def _arguments(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("panel", "brand", "purchases", "warmup")}

    def _first(self, purchases: int | None) -> Histories:
        if self.panel.choice.min() == UNKNOWN:
            raise DataError("This panel is a scenario without choices, so nothing can be fitted.")
        return self._whole if purchases is None else self._whole.head(purchases)

    @cached_property
    def _histories(self) -> Histories:
        """The purchases that estimation may use."""
        return self._first(self.purchases)

    def _checked(self, histories: Histories) -> Histories:
        if (longest := int(histories.lengths.max())) > MAX_PURCHASES:
            raise DataError(
                f"A household has {longest:,} purchases, and the limit is {MAX_PURCHASES:,}. Check "
                "the household column, or fit the first ones with purchases=."
            )
        return histories

    @cached_property
    def _terms(self) -> list[tuple[float, Histories, Ints]]:
        """ln L is that of the whole history less that of the warm-up, each by distinct history."""
        terms = [(1.0, *self._checked(self._histories).distinct())]
        if self.warmup:
            terms.append((-1.0, *self._histories.head(self.warmup).distinct()))
        return terms

    def _by_household(self, theta: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
        """Log likelihoods, scores, and the weighted Hessian."""
        counted, size = self._counts > 0, len(self.parameters)
        values, scores = np.zeros(len(counted)), np.zeros((len(counted), size))
        hessian = np.zeros((size, size))
        for sign, histories, which in self._terms:
            totals = np.bincount(which, weights * counted).astype(np.float64)
            own = histories.likelihoods(theta, totals)
            possible = counted & (values > -np.inf)
            values += sign * np.where(possible, own[0][which], 0.0)
            scores += (sign * possible)[:, None] * own[1][which]
            hessian += sign * own[3]
        return values, scores, hessian

    def _contributions(self, theta: Floats, scores: bool) -> tuple[Floats, Floats]:
        return self._by_household(theta, np.zeros(len(self._counts)))[:2]

    def _evaluate(self, theta: Floats, weights: Floats) -> Evaluation:
        values, scores, hessian = self._by_household(theta, weights)
        used = weights > 0
        return Evaluation(float(weights[used] @ values[used]), weights @ scores, hessian)

    def _observation_scores(self, theta: Floats) -> Floats:
        histories = self._histories
        steps = np.diff(histories.likelihoods(theta, prefixes=True)[1], axis=0)
        rows = np.flatnonzero(histories.turn >= self.warmup)
        return np.asarray(steps[rows + histories.owner[rows]])

    def _prepare(self, problem: Problem) -> Problem:
        histories, free = self._checked(self._histories), problem.free.copy()
        weights = problem.weights * (self._counts > 0)
        if not free[2] and problem.start[2] == 1:
            free[:2] = False  # without learning, the limits play no part
        longest = int(histories.lengths[weights > 0].max())
        if 2 ** min(longest, 3) - 1 < free.sum():
            raise IdentificationError(
                f"The longest history has {longest} purchase(s), and 'retention' cannot be told "
                "from differences between households with fewer than 3."
            )
        if free[2]:
            histories.check_switching(weights, self.brand)
        share = np.average(histories.bought, weights=np.repeat(weights, histories.lengths))
        share = np.clip(share, 0.02, 0.98)
        guess = np.array([0.15 * share, 0.85 + 0.15 * share, 0.7, share, 0.4])
        start = np.where(problem.given, problem.start, np.clip(guess, problem.lower, problem.upper))
        return problem.but(start=start, free=free)

    def _maximize(self, problem: Problem) -> Optimum:
        """At λ = 1 the limits drop out, so a search can stall there with the wrong ones.

        The slope in λ is then linear in the limits: if any lead uphill, those at a corner do.
        """
        optimum = super()._maximize(problem)
        if optimum.point[2] < 1 or not problem.free[:3].all():
            return optimum
        bounds = zip(problem.lower[:2], problem.upper[:2], strict=True)
        corners = [np.array([*corner, *optimum.point[2:]]) for corner in product(*bounds)]
        slopes = [self._evaluate(corner, problem.weights).gradient[2] for corner in corners]
        if min(slopes) >= 0:
            return optimum
        start = corners[int(np.argmin(slopes))]
        start[2] = max(1 - 1e-4, problem.lower[2])
        again = super()._maximize(problem.but(start=start))
        return again if again.at.value > optimum.at.value else optimum

    def _random_start(self, problem: Problem, rng: np.random.Generator) -> Floats:
        place = rng.uniform([0.01, 0.5, 0.05, 0.1, 0.1], [0.5, 0.99, 0.95, 0.9, 0.9])
        drawn = problem.lower + place * (problem.upper - problem.lower)
        return np.where(problem.free, drawn, problem.start)

    def _diagnose(self, optimum: Optimum, problem: Problem) -> tuple[str, list[str]]:
        if optimum.point[2] == 1 and problem.free[:2].any():
            return (
                "retention reached 1, where nothing is learned and 'floor' and 'ceiling' have no "
                "estimate; fit that model with fixed={'retention': 1}"
            ), []
        return "", violation_warnings(from_limits(optimum.point))
