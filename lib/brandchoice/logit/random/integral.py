"""Integrate each household's likelihood over its tastes, by importance sampling.

With posterior weights w, the score is Σ w s and the Hessian is Σ w (H + s s') less the score's
outer product. Draws go through in blocks, so memory does not grow with their number.
"""

from typing import NamedTuple

import numpy as np

from brandchoice.data.arrays import Floats
from brandchoice.estimation.compiled import compiled
from brandchoice.estimation.fastmath import FAST, exp_of_negative
from brandchoice.logit.random.centres import Centres
from brandchoice.logit.random.draws import Draws
from brandchoice.logit.random.kernel import BLOCK, GRADIENT, HESSIAN, Block, Purchases, evaluate
from brandchoice.logit.random.tastes import Layout

_vectorised = compiled(fastmath=FAST, error_model="numpy")


class Integrals(NamedTuple):
    """By household, but for the Hessian, which is their weighted sum."""

    llfs: Floats
    scores: Floats
    hessian: Floats
    moments: Floats  # the posterior means of the random tastes, and of their squares


@_vectorised
def integrate(
    data: Purchases,
    layout: Layout,
    traits: Floats,
    weights: Floats,
    means: Floats,
    root: Floats,
    centres: Centres,
    draws: Draws,
    block: Block,
    order: int,
    out: Integrals,
) -> None:
    """Households with no weight are skipped."""
    count, atoms, tastes = draws.net.shape[1], len(layout.atoms), len(root)
    sums = np.empty(1 + 2 * tastes + atoms + atoms * atoms)
    moments = sums[1 : 1 + 2 * tastes].reshape(2, tastes)
    first = sums[1 + 2 * tastes : 1 + 2 * tastes + atoms]
    second = sums[1 + 2 * tastes + atoms :].reshape(atoms, atoms)
    w = np.empty(BLOCK)
    for h in range(len(means)):
        if weights[h] == 0:
            continue
        sums[:], top = 0.0, -1e300
        for start in range(0, count, BLOCK):
            size = min(BLOCK, count - start)
            place_draws(centres, draws, h, start, size, block.eta, w)
            evaluate(data, h, layout, means[h], root, block, size, order)
            highest = top
            for r in range(size):
                w[r] += block.llf[r]
                highest = w[r] if w[r] > highest else highest
            sums *= np.exp(top - highest)
            top = highest
            for r in range(size):
                w[r] = exp_of_negative(w[r] - top)
                sums[0] += w[r]
            _add_sums(layout, block, w, size, order, moments, first, second)
        out.llfs[h] = top + np.log(sums[0] / count) if data.starts[h + 1] > data.starts[h] else 0.0
        sums *= 1.0 / sums[0]
        for k in range(tastes):
            out.moments[h, 0, k], out.moments[h, 1, k] = moments[0, k], moments[1, k]
        for p, a, t in layout.links:
            out.scores[h, p] += first[a] * traits[h, t]
            for i in range(len(layout.links) if order == HESSIAN else 0):
                q, b, u = layout.links[i, 0], layout.links[i, 1], layout.links[i, 2]
                curvature = second[max(a, b), min(a, b)] - first[a] * first[b]
                out.hessian[p, q] += weights[h] * traits[h, t] * traits[h, u] * curvature


@_vectorised
def place_draws(
    centres: Centres, draws: Draws, h: int, start: int, size: int, eta: Floats, log_weights: Floats
) -> None:
    """Set rows 1 on of `eta`, and each draw's log of prior density over sampling density."""
    tastes, log_volume = centres.modes.shape[1], 0.0
    for k in range(tastes):
        eta[1 + k, :size] = centres.modes[h, k]
        log_volume += np.log(centres.scales[h, k, k])
    log_weights[:size] = log_volume
    for m in range(tastes):
        for r in range(size):
            cell = draws.net[m, start + r] ^ draws.shifts[h, m]
            log_weights[r] += draws.log_ratios[cell]
            for k in range(m + 1):
                eta[1 + k, r] += centres.scales[h, k, m] * draws.quantiles[cell]
    for k in range(tastes):
        for r in range(size):
            log_weights[r] -= 0.5 * eta[1 + k, r] * eta[1 + k, r]


@_vectorised
def _add_sums(
    layout: Layout,
    block: Block,
    w: Floats,
    size: int,
    order: int,
    moments: Floats,
    first: Floats,
    second: Floats,
) -> None:
    eta, gradient, hessian, taste = block.eta, block.gradient, block.hessian, block.taste
    for k, c in enumerate(layout.random):
        total, squares = 0.0, 0.0
        for r in range(size):
            total += w[r] * taste[c, r]
            squares += w[r] * taste[c, r] * taste[c, r]
        moments[0, k] += total
        moments[1, k] += squares
    for a in range(len(first) if order >= GRADIENT else 0):
        c, m, total = layout.atoms[a, 0], layout.atoms[a, 1], 0.0
        for r in range(size):
            total += w[r] * eta[m, r] * gradient[c, r]
        first[a] += total
        for b in range(a + 1 if order == HESSIAN else 0):
            e, n, total = layout.atoms[b, 0], layout.atoms[b, 1], 0.0
            for r in range(size):
                both = hessian[c, e, r] + gradient[c, r] * gradient[e, r]
                total += w[r] * eta[m, r] * eta[n, r] * both
            second[a, b] += total
