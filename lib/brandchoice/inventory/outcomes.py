"""The probabilities of every outcome on given trips, at one segment's parameters."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from brandchoice.data.arrays import Floats, Ints
from brandchoice.inventory.behaviour import Rules, probabilities
from brandchoice.inventory.history import StockedTrips

_CELLS = 200_000  # of a block of trips by brands by quantities


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Each array has a row for each trip, and all but `buys` a column for each brand."""

    buys: Floats  # the probability of a purchase (2.19)
    rates: Floats  # each brand's part of -ln(1 - buys)
    brand: Floats  # given a purchase (2.21)
    quantity: Floats  # the mean, given the brand (2.22)
    stockpiling: Floats  # the elasticity of that mean in B


def outcomes(theta: Floats, at: StockedTrips, rules: Rules) -> Outcomes:
    rates, brand, quantity, stockpiling = (np.empty(at.offered.shape) for _ in range(4))
    for rows, shelves, hazards in _blocks(theta, at, rules):
        rates[rows], brand[rows] = shelves[:, 0], shelves[:, 1]
        tails = -np.expm1(-hazards)
        slopes = hazards * (1 - tails)
        quantity[rows] = tails.sum(axis=2) / tails[:, :, 0]
        stockpiling[rows] = (
            slopes.sum(axis=2) / tails.sum(axis=2) - slopes[:, :, 0] / tails[:, :, 0]
        )
    return Outcomes(-np.expm1(-rates.sum(axis=1)), rates, brand, quantity, stockpiling)


def quantity_counts(
    theta: Floats, at: StockedTrips, rules: Rules, choice: Ints, weights: Floats
) -> Floats:
    """The expected number of purchases of 1 to Q packages, given the brands that were bought."""
    bought = choice >= 0
    at = StockedTrips(at.x[bought], at.offered[bought], at.stock[bought], at.rate[bought])
    choice, weights, counts = choice[bought], weights[bought], np.zeros(rules.most)
    for rows, _, hazards in _blocks(theta, at, rules):
        tails = np.expm1(-hazards[np.arange(len(hazards)), choice[rows]])
        counts -= weights[rows] @ np.diff(tails / tails[:, :1], axis=1)
    return counts


def _blocks(
    theta: Floats, at: StockedTrips, rules: Rules
) -> Iterator[tuple[slice, Floats, Floats]]:
    """Blocks of trips, with B (h(q + 1) - h(Q + 1)) for each brand and for q = 0 to Q."""
    step = max(_CELLS // (len(rules.group) * (rules.most + 1)), 1)
    for first in range(0, len(at.x), step):
        rows = slice(first, first + step)
        state = at.x[rows], at.offered[rows], at.stock[rows], at.rate[rows]
        shelves, ladders = probabilities(theta, *state, rules)
        pulls = np.where(at.offered[rows], shelves[:, 2], 1.0)
        yield rows, shelves, pulls[:, :, None] * ladders[:, rules.group]
