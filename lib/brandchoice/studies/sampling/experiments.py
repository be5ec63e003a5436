"""The comparison of section 5.4: four samplers on one target, in the layout of its tables."""

import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from brandchoice.data.arrays import Floats, Seed
from brandchoice.data.errors import FitWarning
from brandchoice.estimation.parallel import repeat
from brandchoice.sampling import radial, student
from brandchoice.sampling.result import PosteriorSample
from brandchoice.sampling.rounds import Round, adapt
from brandchoice.sampling.target import Constraints, LogDensity, Target

RADIAL, RIVALS = ["ARMHS", "ARIS"], ["MH", "IS"]
SAMPLERS = (*RADIAL, *RIVALS)
ACCEPTANCE, TOP = "acceptance rate (%)", "top 5% of weights (%)"
_PANELS = 4  # the default of `radial_sample`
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
    history
        By sampler, run and round, the `history` of every sample.
    """

    moments: pd.DataFrame
    rounds: pd.DataFrame
    samples: dict[str, PosteriorSample]
    history: pd.DataFrame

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
        The `lines`, `draws_per_line`, `draws`, `df`, `max_rounds` and `tolerance`, and perhaps
        the `accuracy` of the line integrals.
    faulty
        Whether MH and IS draw from `separate_t`, though they weight by the multivariate t.
    """

    log_density: LogDensity
    setup: pd.DataFrame
    sizes: Mapping[str, Any]
    constraints: Constraints = None
    faulty: bool = False

    def sample(
        self, name: str, seed: Seed, watch: Callable[[Round], None] | None = None, **changes: Any
    ) -> PosteriorSample:
        """One sampler's result. Its `problems` are kept, but raise no warning.

        `watch` is shown every round. `changes` are arguments of the library's samplers.
        """
        given: dict[str, Any] = {"start": self.setup["start"], "scale": self.setup["start s.d."]}
        given |= {"temper": False, "accuracy": 1e-3, "final_lines": None, **self.sizes, **changes}
        bounds = self.setup[["min.", "max."]].to_numpy()
        target = Target(
            self.log_density, given["start"], given["scale"], bounds, self.constraints, True
        )
        method, rng = _METHODS[name], np.random.default_rng(seed)
        step: Callable[[Floats, Floats, int], Round]
        if name in RIVALS:
            draw = separate_t if self.faulty else student._standard_t
            step = partial(student._round, target, method, given["df"], rng, draw=draw)
        else:
            each, accuracy = given["draws_per_line"], given["accuracy"]
            step = radial._Radial(target, method, each, False, _PANELS, accuracy, rng)

        def watched(center: Floats, root: Floats, count: int) -> Round:
            drawn = step(center, root, count)
            if watch is not None:
                watch(drawn)
            return drawn

        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FitWarning)
            return adapt(
                watched,
                target,
                name=name,
                chain=method == "metropolis",
                size=given["draws" if name in RIVALS else "lines"],
                final_size=given["final_lines"],
                max_rounds=given["max_rounds"],
                tolerance=given["tolerance"],
                temper=given["temper"],
            )

    def repeat(
        self, times: int, seed: Seed, names: Sequence[str] = SAMPLERS, **changes: Any
    ) -> Runs:
        """Run these samplers several times. Each has a stream of its own in every run."""

        def run(index: int, rng: np.random.Generator) -> tuple[Any, ...]:
            samples, rounds = {}, {}
            streams = dict(zip(_METHODS, rng.spawn(len(_METHODS)), strict=True))
            for name in names:
                began = time.thread_time()
                samples[name] = self.sample(name, streams[name], **changes)
                rounds[name] = _round_facts(samples[name], time.thread_time() - began)
            history = pd.concat({name: each.history for name, each in samples.items()})
            return moment_table(samples), pd.DataFrame(rounds), history, None if index else samples

        *tables, samples = zip(*repeat(run, times, seed=seed), strict=True)
        moments, rounds, history = (pd.concat(each, keys=range(1, times + 1)) for each in tables)
        return Runs(moments, rounds, samples[0], history.swaplevel(0, 1).sort_index())


def separate_t(rng: np.random.Generator, df: float, size: int, count: int) -> Floats:
    """Points whose coordinates are independent t variates, which is not a multivariate t.

    Each is one coordinate of a bivariate t in polar form. In single precision, that is several
    times as fast as `standard_t`.
    """
    turn, level = rng.random((2, size, count), dtype=np.float32)
    radius = np.sqrt(df * ((1 - level) ** (-2 / df) - 1))
    return np.asarray(radius * np.cos(2 * np.pi * turn), dtype=np.float64)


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
        ACCEPTANCE: 100 * last["acceptance"],
        TOP: 100 * last["top 5% weight"] if weighted else np.nan,
        "thousand evaluations a round": sample.evaluations / rounds / 1000,
        "converged": float(sample.converged),
        "warned": float(bool(sample.problems)),
    }
