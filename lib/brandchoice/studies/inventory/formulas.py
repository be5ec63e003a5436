"""The thesis's equations, set against its decision rules and its own printed numbers."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from scipy import stats

from brandchoice.data.arrays import Floats, Ints, Seed
from brandchoice.estimation.parallel import repeat
from brandchoice.inventory.stock import daily_consumption
from brandchoice.studies.inventory.markets import utility_draws

Params = Mapping[str, float]
PRICES = np.array([0.40, 0.45, 0.50, 0.56, 0.62])
PULLS = np.array([0.50, 0.25, 0.15, 0.10, 0.05])  # exp(μ)
_STOCKS = np.linspace(0.05, 30, 200)
_SHAPES = list(product((0.1, 0.5, 0.9, 0.99), (-3, -1, 0, 1)))  # ν and δ


def consumption_is_well_behaved() -> bool:
    """On a grid: positive, within the stock, rising in both its arguments, and homogeneous."""
    holds = []
    for shape in _SHAPES:
        eaten, heavier = (daily_consumption(_STOCKS, *shape, rate) for rate in (1, 2))
        holds += [(eaten > 0).all(), (eaten <= _STOCKS).all(), (np.diff(eaten) > 0).all()]
        doubled = daily_consumption(2 * _STOCKS, *shape, 2)
        holds += [(heavier > eaten - 1e-12).all(), np.isclose(doubled, 2 * eaten).all()]
    return all(holds)


def utility(stocks: Floats, params: Params, rate: float = 1.0) -> Floats:
    """U(S) of the plan that uses up each stock."""
    eaten = daily_consumption(stocks, params["dampening"], params["horizon"], rate)
    return np.asarray(stocks * eaten ** -params["curvature"] / (1 - params["curvature"]))


def utility_is_concave() -> bool:
    """On the same grid, and for three curvatures."""
    grid = [
        {"dampening": dampening, "horizon": horizon, "curvature": curvature}
        for (dampening, horizon), curvature in product(_SHAPES, (0.02, 0.3, 0.9))
    ]
    return all(np.diff(utility(_STOCKS, params), 2).max() < 1e-10 for params in grid)


def quantity_chances(pulls: Floats, h: Floats, conditioned: bool = True) -> Floats:
    """Equation 2.22, with a row for each B in `pulls`. `h` runs from 1 to Q + 1.

    Without the condition (2.18), those who want more than Q packages take Q.
    """
    steps = np.diff(np.exp(-np.outer(pulls, h if conditioned else [*h[:-1], 0.0])))
    return np.asarray(steps / steps.sum(axis=1, keepdims=True))


@dataclass(frozen=True, eq=False)
class Draws:
    """One household's purchases on one trip, drawn many times from the decision rules."""

    h: Floats
    brand: Ints
    quantity: Ints
    best: Ints  # the brand with the highest net utility

    @classmethod
    def of(cls, params: Params, most: int, batches: int, seed: Seed) -> "Draws":
        """Batches of 100,000 draws, for half a package in stock and 0.35 used a day."""
        values, theta = (
            utility(0.5 + np.arange(most + 2, dtype=np.float64), params, 0.35),
            params["price_sensitivity"],
        )

        def batch(index: int, rng: np.random.Generator) -> Ints:
            return np.array(utility_draws(values, np.log(PULLS), PRICES, theta, 100_000, rng))

        return cls(np.diff(values) ** theta, *np.hstack(repeat(batch, batches, seed=seed)))

    def brand_test(self, conditioned: bool = True) -> float:
        """The p-value of equations 2.19 and 2.21, by Pearson's test."""
        nothing = np.exp(-PULLS.sum() * (self.h[0] - conditioned * self.h[-1]))
        expected = len(self.brand) * np.append(nothing, (1 - nothing) * PULLS / PULLS.sum())
        return float(stats.chisquare(np.bincount(self.brand + 1), expected).pvalue)

    def quantity_test(self, formula: str, conditioned: bool = True) -> float:
        """The p-value of the "printed" or the "corrected" equation 2.22."""
        chances, brands = self._chances(formula, conditioned), len(PULLS)
        taken = [self.quantity[self.brand == j] for j in range(brands)]
        counts = np.array([np.bincount(each, minlength=len(self.h))[1:] for each in taken])
        expected = counts.sum(axis=1, keepdims=True) * chances
        return float(stats.chisquare(counts, expected, ddof=brands - 1, axis=None).pvalue)

    def mean_quantities(self) -> pd.DataFrame:
        bought = self.brand >= 0
        drawn = pd.Series(self.quantity[bought]).groupby(self.brand[bought])
        table = pd.DataFrame({"drawn": drawn.mean(), "s.e.": drawn.sem()})
        for formula in ("printed", "corrected"):
            table[formula] = self._chances(formula) @ np.arange(1, len(self.h))
        return table.set_axis(list("ABCDE"))

    def _chances(self, formula: str, conditioned: bool = True) -> Floats:
        pulls = {"printed": PULLS, "corrected": np.full(len(PULLS), PULLS.sum())}[formula]
        return quantity_chances(pulls, self.h, conditioned)


def least_quantity_spread(params: Params, most: int) -> float:
    """The least standard deviation of the quantity of a purchase, on a grid.

    Stocks run up to 20 packages, consumption rates from 0.01 to 3 a day, and the rate of buying
    the brand from one that gives it a chance of 0.1% to one that gives it 95%.
    """
    quantities, spreads = np.arange(1, most + 1), []
    hazards = np.geomspace(0.001, 3, 12)
    for stock, rate in product(np.geomspace(0.001, 20, 15), np.geomspace(0.01, 3, 15)):
        worth = np.diff(utility(stock + np.arange(most + 2), params, rate))
        h = worth ** params["price_sensitivity"]
        chances = quantity_chances(hazards / (h[0] - h[-1]), h - h[-1])
        spreads.append(np.sqrt(chances @ quantities**2 - (chances @ quantities) ** 2).min())
    return float(min(spreads))


def implied_hit_rates(table: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Two rows of Table 2.2 or 2.3 from its four cells, and what their rounding can add."""
    caught = table.loc["purchase, one predicted"]
    bought = caught + table.loc["purchase, none predicted"]
    right = caught + table.loc["no purchase, none predicted"]
    rates = {"incidence hit rate": right, "purchases caught": 100 * caught / bought}
    margins = {"incidence hit rate": 0.1, "purchases caught": 5 / bought}
    return pd.DataFrame(rates).T, pd.DataFrame(margins).T


def held_out_share(rate: float, table: pd.DataFrame) -> tuple[float, float]:
    """The held-out households' share of trips, if `rate` % of Table 2.2's trips had a purchase.

    The second number is the least share that the rounding of the table's cells allows.
    """
    inside, out = table.loc[["purchase, none predicted", "purchase, one predicted"]].sum()
    return (inside - rate) / (inside - out), (inside - 0.1 - rate) / (inside - out)
