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
from brandchoice.studies.recall.tables import recall_means, table_3_4
from brandchoice.studies.recall.twin import TENFOLD, TERMS, Drawn, Twin, one_segment

Repeat = dict[str, Any]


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
        "mean recall": recall_means(recalled),
        "above 50%": (recalled["lag 1"] > 0.5).mean(),
        "below 60%": (recalled["any"] < 0.6).mean(),
    }


def control_repeat(twin: Twin, settings: Mapping[str, float], rng: np.random.Generator) -> Repeat:
    """The refits of one panel in which nobody forgets the previous prices."""
    drawn = twin.draw(settings, rng, forgetful=False)
    return _of_fits(drawn, _four_fits(drawn))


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


def _four_fits(drawn: Drawn) -> dict[str, Result[Any]]:
    fits = {"recall": _refit(drawn)}
    references: dict[str, list[Term]] = {
        "smoothed": [ReferencePrice()],
        "previous": [PreviousPrice()],
        "none": [],
    }
    for kind, reference in references.items():
        model = Logit(drawn.panel, [*TERMS, *reference], warmup="warmup")
        fits[kind] = model.fit(bounds=limits(model))
    return fits


def _precision_and_fit(drawn: Drawn, fit: Result[Any]) -> Repeat:
    errors = (fit.bse[drawn.units.index] / drawn.units).add_prefix("s.e. of ")
    return {
        "twin.pinned_errors": errors.to_frame("no heterogeneity"),
        "twin.pinned_fit": pd.DataFrame({"LL, one segment": {"recall": fit.llf}}),
    }


def _of_fits(drawn: Drawn, fits: Mapping[str, Result[Any]]) -> Repeat:
    recall, rivals = fits["recall"], [fits["smoothed"], fits["previous"]]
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
    first = unconditional_recall(recall.params["recall.intercept"], recall.params["recall.lag"], 1)
    estimates, errors = recall.params[drawn.units.index] / drawn.units, pinned["twin.pinned_errors"]
    holds = {
        "the recall model fits best": min(leads.values()) > 0,
        "its reference effect is twice both rivals'": effects[0] >= 2 * effects[1:].max(),
        "it finds no asymmetry": 0.025 < loss_aversion(recall) < 0.975,
        "both rivals find that losses weigh more": all(loss_aversion(f) < 0.025 for f in rivals),
        "both rivals find that gains weigh more": all(loss_aversion(f) > 0.975 for f in rivals),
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
