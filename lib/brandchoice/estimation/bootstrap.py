"""The household bootstrap, as a refit under random whole-number weights."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import numpy as np
import pandas as pd

from brandchoice.data.arrays import Floats, Seed
from brandchoice.data.errors import DataError, IdentificationError, check_count
from brandchoice.data.storable import storable
from brandchoice.data.warn import warn
from brandchoice.estimation.covariance import check_alpha
from brandchoice.estimation.parallel import MAX_REPEATS, repeat

#: Draws a resample and returns its estimates, or None if it has none.
Refit: TypeAlias = Callable[[np.random.Generator], Floats | None]


@storable
@dataclass(frozen=True, eq=False)
class Bootstrap:
    """Estimates from resampled households.

    Attributes
    ----------
    draws
        A row of estimates for each resample that gave one.
    failures
        The resamples that did not converge or did not identify the model.
    """

    draws: pd.DataFrame
    failures: int

    @property
    def bse(self) -> pd.Series:
        """The standard deviation of the draws."""
        return self.draws.std().rename("std. error")

    def cov_params(self) -> pd.DataFrame:
        """The covariance of the draws."""
        return self.draws.cov()

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Percentile intervals."""
        check_alpha(alpha)
        ends = self.draws.quantile([alpha / 2, 1 - alpha / 2])
        return ends.set_axis(["lower", "upper"]).T


def bootstrap(refit: Refit, names: pd.Index, draws: int, seed: Seed, jobs: int | None) -> Bootstrap:
    """Gather the estimates of many resamples, and warn of those that gave none."""
    draws = check_count("draws", draws, least=2, most=MAX_REPEATS)
    estimates = repeat(partial(_attempt, refit), draws, seed=seed, jobs=jobs, label="Bootstrap")
    kept = {i: each for i, each in enumerate(estimates) if each is not None}
    if failures := len(estimates) - len(kept):
        warn(f"{failures} of {len(estimates)} resamples gave no estimate and are left out.")
    rows = np.reshape(list(kept.values()), (len(kept), len(names)))
    return Bootstrap(pd.DataFrame(rows, pd.Index(list(kept), name="resample"), names), failures)


def resample(weights: Floats, rng: np.random.Generator) -> Floats:
    """Weights times the number of times that each unit with a positive one was drawn."""
    present = np.flatnonzero(weights)
    if len(present) < 2:
        raise DataError("A bootstrap needs at least two independent units to draw from.")
    drawn = present[rng.integers(len(present), size=len(present))]
    return np.asarray(weights * np.bincount(drawn, minlength=len(weights)))


def resample_copies(counts: Floats, rng: np.random.Generator) -> Floats:
    """The same where each unit stands for a whole number of copies, which are drawn one by one."""
    present, drawn = counts > 0, np.zeros(len(counts))
    drawn[present] = rng.multinomial(int(counts.sum()), counts[present] / counts.sum())
    return drawn


def _attempt(refit: Refit, _: int, rng: np.random.Generator) -> Floats | None:
    try:
        return refit(rng)
    except IdentificationError:
        return None
