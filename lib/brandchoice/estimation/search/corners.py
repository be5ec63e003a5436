"""Newton's method for a likelihood that has corners in a few parameters."""

from dataclasses import replace

import numpy as np

from brandchoice.data.arrays import Bools, Floats
from brandchoice.estimation.parameters import Problem
from brandchoice.estimation.search.newton import Objective, Optimum, newton

_ROUND = 4  # Newton steps between looks for a corner
_WIDTH = 1e-9  # how closely a corner is located


def newton_with_corners(objective: Objective, problem: Problem, cornered: Bools) -> Optimum:
    """Maximise a continuous function whose slope may jump in the `cornered` parameters.

    Newton's method jams against a peak that lies on a corner. So a parameter that stands at such
    a peak is held there while the others converge, and is let go if it then stands at none. The
    end is a maximum if the slope vanishes in the others, and changes sign in those held.
    """
    cornered = cornered & problem.free
    if not cornered.any():
        return newton(objective, problem)
    point, held, used = problem.start, np.zeros(len(cornered), dtype=bool), 0
    while True:
        steps = min(_ROUND, problem.max_iterations - used)
        part = problem.but(start=point, free=problem.free & ~held, max_iterations=steps)
        optimum = newton(objective, part)
        point, used = optimum.point.copy(), used + max(optimum.iterations, 1)
        failure = optimum.failure
        if not failure:
            loose = [
                i
                for i in np.flatnonzero(held).tolist()
                if not _at_peak(objective, point, i, problem)
            ]
            if not loose:
                return replace(optimum, iterations=used)
            held[loose] = False
        if not optimum.at.finite:
            return replace(optimum, iterations=used)
        if used >= problem.max_iterations:
            failure = f"it stopped at the limit of {problem.max_iterations} iterations"
            return replace(optimum, iterations=used, failure=failure)
        before = held.copy()
        for i in np.flatnonzero(cornered & ~held).tolist() if failure else ():
            moved = abs(point[i] - part.start[i])
            held[i] = moved < 0.01 and _climb_to_corner(objective, point, i, problem)
        if failure and optimum.iterations < steps and (held == before).all():
            if (point == optimum.point).all():
                return replace(optimum, iterations=used)


def _slope(objective: Objective, point: Floats, i: int, value: float, problem: Problem) -> float:
    moved = point.copy()
    moved[i] = np.clip(value, problem.lower[i], problem.upper[i])
    return float(objective(moved).gradient[i])


def _at_peak(objective: Objective, point: Floats, i: int, problem: Problem) -> bool:
    left, right = (_slope(objective, point, i, point[i] + d, problem) for d in (-_WIDTH, _WIDTH))
    return left >= 0 >= right


def _climb_to_corner(objective: Objective, point: Floats, i: int, problem: Problem) -> bool:
    """If the slope changes sign just uphill, move `point[i]` there. Say if it does so by a jump."""
    near, rise = point[i], _slope(objective, point, i, point[i], problem)
    uphill = np.sign(rise)
    far = float(np.clip(near + 1e-3 * uphill, problem.lower[i], problem.upper[i]))
    fall = _slope(objective, point, i, far, problem)
    if not rise * fall < 0:
        return False
    whole = abs(rise - fall)
    while abs(far - near) > _WIDTH:
        middle = (near + far) / 2
        slope = _slope(objective, point, i, middle, problem)
        if slope * uphill > 0:
            near, rise = middle, slope
        else:
            far, fall = middle, slope
        if abs(rise - fall) < 1e-3 * whole:
            break
    point[i] = (near + far) / 2
    return bool(abs(far - near) <= _WIDTH)
