"""Latent segments for any household model: a finite mixture, by EM and then direct search."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from brandchoice.data.arrays import Floats, Ints, Seed
from brandchoice.data.errors import IdentificationError, check_count
from brandchoice.data.storable import storable
from brandchoice.estimation.maximize import Evaluation, Optimum, newton
from brandchoice.estimation.model import LikelihoodModel
from brandchoice.estimation.parameters import Parameter, Params, Problem
from brandchoice.estimation.segment_result import SegmentResult

MAX_SEGMENTS = 20
_EM_ROUNDS = 8
_SIZE_BOUND = 25.0


@dataclass(frozen=True, eq=False)
class _Mixture:
    """Every household under every segment."""

    llfs: Floats  # households
    posterior: Floats  # segments by households
    joint: Floats  # ln(size) + the household's log likelihood, segments by households
    scores: list[Floats]  # of `joint` in the segment's own parameters and the sizes'


@storable
class LatentSegments(LikelihoodModel[SegmentResult]):
    """A household model in which each household belongs to one of a few unseen segments.

    Household h contributes ln Σ_s π_s L_h(θ_s) (Kamakura and Russell, 1989). A parameter that
    varies is named `price[1]`, `price[2]`, ...; in `start`, `fixed` and `bounds`, `price` stands
    for them all. The sizes π are a softmax of `size_logit[s]`, which is zero for the first. Unless
    the start is complete, or a restriction tells segments apart, they are ordered by size.

    Parameters
    ----------
    model
        The model of one segment, such as a `Logit`.
    segments
        How many there are.
    varying
        The parameters that differ by segment. By default all do.
    """

    _default_starts = 10

    def __init__(
        self, model: LikelihoodModel[Any], segments: int, varying: Sequence[str] | None = None
    ) -> None:
        self.model, self.segments = model, check_count("segments", segments, most=MAX_SEGMENTS)
        names = list(model.param_names) if varying is None else list(varying)
        if isinstance(varying, str) or not names:
            raise ValueError("varying must be a list of one or more parameter names.")
        varies = {i for name in names for i in model._positions(name)}
        self.varying = tuple(model.parameters[i].name for i in sorted(varies))
        self.households, self._counts = model.households, model._counts
        self._title = f"{model._title}, {segments} latent segment{'s' * (segments > 1)}"
        self._unit, self._has_hessian = model._unit, model._has_hessian
        self._result_class = getattr(model, "_segment_result_class", SegmentResult)
        if segments == 1:
            self._default_starts = model._default_starts
        parameters: list[Parameter] = []
        self._slots: Ints = np.empty((segments, len(model.parameters)), dtype=np.int64)
        for i, each in enumerate(model.parameters):
            self._slots[:, i] = len(parameters) + (np.arange(segments) if i in varies else 0)
            copies = [replace(each, name=f"{each.name}[{s + 1}]") for s in range(segments)]
            parameters += copies if i in varies else [each]
        self._sizes = np.arange(segments - 1) + len(parameters)
        for s in range(1, segments):
            parameters.append(Parameter(f"size_logit[{s + 1}]", 0.0, -_SIZE_BOUND, _SIZE_BOUND))
        self.parameters = tuple(parameters)

    def predict(self, params: Params, data: Any = None) -> Any:
        """The segments' predictions, averaged by their sizes."""
        theta = self._vector(params)
        pairs = zip(self._shares(theta), theta[self._slots], strict=True)
        return sum(share * self.model.predict(own, data) for share, own in pairs)

    def simulate(self, params: Params, *, seed: Seed = 0) -> Any:
        """Draw each household's segment, and then its behaviour."""
        theta, rng = self._vector(params), np.random.default_rng(seed)
        membership = rng.choice(self.segments, len(self.households), p=self._shares(theta))
        drawn = [self.model.simulate(own, seed=rng) for own in theta[self._slots]]
        return drawn[0]._mix(drawn, membership)

    def _arguments(self) -> dict[str, Any]:
        return {"model": self.model, "segments": self.segments, "varying": self.varying}

    def _on(self, data: Any) -> "LatentSegments":
        return LatentSegments(self.model._on(data), self.segments, self.varying)

    def _household_variable(self, name: str) -> Floats:
        return self.model._household_variable(name)

    def _positions(self, name: str) -> list[int]:
        if name in self.varying:
            return list(self._slots[:, self.model._positions(name)[0]])
        return super()._positions(name)

    def _shares(self, theta: Floats) -> Floats:
        odds = np.exp(np.concatenate([[0.0], theta[self._sizes]]))
        return np.asarray(odds / odds.sum())

    def _places(self, segment: int) -> Ints:
        return np.concatenate([self._slots[segment], self._sizes])

    def _mixture(self, theta: Floats, scores: bool) -> _Mixture:
        shares = self._shares(theta)
        parts = self.model._many_contributions(theta[self._slots], scores)
        joint = np.array([values for values, _ in parts]) + np.log(shares)[:, None]
        with np.errstate(invalid="ignore"):
            llfs = np.logaddexp.reduce(joint, axis=0)
            posterior = np.exp(joint - llfs)
        gradients = []
        for s, (_, own) in enumerate(parts if scores else []):
            of_sizes = (np.arange(1, self.segments) == s) - shares[1:]
            own = np.where(posterior[s, :, None] > 0, own, 0.0)
            gradients.append(np.hstack([own, np.tile(of_sizes, (len(own), 1))]))
        return _Mixture(llfs, posterior, joint, gradients)

    def _by_posterior(self, theta: Floats, table: Callable[[Floats], pd.DataFrame]) -> pd.DataFrame:
        """A table of one segment's parameters, averaged over each household's posterior segments.

        The first level of its rows is the household.
        """
        first, *others = (table(own) for own in theta[self._slots])
        owner = self.households.get_indexer(first.index.get_level_values(0))
        shares = self._mixture(theta, False).posterior[:, owner]
        total = first.mul(shares[0], axis=0)
        for each, share in zip(others, shares[1:], strict=True):
            total += each.mul(share, axis=0)
        return total

    def _scores(self, mixture: _Mixture) -> Floats:
        total = np.zeros((len(self.households), len(self.parameters)))
        for s, own in enumerate(mixture.scores):
            total[:, self._places(s)] += mixture.posterior[s, :, None] * own
        return total

    def _contributions(self, theta: Floats, scores: bool) -> tuple[Floats, Floats]:
        mixture = self._mixture(theta, scores)
        return mixture.llfs, self._scores(mixture)

    def _evaluate(self, theta: Floats, weights: Floats) -> Evaluation:
        """With a model that has a Hessian, the mixture's follows from Louis's identity."""
        if not self._has_hessian:
            return super()._evaluate(theta, weights)
        mixture = self._mixture(theta, True)
        scores, shares = self._scores(mixture), self._shares(theta)[1:]
        hessian = -(scores.T * weights) @ scores
        of_sizes = np.diag(shares) - np.outer(shares, shares)
        hessian[np.ix_(self._sizes, self._sizes)] -= weights.sum() * of_sizes
        for s, (own, slots) in enumerate(zip(mixture.scores, self._slots, strict=True)):
            members = weights * mixture.posterior[s]
            hessian[np.ix_(self._places(s), self._places(s))] += (own.T * members) @ own
            hessian[np.ix_(slots, slots)] += self.model._evaluate(theta[slots], members).hessian
        return Evaluation(float(weights @ mixture.llfs), weights @ scores, hessian)

    def _of_segment(self, problem: Problem, segment: int) -> Problem:
        arrays = ("start", "lower", "upper", "free", "given")
        return problem.but(**{k: getattr(problem, k)[self._slots[segment]] for k in arrays})

    def _prepare(self, problem: Problem) -> Problem:
        """Start every segment at the fit of a single one."""
        if np.count_nonzero(problem.weights * self._counts) < self.segments:
            raise IdentificationError(f"There are fewer {self._unit}s than segments.")
        single = self.model._prepare(self._of_segment(problem, 0))
        if problem.given.all():
            return problem
        pooled = self.model._maximize(single)
        self.model._diagnose(pooled, single)
        start = problem.start.copy()
        start[self._slots] = pooled.point
        start = np.clip(np.where(problem.given, problem.start, start), problem.lower, problem.upper)
        return problem.but(start=start)

    def _search(self, problem: Problem, index: int, rng: np.random.Generator) -> Optimum:
        if self.segments == 1:
            return self.model._search(problem, index, rng)
        if index == 0 and problem.given.all():
            return self._maximize(problem)
        theta = problem.start
        told_apart = index == 0 and (theta[self._slots] != theta[self._slots[0]]).any()
        posterior = None if told_apart else self._random_membership(problem, rng)
        for done in range(_EM_ROUNDS):
            if posterior is None or done > 1:
                posterior = self._mixture(theta, False).posterior
            theta = self._m_step(problem.but(start=theta), posterior)
        return self._ordered(self._maximize(problem.but(start=theta)), problem)

    def _random_membership(self, problem: Problem, rng: np.random.Generator) -> Floats:
        """Sort households along random directions of their scores, which show how they differ."""
        slots = self._slots[0]
        scores = np.nan_to_num(self.model._contributions(problem.start[slots], True)[1])
        scores = scores[:, (slots != self._slots[1]) & problem.free[slots]]
        spread = np.sqrt(np.average(scores**2, axis=0, weights=problem.weights))
        pull = (
            rng.standard_normal((self.segments, scores.shape[1])) @ (scores / (spread + 1e-300)).T
        )
        pull -= pull.mean(axis=0)
        pull *= 2 / (np.sqrt(np.average((pull**2).mean(axis=0), weights=problem.weights)) + 1e-300)
        odds = np.exp(pull - pull.max(axis=0)) + 0.01
        return np.asarray(odds / odds.sum(axis=0))

    def _m_step(self, problem: Problem, posterior: Floats) -> Floats:
        """One safeguarded scoring step on the expected complete-data likelihood."""
        members = np.where(problem.weights > 0, posterior * problem.weights, 0.0)

        def expected(theta: Floats) -> Evaluation:
            mixture = self._mixture(theta, True)
            gradient, outer = np.zeros(len(theta)), np.zeros((len(theta), len(theta)))
            for s, own in enumerate(mixture.scores):
                gradient[self._places(s)] += members[s] @ own
                outer[np.ix_(self._places(s), self._places(s))] += (own.T * members[s]) @ own
            outer += np.diag(0.01 * outer.diagonal())
            value = members[members > 0] @ mixture.joint[members > 0]
            return Evaluation(float(value), gradient, information=outer)

        return newton(expected, problem.but(max_iterations=1)).point

    def _ordered(self, optimum: Optimum, problem: Problem) -> Optimum:
        """Relabel the segments from largest to smallest, if their labels are exchangeable."""
        held = np.where(problem.free, np.inf, problem.start)
        same = [
            each[self._slots] == each[self._slots[0]]
            for each in (held, problem.lower, problem.upper)
        ]
        shares = self._shares(optimum.point)
        order = np.argsort(-shares, kind="stable")
        if not (np.all(same) and problem.free[self._sizes].all()) or (np.diff(order) > 0).all():
            return optimum
        theta = optimum.point.copy()
        theta[self._slots] = optimum.point[self._slots[order]]
        theta[self._sizes] = np.maximum(np.log(shares[order[1:]] / shares[order[0]]), -_SIZE_BOUND)
        return replace(optimum, point=theta, at=self._evaluate_fully(theta, problem))

    def _diagnose(self, optimum: Optimum, problem: Problem) -> tuple[str, list[str]]:
        if self.segments == 1:
            return self.model._diagnose(optimum, problem)
        failure = ""
        notes: list[str] = []
        if not optimum.at.finite:
            return failure, notes
        posterior = self._mixture(optimum.point, False).posterior
        for s, members in enumerate(posterior):
            if members[problem.weights * self._counts > 0].sum() < 1:
                notes.append(f"Segment {s + 1} is empty: it holds less than one {self._unit}.")
                continue
            own = self._of_segment(problem.but(start=optimum.point), s)
            varies = self._slots[0] != self._slots[1]
            own = own.but(weights=problem.weights * members, free=own.free & varies)
            at = self.model._evaluate(own.start, own.weights)
            try:
                diagnosis, more = self.model._diagnose(
                    replace(optimum, point=own.start, at=at), own
                )
            except IdentificationError as error:
                diagnosis, more = str(error).rstrip("."), []
            failure = failure or (diagnosis and f"in segment {s + 1}, {diagnosis}")
            notes += [f"Segment {s + 1}: {note}" for note in more]
        return failure, notes
