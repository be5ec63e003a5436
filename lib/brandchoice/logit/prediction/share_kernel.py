"""Logit shares at many draws of normal utilities, u = mean + root z.

Draws go through in blocks with the draw index innermost, so that every loop vectorises. `z` is
dimensions by draws, and a product that is not on offer has a mean of minus infinity.
"""

import numpy as np

from brandchoice.data.arrays import Floats
from brandchoice.estimation.compiled import compiled
from brandchoice.estimation.fastmath import FAST, exp_of_negative

BLOCK = 256
_vectorised = compiled(fastmath=FAST, error_model="numpy")


@_vectorised
def add_moments(
    mean: Floats,
    root: Floats,
    z: Floats,
    weight: Floats,
    antithetic: bool,
    centre: Floats,
    sums: Floats,
) -> None:
    """Add weighted sums of shares, less `centre`, to the three rows of `sums`.

    With S the share at z and S' that at -z (or S again, unless `antithetic`), the rows are the sums
    of (S + S')/2, of its square, and of (S² + S'²)/2.
    """
    direct, mirrored = np.empty((len(mean), BLOCK)), np.empty((len(mean), BLOCK))
    scratch = np.empty((2, BLOCK))
    for start in range(0, z.shape[1], BLOCK):
        size = min(BLOCK, z.shape[1] - start)
        _shares(mean, root, z, start, size, antithetic, direct, mirrored, scratch)
        w = weight[start : start + size]
        for j in range(len(mean)):
            one, other, middle = direct[j], mirrored[j] if antithetic else direct[j], centre[j]
            pairs, squared_pairs, squares = 0.0, 0.0, 0.0
            for b in range(size):
                s, t = one[b] - middle, other[b] - middle
                pairs += w[b] * (s + t)
                squared_pairs += w[b] * (s + t) ** 2
                squares += w[b] * (s * s + t * t)
            sums[0, j] += pairs / 2
            sums[1, j] += squared_pairs / 4
            sums[2, j] += squares / 2


@_vectorised
def add_markets(
    means: Floats, roots: Floats, z: Floats, weight: Floats, by_purchase: Floats, by_draw: Floats
) -> None:
    """Shares of many purchases at the same antithetic draws, summed both ways.

    `by_purchase` gains each purchase's mean over the draws. `by_draw`, which is 2 (z and -z) by
    products by draws, gains the weighted sum over the purchases.
    """
    sides, products, draws = by_draw.shape
    direct, mirrored = np.empty((products, BLOCK)), np.empty((products, BLOCK))
    scratch = np.empty((2, BLOCK))
    for start in range(0, draws, BLOCK):
        size = min(BLOCK, draws - start)
        for i in range(len(means)):
            _shares(means[i], roots[i], z, start, size, sides > 1, direct, mirrored, scratch)
            for side in range(sides):
                for j in range(products):
                    share, w = mirrored[j] if side else direct[j], weight[i]
                    market, total = by_draw[side, j, start : start + size], 0.0
                    for b in range(size):
                        market[b] += w * share[b]
                        total += share[b]
                    by_purchase[i, j] += total / (sides * draws)


@_vectorised
def _shares(
    mean: Floats,
    root: Floats,
    z: Floats,
    start: int,
    size: int,
    antithetic: bool,
    direct: Floats,
    mirrored: Floats,
    scratch: Floats,
) -> None:
    """Equation 2.3 of Hsu and Wilcox, for one block of draws."""
    for j in range(len(mean)):
        up, down, middle = direct[j], mirrored[j], mean[j]
        for b in range(size):
            up[b] = 0.0
        for k in range(len(z)):
            loading, normal = root[j, k], z[k, start : start + size]
            if loading != 0.0:
                for b in range(size):
                    up[b] += loading * normal[b]
        for b in range(size):
            down[b] = middle - up[b]
            up[b] += middle
    _normalise(direct, size, scratch)
    if antithetic:
        _normalise(mirrored, size, scratch)


@_vectorised
def _normalise(utilities: Floats, size: int, scratch: Floats) -> None:
    """Turn utilities into shares, in place."""
    top, total = scratch[0], scratch[1]
    for b in range(size):
        top[b], total[b] = -np.inf, 0.0
    for j in range(len(utilities)):
        u = utilities[j]
        for b in range(size):
            top[b] = u[b] if u[b] > top[b] else top[b]
    for j in range(len(utilities)):
        u = utilities[j]
        for b in range(size):
            u[b] = exp_of_negative(u[b] - top[b])
            total[b] += u[b]
    for b in range(size):
        total[b] = 1.0 / total[b]
    for j in range(len(utilities)):
        u = utilities[j]
        for b in range(size):
            u[b] *= total[b]
