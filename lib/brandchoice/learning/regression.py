"""The arithmetic of Wierenga's least squares, on a block of first purchases.

A block has a row for each household: its history of k purchases, oldest first, and then the
purchase y that the regression explains.
"""

from dataclasses import dataclass

import numpy as np

from brandchoice.data.arrays import Bools, Floats
from brandchoice.data.errors import IdentificationError
from brandchoice.estimation.compiled import compiled

MAX_HISTORY = 50
ROUNDS = 20
GRID = np.arange(1000) / 1000  # of λ: the paper stops on its third digit
_INITIAL = (np.arange(10) + 0.5) / 10  # the ten values of p_{t-k}, equally likely (equation 15)
_CLIP = 1e-6  # estimates that break equation 3 can take a probability outside (0, 1)


@dataclass(frozen=True, eq=False)
class Rounds:
    """α, β and λ by round; each round's Σe² on the grid; and whether λ came to rest."""

    estimates: Floats
    squares: Floats
    settled: bool


def least_squares(block: Bools, weights: Floats, rounds: int = ROUNDS) -> Rounds:
    """The complete method: regress, take each household's likeliest start, and regress again."""
    _, first, which = np.unique(
        block @ (1 << np.arange(block.shape[1])), return_index=True, return_inverse=True
    )
    counts = np.bincount(which, weights).astype(np.float64)
    rows = block[first[counts > 0]]
    if (rows[:, :-1] == rows[0, :-1]).all() or (rows[:, -1] == rows[0, -1]).all():
        raise IdentificationError(
            f"The households are all alike in their first {block.shape[1] - 1} purchases, or in "
            "the next one, so the regression has no estimate of 'feedback'."
        )
    estimates, squares = _rounds(rows, counts[counts > 0], rounds, GRID)
    return Rounds(estimates, squares, len(estimates) > 1 and estimates[-1, 2] == estimates[-2, 2])


def parts(past: Bools, operators: Floats) -> tuple[float, Floats]:
    """Σ_j λ^j, which turns α into v (equation 9), and each household's w (equation 10)."""
    powers = operators[2] ** np.arange(past.shape[1])[::-1]
    return float(powers.sum()), past @ powers


def next_probability(past: Bools, operators: Floats, initial: Floats | None = None) -> Floats:
    """p = v + β w + λ^k p_{t-k} (equation 17). By default p_{t-k} is its posterior mode."""
    if initial is None:
        initial = posterior_modes(np.ascontiguousarray(past), np.array(operators))
    total, w = parts(past, operators)
    return np.asarray(
        operators[0] * total + operators[1] * w + operators[2] ** past.shape[1] * initial
    )


@compiled
def posterior_modes(past: Bools, operators: Floats) -> Floats:
    """For each history, the initial probability under which it is likeliest (equation 14)."""
    intercept, feedback, retention = operators[0], operators[1], operators[2]
    modes, likelihood = np.empty(len(past)), np.empty(len(_INITIAL))
    for h in range(len(past)):
        for m in range(len(_INITIAL)):
            likelihood[m] = 1.0
        learned, left = 0.0, 1.0  # p = learned + left p_{t-k}
        for t in range(past.shape[1]):
            bought = past[h, t]
            for m in range(len(_INITIAL)):
                p = min(max(learned + left * _INITIAL[m], _CLIP), 1 - _CLIP)
                likelihood[m] *= p if bought else 1 - p
            learned, left = intercept + feedback * bought + retention * learned, retention * left
        best = 0
        for m in range(len(_INITIAL)):
            best = m if likelihood[m] > likelihood[best] else best
        modes[h] = _INITIAL[best]
    return modes


@compiled
def _rounds(block: Bools, counts: Floats, rounds: int, grid: Floats) -> tuple[Floats, Floats]:
    """The sums of squares and products of w, y and z are polynomials in λ.

    So a round passes over the households once, and not once for each λ.
    """
    rows, k = block.shape[0], block.shape[1] - 1
    past, lags = np.empty((rows, k), np.bool_), np.empty((k + 1, rows))
    for h in range(rows):
        for t in range(k):
            past[h, t], lags[k - 1 - t, h] = block[h, t], block[h, t]
        lags[k, h] = block[h, k]
    y, means = lags[k], np.empty(k)
    y_mean = _centre(y, counts)
    ww, wy, wm, power = np.zeros(2 * k - 1), np.empty(k), np.empty(k), np.zeros(k + 1)
    for i in range(k):
        means[i] = _centre(lags[i], counts)
        wy[i] = _product(lags[i], y, counts)
        for j in range(i + 1):
            ww[i + j] += (1 if i == j else 2) * _product(lags[i], lags[j], counts)
    power[k] = 1.0
    s_ww, s_wy, left = _on_grid(ww, grid), _on_grid(wy, grid), _on_grid(power, grid)
    s_yy, modes = _product(y, y, counts), np.zeros(rows)
    estimates, squares = np.empty((rounds, 3)), np.empty((rounds, len(grid)))
    for done in range(rounds):
        if done:
            modes = posterior_modes(past, estimates[done - 1])
        mode_mean = _centre(modes, counts)
        for i in range(k):
            wm[i] = _product(lags[i], modes, counts)
        s_wm, s_ym, s_mm = (
            _on_grid(wm, grid),
            _product(y, modes, counts),
            _product(modes, modes, counts),
        )
        best, least, feedback = 0, np.inf, 0.0
        for g in range(len(grid)):  # regress y* = y - λ^k p_{t-k} on w
            covariation = s_wy[g] - left[g] * s_wm[g]
            slope = covariation / s_ww[g] if s_ww[g] > 1e-12 * s_yy else 0.0
            squares[done, g] = s_yy - left[g] * (2 * s_ym - left[g] * s_mm) - slope * covariation
            if squares[done, g] < least - 1e-13 * s_yy:
                best, least, feedback = g, squares[done, g], slope
        retention, w_mean, total = grid[best], 0.0, 0.0
        for i in range(k - 1, -1, -1):
            w_mean, total = retention * w_mean + means[i], retention * total + 1
        estimates[done, 0] = (y_mean - left[best] * mode_mean - feedback * w_mean) / total
        estimates[done, 1], estimates[done, 2] = feedback, retention
        if done and retention == estimates[done - 1, 2]:
            return estimates[: done + 1], squares[: done + 1]
    return estimates, squares


@compiled
def _centre(values: Floats, counts: Floats) -> float:
    """Subtract the mean in place, and return it."""
    total = size = 0.0
    for h in range(len(values)):
        total, size = total + counts[h] * values[h], size + counts[h]
    for h in range(len(values)):
        values[h] -= total / size
    return total / size


@compiled
def _product(first: Floats, second: Floats, counts: Floats) -> float:
    total = 0.0
    for h in range(len(first)):
        total += counts[h] * first[h] * second[h]
    return total


@compiled
def _on_grid(coefficients: Floats, grid: Floats) -> Floats:
    values = np.zeros(len(grid))
    for i in range(len(coefficients) - 1, -1, -1):
        for g in range(len(grid)):
            values[g] = values[g] * grid[g] + coefficients[i]
    return values
