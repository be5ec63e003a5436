"""Small random panels, and a logit written out in plain NumPy to test the kernels against."""

import numpy as np
import pandas as pd
from scipy.special import logsumexp

import brandchoice as bc

MARKETING = ["price", "feat", "disp"]


def random_panel(seed=0, households=40, brands=4, longest=12, gaps=False):
    """Choices follow price and a household's tastes, so loyalty has something to find."""
    rng = np.random.default_rng(seed)
    owner = np.repeat(np.arange(households), rng.integers(2, longest + 1, households))
    shape = len(owner), brands
    price, deal = rng.normal(2, 0.5, shape), rng.random(shape) < 0.3
    available = (
        (rng.random(shape) > 0.2) | (np.arange(brands) < 2) if gaps else np.ones(shape, bool)
    )
    utility = -price + 0.5 * deal + rng.normal(size=(households, brands))[owner]
    choice = np.where(available, utility + rng.gumbel(size=shape), -np.inf).argmax(axis=1)
    return bc.Panel.from_arrays(
        owner,
        choice,
        {"price": price, "deal": deal, "income": rng.normal(size=households)[owner]},
        brands=[f"b{j}" for j in range(brands)],
        available=available,
        times=np.cumsum(rng.uniform(0.5, 5, len(owner))),
    )


def random_exposures(panel, seed=0):
    rng = np.random.default_rng(seed)
    rows = rng.integers(len(panel), size=3 * len(panel))
    return pd.DataFrame(
        {
            "household": panel.households[panel.owner[rows]],
            "brand": rng.choice(panel.brands, len(rows)),
            "time": panel.times[rows] - rng.uniform(0, 6, len(rows)),
        }
    )


def log_probabilities(panel, utility):
    utility = np.where(panel.available, utility, -np.inf)
    return utility - logsumexp(utility, axis=1, keepdims=True)


def differences(function, point, step=1e-5):
    """Central differences, with the parameter axis first."""
    moves = step * np.eye(len(point))
    return np.array([(function(point + m) - function(point - m)) / (2 * step) for m in moves])


class Recency(bc.Term):
    """A user's term without derivatives: a stretched exponential of purchases since last bought."""

    name = "recency"

    def parameters(self, panel):
        return [bc.Parameter("rate", 0.5, 0.01, 5.0), bc.Parameter("shape", 1.0, 0.1, 3.0)]

    def values(self, panel, theta):
        since = np.full((len(panel), len(panel.brands)), 20.0)
        for t in np.flatnonzero(panel.turn):
            since[t] = np.where(
                panel.choice[t - 1] == np.arange(len(panel.brands)), 1, since[t - 1] + 1
            )
        return np.exp(-theta[0] * since ** theta[1] / 5)
