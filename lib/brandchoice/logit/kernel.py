"""The linear logit in one pass: value, gradient and information.

Purchases go through in blocks, with the purchase index innermost, so that every loop vectorises
and stays in the first-level cache. Arrays are variables by brands by purchases.
"""

import numpy as np

from brandchoice.data.arrays import Bools, Floats, Ints
from brandchoice.estimation.compiled import compiled, inlined
from brandchoice.estimation.fastmath import FAST, exp_of_negative, log_of_sum

BLOCK = 128
_vectorised = compiled(fastmath=FAST, error_model="numpy")


@_vectorised
def logit_pass(
    stack: Floats,
    slots: Ints,
    first: int,
    extra: Floats,
    choice: Ints,
    available: Bools,
    weight: Floats,
    coefficients: Floats,
    gradient: Floats,
    information: Floats,
    by_purchase: Floats,
    probabilities: Floats,
) -> float:
    """The weighted log likelihood of `len(weight)` purchases, from purchase `first` on.

    The columns are the J brand constants, the `slots` of the panel's `stack`, and the rows of
    `extra` (which start at purchase `first`). Utility uses as many leading columns as there are
    `coefficients`, and each output covers as many as its size says; an empty one is skipped.

    gradient
        Gains Σ w (y - p) x.
    information
        Gains Σ w p (x - x̄)(x - x̄)' in its lower triangle, where x̄ = Σ p x.
    by_purchase
        Row 0 is set to each purchase's log likelihood, and any further rows to its gradient.
    probabilities
        Is set to p, brands by purchases.
    """
    brands = available.shape[0]
    x = np.empty((len(slots) + len(extra), brands, BLOCK))
    p, residual = np.empty((brands, BLOCK)), np.empty((brands, BLOCK))
    llf, scratch = np.empty(BLOCK), np.empty((2, BLOCK))
    total = 0.0
    for start in range(0, len(weight), BLOCK):
        size = min(BLOCK, len(weight) - start)
        stop, at = start + size, first + start
        w, y = weight[start:stop], choice[at : at + size]
        for j in range(brands):
            for k in range(len(slots)):
                _copy(stack[slots[k], j, at : at + size], x[k, j])
            for k in range(len(extra)):
                _copy(extra[k, j, start:stop], x[len(slots) + k, j])
        _softmax(x, coefficients, available, at, y, p, llf, scratch)
        total += _dot(w, llf)
        for j in range(brands):
            for b in range(size):
                residual[j, b] = (1.0 if y[b] == j else 0.0) - p[j, b]
        for k in range(max(len(gradient), len(by_purchase) - 1)):
            score = (
                residual[k]
                if k < brands
                else _over_brands(x[k - brands], residual, size, scratch[0])
            )
            if k < len(gradient):
                gradient[k] += _dot(w, score)
            if k + 1 < len(by_purchase):
                _copy(score[:size], by_purchase[k + 1, start:stop])
        if len(by_purchase):
            _copy(llf[:size], by_purchase[0, start:stop])
        for j in range(len(probabilities)):
            _copy(p[j, :size], probabilities[j, start:stop])
        if len(information):
            _add_information(x, p, w, information, scratch)
    return total


@_vectorised
def _softmax(
    x: Floats,
    coefficients: Floats,
    available: Bools,
    at: int,
    y: Ints,
    p: Floats,
    llf: Floats,
    scratch: Floats,
) -> None:
    """p = exp(v) / Σ exp(v) over the brands on offer, and the log of the chosen brand's p."""
    brands, size = len(p), len(y)
    top, total = scratch[0], scratch[1]
    for b in range(size):
        top[b], total[b], llf[b] = -np.inf, 0.0, 0.0
    for j in range(brands):
        v, offered, constant = p[j], available[j, at : at + size], coefficients[j]
        for b in range(size):
            v[b] = constant
        for k in range(len(coefficients) - brands):
            beta, column = coefficients[brands + k], x[k, j]
            for b in range(size):
                v[b] += beta * column[b]
        for b in range(size):
            v[b] = v[b] if offered[b] else -np.inf
            top[b] = v[b] if v[b] > top[b] else top[b]
    for j in range(brands):
        v = p[j]
        for b in range(size):
            gap = v[b] - top[b]
            llf[b] += gap if y[b] == j else 0.0
            v[b] = exp_of_negative(gap)
            total[b] += v[b]
    for b in range(size):
        llf[b] -= log_of_sum(total[b])
    for b in range(size):
        total[b] = 1.0 / total[b]
    for j in range(brands):
        v = p[j]
        for b in range(size):
            v[b] *= total[b]


@_vectorised
def _add_information(x: Floats, p: Floats, w: Floats, information: Floats, scratch: Floats) -> None:
    """Centres x in place. Brand constants need no dummy columns: theirs is p (δ - p)."""
    brands, size = len(p), len(w)
    variables = len(information) - brands
    for k in range(variables):
        mean = _over_brands(x[k], p, size, scratch[0])
        for j in range(brands):
            column = x[k, j]
            for b in range(size):
                column[b] -= mean[b]
    wp, wpx = scratch[0, :size], scratch[1, :size]
    for j in range(brands):
        share = p[j]
        for b in range(size):
            wp[b] = w[b] * share[b]
        for i in range(j):
            overlap = _dot(wp, p[i])
            information[j, i] -= overlap
            information[j, j] += overlap
            information[i, i] += overlap
        for k in range(variables):
            column, with_constant = x[k, j], 0.0
            for b in range(size):
                wpx[b] = wp[b] * column[b]
                with_constant += wpx[b]
            information[brands + k, j] += with_constant
            for m in range(k + 1):
                information[brands + k, brands + m] += _dot(wpx, x[m, j])


@inlined
def _over_brands(left: Floats, right: Floats, size: int, out: Floats) -> Floats:
    for b in range(size):
        out[b] = 0.0
    for j in range(len(left)):
        for b in range(size):
            out[b] += left[j, b] * right[j, b]
    return out


@inlined
def _dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for b in range(len(left)):
        total += left[b] * right[b]
    return total


@inlined
def _copy(source: Floats, target: Floats) -> None:
    for b in range(len(source)):
        target[b] = source[b]
