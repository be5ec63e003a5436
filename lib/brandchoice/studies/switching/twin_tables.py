"""The thesis's tables, as one simulation of the twin gives them."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from brandchoice.data.containers.shares import Shares
from brandchoice.data.errors import FitWarning
from brandchoice.studies.switching.tables import blocks, estimates, rivals, stacked
from brandchoice.studies.switching.twin import VARIABLES, Market, persistence_in, simulate
from brandchoice.switching.model import ShareSwitching
from brandchoice.switching.result import SwitchingResult
from brandchoice.workbook import Study
from brandchoice.workbook.simulated import share_as_far_out

Tables = dict[str, pd.DataFrame]
_WHOLE_TABLES = {
    "Table 4.3": "table_4_3",
    "Table 4.4, elasticities": "table_4_4_elasticities",
    "Table 4.4, retention": "table_4_4_retention",
    "Table 4.5, portions": "table_4_5_portions",
}
_DRAWS = 400  # behind each of a rival's predictions


def pins(
    markets: Sequence[Market],
    price_unit: float,
    settings: Mapping[str, float],
    rng: np.random.Generator,
) -> Tables:
    """The pinned numbers alone, which is all that a calibration needs."""
    refits = {}
    for market in markets:
        shares, params = simulate(market, persistence_in(market, settings), rng)
        refits[market.name] = _refit(market, shares, params)
    return {"table_4_2.twin_price_error": _as_printed(refits, price_unit)}


def simulated_tables(
    markets: Sequence[Market],
    settings: Mapping[str, float],
    rng: np.random.Generator,
    *,
    price_unit: float | None = None,
    normal: bool = False,
) -> Tables:
    """Tables 4.1, 4.4 and 4.5 at the printed estimates, by the printed tables' names.

    Given a `price_unit`, all four models are also fitted, for Tables 4.2 and 4.3. `retention only`
    has the elasticities of equation 4.23.
    """
    summaries, at_estimates, refits, predictions = {}, {}, {}, {}
    for market in markets:
        shares, params = simulate(market, persistence_in(market, settings), rng, normal=normal)
        early, late = _split(market, shares)
        summaries[market.name] = shares.describe()
        at_estimates[market.name] = ShareSwitching(early, VARIABLES).fit(fixed=params)
        if price_unit is not None:
            refits[market.name] = _refit(market, shares, params)
            predictions[market.name] = _prediction_errors(refits[market.name], late)
    fits = at_estimates.items()
    return {
        "table_4_1": stacked(summaries, matrices=False),
        "table_4_2": pd.DataFrame() if price_unit is None else _as_printed(refits, price_unit),
        "table_4_3": pd.DataFrame(predictions),
        "table_4_4_elasticities": stacked({name: fit.elasticities() for name, fit in fits}),
        "table_4_4_retention": stacked({name: fit.retention_shares() for name, fit in fits}),
        "table_4_5_fractions": stacked({name: 100 * fit.fractions() for name, fit in fits}),
        "table_4_5_portions": stacked({name: 100 * fit.portions() for name, fit in fits}),
        "retention only": stacked({name: retention_only(fit) for name, fit in fits}),
    }


def leading_numbers(tables: Tables) -> dict[str, Any]:
    """What the twin's first exhibit shows, by claim."""
    retention, own = 100 * blocks(tables["table_4_4_retention"]), np.eye(4, dtype=bool)
    return {
        "table_4_2.twin_price_error": tables["table_4_2"],
        "table_4_2.twin_display_error": tables["table_4_2"],
        "table_4_1.twin_spread": tables["table_4_1"],
        "table_4_3.twin_switching": tables["table_4_3"],
        "table_4_4.twin_own_mean": retention[:, own].mean(),
        "table_4_4.twin_cross_mean": retention[:, ~own].mean(),
    }


def medians(repeats: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Each cell's median over the repeats."""
    middle = np.nanmedian(np.array(repeats), axis=0)
    return pd.DataFrame(middle, repeats[0].index, repeats[0].columns)


def agreement(study: Study, repeats: Sequence[Tables]) -> dict[str, float]:
    """How one version of the twin meets the printed tables."""
    column = {}
    for label, table in _WHOLE_TABLES.items():
        printed, rounding = study.printed(table), study.rounding(table)
        cells = np.array([each[table].reindex_like(printed).to_numpy().ravel() for each in repeats])
        share = share_as_far_out(printed.to_numpy().ravel(), rounding.to_numpy().ravel(), cells)
        column[f"p-value of {label}"] = share
    middle = {table: medians([each[table] for each in repeats]) for table in _WHOLE_TABLES.values()}
    return column | summaries_of(middle["table_4_3"], middle["table_4_4_retention"])


def summaries_of(errors: pd.DataFrame, retention: pd.DataFrame) -> dict[str, float]:
    """One number for Table 4.3, and one for the shares of retention in Table 4.4."""
    inside = errors.filter(like="in sample", axis=0).to_numpy()
    return {
        "rivals' error over switching's, in sample": (inside[1:] / inside[0]).mean(),
        "mean own share of retention": np.diagonal(blocks(retention), axis1=1, axis2=2).mean(),
    }


def retention_only(fit: SwitchingResult) -> pd.DataFrame:
    """Equation 4.23: a brand's share responds as the flow from itself to itself does."""
    flows = fit.flow_elasticities()
    return pd.DataFrame(np.einsum("jkk->jk", blocks(flows)), flows.columns, flows.columns)


def without_loyalty(market: Market) -> Market:
    """The market with buyers who choose afresh, with the mean shares as their chances."""
    shares = market.summary["share"].to_numpy()
    return replace(market, fractions=np.tile(shares / shares.sum(), (len(shares), 1)))


def symmetric(portions: pd.DataFrame) -> pd.DataFrame:
    """Stacked portions, with as much moving back as forth between any two brands."""
    each = blocks(portions)
    even = (each + each.swapaxes(1, 2)) / 2
    return pd.DataFrame(even.reshape(portions.shape), portions.index, portions.columns)


def _split(market: Market, shares: Shares) -> tuple[Shares, Shares]:
    return shares.split(market.weeks - market.fitted_weeks)


def _refit(market: Market, shares: Shares, params: pd.Series) -> SwitchingResult:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)  # bounds are usual, and a failure gives NaN
        return ShareSwitching(_split(market, shares)[0], VARIABLES).fit(start=params)


def _as_printed(fits: Mapping[str, SwitchingResult], price_unit: float) -> pd.DataFrame:
    """Table 4.2 in the thesis's unit of price, with NaN for a fit that failed."""
    table = estimates(fits).drop("log likelihood")
    table.loc[["price", "s.e. of price"]] *= price_unit
    return table * [1.0 if fit.converged else np.nan for fit in fits.values()]


def _prediction_errors(fit: SwitchingResult, late: Shares) -> dict[str, float]:
    """A column of Table 4.3, with NaN for a fit that failed."""
    early = fit.model.shares
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)
        others = {label: model.fit() for label, model in rivals(early, VARIABLES).items()}
    column = {}
    for part, data in {"in sample": None, "held out": late}.items():
        seen = (early if data is None else data).values[1:]
        column[f"{part}, switching"] = fit.rmspe(data) if fit.converged else np.nan
        for label, rival in others.items():
            missed = rival.predict(data, draws=_DRAWS).to_numpy() - seen
            column[f"{part}, {label}"] = np.sqrt(np.mean(missed**2)) if rival.converged else np.nan
    return column
