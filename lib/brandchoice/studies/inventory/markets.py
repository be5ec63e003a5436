"""An invented market, and purchases drawn from the utility model itself, to check the formulas."""

from collections.abc import Mapping, Sequence
from copy import copy

import numpy as np
from numpy.typing import ArrayLike

from brandchoice.data.arrays import Floats, Ints, Seed
from brandchoice.data.containers.panel import Panel
from brandchoice.data.containers.trips import Trips
from brandchoice.estimation.parameters import Params
from brandchoice.inventory.model import InventoryChoice


def invented_trips(
    rng: np.random.Generator,
    households: int,
    trips: int,
    weeks: Sequence[int],
    prices: Mapping[str, float],
    incidence: float = 0.25,
    tastes: Floats | None = None,
) -> Trips:
    """A warm-up with purchases, and then this many `trips` in which a model can simulate them.

    `weeks` gives the two periods' lengths. Households shop on random days, at rates that are gamma
    with shape 8 and the same in both periods. Each keeps to one of ten stores. In 15% of its weeks,
    a store cuts a brand's log price by 0.2, and marks a `promotion` on half of the cuts and in 5%
    of the other weeks.

    In the warm-up, the share `incidence` of trips have a purchase, on average. A household's own
    share is lognormal with σ = 0.7, but gives at least three purchases. Quantities are 1 plus a
    Poisson with mean 4. Brands follow the household's `tastes`, by default Dirichlet(0.5).
    """
    days, brands = 7 * np.asarray(weeks), len(prices)
    rates = rng.dirichlet(np.full(households, 8.0))[:, None]
    visits = [round(trips * days[0] / days[1]), trips]
    periods = []
    for length, count in zip(days, visits, strict=True):
        order = rng.exponential(size=(households, length)) / rates
        periods.append(order <= np.partition(order, count - 1, axis=None)[count - 1])
    owner, day = np.nonzero(np.hstack(periods))
    cut = rng.random((10, sum(weeks), brands)) < 0.15
    marked = rng.random(cut.shape) < np.where(cut, 0.5, 0.05)
    place = owner % 10, day // 7
    variables = {"price": list(prices.values()) * np.exp(-0.2 * cut[place])}
    variables["promotion"] = marked[place]
    own = incidence * rng.lognormal(-(0.7**2) / 2, 0.7, households)
    luck = np.where(day < days[0], rng.random(len(day)), 2.0)
    starts = np.searchsorted(owner, np.arange(households))
    rank = np.argsort(np.lexsort([luck, owner])) - starts[owner]
    bought = (day < days[0]) & ((luck < own[owner]) | (rank < 3))
    tastes = rng.dirichlet(np.full(brands, 0.5), households) if tastes is None else tastes
    choice = (rng.random((len(day), 1)) > tastes.cumsum(axis=1)[owner, :-1]).sum(axis=1)
    shelf = Panel.from_arrays(owner + 1, None, variables, brands=list(prices), times=day)
    quantity = bought * (1 + rng.poisson(4, len(day)))
    note = "The trips are invented."
    return Trips(shelf, quantity)._with_outcomes(np.where(bought, choice, -1), quantity, note)


def distorted(model: InventoryChoice, params: Params, taken: ArrayLike, *, seed: Seed = 0) -> Trips:
    """Simulate households that take home `taken[q - 1]` packages whenever they want q.

    What they take enters the stock, so the model stays right about incidence and brand.
    """
    table = np.append(0, taken).astype(np.int64)
    if table.shape != (model.max_quantity + 1,) or table[1:].min() < 1:
        raise ValueError(f"taken needs a positive quantity for each of 1 to {model.max_quantity}.")
    shoppers = copy(model)
    shoppers._rules = model._rules._replace(taken=table)
    return shoppers.simulate(params, seed=seed)


def utility_draws(
    values: Floats, mu: Floats, prices: Floats, theta: float, draws: int, rng: np.random.Generator
) -> tuple[Ints, Ints, Ints]:
    """Purchases by the decision rules (2.13) to (2.18), without the reduced form.

    `values` is V(0) to V(Q + 1), `mu` is (2.20) and `theta` is ϑ. Draws that break (2.18) are
    discarded.

    Returns
    -------
    The brand by (2.14), or -1; the quantity; and the brand with the highest net utility (2.9).
    """
    quality = prices * np.exp((mu + rng.gumbel(size=(draws, len(mu)))) / theta)
    per_dollar = (quality / prices).max(axis=1)
    allowed = per_dollar * (values[-1] - values[-2]) < 1
    quality, buys = quality[allowed], per_dollar[allowed] * (values[1] - values[0]) > 1
    cost = np.outer(prices, range(len(values) - 1))
    net = quality[buys, :, None] * (values[:-1] - values[0]) - cost
    brand, best, quantity = np.full(len(buys), -1), np.full(len(buys), -1), np.zeros(len(buys), int)
    brand[buys], best[buys] = (
        (quality[buys] / prices).argmax(axis=1),
        net.max(axis=2).argmax(axis=1),
    )
    quantity[buys] = net[np.arange(len(net)), brand[buys]].argmax(axis=1)
    return brand, quantity, best
