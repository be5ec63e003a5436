"""One household's log likelihood under a block of draws, with derivatives in the latent values.

The draw is the innermost index of every array, so that the loops vectorise.
"""

from typing import NamedTuple

import numpy as np

from brandchoice.data.arrays import Bools, Floats, Ints
from brandchoice.estimation.compiled import compiled
from brandchoice.estimation.fastmath import FAST, exp_of_negative, log_of_sum
from brandchoice.logit.random.tastes import Layout

BLOCK = 128
VALUE, GRADIENT, INFORMATION, HESSIAN = range(4)  # how much a pass computes
_vectorised = compiled(fastmath=FAST, error_model="numpy")


class Purchases(NamedTuple):
    """The purchases in the likelihood of some households."""

    x: Floats  # purchases by variables by brands, less the chosen brand's value
    choice: Ints
    available: Bools
    starts: Ints  # each household's first purchase, and the end


class Block(NamedTuple):
    """Room for one block of draws. Columns are those of `Design`."""

    eta: Floats  # a row of ones, and then η
    taste: Floats
    beta: Floats
    llf: Floats
    gradient: Floats
    hessian: Floats  # a pass fills the lower triangle, and the chain rule then needs both
    p: Floats
    mean: Floats  # of each column over the brands, weighted by p
    scratch: Floats


def new_block(layout: Layout, brands: int, width: int) -> Block:
    linear = len(layout.signs)
    informative = linear + len(layout.slopes)
    return Block(
        eta=np.ones((1 + len(layout.random), BLOCK)),
        taste=np.ones((linear, BLOCK)),
        beta=np.ones((linear, BLOCK)),
        llf=np.ones(BLOCK),
        gradient=np.ones((width, BLOCK)),
        hessian=np.ones((informative, informative, BLOCK)),
        p=np.ones((brands, BLOCK)),
        mean=np.ones((width, BLOCK)),
        scratch=np.ones((3, BLOCK)),
    )


@_vectorised
def evaluate(
    data: Purchases,
    h: int,
    layout: Layout,
    means: Floats,
    root: Floats,
    block: Block,
    size: int,
    order: int,
) -> None:
    """Fill the block's first `size` draws, from its η.

    INFORMATION gives the Hessian without its second-order part, which keeps it negative.
    """
    _coefficients(layout, means, root, block, size)
    llf, product = block.llf, block.scratch[2]
    llf[:size], product[:size] = 0.0, 1.0
    if order >= GRADIENT:
        block.gradient[:, :size] = 0.0
    if order >= INFORMATION:
        block.hessian[:, :, :size] = 0.0
    for t in range(data.starts[h], data.starts[h + 1]):
        _probabilities(data, t, layout.varies, block, size)
        if order >= GRADIENT:
            _add_gradient(data.x[t], data.choice[t], block, size)
        if order >= INFORMATION:
            _add_hessian(data.x[t], block, size)
        if t % 64 == 0 or t + 1 == data.starts[h + 1]:  # one logarithm serves many purchases
            for r in range(size):
                llf[r] -= log_of_sum(product[r])
                product[r] = 1.0
    if order >= GRADIENT:
        _to_latent(layout, block, size, order)


@_vectorised
def _coefficients(layout: Layout, means: Floats, root: Floats, block: Block, size: int) -> None:
    eta, taste, beta = block.eta, block.taste, block.beta
    for c in range(len(means)):
        taste[c, :size] = means[c]
    for k, c in enumerate(layout.random):
        for m in range(k + 1):
            _add(taste[c], root[k, m], eta[1 + m], size)
        if layout.signs[c] != 0:
            for r in range(size):
                taste[c, r] = layout.signs[c] * np.exp(min(taste[c, r], 100.0))
    for c in range(len(means)):
        for r in range(size):
            beta[c, r] = taste[c, r]
        if layout.in_money[c]:
            for r in range(size):
                beta[c, r] *= -taste[layout.money, r]


@_vectorised
def _probabilities(data: Purchases, t: int, varies: Bools, block: Block, size: int) -> None:
    """Set p, add the chosen brand's utility to `llf`, and multiply the denominators."""
    p, beta, llf, scratch, x = block.p, block.beta, block.llf, block.scratch, data.x
    brands = len(p)
    for r in range(size):
        scratch[0, r], scratch[1, r] = beta[data.choice[t], r], 0.0
    for j in range(brands):
        if not data.available[t, j]:
            continue
        common = 0.0
        for c in range(brands, len(beta)):
            common += 0.0 if varies[c] else x[t, c - brands, j] * beta[c, 0]
        for r in range(size):
            p[j, r] = beta[j, r] + common
        for c in range(brands, len(beta)):
            value = x[t, c - brands, j]
            if varies[c] and value != 0:
                for r in range(size):
                    p[j, r] += value * beta[c, r]
        for r in range(size):
            scratch[0, r] = p[j, r] if p[j, r] > scratch[0, r] else scratch[0, r]
    for j in range(brands):
        if data.available[t, j]:
            for r in range(size):
                p[j, r] = exp_of_negative(p[j, r] - scratch[0, r])
                scratch[1, r] += p[j, r]
        else:
            p[j, :size] = 0.0
    for r in range(size):
        llf[r] += beta[data.choice[t], r] - scratch[0, r]
        scratch[2, r] *= scratch[1, r]


