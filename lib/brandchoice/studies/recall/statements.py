"""The thesis's statements about its own panel, tried on tables of ours.

Each function gives, by claim, the keywords of `Study.claim`.
"""

from collections.abc import Mapping
from statistics import NormalDist
from typing import Any

import pandas as pd

from brandchoice.recall.memory import unconditional_recall
from brandchoice.studies.recall.printed import net_shares
from brandchoice.studies.recall.tables import recall_means

Statements = dict[str, dict[str, Any]]
_SIGNS = {"loyalty": 1, "promotion": 1, "price": -1, "gain": 1, "loss": -1}


def on_memory(likelihoods: pd.Series) -> Statements:
    """From the log likelihood at each length of memory."""
    gap = likelihoods["L = 4"] - likelihoods.max()
    return {"table_3_1.memory": _tried(gap == 0, {"L = 4 less the best": gap})}


def on_estimates(table: pd.DataFrame) -> Statements:
    """From Table 3.1."""
    signed = table.iloc[:, :2].reindex(list(_SIGNS)).mul(pd.Series(_SIGNS), axis=0).to_numpy()
    intercept, slope = table.iloc[:, 0].reindex(["recall.intercept", "recall.lag"], fill_value=0)
    first, segments = unconditional_recall(intercept, slope, 1).item(), table.shape[1] - 2
    return {
        "table_3_1.segments": _tried(segments == 2, {"segments": segments}),
        "table_3_1.signs": _tried((signed > 0).all(), {"wrong signs": (signed <= 0).sum()}),
        "table_3_1.limited": _tried(first < 0.5, {"recall after one purchase": first}),
    }


def on_promotion(z: pd.Series) -> Statements:
    """From the z-scores of promotion's effect on recall."""
    return {"section_3_5_2.promotion": _tried((z > NormalDist().inv_cdf(0.995)).all(), z)}


def on_fit(table: pd.DataFrame) -> Statements:
    """From Table 3.2."""
    merits = {
        "likelihood": table["LL, one segment"],
        "criterion": -table["AIC-3"],
        "held_out": table["held-out LL"],
        "fewer_segments": -table["segments"],
    }
    leads = {name: each["recall"] - each.drop("recall").max() for name, each in merits.items()}
    return {
        f"table_3_2.{name}": _tried(lead > 0, {"lead over the best rival": lead})
        for name, lead in leads.items()
    }


def on_gains_and_losses(table: pd.DataFrame) -> Statements:
    """From Table 3.3."""
    effect, excess = table["gain"] - table["loss"], -table["loss"] - table["gain"]
    p, own = table["p of symmetry"], table.index.str.startswith("recall")
    largest = effect.to_numpy().reshape(2, 3).argmax(axis=1) == 0
    averse = ((p < 0.05) & (excess > 0))[~own]
    behind = {"largest p": p[~own].max(), "least excess of loss over gain": excess[~own].min()}
    return {
        "table_3_3.largest": _tried(largest.all(), effect),
        "table_3_3.symmetric": _tried((p[own] > 0.05).all(), p[own]),
        "table_3_3.rivals_asymmetric": _tried(averse.all(), behind),
    }


def on_recall(recalled: pd.DataFrame) -> Statements:
    """From the smoothed probabilities of recall."""
    high, low = (recalled["lag 1"] > 0.5).mean(), (recalled["any"] < 0.6).mean()
    means = recall_means(recalled).reindex(columns=["lag 1", "lag 2", "lag 3", "lag 4", "any"])
    return {
        "figure_3_2.means": {"computed": means.round(2)},
        "figure_3_2.seldom": _tried(high < 0.1, {"share above 50%": high}),
        "figure_3_3.usually": _tried(low > 0.5, {"share below 60%": low}),
    }


def on_elasticities(table: pd.DataFrame) -> Statements:
    """From Table 3.4."""
    net = net_shares(table)
    lead = net["smoothed"] - net["recall"]
    return {
        "table_3_4.stronger": _tried((lead > 0).all(), {"least further share undone": lead.min()}),
        "table_3_4.net": _tried((net["recall"] < 0.4).all(), net["recall"]),
    }


def _tried(holds: Any, behind: Mapping[str, Any] | pd.Series) -> dict[str, Any]:
    """The numbers are rounded, as a search's last digits differ by machine."""
    return {"computed": bool(holds), "behind": {k: round(v, 3) for k, v in behind.items()}}
