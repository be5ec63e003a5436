"""A twin of the thesis's four markets, built from Tables 4.1 and 4.2 and the printed fractions."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import signal, special

from brandchoice.data.arrays import Floats
from brandchoice.data.containers.shares import Shares
from brandchoice.switching import kernel
from brandchoice.switching.model import ShareSwitching
from brandchoice.workbook import Study

VARIABLES = ("price", "display")
LEAST_SHARE = 0.002
MOST_TIED = 0.7  # the highest correlation between a price cut and the urge to display
_LEAST_CONCENTRATION = 0.5
_SETTLING_WEEKS = 20
_SCALINGS = 500


@dataclass(frozen=True)
class Market:
    """What the thesis prints about one market. The price coefficient is per dollar."""

    name: str
    summary: pd.DataFrame  # its rows of Table 4.1, by brand
    fractions: Floats
    response: Floats  # of price and display
    variance: float
    exponent: float
    weeks: int
    fitted_weeks: int


def printed_markets(study: Study, price_unit: float) -> list[Market]:
    """The four markets, if Table 4.2's coefficient is for a change of `price_unit` dollars."""
    summary, fractions = study.printed("table_4_1"), study.printed("table_4_5_fractions")
    markets = []
    for name, estimates in study.printed("table_4_2").items():
        brands = [*study.inputs["brands"][name], "Rest"]
        rows = [f"{name}, {brand}" for brand in brands]
        percents = fractions.loc[rows].to_numpy()
        market = Market(
            str(name),
            summary.loc[rows].set_axis(brands),
            percents / percents.sum(axis=1, keepdims=True),
            np.array([estimates["price"] / price_unit, estimates["display"]]),
            estimates["σ²"],
            estimates["γ2"],
            study.inputs["weeks"],
            study.inputs["fitted_weeks"],
        )
        markets.append(market)
    return markets


def marketing(market: Market, persistence: float, rng: np.random.Generator) -> dict[str, Floats]:
    """Prices and 0/1 displays with exactly the means, and spreads of price, of Table 4.1.

    Each brand's price is a normal autoregression. It is displayed in the weeks when a second one,
    which rises as the price falls, is highest. Nothing printed says how closely the two are tied,
    so that is drawn afresh for each market.
    """
    summary, tied = market.summary, rng.uniform(0, MOST_TIED)
    shocks = rng.standard_normal((2, _SETTLING_WEEKS + market.weeks, len(summary)))
    paths = signal.lfilter([1.0], [1.0, -persistence], shocks, axis=1)[:, _SETTLING_WEEKS:]
    price, other = (paths - paths.mean(axis=1, keepdims=True)) / paths.std(1, ddof=1, keepdims=True)
    rank = (tied * price + np.sqrt(1 - tied**2) * other).argsort(axis=0).argsort(axis=0)
    return {
        "price": summary["price"].to_numpy() + summary["s.d. of price"].to_numpy() * price,
        "display": 1.0 * (rank < np.round(market.weeks * summary["display"].to_numpy())),
    }


def odds_for(market: Market, changes: Floats) -> Floats:
    """The odds at which the fitted weeks' mean fractions are the printed ones."""
    target, fitted = market.fractions, changes[: market.fitted_weeks - 1]
    odds = target / np.diag(target)[:, None]
    for _ in range(_SCALINGS):
        mean = kernel.fractions(odds, market.response, fitted).mean(axis=0)
        if np.abs(mean - target).max() < 1e-9:
            return np.asarray(odds)
        odds = odds * target / np.where(target > 0, mean, 1.0)
        odds /= np.diag(odds)[:, None]
    raise RuntimeError(f"No odds were found that give the printed fractions of {market.name}.")


def next_shares(mean: Floats, variances: Floats, uniforms: Floats) -> Floats:
    """A Dirichlet draw with the mean of equation 4.13 and the total variance of equation 4.14.

    `variances` are those of the errors before they are held to sum to zero.
    """
    total = variances.sum() - variances @ variances / variances.sum()
    concentration = max(float((1 - mean @ mean) / total - 1), _LEAST_CONCENTRATION)
    gammas = special.gammaincinv(concentration * mean, uniforms)
    shares = np.maximum(gammas / gammas.sum(), LEAST_SHARE)
    return np.asarray(shares / shares.sum())


def simulate(
    market: Market, persistence: float, rng: np.random.Generator, *, normal: bool = False
) -> tuple[Shares, pd.Series]:
    """One market's weeks, and the parameters behind them.

    The thesis's `normal` errors often make a share negative, and the week is then drawn again,
    which lifts small brands. So by default the shares are Dirichlet draws.
    """
    columns = marketing(market, persistence, rng)
    changes = np.diff(np.stack([columns[name] for name in VARIABLES], axis=2), axis=0)
    odds, usual = odds_for(market, changes), market.summary["share"].to_numpy()
    values = np.tile(usual / usual.sum(), (market.weeks, 1))
    weeks = pd.RangeIndex(1, market.weeks + 1, name="week")
    still = Shares(tuple(market.summary.index), weeks, values.copy(), columns)
    model, moves = ShareSwitching(still, VARIABLES), ~np.eye(len(odds), dtype=bool)
    truth = [*market.response, *odds[moves], market.variance, market.exponent]
    params = pd.Series(truth, model.param_names)
    if normal:
        return model.simulate(params, seed=rng), params
    spread, uniforms = np.array([market.variance, 0.0, market.exponent]), rng.random(values.shape)
    for t, fractions in enumerate(kernel.fractions(odds, market.response, changes)):
        variances = kernel.variances(spread, values[t : t + 1])[0]
        values[t + 1] = next_shares(values[t] @ fractions, variances, uniforms[t])
    return replace(still, values=values), params


def persistence_in(market: Market, settings: Mapping[str, float]) -> float:
    return settings[market.name.replace(" ", "_")]
