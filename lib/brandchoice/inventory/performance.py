"""How well a fit of `InventoryChoice` predicts."""

from typing import Any

import numpy as np
import pandas as pd

from brandchoice.data.arrays import Bools, Floats, Ints
from brandchoice.data.containers.trips import Trips
from brandchoice.data.errors import DataError
from brandchoice.data.files.read import TableLike
from brandchoice.estimation.prediction.market import Market
from brandchoice.estimation.result import Result
from brandchoice.inventory.diagnosis import observed_and_expected
from brandchoice.inventory.model import members_of


def hit_rates(
    fit: Result[Any], data: Trips | TableLike | None = None, *, threshold: float | None = None
) -> pd.DataFrame:
    """One-trip-ahead predictions beside those of habit (Tables 2.2 and 2.3 of van Oest, 2005).

    The model predicts the likeliest brand given a purchase, and the mean quantity given the brand.
    With segments, it infers membership from the household's earlier trips alone. Habit repeats
    the last trip's decision to buy, and the last purchase's brand and quantity.

    Parameters
    ----------
    fit
        A fit of `InventoryChoice`, with or without `LatentSegments`.
    data
        Held-out households, or later trips of the fitted ones. By default, the fitted trips.
    threshold
        The probability above which a purchase is predicted. By default, the share of the fitted
        trips that had one.

    Returns
    -------
    DataFrame
        The columns "model" and "habit". Every row but the quantity's root mean squared prediction
        error is a percentage.
    """
    model, _ = members_of(fit)
    if threshold is None:
        fitted = model._history
        threshold = float(np.average(fitted.choice >= 0, weights=fit._weights[fitted.owner]))
    elif not 0 <= threshold <= 1:
        raise ValueError(f"threshold must be a probability, not {threshold}.")
    bound = model._bind(None if data is None else model._like(data))
    history, trips = bound.history, bound.history.trips
    weight = np.zeros(len(trips))
    weight[bound.rows] = fit._weights[bound.panel.owner[bound.rows]] if data is None else 1.0
    if not trips.bought[bound.rows].any():
        raise DataError("These trips have no purchase after the warm-up.")
    market = Market(fit, bound, weight / weight.sum(), "past", bound)
    chance, amount = np.hsplit(market.predictions(fit._estimates)[history.rows], 2)
    taken = np.arange(len(chance)), history.choice
    mean = amount[taken] / np.maximum(chance[taken], 1e-300)
    last = np.maximum.accumulate(np.arange(len(trips)) * trips.bought)[history.rows - 1]
    forecasts: dict[str, tuple[Any, Any, Any]] = {
        "model": (chance.sum(axis=1) > threshold, chance.argmax(axis=1), mean),
        "habit": (trips.bought[history.rows - 1], trips.choice[last], trips.quantity[last] * 1.0),
    }
    observed = history.choice, history.quantity, weight[history.rows]
    return pd.DataFrame({name: _score(*each, *observed) for name, each in forecasts.items()})


def _score(
    buys: Bools, brand: Ints, mean: Floats, choice: Ints, quantity: Ints, weight: Floats
) -> dict[str, float]:
    bought = choice >= 0
    cells = 100 * np.bincount(2 * bought + buys, weight, minlength=4) / weight.sum()
    return {
        "incidence hit rate": cells[0] + cells[3],
        "brand hit rate": 100 * np.average(brand == choice, weights=weight * bought),
        "quantity RMSPE": np.sqrt(np.average((mean - quantity) ** 2, weights=weight * bought)),
        "no purchase, none predicted": cells[0],
        "no purchase, one predicted": cells[1],
        "purchase, none predicted": cells[2],
        "purchase, one predicted": cells[3],
        "purchases caught": 100 * cells[3] / (cells[2] + cells[3]),
    }


def quantity_shares(fit: Result[Any]) -> pd.DataFrame:
    """The share of purchases of each quantity, "observed" and as the "model" expects.

    `fit` is of `InventoryChoice`, with or without `LatentSegments`. Heaps at round numbers, which
    the model cannot have, show here.
    """
    model, members = members_of(fit)
    pairs = zip(members.thetas, members.posterior(model._bind(None)) * fit._weights, strict=True)
    counts = np.sum([observed_and_expected(model._engine, *pair) for pair in pairs], axis=0)
    index = pd.RangeIndex(1, counts.shape[1] + 1, name="quantity")
    return pd.DataFrame(counts.T / counts[0].sum(), index, ["observed", "model"])
