"""What follows from the printed Table 3.1 alone, with no market."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from brandchoice.data.arrays import Floats
from brandchoice.recall.memory import unconditional_recall

MEMORY = 4
LATER = [f"t+{lag}" for lag in range(1, MEMORY + 1)]
_ROUNDING = 0.0005  # of Table 3.1's cells


def estimates_and_errors(table_3_1: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The table's estimates and their standard errors, under the same labels."""
    estimates = table_3_1.iloc[:-1:2]
    return estimates, table_3_1.iloc[1::2].set_axis(estimates.index)


def by_segment(table_3_1: pd.DataFrame) -> tuple[pd.DataFrame, pd.Series]:
    """The estimates with a column for segments 1 and 2, and the segments' sizes."""
    segments = table_3_1[["segment 1", "segment 2"]].set_axis([1, 2], axis=1)
    return estimates_and_errors(segments)[0], segments.iloc[-1]


def curves(table_3_1: pd.DataFrame) -> Floats:
    """Equation 3.6 for each segment (rows) and lag."""
    gammas = by_segment(table_3_1)[0].loc[["recall.intercept", "recall.lag"]].to_numpy().T
    return np.array([unconditional_recall(intercept, slope, MEMORY) for intercept, slope in gammas])


def mean_recall(table_3_1: pd.DataFrame, recall: Floats | None = None) -> pd.DataFrame:
    """The percentage of purchases at which each lag is recalled, and at which any is.

    `recall` stands in for the segments' `curves`, to try another reading of them.
    """
    recall = curves(table_3_1) if recall is None else recall
    chances = np.column_stack([recall, 1 - np.prod(1 - recall, axis=1)])
    columns = [*(f"lag {lag}" for lag in range(1, MEMORY + 1)), "any"]
    means = 100 * by_segment(table_3_1)[1].to_numpy() @ chances
    return pd.DataFrame([means], ["mean recall"], columns)


def lag_weights(recall: Floats) -> Floats:
    """Each lag's expected weight in the reference price, E[S_l / ΣS], over all memories S."""
    memories = np.array(list(product([0, 1], repeat=len(recall))))[1:]
    chances = np.where(memories, recall, 1 - recall).prod(axis=1)
    return np.asarray(chances @ (memories / memories.sum(axis=1, keepdims=True)))


def implied_decay(table_3_1: pd.DataFrame, recall: Floats | None = None) -> pd.Series:
    """A price change's effects at t+2 to t+4, relative to that at t+1.

    A segment counts by its size and by the mean force of its gains and losses.
    """
    own, sizes = by_segment(table_3_1)
    weights = [lag_weights(each) for each in (curves(table_3_1) if recall is None else recall)]
    force = sizes * own.loc[["gain", "loss"]].abs().mean()
    effects = force.to_numpy() @ np.array(weights)
    return pd.Series(effects[1:] / effects[0], LATER[1:])


def decay(elasticities: pd.DataFrame) -> pd.DataFrame:
    """The same ratios, in a table of elasticities."""
    return elasticities[LATER[1:]].div(elasticities[LATER[0]], axis=0)


def net_share(elasticities: pd.DataFrame) -> pd.Series:
    """The net effect of a price change, as a share of the instant one."""
    return elasticities["total"] / elasticities["t"]


def net_shares(table_3_4: pd.DataFrame) -> pd.DataFrame:
    """Those of Table 3.4, with a row for each brand and a column for each model."""
    shares = net_share(table_3_4)
    return pd.DataFrame(
        {
            kind: shares.filter(regex=f"^{kind}, ").rename(lambda row: row.split(", ", 1)[1])
            for kind in ("recall", "smoothed")
        }
    )


def least_net_share(table_3_1: pd.DataFrame) -> pd.Series:
    """Each segment's lowest net share, to first order, with all prices in one unit.

    It is lowest if the weaker of the two acts at once, and the stronger one acts later.
    """
    own = by_segment(table_3_1)[0].abs()
    some = 1 - np.prod(1 - curves(table_3_1), axis=1)
    forces = own.loc[["gain", "loss"]] * some
    undone = forces.max() / (own.loc["price"] + forces.min())
    return pd.Series(1 - undone).add_prefix("segment ")


def arithmetic(
    table_3_1: pd.DataFrame, marks: Sequence[Sequence[int]]
) -> dict[str, dict[str, Any]]:
    """By claim, what Table 3.1 gives for other printed numbers, and what rounding can add."""
    estimates, errors = estimates_and_errors(table_3_1)
    own, sizes = by_segment(table_3_1)
    z = estimates / errors
    stars = (np.abs(z.to_numpy().T)[..., None] > stats.norm.isf([0.05, 0.025, 0.005])).sum(axis=2)
    wrong = int((stars != np.array(marks)).sum())

    def as_table_3_3(cells: pd.DataFrame) -> pd.DataFrame:
        labels = {"no heterogeneity": "recall, one segment", "averaged": "recall, by AIC-3"}
        return cells.T.rename(labels).add_prefix("z of ")

    return {
        "table_3_1.averages": {
            "computed": (own @ sizes).to_frame("averaged"),
            "margin": (_ROUNDING * (1 + (own[1] - own[2]).abs())).to_frame("averaged"),
        },
        "table_3_1.stars": {"computed": wrong == 0, "behind": {"marks that differ": wrong}},
        "table_3_3.z": {
            "computed": as_table_3_3(z),
            "margin": as_table_3_3(_ROUNDING * (1 + z.abs()) / (errors - _ROUNDING)),
        },
    }
