"""Where each household's draws go: around the mode of its posterior, with Laplace's spread."""

from typing import NamedTuple

import numpy as np

from brandchoice.data.arrays import Floats
from brandchoice.estimation.compiled import compiled
from brandchoice.logit.random.kernel import INFORMATION, Block, Purchases, evaluate
from brandchoice.logit.random.tastes import Layout

_MOST_STEPS = 40
_CLOSE = 1e-3  # the squared distance to the mode, in posterior standard deviations


class Centres(NamedTuple):
    """A household's draws of η are `modes + scales @ u`, for standard draws u."""

    modes: Floats  # households by tastes
    scales: Floats  # households by tastes by tastes, upper triangular


@compiled(error_model="numpy")
def find_centres(
    data: Purchases, layout: Layout, means: Floats, root: Floats, block: Block, out: Centres
) -> None:
    """Maximise ln L(η) - η'η/2 for each household by scoring, from the modes in `out`."""
    count = len(layout.random)
    one, order = int(np.int64(1)), int(np.int64(INFORMATION))  # a literal compiles a copy
    slope, step, precision = np.empty(count), np.empty(count), np.empty((count, count))
    for h in range(len(means)):
        mode, scale, best, length = out.modes[h], out.scales[h], -np.inf, 1.0
        step[:] = 0.0
        for _ in range(_MOST_STEPS):
            height = 0.0
            for k in range(count):
                block.eta[1 + k, 0] = mode[k] + length * step[k]
                height -= block.eta[1 + k, 0] ** 2 / 2
            evaluate(data, h, layout, means[h], root, block, one, order)
            if not height + block.llf[0] > best:
                length /= 3
                continue
            best, length = height + block.llf[0], 1.0
            for k in range(count):
                mode[k] = block.eta[1 + k, 0]
            _posterior_derivatives(layout, root, block, slope, precision)
            _inverse_root(precision, scale)
            if _newton_step(scale, slope, step) < _CLOSE:
                break


@compiled(error_model="numpy")
def _posterior_derivatives(
    layout: Layout, root: Floats, block: Block, slope: Floats, precision: Floats
) -> None:
    """The log posterior's gradient L'g - η, and its information I - L'HL."""
    count = len(slope)
    for k in range(count):
        slope[k] = -block.eta[1 + k, 0]
        for a in range(k, count):
            slope[k] += root[a, k] * block.gradient[layout.random[a], 0]
        for m in range(k + 1):
            total = 1.0 if m == k else 0.0
            for a in range(k, count):
                for b in range(m, count):
                    curvature = block.hessian[layout.random[a], layout.random[b], 0]
                    total -= root[a, k] * curvature * root[b, m]
            precision[k, m] = total


@compiled(error_model="numpy")
def _inverse_root(precision: Floats, scale: Floats) -> None:
    """Overwrite the lower triangle with its Cholesky factor C, and set `scale` to inverse(C')."""
    for k in range(len(scale)):
        for m in range(k + 1):
            rest = precision[k, m]
            for i in range(m):
                rest -= precision[k, i] * precision[m, i]
            precision[k, m] = np.sqrt(max(rest, 1.0)) if m == k else rest / precision[m, m]
        for m in range(k + 1):
            rest = 1.0 if m == k else 0.0
            for i in range(m, k):
                rest -= precision[k, i] * scale[m, i]
            scale[m, k] = rest / precision[k, k]


@compiled(error_model="numpy")
def _newton_step(scale: Floats, slope: Floats, step: Floats) -> float:
    """Set the step to S S' slope, and return the Newton decrement."""
    step[:], decrement = 0.0, 0.0
    for k in range(len(slope)):
        along = 0.0
        for m in range(k + 1):
            along += scale[m, k] * slope[m]
        for m in range(k + 1):
            step[m] += scale[m, k] * along
        decrement += along**2
    return decrement
