"""An exponential and a logarithm that the compiler can vectorise, as numba's own are not."""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from brandchoice.estimation.compiled import compiled

#: Lets sums be reordered and fused, and leaves arithmetic on NaN and infinity as it is.
FAST = {"reassoc", "contract", "nsz", "arcp"}

_LOG2_E = 1 / math.log(2)
_LN2_HIGH = 0.693145751953125  # has few bits, so that its product with a whole number is exact
_LN2_LOW = 1.42860682030941723212e-6
_TAYLOR = tuple(1 / math.factorial(power) for power in range(13, -1, -1))
_ODD_RECIPROCALS = tuple(1 / power for power in range(21, 0, -2))


@intrinsic
def _exponent(context: Any, x: Any) -> Any:
    """The whole part of log2(x) for a positive x, by reading the exponent bits of a double."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(arguments[0], context.get_value_type(types.int64))
        biased = builder.lshr(bits, context.get_constant(types.int64, 52))
        return builder.sub(biased, context.get_constant(types.int64, 1023))

    return types.int64(types.float64), build


@intrinsic
def _power_of_two(context: Any, exponent: Any) -> Any:
    """2 to a whole power, by writing the exponent bits of a double."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        biased = builder.add(arguments[0], context.get_constant(types.int64, 1023))
        bits = builder.shl(biased, context.get_constant(types.int64, 52))
        return builder.bitcast(bits, context.get_value_type(types.float64))

    return types.float64(types.int64), build


@compiled(fastmath={"contract"}, error_model="numpy")
def exp_of_negative(x: float) -> float:
    """exp(x) for x ≤ 0, within two units in the last place. It is zero below -700.

    It is zero for NaN too, such as -∞ less -∞, so a caller must catch a utility that is not finite.
    """
    clipped = x if x > -700.0 else -700.0
    whole = np.floor(clipped * _LOG2_E + 0.5)
    rest = clipped - whole * _LN2_HIGH - whole * _LN2_LOW
    series = 0.0
    for coefficient in _TAYLOR:
        series = series * rest + coefficient
    value: float = series * _power_of_two(np.int64(np.int32(whole)))  # type: ignore[call-arg]
    return value if x > -700.0 else 0.0


@compiled(fastmath={"contract"}, error_model="numpy")
def log_of_sum(x: float) -> float:
    """ln(x) for a sum of exponentials, 1 ≤ x < 1e300: k ln 2 + 2 artanh((m - 1)/(m + 1))."""
    whole: Any = _exponent(x * math.sqrt(2.0))  # type: ignore[call-arg]
    near_one: float = x * _power_of_two(-whole)
    ratio = (near_one - 1.0) / (near_one + 1.0)
    series = 0.0
    for coefficient in _ODD_RECIPROCALS:
        series = series * (ratio * ratio) + coefficient
    return float(np.int32(whole) * math.log(2.0) + 2.0 * ratio * series)
