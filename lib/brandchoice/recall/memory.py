"""The probability that prices stay in memory, and memories drawn from it."""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from brandchoice.data.arrays import Floats
from brandchoice.data.containers.panel import Panel
from brandchoice.data.errors import DataError


def unconditional_recall(intercept: float, slope: float, memory: int) -> Floats:
    """Equation 3.6: the chance that prices are recalled 1, ..., `memory` purchases later."""
    return np.asarray(expit(intercept + slope * np.arange(1.0, memory + 1)).cumprod())


def cues(panel: Panel, memory: int, attention: Sequence[str], elapsed: bool) -> Floats:
    """The variables of equation 3.5, by lag and purchase; for one purchase if all are alike.

    They are 1, the lag (if there are several), the brands' mean of each `attention` variable when
    the prices were seen, and the time since the previous purchase.
    """
    lags = np.arange(1.0, memory + 1)[:, None]
    rows = [np.ones_like(lags), lags][: 1 + (memory > 1)]
    for name in attention:
        mean = panel[name].sum(axis=1) / panel.available.sum(axis=1)
        rows.append(np.array([np.roll(mean, lag) for lag in range(1, memory + 1)]))
    if elapsed:
        if panel.times is None:
            raise DataError("Recall by elapsed time needs a date or time column; there is none.")
        rows.append(np.diff(panel.times, prepend=panel.times[0]))
    stack = np.array(np.broadcast_arrays(*rows))
    return stack * (panel.turn >= lags) if attention or elapsed else stack


def draw_gaps(panel: Panel, price: str, retention: Floats, rng: np.random.Generator) -> Floats:
    """Draw every household's memories, and return reference price less price (equation 3.7)."""
    prices, turn = panel[price], panel.turn
    total, count = np.zeros(prices.shape), np.zeros(prices.shape)
    recalled = np.ones(len(panel), dtype=bool)
    for lag, keep in enumerate(retention, start=1):
        recalled = np.roll(recalled, 1) & (turn >= lag) & (rng.random(len(panel)) < keep)
        known = recalled[:, None] & np.roll(panel.available, lag, axis=0)
        total += known * (np.roll(prices, lag, axis=0) - prices)
        count += known
    return np.asarray(total / np.maximum(count, 1))