@_vectorised
def _add_gradient(x: Floats, chosen: int, block: Block, size: int) -> None:
    """The gradient gains the chosen brand's columns less their means."""
    p, mean, gradient, scratch = block.p, block.mean, block.gradient, block.scratch
    brands = len(p)
    for r in range(size):
        scratch[1, r] = 1.0 / scratch[1, r]
    for j in range(brands):
        picked = 1.0 if j == chosen else 0.0
        for r in range(size):
            mean[j, r] = p[j, r] * scratch[1, r]
            gradient[j, r] += picked - mean[j, r]
    for c in range(brands, brands + len(x)):
        for r in range(size):
            mean[c, r] = 0.0
        for j in range(brands):
            value = x[c - brands, j]
            if value != 0:
                for r in range(size):
                    mean[c, r] += value * mean[j, r]
        for r in range(size):
            gradient[c, r] -= mean[c, r]


@_vectorised
def _add_hessian(x: Floats, block: Block, size: int) -> None:
    """The Hessian loses the covariance of the columns over the brands."""
    mean, hessian, brands = block.mean, block.hessian, len(block.p)
    for j in range(brands):
        for i in range(j + 1):
            own = 1.0 if i == j else 0.0
            for r in range(size):
                hessian[j, i, r] += mean[j, r] * (mean[i, r] - own)
    for c in range(brands, len(hessian)):
        if _is_zero(x, c - brands):
            continue
        for j in range(brands):
            value = x[c - brands, j]
            for r in range(size):
                hessian[c, j, r] += mean[j, r] * (mean[c, r] - value)
        for e in range(brands, c + 1):
            if _is_zero(x, e - brands):
                continue
            for r in range(size):
                hessian[c, e, r] += mean[c, r] * mean[e, r]
            for j in range(brands):
                both = x[c - brands, j] * x[e - brands, j]
                if both != 0:
                    for r in range(size):
                        hessian[c, e, r] -= both * mean[j, r]


@_vectorised
def _is_zero(x: Floats, row: int) -> bool:
    total = 0.0
    for j in range(x.shape[1]):
        total += abs(x[row, j])
    return total == 0


@_vectorised
def _to_latent(layout: Layout, block: Block, size: int, order: int) -> None:
    """The chain rule, in place: through the terms' parameters, money, and then the lognormals."""
    gradient, hessian, beta, taste = block.gradient, block.hessian, block.beta, block.taste
    curved, exact = order >= INFORMATION, order == HESSIAN
    for c in range(len(hessian) if curved else 0):
        for e in range(c):
            for r in range(size):
                hessian[e, c, r] = hessian[c, e, r]
    for i in range(len(layout.slopes) if curved else 0):
        _scale(hessian, layout.slopes[i, 0], 1.0, beta[layout.slopes[i, 1]], size)
    for i in range(len(layout.curves) if exact else 0):
        column, value, first, second = layout.curves[i]
        for r in range(size):
            hessian[first, second, r] += beta[value, r] * gradient[column, r]
            hessian[second, first, r] = hessian[first, second, r]
    for column, value in layout.slopes:
        if exact:
            _add_across(hessian, column, value, 1.0, gradient[column], size)
        for r in range(size):
            gradient[column, r] *= beta[value, r]
    price = layout.money
    for c in range(len(beta)):  # β = -w b moves with the price coefficient b, and with w
        if not layout.in_money[c]:
            continue
        if curved:
            _shear(hessian, price, c, taste[c], size)
            _scale(hessian, c, -1.0, taste[price], size)
        if exact:
            _add_across(hessian, c, price, -1.0, gradient[c], size)
        for r in range(size):
            gradient[price, r] -= taste[c, r] * gradient[c, r]
            gradient[c, r] *= -taste[price, r]
    for c in range(len(beta)):
        if layout.signs[c] == 0:
            continue
        for r in range(size):
            gradient[c, r] *= taste[c, r]
        if curved:
            _scale(hessian, c, 1.0, taste[c], size)
        if exact:
            _add(hessian[c, c], 1.0, gradient[c], size)


@_vectorised
def _scale(hessian: Floats, c: int, sign: float, factor: Floats, size: int) -> None:
    """Multiply a row and a column by a factor."""
    for e in range(len(hessian)):
        for r in range(size):
            hessian[c, e, r] *= sign * factor[r]
        for r in range(size):
            hessian[e, c, r] *= sign * factor[r]


@_vectorised
def _shear(hessian: Floats, into: int, c: int, factor: Floats, size: int) -> None:
    """Take a multiple of row c from another row, and then likewise for the columns."""
    for e in range(len(hessian)):
        for r in range(size):
            hessian[into, e, r] -= factor[r] * hessian[c, e, r]
    for e in range(len(hessian)):
        for r in range(size):
            hessian[e, into, r] -= factor[r] * hessian[e, c, r]


@_vectorised
def _add_across(hessian: Floats, c: int, e: int, sign: float, values: Floats, size: int) -> None:
    _add(hessian[c, e], sign, values, size)
    _add(hessian[e, c], sign, values, size)


@_vectorised
def _add(target: Floats, factor: float, source: Floats, size: int) -> None:
    for r in range(size):
        target[r] += factor * source[r]
