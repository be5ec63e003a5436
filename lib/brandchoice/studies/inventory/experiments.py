"""The thesis's numbers in panels of the twin, each under the id of its claim."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from brandchoice.data.containers.trips import Trips
from brandchoice.estimation.parallel import repeat
from brandchoice.estimation.result import Result
from brandchoice.inventory.performance import hit_rates
from brandchoice.inventory.response import promotion_experiment, split_elasticities
from brandchoice.studies.inventory import tables
from brandchoice.studies.inventory.twin import Twin

_T = TypeVar("_T")
Settings = Mapping[str, float]
Numbers = dict[str, Any]
FIXED_RATE = {"dampening": 0.999, "horizon": 0.0}
RUNS = 2  # of the promotion experiment in each panel: see `as_if_repeated`


def pins(twin: Twin, settings: Settings, rng: np.random.Generator) -> Numbers:
    """The pinned numbers of one panel."""
    kept, held_out = twin.panel(settings, rng)
    truth = twin.mixture(kept).fit(fixed=twin.truth(settings), starts=1)
    plain = twin.model(kept).fit(fixed=truth.by_segment.iloc[:, 0], starts=1)
    habit = hit_rates(plain)["habit"].to_frame("in sample")  # the same for any fit
    return _pinned(kept, held_out, habit, tables.own_elasticities(split_elasticities(truth)))


def _pinned(kept: Trips, held_out: Trips, habit: pd.DataFrame, own: pd.DataFrame) -> Numbers:
    return {
        "sample.trips": len(kept) + len(held_out),
        "sample.purchases": kept.bought.sum() + held_out.bought.sum(),
        "table_2_3.pins": habit,
        "table_2_4.incidence": own,
    }


def survey(twin: Twin, settings: Settings, rng: np.random.Generator) -> Numbers:
    """Everything that is measured in one panel.

    Only the column "one segment" of Table 2.1 is fitted. The rest is at the true parameters.
    "fixed rate" is the promotion, had the same households consumed at a nearly fixed rate.
    """
    kept, held_out = twin.panel(settings, rng)
    truth = twin.mixture(kept).fit(fixed=twin.truth(settings), starts=1)
    scores, pooled = tables.scores(truth, held_out), _pooled_fit(twin, kept)
    own, table = tables.own_elasticities(split_elasticities(truth)), _one_segment(pooled)
    steady = truth.model.fit(fixed=dict(twin.truth(settings)) | FIXED_RATE, starts=1)
    return _pinned(kept, held_out, scores["habit"], own) | {
        "table_2_1.pooled": table,
        "table_2_1.pooled_errors": table,
        "table_2_2.twin": scores["model"],
        "converged": pooled.converged,
        "promotion": promotion_experiment(truth, twin.inputs["cut"], repeats=RUNS, seed=rng),
        "fixed rate": promotion_experiment(steady, twin.inputs["cut"], repeats=RUNS, seed=rng),
    }


def pooled_estimates(twin: Twin, settings: Settings, rng: np.random.Generator) -> pd.DataFrame:
    """The columns "one segment" of Table 2.1, from one panel."""
    return _one_segment(_pooled_fit(twin, twin.panel(settings, rng)[0]))


def _pooled_fit(twin: Twin, trips: Trips) -> Result[Any]:
    """A fit without segments, from the true slopes and shape."""
    return twin.model(trips).fit(tables.from_printed(twin.estimates, scale=10), starts=1)


def _one_segment(fit: Result[Any]) -> pd.DataFrame:
    return tables.estimates(fit, scale=10).set_axis(["one segment", "one segment, s.e."], axis=1)


def as_if_repeated(experiments: Sequence[pd.DataFrame], runs: int) -> pd.DataFrame:
    """Panels by weeks: changes in sales, with the spread that `runs` runs in each would leave.

    The variance between panels is partly Monte Carlo error, which falls with the number of runs.
    The deviations from the mean are shrunk to take out what the further runs would.
    """
    change = pd.DataFrame([each["change"] for each in experiments]).reset_index(drop=True)
    noise = pd.DataFrame([each["Monte Carlo error"] ** 2 for each in experiments]).mean()
    between = (change.var() - noise).clip(lower=0)
    shrink = ((between + noise * RUNS / runs) / change.var()) ** 0.5
    return change.mean() + (change - change.mean()) * shrink


def lift_and_dip(changes: pd.DataFrame) -> list[Numbers]:
    """Each panel's first two weeks of `as_if_repeated`, under the thesis's labels."""
    weeks = ["promotion week", "next week"]
    frames = [pd.DataFrame({"percent": row}, weeks) for row in changes[[0, 1]].to_numpy()]
    return [{"promotion.size": frame} for frame in frames]


def median(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(frames).groupby(level=0, sort=False).median()


def repeated(
    measure: Callable[[Twin, Settings, np.random.Generator], _T],
    twin: Twin,
    settings: Settings,
    panels: int,
    seed: int,
) -> list[_T]:
    """One of this module's measurements, in many panels."""
    return repeat(lambda _, rng: measure(twin, settings, rng), panels, seed=seed)
