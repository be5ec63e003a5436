"""Matrices among shadow states (Figure 2), and integrals of their exponentials."""

from collections.abc import Sequence

import numpy as np

from brandchoice.data.arrays import Bools, Floats, Ints
from brandchoice.data.containers.panel import starts_of


def real_states(orders: Ints) -> Ints:
    """The real state of which each shadow state is a phase."""
    return np.repeat(np.arange(len(orders)), orders)


def labels(states: Sequence[str], orders: Ints) -> list[str]:
    """`P1 (1)`, `P1 (2)`, ... for the phases of a state that has several."""
    pairs = zip(states, orders, strict=True)
    return [f"{name} ({k + 1})" if n > 1 else name for name, n in pairs for k in range(n)]


def entries(rates: Floats, orders: Ints) -> Floats:
    """The rates of entering or re-entering a real state: from a last phase to a first one."""
    first = starts_of(orders)
    spread = np.zeros((*rates.shape[:-2], first[-1], first[-1]))
    spread[..., first[1:, None] - 1, first[:-1]] = rates
    return spread


def generator(rates: Floats, orders: Ints) -> Floats:
    """A, whose rows sum to zero, from one period's rates with the self-flows on the diagonal."""
    real = real_states(orders)
    speed = rates.sum(axis=1)[real]
    onward = np.diag(speed[:-1] * (np.diff(real) == 0), 1)
    return np.asarray(entries(rates, orders) + onward - np.diag(speed))


def entering(rates: Floats, orders: Ints, states: Bools) -> Floats:
    """₃A of Figure 5: the part of A that leads into some states, with their self-flows."""
    return entries(rates * states, orders)


def advance(shares: Floats, matrix: Floats, length: float) -> tuple[Floats, Floats]:
    """π exp(At), and the time spent in each state on the way, π ∫₀ᵗ exp(As) ds."""
    from scipy.linalg import expm

    size = len(shares)
    bordered = np.zeros((size + 1, size + 1))
    bordered[0, 1:], bordered[1:, 1:] = shares, matrix
    moved = expm(bordered * length)
    return np.maximum(shares @ moved[1:, 1:], 0.0), np.maximum(moved[0, 1:], 0.0)


def long_run(shares: Floats, matrix: Floats) -> Floats:
    """The limit of π exp(At), which depends on π if several sets of states cannot be left."""
    step = np.eye(len(shares)) + matrix / max(2 * np.abs(matrix.diagonal()).max(), 1e-300)
    for _ in range(200):
        step = step @ step
        step /= step.sum(axis=1, keepdims=True)
    return np.asarray(shares @ step)
