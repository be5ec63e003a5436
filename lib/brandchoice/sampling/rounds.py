"""The adaptation that all samplers share: sample, move the candidate to the moments, repeat."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from brandchoice.data.arrays import Floats
from brandchoice.data.errors import DataError, FitWarning, check_count
from brandchoice.estimation.progress import Progress
from brandchoice.sampling.result import PosteriorSample, moments
from brandchoice.sampling.target import Target, cholesky
from brandchoice.sampling.weights import effective_count, normalized, tempered, top_share

MAX_ROUNDS = 1_000
MAX_NUMBERS = 200_000_000  # in one round's sample
#: A round has collapsed if fewer candidates than this, for each parameter, are effective.
_FEW = 5


@dataclass(frozen=True)
class Round:
    """One round of a sampler. A candidate is a line or, for the Student-t rivals, a point.

    Attributes
    ----------
    points, weights
        The sample, shaped (groups, draws in a group, parameters), and each group's weight.
    candidates, log_weights
        A point for every candidate, kept or not, and its importance weight.
    """

    points: Floats
    weights: Floats
    candidates: Floats
    log_weights: Floats
    acceptance: float = math.nan
    problems: tuple[str, ...] = ()


def check_size(target: Target, name: str, count: int, draws_each: int = 1) -> int:
    """Refuse a round that is too small to give a covariance, or too large to hold."""
    size = len(target.names)
    count = check_count(name, count, least=2 * _FEW * size)
    check_count(f"The size of the sample ({name})", count * draws_each * size, most=MAX_NUMBERS)
    return count


def require_mass(log_weights: Floats, what: str) -> None:
    if log_weights.max() == -np.inf:
        raise DataError(
            f"The density is zero at all {len(log_weights):,} {what}. Start nearer to where it is "
            "positive, change scale=, or describe that region with bounds= and constraints=."
        )


def adapt(
    sample: Callable[[Floats, Floats, int], Round],
    target: Target,
    *,
    name: str,
    chain: bool,
    size: int,
    final_size: int | None,
    max_rounds: int,
    tolerance: float,
    temper: bool,
) -> PosteriorSample:
    """Run `sample(center, root, size)` until the mean stops moving (section 5.3.3)."""
    max_rounds = check_count("max_rounds", max_rounds, most=MAX_ROUNDS)
    if not tolerance >= 0:
        raise ValueError(f"tolerance cannot be {tolerance!r}: it is a distance.")
    center, root = target.center, target.root
    history: list[dict[str, object]] = []
    converged = False
    with Progress(f"{name} rounds") as progress:
        while not converged and len(history) < max_rounds:
            last = sample(center, root, size)
            center, root, distance, facts = _update(last, target, center, root, temper)
            # The first distance is from the user's guess, and says nothing of the scale.
            settled = len(history) > 0 or max_rounds == 1
            converged = settled and distance <= tolerance and not facts["recovery"]
            history.append(facts)
            progress.advance()
        if final_size is not None:
            last = sample(center, root, final_size)
            *_, distance, facts = _update(last, target, center, root, temper)
            converged = (converged or distance <= tolerance) and not facts["recovery"]
            history.append(facts)
    problems = list(last.problems)
    if recovery := history[-1]["recovery"]:
        problems.append(
            f"The last round collapsed onto a few candidates ({recovery}). Allow more rounds, or "
            "give a better start and scale."
        )
    elif not converged:
        problems.append(
            f"The mean was still moving after round {len(history)}: its Mahalanobis distance is "
            f"{distance:.2g}, above {tolerance:g}. Allow more rounds, or larger ones."
        )
    result = PosteriorSample(
        method=name,
        names=target.names,
        history=pd.DataFrame(history, pd.RangeIndex(1, len(history) + 1, name="round")),
        converged=bool(converged),
        _points=last.points,
        _weights=last.weights,
        _log_weights=last.log_weights,
        _chain=chain,
        _problems=tuple(problems),
    )
    if result.problems:
        warnings.warn(" ".join([f"{name}:", *result.problems]), FitWarning, stacklevel=3)
    return result


def _update(
    last: Round, target: Target, center: Floats, root: Floats, temper: bool
) -> tuple[Floats, Floats, float, dict[str, object]]:
    """The next candidate (equations 5.44, 5.45, 5.49 and 5.50), and the round's record."""
    mean, cov = moments(last.points, last.weights)
    factor = cholesky(cov)
    distance = math.inf
    if factor is not None:
        distance = float((np.linalg.solve(factor, mean - center) ** 2).sum())
    weights, recovery = normalized(last.log_weights), ""
    effective, needed = effective_count(weights), _FEW * len(center)
    if temper and (min(effective, len(last.weights)) < needed or factor is None):
        mean, cov = moments(last.candidates[:, None], tempered(last.log_weights, needed))
        factor, recovery = cholesky(cov), "weights tempered"
    if factor is None:
        factor, recovery = root, "covariance kept"
    if not target.contains(mean[None])[0]:  # the region is convex, so only by rounding
        mean = (mean + center) / 2
    facts: dict[str, object] = {
        "candidates": len(weights),
        "effective candidates": effective,
        "mahalanobis": distance,
        "acceptance": last.acceptance,
        "top 5% weight": top_share(weights),
        "evaluations": target.evaluations,
        "recovery": recovery,
    }
    return mean, factor, distance, facts
