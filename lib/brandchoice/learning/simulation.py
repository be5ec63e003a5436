"""Purchases drawn from the linear learning model."""

import numpy as np

from brandchoice.data.arrays import Bools, Floats, Ints
from brandchoice.data.containers.panel import Panel
from brandchoice.estimation.compiled import compiled


def draw_initial(rng: np.random.Generator, mean: float, dispersion: float, size: int) -> Floats:
    """Beta initial probabilities with this mean μ, and the variance ρ μ (1 - μ)."""
    if dispersion < 1e-12:
        return np.full(size, mean)
    precision = 1 / dispersion - 1
    return rng.beta(mean * precision, (1 - mean) * precision, size)


def draw_purchases(
    rng: np.random.Generator, operators: Floats, initial: Floats, starts: Ints
) -> Bools:
    """Whether each purchase is of the brand."""
    return _learn(rng.random(starts[-1]), np.array(operators), initial, starts)


def draw_rivals(rng: np.random.Generator, panel: Panel, brand: int) -> Ints:
    """A rival on offer for each purchase, by market share. The model says nothing of which."""
    shares = panel.shares().to_numpy() + 1e-9
    reach = np.cumsum(
        panel.available * np.where(np.arange(len(shares)) == brand, 0, shares), axis=1
    )
    drawn = (reach <= rng.random((len(panel), 1)) * reach[:, -1:]).sum(axis=1)
    return np.where(reach[:, -1] > 0, drawn, brand)


@compiled
def _learn(uniforms: Floats, operators: Floats, initial: Floats, starts: Ints) -> Bools:
    bought = np.empty(len(uniforms), np.bool_)
    for h in range(len(initial)):
        p = initial[h]
        for t in range(starts[h], starts[h + 1]):
            bought[t] = uniforms[t] < p
            p = operators[0] + operators[1] * bought[t] + operators[2] * p  # equation 4
    return bought
