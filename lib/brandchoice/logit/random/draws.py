"""Standard draws: one Sobol net, digitally shifted for each household, with Student-t margins.

A household that always buys one brand has a posterior with the prior's own tail on one side, which
a normal of Laplace's spread would seldom reach. Heavier tails keep the importance weights bounded.
"""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special, stats

from brandchoice.data.arrays import Floats, Ints

_BITS = 14
MOST_DRAWS = 2**_BITS
_DEGREES, _WIDTH = 10.0, 1.1


class Draws(NamedTuple):
    """Draw r of taste k for household h is `quantiles[net[k, r] ^ shifts[h, k]]`."""

    net: Ints
    shifts: Ints
    quantiles: Floats
    log_ratios: Floats  # at each quantile: minus the log density, less ln sqrt(2π)


def standard_draws(households: pd.Index, tastes: int, count: int, seed: int) -> Draws:
    """The shifts follow from the ids, so a household's draws do not depend on the others."""
    ids = pd.util.hash_array(households.astype(str).to_numpy(dtype=object), categorize=False)
    keys = np.random.default_rng(seed).integers(2**64, size=tastes, dtype=np.uint64)
    mixed = pd.util.hash_array((ids[:, None] ^ keys).ravel()).reshape(-1, tastes)
    shifts = (mixed >> np.uint64(64 - _BITS)).astype(np.int64)
    return Draws(_net(tastes, count, seed), shifts, *_table())


def normal_draws(draws: Draws) -> Floats:
    """The same points as standard normals: draws by households by tastes."""
    return np.asarray(special.ndtri((_cells(draws) + 0.5) / 2**_BITS))


def student_draws(draws: Draws) -> Floats:
    return draws.quantiles[_cells(draws)]


def log_density(values: Floats) -> Floats:
    """Of one standard draw."""
    peak = special.gammaln((_DEGREES + 1) / 2) - special.gammaln(_DEGREES / 2)
    peak -= np.log(_WIDTH * np.sqrt(np.pi * _DEGREES))
    return np.asarray(peak - (_DEGREES + 1) / 2 * np.log1p((values / _WIDTH) ** 2 / _DEGREES))


def _cells(draws: Draws) -> Ints:
    return np.asarray(draws.net.T[:, None, :] ^ draws.shifts)


@lru_cache(maxsize=32)
def _net(tastes: int, count: int, seed: int) -> Ints:
    points = stats.qmc.Sobol(tastes, rng=np.random.default_rng(seed)).random(count)
    return np.ascontiguousarray(points.T * 2**_BITS, dtype=np.int64)


@cache
def _table() -> tuple[Floats, Floats]:
    quantiles = _WIDTH * special.stdtrit(_DEGREES, (np.arange(2**_BITS) + 0.5) / 2**_BITS)
    return quantiles, -log_density(quantiles) - np.log(2 * np.pi) / 2
