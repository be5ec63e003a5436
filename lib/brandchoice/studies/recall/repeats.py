"""What the thesis reports, computed on one panel of the twin, and summed up over many."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from brandchoice.estimation.result import Result
from brandchoice.logit.model import Logit
from brandchoice.logit.terms.base import Term
from brandchoice.logit.terms.reference import PreviousPrice, ReferencePrice
from brandchoice.recall.elasticities import dynamic_elasticities
from brandchoice.recall.memory import unconditional_recall
from brandchoice.studies.recall.fitting import limits, loss_aversion
from brandchoice.studies.recall.printed import decay, net_share, net_shares
from brandchoice.studies.recall.tables import table_3_4
from brandchoice.studies.recall.twin import TENFOLD, TERMS, Drawn, Twin, one_segment

Repeat = dict[str, Any]
_TAIL = 0.025  # of a two-sided test at 5%
_REFERENCES: dict[str, list[Term]] = {
    "smoothed": [ReferencePrice()],
    "previous": [PreviousPrice()],
    "none": [],
}


def pins(twin: Twin, settings: Mapping[str, float], rng: np.random.Generator) -> Repeat:
    """The pinned numbers of one panel, by claim."""
    drawn = twin.draw(settings, rng)
    return _precision_and_fit(drawn, _refit(drawn))


def full_repeat(twin: Twin, settings: Mapping[str, float], rng: np.random.Generator) -> Repeat:
    """One panel's refits, and its recall and elasticities at the true values."""
    drawn = twin.draw(settings, rng)
    fits, true = _four_fits(drawn), drawn.at_truth()
    table = table_3_4(true, fits["smoothed"])
    recalled = true.recall()  # type: ignore[attr-defined]
    return _of_fits(drawn, fits) | {
        "twin.instant": table,
        "decay": decay(table.iloc[:4].set_axis(list(drawn.panel.brands))),
        "net": net_shares(table),
        "above 50%": (recalled["lag 1"] > 0.5).mean(),
        "below 60%": (recalled["any"] < 0.6).mean(),
    }


def control_repeat(twin: Twin, settings: Mapping[str, float], rng: np.random.Generator) -> Repeat:
    """The refits of one panel in which nobody forgets the previous prices."""
    drawn = twin.draw(settings, rng, forgetful=False)
    return _of_fits(drawn, _four_fits(drawn))


def rivals_find_aversion(
    twin: Twin, settings: Mapping[str, float], gaps: Mapping[str, float], rng: np.random.Generator
) -> bool:
    """The test of asymmetry, in one panel where nobody forgets and gain and loss are `gaps`."""
    drawn = twin.draw(settings, rng, forgetful=False, gaps=gaps)
    return all(loss_aversion(_rival(drawn, kind)) < _TAIL for kind in ("smoothed", "previous"))


def net_in_one_unit(
    twin: Twin, settings: Mapping[str, float], rng: np.random.Generator
) -> pd.Series:
    """One panel's net shares, if gain and loss are in the price's unit."""
    true = twin.draw(settings, rng, gap_unit=1.0).at_truth()
    return net_share(dynamic_elasticities(true, change=-0.01))


def median(repeats: Sequence[Repeat], key: str) -> pd.DataFrame:
    """The median of one of the repeats' tables, cell by cell."""
    tables: list[pd.DataFrame] = [each[key] for each in repeats]
    return pd.concat(tables).groupby(level=0, sort=False).median()


def shares(repeats: Sequence[Repeat]) -> pd.Series:
    """The share of panels in which each statement about the refits holds."""
    return pd.DataFrame([each["holds"] for each in repeats]).mean()


def _refit(drawn: Drawn) -> Result[Any]:
    """One search with one segment, from the mean of the true segments."""
    model = one_segment(drawn.panel)
    bounds, start = limits(model), drawn.mean_truth()
    for name, (lower, upper) in bounds.items():
        start[name] = min(max(start[name], lower), upper)
    return model.fit(start, bounds=bounds)


def _rival(drawn: Drawn, kind: str) -> Result[Any]:
    model = Logit(drawn.panel, [*TERMS, *_REFERENCES[kind]], warmup="warmup")
    return model.fit(bounds=limits(model))


def _four_fits(drawn: Drawn) -> dict[str, Result[Any]]:
    return {"recall": _refit(drawn)} | {kind: _rival(drawn, kind) for kind in _REFERENCES}


def _precision_and_fit(drawn: Drawn, fit: Result[Any]) -> Repeat:
    errors = (fit.bse[drawn.units.index] / drawn.units).add_prefix("s.e. of ")
    return {
        "twin.pinned_errors": errors.to_frame("no heterogeneity"),
        "twin.pinned_fit": pd.DataFrame({"LL, one segment": {"recall": fit.llf}}),
    }


def _of_fits(drawn: Drawn, fits: Mapping[str, Result[Any]]) -> Repeat:
    recall = fits["recall"]
    rivals_p = np.array([loss_aversion(fits[kind]) for kind in ("smoothed", "previous")])
    pinned = _precision_and_fit(drawn, recall)
    leads = {
        f"over {kind}": recall.llf - fit.llf for kind, fit in fits.items() if fit is not recall
    }
    gaps = {}
    for kind in ("recall", "smoothed", "previous"):
        own = fits[kind].params[["gain", "loss"]]
        z = fits[kind].tvalues[own.index].add_prefix("z of ")
        gaps[f"{kind}, one segment"] = pd.concat([own / TENFOLD, z])
    table = pd.DataFrame(gaps).T
    effects = (table["gain"] - table["loss"]).to_numpy()
    scores = table[["z of gain", "z of loss"]].to_numpy() * [1, -1]
    first = unconditional_recall(recall.params["recall.intercept"], recall.params["recall.lag"], 1)
    estimates, errors = recall.params[drawn.units.index] / drawn.units, pinned["twin.pinned_errors"]
    holds = {
        "the recall model fits best": min(leads.values()) > 0,
        "its reference effect is twice both rivals'": effects[0] >= 2 * effects[1:].max(),
        "its gain and loss are the most significant": (scores[0] > scores[1:]).all(),
        "it finds no asymmetry": _TAIL < loss_aversion(recall) < 1 - _TAIL,
        "both rivals find that losses weigh more": (rivals_p < _TAIL).all(),
        "both rivals find that gains weigh more": (rivals_p > 1 - _TAIL).all(),
        "all four fits converged": all(fit.converged for fit in fits.values()),
    }
    return pinned | {
        "twin.errors": errors,
        "twin.leads": pd.DataFrame({"one segment": leads}),
        "twin.rivals": table,
        "estimates": pd.concat([estimates.to_frame("no heterogeneity"), errors]),
        "likelihoods": pd.DataFrame({"LL, one segment": {k: fit.llf for k, fit in fits.items()}}),
        "estimated recall": first.item(),
        "holds": holds,
    }
