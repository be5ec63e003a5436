"""Purchase occasions and exposures of a stated size, on which the twins are built."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from brandchoice.data.containers.panel import Panel


def invented_market(
    rng: np.random.Generator,
    households: int,
    purchases: Sequence[int],
    days: Sequence[float],
    prices: Mapping[str, float] | pd.Series,
    shape: float = 2.0,
    deals: float = 0.2,
) -> Panel:
    """Purchase occasions without choices, in a warm-up period and a calibration period.

    Purchase rates are gamma with this `shape`, every household buys in the second period, and times
    are uniform. The variables, independent by occasion and brand, are:

    - `warmup`, which marks the first period;
    - `price`, the brand's usual price with 5% of normal noise;
    - `cut`, in the share `deals` of the cases, of 5% to 25% of the usual price;
    - `feature`, on half of the cuts, and `display`, in a tenth of the cases.
    """
    usual = pd.Series(prices)
    rates = rng.dirichlet(np.full(households, shape))
    drawn = rng.choice(households, sum(purchases) - households, p=rates)
    owner = np.concatenate([drawn, np.arange(households)])
    early = np.arange(len(owner)) < purchases[0]
    times = np.where(early, -days[0], days[1]) * rng.random(len(owner))
    order, size = np.argsort(times), (len(owner), len(usual))
    on_deal = rng.random(size) < deals
    variables: dict[str, ArrayLike] = {
        "warmup": early[order].astype(np.float64),
        "price": usual.to_numpy() * (1 + 0.05 * rng.standard_normal(size)),
        "cut": on_deal * usual.to_numpy() * rng.uniform(0.05, 0.25, size),
        "feature": on_deal * (rng.random(size) < 0.5) * 1.0,
        "display": (rng.random(size) < 0.1) * 1.0,
    }
    brands = list(usual.index)
    return Panel.from_arrays(owner[order], None, variables, brands=brands, times=times[order])


def invented_exposures(
    rng: np.random.Generator,
    panel: Panel,
    count: int,
    brands: Sequence[str],
    days: Sequence[float],
    spread: float | None = None,
) -> pd.DataFrame:
    """Exposures to some brands, uniform between two days.

    Households' rates of viewing are gamma(2) or, given the `spread` of their logs, lognormal.
    """
    if spread is None:
        rates = rng.dirichlet(np.full(len(panel.households), 2.0))
    else:
        rates = special.softmax(spread * rng.standard_normal(len(panel.households)))
    return pd.DataFrame(
        {
            "household": rng.choice(panel.households.to_numpy(), count, p=rates),
            "brand": rng.choice(np.array(brands), count),
            "time": rng.uniform(days[0], days[1], count),
        }
    )
