"""The thesis's tables, as one simulation of the twin gives them."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from brandchoice.data.containers.shares import Shares
from brandchoice.data.errors import FitWarning
from brandchoice.studies.switching.tables import blocks, rivals, stacked
from brandchoice.studies.switching.twin import VARIABLES, Market, persistence_in, simulate
from brandchoice.switching.model import ShareSwitching
from brandchoice.switching.result import SwitchingResult

Tables = dict[str, pd.DataFrame]
_DRAWS = 400  # behind each of a rival's predictions


def pins(
    markets: Sequence[Market],
    price_unit: float,
    settings: Mapping[str, float],
    rng: np.random.Generator,
) -> Tables:
    """The pinned numbers alone, which is all that a calibration needs."""
    errors = {}
    for market in markets:
        shares, params = simulate(market, persistence_in(market, settings), rng)
        errors[market.name] = _standard_errors(_refit(market, shares, params), price_unit)
    return {"table_4_2.twin_price_error": pd.DataFrame(errors)}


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
    summaries, at_estimates, errors, predictions = {}, {}, {}, {}
    for market in markets:
        shares, params = simulate(market, persistence_in(market, settings), rng, normal=normal)
        early, late = _split(market, shares)
        summaries[market.name] = shares.describe()
        at_estimates[market.name] = ShareSwitching(early, VARIABLES).fit(fixed=params)
        if price_unit is not None:
            fit = _refit(market, shares, params)
            errors[market.name] = _standard_errors(fit, price_unit)
            predictions[market.name] = _prediction_errors(fit, late)
    fits = at_estimates.items()
    return {
        "table_4_1": stacked(summaries, matrices=False),
        "table_4_2": pd.DataFrame(errors),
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


def retention_only(fit: SwitchingResult) -> pd.DataFrame:
    """Equation 4.23: a brand's share responds as the flow from itself to itself does."""
    flows = fit.flow_elasticities()
    return pd.DataFrame({k: flows[k].xs(k, level="from") for k in flows.columns})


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


def _standard_errors(fit: SwitchingResult, price_unit: float) -> pd.Series:
    errors = fit.bse[list(VARIABLES)] * [price_unit, 1.0] * (1.0 if fit.converged else np.nan)
    return errors.add_prefix("s.e. of ")


def _prediction_errors(fit: SwitchingResult, late: Shares) -> dict[str, float]:
    """A column of Table 4.3, with NaN for a fit that failed."""
    early = fit.model.shares
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)
        others = {label: model.fit() for label, model in rivals(early, VARIABLES).items()}
    column = {}
    for part, data in {"in sample": early, "held out": late}.items():
        column[f"{part}, switching"] = fit.rmspe(data) if fit.converged else np.nan
        for label, rival in others.items():
            missed = rival.predict(data, draws=_DRAWS).to_numpy() - data.values[1:]
            column[f"{part}, {label}"] = np.sqrt(np.mean(missed**2)) if rival.converged else np.nan
    return column
