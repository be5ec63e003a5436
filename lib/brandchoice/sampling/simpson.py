"""Adaptive Simpson integration of many one-dimensional densities at once, and draws from them.

This is the rule of section 5.2.1, run breadth first: each pass halves every doubtful panel of
every line, so that the density is asked for many points in one call.
"""

import math
from collections.abc import Callable

import numpy as np

from brandchoice.data.arrays import Bools, Floats, Ints
from brandchoice.estimation.compiled import compiled

MAX_PANELS = 400  # on one line
_NARROWEST = 1e-13
#: A panel's share of the tolerance is its share of the length, but no less than this. Otherwise
#: a jump in the density would be halved for ever.
_LEAST_SHARE = 1 / 128
#: A peak of the grid is unresolved while the log integrand falls by this much in one step.
_STEEP = 3.0
_NEGLIGIBLE = 15.0  # in logs, below the line's highest point

# The columns of the table of panels. Five log integrands, at equal steps, come first.
_LEFT, _WIDTH, _PEAK, _MASS, _DOUBT = range(5, 10)


class Simpson:
    """The integrals of exp(log_integrand(line, t)) over `low[line] < t < high[line]`.

    Every interval contains zero, and starts as `panels` panels on each side of it. A panel is
    halved until Simpson's rule on it and on its halves agree to 15 times its share of `accuracy`,
    which is relative to the line's integral. That test alone would accept a narrow peak between
    two points as zero, so every steep local maximum of the *log* integrand is refined as well.

    Attributes
    ----------
    log_integrals
        One for each line.
    unresolved
        Whether the line needed more, or narrower, panels than it may have.
    """

    def __init__(
        self,
        log_integrand: Callable[[Ints, Floats], Floats],
        low: Floats,
        high: Floats,
        panels: int,
        accuracy: float,
    ) -> None:
        count, self._stride = len(low), 2 * panels
        steps = np.linspace(-1, 1, 8 * panels + 1)
        grid = np.where(steps < 0, -low[:, None], high[:, None]) * steps
        lines = np.arange(count)
        logs = log_integrand(np.repeat(lines, len(steps)), grid.ravel()).reshape(grid.shape)
        used = count * self._stride
        # A line's panels form a chain from left to right, which begins at row line * stride.
        table, after = np.empty((4 * used, 10)), np.empty(4 * used, np.int64)
        _first_panels(grid, logs, table, after)
        self.log_integrals, self.unresolved = np.empty(count), np.zeros(count, np.bool_)
        while True:
            owners, rows = _doubtful(
                lines, self._stride, table, after, accuracy, self.log_integrals, self.unresolved
            )
            if not len(rows):
                break
            if used + len(rows) > len(table):
                table, after = np.vstack([table, table]), np.hstack([after, after])
            between = table[rows, _LEFT] + table[rows, _WIDTH] * (np.arange(1, 8, 2) / 8)[:, None]
            logs = log_integrand(np.tile(owners, 4), between.ravel()).reshape(between.shape)
            _halve(rows, logs, used, table, after)
            used, lines = used + len(rows), owners[np.diff(owners, prepend=-1) > 0]
        self._table, self._after = table, after

    def invert(self, lines: Ints, uniforms: Floats) -> Floats:
        """The points t at which each line's distribution function reaches its row of uniforms."""
        return _invert(lines, uniforms, self._stride, self._table, self._after, self.log_integrals)


@compiled(error_model="numpy")
def _measure(table: Floats, row: int) -> None:
    """Simpson's rule on a panel's halves (A₂) and its error |A₁ - A₂| / 15, over exp(peak)."""
    peak = max(table[row, 0], table[row, 1], table[row, 2], table[row, 3], table[row, 4])
    table[row, _PEAK], table[row, _MASS], table[row, _DOUBT] = peak, 0.0, 0.0
    if peak > -np.inf:
        ends = math.exp(table[row, 0] - peak) + math.exp(table[row, 4] - peak)
        quarters = math.exp(table[row, 1] - peak) + math.exp(table[row, 3] - peak)
        middle = math.exp(table[row, 2] - peak)
        whole = table[row, _WIDTH] * (ends + 4 * middle) / 6
        halves = table[row, _WIDTH] * (ends + 4 * quarters + 2 * middle) / 12
        doubt = abs(whole - halves) / 15
        for k in range(1, 4):
            # The two rules can agree by chance on a bump that is narrower than a step.
            if -np.inf < table[row, k - 1] - 2 * table[row, k] + table[row, k + 1] < -1:
                doubt = max(doubt, halves / 50)
        table[row, _MASS], table[row, _DOUBT] = halves, doubt


@compiled(error_model="numpy")
def _first_panels(grid: Floats, logs: Floats, table: Floats, after: Ints) -> None:
    row = 0
    for line in range(len(grid)):
        for first in range(0, grid.shape[1] - 1, 4):
            for k in range(5):
                table[row, k] = logs[line, first + k]
            table[row, _LEFT] = grid[line, first]
            table[row, _WIDTH] = grid[line, first + 4] - grid[line, first]
            _measure(table, row)
            after[row] = row + 1
            row += 1
        after[row - 1] = -1


