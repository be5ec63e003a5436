"""The two-regime posterior, from a candidate made for it, as a judge of the samplers.

The data fix the average coefficients, p β1 + (1 - p) β2, near those of one autoregression. They
allow a gap β2 - β1 that widens as p nears 0 or 1, which makes the posterior's arms. The candidate
draws the average, the gap, σ and p in just that way. The change of variables has a Jacobian of one.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from brandchoice.data.arrays import Floats, Seed
from brandchoice.studies.sampling.examples import TwoRegimes

_DF = 5
_GAPS = np.array([0.4, 0.25])  # scales of the gaps in intercept and slope, times √(p (1 - p))
_WIDEST = 0.02  # added to p (1 - p), as the bounds stop the arms from widening further


@dataclass(frozen=True)
class Reference:
    """Independent `draws`, one a row, and their importance `weights`."""

    draws: pd.DataFrame
    weights: Floats

    def moments(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The "mean" and "s.d." of each parameter, and their Monte Carlo errors."""
        weights, points = self.weights / self.weights.sum(), self.draws.to_numpy()
        mean = weights @ points
        squares = (points - mean) ** 2
        variance = weights @ squares
        errors = weights**2 @ squares, weights**2 @ (squares - variance) ** 2 / (4 * variance)
        labels = self.draws.columns, ["mean", "s.d."]
        estimates = pd.DataFrame(np.column_stack([mean, np.sqrt(variance)]), *labels)
        return estimates, pd.DataFrame(np.sqrt(np.column_stack(errors)), *labels)

    def without_arms(self, least: float) -> "Reference":
        """The part of the posterior in which each regime has a probability above `least`."""
        kept = self.draws["p"].between(least, 1 - least).to_numpy(dtype=np.float64)
        return Reference(self.draws, self.weights * kept)

    def densities(self, bins: int = 60) -> dict[str, pd.Series]:
        """Each marginal density, at the middles of its bins."""
        found = {}
        for name, values in self.draws.items():
            heights, edges = np.histogram(values, bins, weights=self.weights, density=True)
            found[str(name)] = pd.Series(heights, (edges[1:] + edges[:-1]) / 2)
        return found


def two_regimes(series: Floats, setup: pd.DataFrame, draws: int, seed: Seed) -> Reference:
    """The posterior with β11 < β21, between the "min." and "max." of `setup`."""
    rng = np.random.default_rng(seed)
    x, y = np.column_stack([np.ones(len(series) - 1), series[:-1]]), series[1:]
    fitted, squares = np.linalg.lstsq(x, y)[:2]
    spread = np.sqrt(squares[0] / len(y))
    root = spread * np.linalg.cholesky(np.linalg.inv(x.T @ x))

    t = rng.standard_t(_DF, (5, draws))
    p = np.sin(np.pi / 2 * rng.random(draws)) ** 2  # the arcsine law, which favours both ends
    width = 1 / np.sqrt(p * (1 - p) + _WIDEST)
    average = fitted[:, None] + root @ t[:2]
    gap = _GAPS[:, None] * width * np.array([np.abs(t[2]), t[3]])
    sigma = spread * np.exp((t[4] - 0.5) / np.sqrt(len(y)))
    points = np.vstack([average - (1 - p) * gap, average + p * gap, sigma, p]).T

    inside = ((points > setup["min."].values) & (points < setup["max."].values)).all(axis=1)
    log_t = -(_DF + 1) / 2 * np.log1p(t**2 / _DF).sum(axis=0)
    stretch = (width**2 * sigma * np.sqrt(p * (1 - p)))[inside]
    log_weights = TwoRegimes(series)(points[inside]) - log_t[inside] + np.log(stretch)
    weights = np.exp(log_weights - log_weights.max())
    return Reference(pd.DataFrame(points[inside], columns=setup.index), weights)
