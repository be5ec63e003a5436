"""The comparison of section 5.4: four samplers on one target, in the layout of its tables."""

import time
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from brandchoice.data.arrays import Seed
from brandchoice.data.errors import FitWarning
from brandchoice.estimation.parallel import repeat
from brandchoice.sampling import radial, student
from brandchoice.sampling.result import PosteriorSample
from brandchoice.sampling.target import Constraints, LogDensity

SAMPLERS = ("ARMHS", "ARIS", "MH", "IS")
_METHODS = {name: method for each in (radial, student) for method, name in each.METHODS.items()}


@dataclass(frozen=True)
class Runs:
    """Repeats of an experiment.

    Attributes
    ----------
    moments
        By run and parameter, a "mean" and an "s.d." column for each sampler.
    rounds
        By run and statistic, a column for each sampler.
    samples
        The first run's samples.
    """

    moments: pd.DataFrame
    rounds: pd.DataFrame
    samples: dict[str, PosteriorSample]

    def errors(self, truth: pd.DataFrame) -> pd.DataFrame:
        """By run and sampler, the largest error of any "mean" or "s.d."."""
        gaps = {
            name: self.moments[[f"{name} mean", f"{name} s.d."]]
            .set_axis(["mean", "s.d."], axis=1)
            .sub(truth, level=1)
            for name in self.samples
        }
        return pd.DataFrame(
            {name: gap.abs().max(axis=1).groupby(level=0).max() for name, gap in gaps.items()}
        )


@dataclass(frozen=True)
class Experiment:
    """A target, and the thesis's way to sample it: independent draws, and no tempering.

    Attributes
    ----------
    setup
        By parameter, its "min.", "max.", "start" and "start s.d.".
    sizes
        The `lines`, `draws_per_line`, `draws`, `df`, `max_rounds` and `tolerance`.
    """

    log_density: LogDensity
    setup: pd.DataFrame
    sizes: Mapping[str, Any]
    constraints: Constraints = None

    def sample(self, name: str, seed: Seed, **changes: Any) -> PosteriorSample:
        """One sampler's result. Its `problems` are kept, but raise no warning."""
        is_radial = name in radial.METHODS.values()
        own = ["lines", "draws_per_line"] if is_radial else ["draws", "df"]
        options = {key: self.sizes[key] for key in [*own, "max_rounds", "tolerance"]}
        options |= {"start": self.setup["start"], "scale": self.setup["start s.d."]}
        options |= {"temper": False} | ({"stratified": False} if is_radial else {}) | changes
        sampler = radial.radial_sample if is_radial else student.student_t_sample
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FitWarning)
            return sampler(
                self.log_density,
                bounds=self.setup[["min.", "max."]].to_numpy(),
                constraints=self.constraints,
                vectorized=True,
                method=_METHODS[name],
                seed=seed,
                **options,
            )

    def repeat(
        self, times: int, seed: Seed, names: Sequence[str] = SAMPLERS, **changes: Any
    ) -> Runs:
        """Run these samplers several times. Each has a stream of its own in every run."""

        def run(index: int, rng: np.random.Generator) -> tuple[Any, Any, Any]:
            samples, rounds = {}, {}
            streams = dict(zip(_METHODS, rng.spawn(len(_METHODS)), strict=True))
            for name in names:
                began = time.thread_time()
                samples[name] = self.sample(name, streams[name], **changes)
                rounds[name] = _round_facts(samples[name], time.thread_time() - began)
            return moment_table(samples), pd.DataFrame(rounds), None if index else samples

        moments, rounds, samples = zip(*repeat(run, times, seed=seed), strict=True)
        numbers = range(1, times + 1)
        return Runs(pd.concat(moments, keys=numbers), pd.concat(rounds, keys=numbers), samples[0])


def moment_table(samples: Mapping[str, PosteriorSample], errors: bool = False) -> pd.DataFrame:
    """Each sample's means and standard deviations, or else their Monte Carlo errors."""
    columns = {}
    for name, each in samples.items():
        pair = (each.mean_error, each.std_error) if errors else (each.mean, each.std)
        columns[f"{name} mean"], columns[f"{name} s.d."] = pair
    return pd.DataFrame(columns)


def over_runs(frame: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The average and the standard deviation of each cell over the runs."""
    cells = frame.replace(np.inf, np.nan).groupby(level=1, sort=False)
    return cells.mean(), cells.std()


def prediction_factor(runs: int, cells: int) -> float:
    """How many s.d.s from the average of some runs all cells of another lie, 95% of the time.

    This is the normal prediction interval, with Bonferroni's allowance for the number of cells.
    """
    return float(stats.t.isf(0.025 / cells, runs - 1) * np.sqrt(1 + 1 / runs))


def like_counts(successes: int, runs: int, other_runs: int) -> tuple[int, int]:
    """The range of counts in `other_runs` that Fisher's test cannot tell from ours, at 5%."""
    alike = [
        count
        for count in range(other_runs + 1)
        if stats.fisher_exact([[successes, runs - successes], [count, other_runs - count]])[1]
        > 0.05
    ]
    return min(alike), max(alike)


def _round_facts(sample: PosteriorSample, seconds: float) -> dict[str, float]:
    last, rounds = sample.history.iloc[-1], len(sample.history)
    weighted = np.isnan(last["acceptance"])
    return {
        "rounds": rounds,
        "seconds a round": seconds / rounds,
        "Mahalanobis distance": last["mahalanobis"],
        "acceptance rate (%)": 100 * last["acceptance"],
        "top 5% of weights (%)": 100 * last["top 5% weight"] if weighted else np.nan,
        "thousand evaluations a round": sample.evaluations / rounds / 1000,
        "converged": float(sample.converged),
        "warned": float(bool(sample.problems)),
    }
