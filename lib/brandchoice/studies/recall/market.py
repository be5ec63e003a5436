"""Purchase occasions of the thesis's number, with the raw offers that the twin rescales."""

from collections.abc import Mapping

import numpy as np

from brandchoice.data.containers.panel import Panel


def invented_market(
    rng: np.random.Generator,
    prices: Mapping[str, float],
    *,
    households: int,
    purchases: int,
    weeks: int,
    least: int,
) -> Panel:
    """Purchase occasions without choices, in two periods of `weeks` each.

    Every household buys at least `least` times in each period. The other purchases go to
    households at gamma(2) rates, and times (in weeks) are uniform. The variables are:

    - `warmup`, which marks the first period;
    - `price`, the brand's usual price with 5% of normal noise, cut by 5% to 25% in a fifth of the
      cases, independently by occasion and brand;
    - `promotion`, on half of the cuts and in a twentieth of the other cases.
    """
    sure = np.tile(np.arange(households), 2 * least)
    rates = rng.dirichlet(np.full(households, 2.0))
    owner = np.concatenate([sure, rng.choice(households, purchases - len(sure), p=rates)])
    early = np.concatenate(
        [np.arange(len(sure)) < len(sure) / 2, rng.random(purchases - len(sure)) < 0.5]
    )
    times = weeks * (rng.random(purchases) - early)
    order, shape = np.argsort(times), (purchases, len(prices))
    cut = (rng.random(shape) < 0.2) * rng.uniform(0.05, 0.25, shape)
    variables = {
        "warmup": early[order] * 1.0,
        "price": np.array(list(prices.values())) * (1 + 0.05 * rng.standard_normal(shape) - cut),
        "promotion": (rng.random(shape) < np.where(cut > 0, 0.5, 0.05)) * 1.0,
    }
    return Panel.from_arrays(owner[order], None, variables, brands=list(prices), times=times[order])
