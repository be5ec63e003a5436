"""Weekly shares from simulated households, whose true switching is known."""

from dataclasses import replace

import numpy as np

from brandchoice.data.arrays import Floats
from brandchoice.data.containers.shares import Shares


def shoppers(
    market: Shares,
    rng: np.random.Generator,
    *,
    inertia: float,
    price: float,
    changes: bool = False,
    favourite: float = 0.0,
    buying: float = 1.0,
    households: int = 2000,
) -> tuple[Shares, Floats]:
    """Let households choose by a logit at a market's prices, and add up their purchases.

    Parameters
    ----------
    inertia
        The utility of the brand last bought.
    price, changes
        The coefficient of price: of its deviation from the brand's mean or, with `changes`, of its
        change since last week.
    favourite
        The utility of a household's favourite brand. Favourites are spread evenly.
    buying
        The chance that a household buys in a given week.

    Returns
    -------
    The market with these shares; and the mean over weeks of the fractions of buyers who go from
    each brand last bought to each brand. Half a purchase is added to every brand's week, so that
    no share is zero.
    """
    prices, own = market["price"], np.eye(len(market.brands))
    felt = np.diff(prices, axis=0, prepend=prices[:1]) if changes else prices - prices.mean(axis=0)
    # Weeks, by favourite brand, by brand last bought, by brand chosen.
    odds = np.exp(price * felt[:, None, None] + favourite * own[:, None] + inertia * own)
    chances = odds / odds.sum(axis=-1, keepdims=True)
    standing = rng.multinomial(households, np.full(own.size, 1 / own.size)).reshape(own.shape)
    flows = []
    settling = [0] * round(10 / buying)
    for week in [*settling, *range(len(market))]:
        buyers = rng.binomial(standing, buying)
        moves = rng.multinomial(buyers, chances[week])
        standing += moves.sum(axis=1) - buyers
        flows.append(moves.sum(axis=0))
    counts = np.array(flows[len(settling) :])
    sales = counts.sum(axis=1) + 0.5
    leaving = counts[1:].sum(axis=2, keepdims=True)
    true = (counts[1:] / np.maximum(leaving, 1)).sum(axis=0) / (leaving > 0).sum(axis=0)
    shares = sales / sales.sum(axis=1, keepdims=True)
    return replace(market, values=shares, notes=("The shares are simulated.",)), true