@compiled(error_model="numpy")
def _hides_peak(table: Floats, row: int, before: float, beyond: float, top: float) -> bool:
    """Whether a local maximum of the grid is so steep that a peak that matters may lie by it."""
    for k in range(5):
        here = table[row, k]
        left = table[row, k - 1] if k > 0 else before
        right = table[row, k + 1] if k < 4 else beyond
        if here >= left and here >= right and here > -np.inf:
            edge = min(left, right) == -np.inf  # of the support, which is no sign of a peak
            fall = here - (max(left, right) if edge else min(left, right))
            # A normal peak rises at most an eighth of the fall above the grid. Allow for more.
            if fall > _STEEP and here + fall / 2 > top - _NEGLIGIBLE:
                return True
    return False


@compiled(error_model="numpy")
def _doubtful(
    lines: Ints,
    stride: int,
    table: Floats,
    after: Ints,
    accuracy: float,
    log_integrals: Floats,
    unresolved: Bools,
) -> tuple[Ints, Ints]:
    """Sum each of these lines, and list the panels to halve with the lines that own them."""
    owners, rows = np.empty(len(table), np.int64), np.empty(len(table), np.int64)
    chain, heights = np.empty(2 * MAX_PANELS, np.int64), np.empty(2 * MAX_PANELS)
    found = 0
    for line in lines:
        count, row, top, length = 0, line * stride, -np.inf, 0.0
        while row >= 0:
            top, length = max(top, table[row, _PEAK]), length + table[row, _WIDTH]
            chain[count], count, row = row, count + 1, after[row]
        log_integrals[line] = top
        if top == -np.inf:
            continue
        total = 0.0
        for i in range(count):
            heights[i] = math.exp(max(table[chain[i], _PEAK] - top, -200.0))
            total += heights[i] * table[chain[i], _MASS]
        log_integrals[line] += math.log(total)
        for i in range(count):
            row = chain[i]
            allowed = accuracy * total * max(table[row, _WIDTH] / length, _LEAST_SHARE)
            before = table[chain[i - 1], 3] if i > 0 else -np.inf
            beyond = table[chain[i + 1], 1] if i + 1 < count else -np.inf
            inexact = heights[i] * table[row, _DOUBT] > allowed
            if inexact or _hides_peak(table, row, before, beyond, top):
                if count > MAX_PANELS or table[row, _WIDTH] < _NARROWEST * length:
                    unresolved[line] = True
                else:
                    owners[found], rows[found], found = line, row, found + 1
    return owners[:found], rows[:found]


@compiled(error_model="numpy")
def _halve(rows: Ints, logs: Floats, used: int, table: Floats, after: Ints) -> None:
    """A panel keeps its left half, and its right half goes to a new row."""
    for i in range(len(rows)):
        old, new = rows[i], used + i
        table[new, 0], table[new, 2], table[new, 4] = table[old, 2], table[old, 3], table[old, 4]
        table[old, 2], table[old, 4] = table[old, 1], table[old, 2]
        table[old, 1], table[old, 3] = logs[0, i], logs[1, i]
        table[new, 1], table[new, 3] = logs[2, i], logs[3, i]
        table[old, _WIDTH] = table[new, _WIDTH] = table[old, _WIDTH] / 2
        table[new, _LEFT] = table[old, _LEFT] + table[old, _WIDTH]
        after[new], after[old] = after[old], new
        _measure(table, old)
        _measure(table, new)


@compiled(error_model="numpy")
def _invert(
    lines: Ints, uniforms: Floats, stride: int, table: Floats, after: Ints, log_integrals: Floats
) -> Floats:
    points = np.zeros(uniforms.shape)
    chain, below = np.empty(2 * MAX_PANELS, np.int64), np.zeros(2 * MAX_PANELS + 1)
    for i in range(len(lines)):
        if log_integrals[lines[i]] == -np.inf:
            continue
        count, row = 0, lines[i] * stride
        while row >= 0:
            share = table[row, _MASS] * math.exp(table[row, _PEAK] - log_integrals[lines[i]])
            if share > 1e-14:
                chain[count], below[count + 1], count = row, below[count] + share, count + 1
            row = after[row]
        for j in range(uniforms.shape[1]):
            level, k = uniforms[i, j] * below[count], 0
            while k < count - 1 and below[k + 1] < level:
                k += 1
            points[i, j] = _within(table, chain[k], (level - below[k]) / (below[k + 1] - below[k]))
    return points


@compiled(error_model="numpy")
def _within(table: Floats, row: int, level: float) -> float:
    """Invert inside one panel, under the two parabolas that Simpson's rule integrates."""
    peak, quarter = table[row, _PEAK], table[row, _WIDTH] / 4
    start, area = table[row, _LEFT], level * table[row, _MASS] / quarter
    a, b = math.exp(table[row, 0] - peak), math.exp(table[row, 1] - peak)
    c = math.exp(table[row, 2] - peak)
    if area > (a + 4 * b + c) / 3:
        start, area = start + 2 * quarter, area - (a + 4 * b + c) / 3
        a, b, c = c, math.exp(table[row, 3] - peak), math.exp(table[row, 4] - peak)
    slope, bend = (4 * b - 3 * a - c) / 2, (a - 2 * b + c) / 2
    low, high, s = 0.0, 2.0, 1.0
    for _ in range(60):  # Newton's method on the cubic, kept inside a bracket
        excess = s * (a + s * (slope / 2 + s * bend / 3)) - area
        if abs(excess) <= 1e-13 * (a + b + c):
            break
        low, high = (low, s) if excess > 0 else (s, high)
        s -= excess / (a + s * (slope + s * bend))
        if not low < s < high:
            s = (low + high) / 2
    return float(start + s * quarter)
