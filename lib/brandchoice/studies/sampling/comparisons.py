"""The tests by which printed runs are judged, as the keywords that `Study.claim` takes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

from brandchoice.data.arrays import Floats
from brandchoice.studies.sampling.experiments import (
    ACCEPTANCE,
    TOP,
    Runs,
    like_counts,
    prediction_factor,
)
from brandchoice.workbook.simulated import central_range

Test = dict[str, Any]
_ROUNDING = 0.005  # of the printed moments
_SHARES = {"ARMHS": ACCEPTANCE, "MH": ACCEPTANCE, "ARIS": TOP, "IS": TOP}


def under(moments: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """One "mean" and "s.d.", repeated under each name as the printed tables label them."""
    return pd.concat([moments.add_prefix(f"{name} ") for name in names], axis=1)


def within_errors(centre: pd.DataFrame, errors: pd.DataFrame) -> Test:
    """A margin within which all cells of a run with these errors lie, at least 95% of the time."""
    return {"computed": centre, "margin": stats.norm.isf(0.025 / errors.size) * errors}


def counts_test(succeeded: pd.DataFrame, printed_runs: int) -> Test:
    """For each sampler, the counts of successes that Fisher's test cannot tell from ours."""
    counts = succeeded.sum().to_frame("successes").T
    ranges = counts.map(like_counts, runs=len(succeeded), other_runs=printed_runs)
    expected = counts * printed_runs / len(succeeded)
    return {"computed": expected, "interval": (ranges.map(min), ranges.map(max))}


def rate_test(succeeded: pd.DataFrame, printed_runs: int) -> Test:
    """The same for the percentage of successes of all these samplers together."""
    trials, count = printed_runs * succeeded.shape[1], int(succeeded.to_numpy().sum())
    low, high = like_counts(count, succeeded.size, trials)
    interval = 100 * low / trials, 100 * high / trials
    return {"computed": 100 * count / succeeded.size, "interval": interval}


def settled_shares(runs: Runs, name: str, since: float = np.inf) -> pd.Series:
    """A sampler's acceptance or top weights, in each run's last round and from round `since`."""
    history = runs.history.xs(name)
    assert isinstance(history, pd.DataFrame)
    last = ~history.index.get_level_values(0).duplicated(keep="last")
    settled = history[last | (history.index.get_level_values(1) >= since)]
    return settled["acceptance" if _SHARES[name] == ACCEPTANCE else "top 5% weight"]


def shares_test(shares: Mapping[str, pd.Series]) -> Test:
    """Prediction intervals, made on the logit scale, for one more share of each sampler."""
    cells = {}
    for name, values in shares.items():
        logits = special.logit(values.clip(1e-6, 1 - 1e-6))
        reach = prediction_factor(len(logits), len(shares)) * logits.std()
        points = 100 * special.expit(logits.mean() + np.array([-reach, 0, reach]))
        cells[_SHARES[name], name] = [*points, 100 * values.std()]
    return _intervals(cells)


def settled_test(runs: Runs, names: Sequence[str], since: float = np.inf) -> Test:
    return shares_test({name: settled_shares(runs, name, since) for name in names})


def efficiency_test(runs: Runs, since: float = np.inf, per_evaluation: bool = False) -> Test:
    """Whether lines beat points, by two standard errors, in acceptance and in even weights.

    `per_evaluation` counts acceptances for each evaluation of the density, not for each candidate.
    """
    shares = {name: 100 * settled_shares(runs, name, since) for name in _SHARES}
    if per_evaluation:
        for name in ("ARMHS", "MH"):
            sample = runs.samples[name]
            shares[name] *= sample.history["candidates"].sum() / sample.evaluations
    pairs = {"acceptance": ("ARMHS", "MH"), "top 5%": ("IS", "ARIS")}
    gains, errors = {}, {}
    for label, (more, less) in pairs.items():
        key = f"points gained in {label}"
        gains[key] = shares[more].mean() - shares[less].mean()
        errors[key] = np.sqrt(sum(shares[n].var() / len(shares[n]) for n in (more, less)))
    holds = all(gains[key] > 2 * errors[key] for key in gains)
    return {"computed": holds, "behind": gains, "mc_error": errors}


def largest_errors(
    printed: pd.DataFrame, truth: pd.DataFrame, names: Sequence[str]
) -> dict[str, float]:
    """The largest error of any mean or s.d. in each of these printed runs."""
    gaps = {name: (printed - under(truth, [name])).abs() for name in names}
    return {name: float(gap.max().max()) for name, gap in gaps.items()}


def errors_test(errors: pd.DataFrame, printed: Mapping[str, float], limit: float) -> Test:
    """Whether each printed run's largest error is in the central 95% of ours below the limit."""
    behind: dict[str, float] = {}
    noise: dict[str, float] = {}
    holds = True
    for name in map(str, errors.columns):
        kept = errors[name][errors[name] < limit]
        low, high = _central(kept)[[0, 2]]
        holds &= bool(low - _ROUNDING <= printed[name] <= high + _ROUNDING)
        own = {f"{name}, printed": printed[name], f"{name}, ours from": low, f"{name}, to": high}
        behind |= own
        noise |= dict(zip(own, [0.0, low / 8, high / 8], strict=True))
    return {"computed": holds, "behind": behind, "mc_error": noise}


def range_test(runs: Runs, kept: pd.DataFrame) -> Test:
    """The central 95% of the last round's acceptance or top weights, over the runs `kept`."""
    cells = {}
    for name in runs.samples:
        values = runs.rounds[name].xs(_SHARES[name], level=1)[kept[name]]
        cells[_SHARES[name], name] = [*_central(values), values.std() / 4]
    return _intervals(cells)


def _central(values: pd.Series) -> Floats:
    return central_range(values) if len(values) else np.full(3, np.nan)


def _intervals(cells: Mapping[tuple[str, str], Sequence[float]]) -> Test:
    """From each cell's lower end, centre, upper end and Monte Carlo error."""
    low, centre, high, error = (row.unstack() for _, row in pd.DataFrame(dict(cells)).iterrows())
    return {"computed": centre, "interval": (low, high), "mc_error": error}
