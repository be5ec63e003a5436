"""Numbers that carry their first and second derivatives in four parameters.

A jet is a tuple of the value, the four slopes, and the ten second derivatives in the order
11, 21, 22, 31, 32, 33, 41, 42, 43, 44. With the chain rule written once here, a kernel can state
its equation and get an exact Hessian.
"""

import math
from typing import TypeAlias

from brandchoice.estimation.compiled import compiled

Jet: TypeAlias = tuple[float, ...]
WIDTH = 15

kernel = compiled(error_model="numpy")


# fmt: off
@kernel
def number(value: float, which: int) -> Jet:
    """Parameter 1, 2, 3 or 4 at a value; or, with `which` 0, a constant."""
    return (
        value, 1.0 * (which == 1), 1.0 * (which == 2), 1.0 * (which == 3), 1.0 * (which == 4),
        0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0,
    )


@kernel
def plus(x: Jet, k: float, y: Jet) -> Jet:
    """x + k y."""
    return (
        x[0] + k * y[0], x[1] + k * y[1], x[2] + k * y[2], x[3] + k * y[3], x[4] + k * y[4],
        x[5] + k * y[5], x[6] + k * y[6], x[7] + k * y[7], x[8] + k * y[8], x[9] + k * y[9],
        x[10] + k * y[10], x[11] + k * y[11], x[12] + k * y[12], x[13] + k * y[13],
        x[14] + k * y[14],
    )


@kernel
def times(x: Jet, y: Jet) -> Jet:
    a, b = x[0], y[0]
    return (
        a * b, a * y[1] + b * x[1], a * y[2] + b * x[2], a * y[3] + b * x[3], a * y[4] + b * x[4],
        a * y[5] + b * x[5] + 2 * x[1] * y[1],
        a * y[6] + b * x[6] + x[2] * y[1] + x[1] * y[2],
        a * y[7] + b * x[7] + 2 * x[2] * y[2],
        a * y[8] + b * x[8] + x[3] * y[1] + x[1] * y[3],
        a * y[9] + b * x[9] + x[3] * y[2] + x[2] * y[3],
        a * y[10] + b * x[10] + 2 * x[3] * y[3],
        a * y[11] + b * x[11] + x[4] * y[1] + x[1] * y[4],
        a * y[12] + b * x[12] + x[4] * y[2] + x[2] * y[4],
        a * y[13] + b * x[13] + x[4] * y[3] + x[3] * y[4],
        a * y[14] + b * x[14] + 2 * x[4] * y[4],
    )


@kernel
def apply(x: Jet, value: float, slope: float, bend: float) -> Jet:
    """f(x), given f, f' and the ratio f''/f', which stays finite where f'' would overflow."""
    a, b, c, d = slope * x[1], slope * x[2], slope * x[3], slope * x[4]
    p, q, r, s = bend * x[1], bend * x[2], bend * x[3], bend * x[4]
    return (
        value, a, b, c, d,
        slope * x[5] + a * p,
        slope * x[6] + b * p, slope * x[7] + b * q,
        slope * x[8] + c * p, slope * x[9] + c * q, slope * x[10] + c * r,
        slope * x[11] + d * p, slope * x[12] + d * q, slope * x[13] + d * r, slope * x[14] + d * s,
    )
# fmt: on


@kernel
def shifted(x: Jet, constant: float) -> Jet:
    return (x[0] + constant,) + x[1:]  # noqa: RUF005 (numba cannot unpack into a tuple)


@kernel
def log(x: Jet) -> Jet:
    return apply(x, math.log(x[0]), 1 / x[0], -1 / x[0])


@kernel
def log1p(x: Jet, k: float) -> Jet:
    """ln(1 + k x)."""
    slope = k / (1 + k * x[0])
    return apply(x, math.log1p(k * x[0]), slope, -slope)


@kernel
def expm1(x: Jet) -> Jet:
    value = math.expm1(x[0])
    return apply(x, value, value + 1, 1.0)
