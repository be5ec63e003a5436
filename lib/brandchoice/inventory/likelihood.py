"""The log likelihood of whether, what and how much to buy (2.29), with two derivatives.

With the brand values μ (2.20) and the hazards h of `stock.hazards`, a trip has

    no purchase   exp(-Λ),  Λ = Σ_k exp(μ_k) (h_k(1) - h_k(Q + 1))                    (2.19)
    brand j       p_j ∝ exp(μ_j) h_j(1)                                              (2.21, 2.27)
    a to b units  (exp(-B h(b + 1)) - exp(-B h(a))) / (exp(-B h(Q + 1)) - exp(-B h(1)))  (2.22)

where B is exp(μ_j) as printed, or exp(μ_j) / p_j when corrected. The parameters are the brands'
constants, the coefficients of x, of which ϑ is the last, and then η, ν and δ.
"""

import math

import numpy as np

from brandchoice.data.arrays import Bools, Floats, Ints
from brandchoice.inventory.jets import kernel


@kernel
def _log_some(log_rate: float) -> tuple[float, float, float]:
    """ln(1 - exp(-rate)), with its first two derivatives in ln(rate)."""
    if log_rate < -36:
        return log_rate, 1.0, 0.0
    rate = math.exp(min(log_rate, 6.5))
    some = -math.expm1(-rate)
    slope = rate * math.exp(-rate) / some
    return math.log(some), slope, slope * (1 - rate - slope)


@kernel
def _pool(
    mu: Floats, x: Floats, t: int, table: Floats, row: int, group: Ints, share: Floats, mean: Floats
) -> float:
    """ln Σ_k exp(μ_k + table_k). Writes each brand's `share` of the sum, and its gradient."""
    brands, last = len(mu), len(mean) - 4
    top, total = -math.inf, 0.0
    for k in range(brands):
        share[k] = mu[k] + table[row, group[k], 0]
        top = max(top, share[k])
    for k in range(brands):
        share[k] = math.exp(share[k] - top)
        total += share[k]
    for i in range(brands, len(mean)):
        mean[i] = 0.0
    for k in range(brands):
        share[k] /= total
        mean[k] = share[k]
        for i in range(x.shape[2]):
            mean[brands + i] += share[k] * x[t, k, i]
        for i in range(4):
            mean[last + i] += share[k] * table[row, group[k], 1 + i]
    return top + math.log(total)


@kernel
def _add_outer(hessian: Floats, weight: float, vector: Floats) -> None:
    for i in range(len(vector)):
        scaled = weight * vector[i]
        for j in range(i + 1):
            hessian[i, j] += scaled * vector[j]


@kernel
def _add_bend(hessian: Floats, weight: float, table: Floats, row: int, column: int) -> None:
    """Add a jet's second derivatives."""
    last, place = len(hessian) - 4, 5
    for i in range(4):
        for j in range(i + 1):
            hessian[last + i, last + j] += weight * table[row, column, place]
            place += 1


@kernel
def _add_pool(
    hessian: Floats,
    weight: float,
    x: Floats,
    t: int,
    table: Floats,
    row: int,
    group: Ints,
    share: Floats,
    slope: Floats,
) -> None:
    """Add the second derivatives of the sum in `_pool`, over that sum. `slope` is scratch."""
    brands, width = len(share), len(slope)
    for k in range(brands):
        own = weight * share[k]
        for i in range(width):
            slope[i] = x[t, k, i] if i < x.shape[2] else 0.0
        for i in range(4):
            slope[width - 4 + i] += table[row, group[k], 1 + i]
        hessian[k, k] += own
        for i in range(width):
            scaled = own * slope[i]
            hessian[brands + i, k] += scaled
            for j in range(i + 1):
                hessian[brands + i, brands + j] += scaled * slope[j]
        _add_bend(hessian, own, table, row, group[k])


@kernel
def accumulate(
    theta: Floats,
    x: Floats,
    offered: Bools,
    choice: Ints,
    group: Ints,
    below_most: Bools,
    by_trip: Floats,
    by_purchase: Floats,
    corrected: float,
    unit: Ints,
    weights: Floats,
    values: Floats,
    scores: Floats,
    hessian: Floats,
) -> None:
    """Add each trip's log likelihood and score to those of its `unit`.

    With `weights` by unit, also add to the lower triangle of the weighted Hessian.
    """
    brands, size, groups = x.shape[1], len(theta), by_trip.shape[1]
    last, purchase = size - 4, -1
    mu, share, scratch = np.empty(brands), np.empty(brands), np.empty(size - brands)
    mean, of_b, node = np.empty(size), np.empty(size), np.empty(size)
    for t in range(len(choice)):
        j, h = choice[t], unit[t]
        purchase += j >= 0
        weight = weights[h] if len(weights) else 0.0
        for k in range(brands):
            value = theta[k]
            for i in range(x.shape[2]):
                value += theta[brands + i] * x[t, k, i]
            mu[k] = value if offered[t, k] else -math.inf

        # Whether to buy
        log_rate = _pool(mu, x, t, by_trip, t, group, share, mean)
        if j < 0:
            value = first = second = -math.exp(log_rate)
        else:
            value, first, second = _log_some(log_rate)
        values[h] += value
        for i in range(size):
            scores[h, i] += first * mean[i]
        if weight > 0:
            _add_pool(hessian, weight * first, x, t, by_trip, t, group, share, scratch)
        if j < 0:
            continue
        if weight > 0:
            _add_outer(hessian, weight * (second - first), mean)

        # What to buy
        pooled = _pool(mu, x, t, by_purchase, purchase, group, share, mean)
        log_p = mu[j] + by_purchase[purchase, group[j], 0] - pooled
        values[h] += log_p
        for i in range(size):
            own = x[t, j, i - brands] if brands <= i <= last else 1.0 * (i == j)
            of_p = own - mean[i]
            if i >= last:
                of_p += by_purchase[purchase, group[j], 1 + i - last]
            scores[h, i] += of_p
            of_b[i] = own - corrected * of_p

        # How much: the three factors of (2.22) are each a function of ln B plus a tabled gap.
        log_b, along_b = mu[j] - corrected * log_p, 0.0
        for part in range(3 if below_most[purchase] else 2):
            table = by_purchase if part else by_trip
            row, column = (purchase, groups + part - 1) if part else (t, group[j])
            if part == 2:
                value = first = second = -math.exp(log_b + table[row, column, 0])
            else:
                value, first, second = _log_some(log_b + table[row, column, 0])
            sign = 1.0 if part else -1.0
            values[h] += sign * value
            along_b += sign * first
            for i in range(size):
                node[i] = of_b[i] + (table[row, column, 1 + i - last] if i >= last else 0.0)
                scores[h, i] += sign * first * node[i]
            if weight > 0:
                _add_outer(hessian, weight * sign * second, node)
                _add_bend(hessian, weight * sign * first, table, row, column)
        if weight > 0:
            along_p = weight * (1 - corrected * along_b)
            _add_bend(hessian, along_p, by_purchase, purchase, group[j])
            _add_pool(hessian, -along_p, x, t, by_purchase, purchase, group, share, scratch)
            _add_outer(hessian, along_p, mean)
