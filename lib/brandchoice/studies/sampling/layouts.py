"""Our runs in the layout of Tables 5.1 to 5.3, as the keywords that `Study.beside` takes."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from brandchoice.studies.sampling.experiments import ACCEPTANCE, SAMPLERS, TOP, Runs, over_runs

_ROWS = ["rounds", "Mahalanobis distance", ACCEPTANCE, TOP]


def first_runs(versions: Mapping[str, Runs], names: Sequence[str]) -> dict[str, Any]:
    """These samplers' moments in the first run of each version."""
    columns = [f"{name} {moment}" for name in names for moment in ("mean", "s.d.")]
    ours = {label: runs.moments[columns].xs(1) for label, runs in versions.items()}
    spreads = [over_runs(runs.moments[columns])[1] for runs in versions.values()]
    return {"ours": ours, "mc_error": _largest(spreads)}


def last_rounds(versions: Mapping[str, Sequence[Runs]]) -> dict[str, Any]:
    """The median, over the runs of each version, of the facts about their last round."""
    ours, spreads = {}, []
    for label, parts in versions.items():
        rounds = _joined([runs.rounds for runs in parts])
        ours[label] = rounds.groupby(level=1).median().loc[_ROWS]
        spreads.append(over_runs(rounds)[1].loc[_ROWS])
    spread = _largest(spreads)
    spread.loc["rounds"] = spread.loc["rounds"].clip(lower=0.5)  # a few runs may all stop alike
    return {"ours": ours, "mc_error": spread}


def successes(versions: Mapping[str, Sequence[pd.DataFrame]], limit: float) -> dict[str, Any]:
    """For every ten runs of each version, how many had their largest error below the limit."""
    ours = {}
    for label, parts in versions.items():
        shares = pd.concat([(errors < limit).mean() for errors in parts])
        ours[label] = 10 * shares.to_frame("successes").T
    return {"ours": ours, "mc_error": _largest(list(ours.values())) * 0 + 1}


def accuracy(
    cases: Mapping[str, tuple[Sequence[Runs], pd.DataFrame]],
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """For each target's runs and truth, the errors and work of a run; and their own noise."""
    rows, noise = {}, {}
    for label, (parts, truth) in cases.items():
        errors = _joined([_mean_errors(runs, truth) for runs in parts])
        history = pd.concat([runs.history for runs in parts])
        work = history["evaluations"].groupby(level=[0, 1]).max().unstack(0) / 1000
        facts = {"median run": errors.median(), "worst run": errors.max()}
        for name, values in (facts | {"thousand evaluations": work.mean()}).items():
            rows[label, name], noise[label, name] = values, values / 2
        noise[label, "worst run"] += errors.max().max() / 4  # any sampler may have a bad run
    return pd.DataFrame(rows).T[list(SAMPLERS)], pd.DataFrame(noise).T


def _mean_errors(runs: Runs, truth: pd.DataFrame) -> pd.DataFrame:
    means = runs.moments.filter(like=" mean").set_axis(list(runs.samples), axis=1)
    scaled = means.sub(truth["mean"], axis=0, level=1).div(truth["s.d."], axis=0, level=1)
    return (scaled**2).groupby(level=0).mean() ** 0.5


def _joined(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Side by side, with each sampler once."""
    joined = pd.concat(frames, axis=1)
    return joined.loc[:, ~joined.columns.duplicated()]


def _largest(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(frames).groupby(level=0, sort=False).max()
