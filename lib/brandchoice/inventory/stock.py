"""The stock at home: how it is consumed, and what one more package is worth.

Equation numbers are those of van Oest (2005). Each formula is rearranged so that it keeps its
digits when the stock or the curvature η is near zero. With the horizon H = exp(δ) S / C̄, let

    u(S) = ν (1 - ν^H) / (1 - ν).

Then consumption (2.3) is C = S / (1 + u), and utility (2.5) is (1 - η) U = S ((1 + u) / S)^η.
The first half of this file gives values. The second gives the same with their derivatives.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from brandchoice.data.arrays import Floats, Ints
from brandchoice.inventory import jets
from brandchoice.inventory.jets import WIDTH, Jet, kernel, plus, shifted, times

#: A small stock is squared every day. Below this it is empty, which moves utility by under 1e-12.
EMPTY = 1e-250
MAX_CURVATURE = 0.95


class Pace(NamedTuple):
    """One household's consumption: u(S) = -odds * expm1(decay * S)."""

    odds: float  # ν / (1 - ν)
    decay: float  # ln(ν) exp(δ) / C̄
    curvature: float  # η


@kernel
def pace_of(curvature: float, dampening: float, horizon: float, rate: float) -> Pace:
    decay = math.log(dampening) * math.exp(horizon) / rate
    return Pace(dampening / (1 - dampening), decay, curvature)


@kernel
def left_after(stock: float, days: int, pace: Pace) -> float:
    """The stock after some days of consumption (2.1 and 2.7)."""
    for _ in range(days):
        u = -pace.odds * math.expm1(pace.decay * stock)
        stock *= u / (1 + u)
        if stock < EMPTY:
            return 0.0
    return stock


@kernel
def surplus(stock: float, pace: Pace) -> float:
    """(1 - η) U(S) - S, which is of the order of η."""
    if stock == 0:
        return 0.0
    u = -pace.odds * math.expm1(pace.decay * stock)
    return stock * math.expm1(pace.curvature * math.log((1 + u) / stock))


@kernel
def log_worth(stock: float, size: float, q: int, pace: Pace) -> float:
    """ln((1 - η) [V(q) - V(q - 1)]): what the q-th package adds to utility (2.10)."""
    gain = surplus(stock + size * q, pace) - surplus(stock + size * (q - 1), pace)
    return math.log(size) + math.log1p(gain / size)


def daily_consumption(
    stocks: ArrayLike, dampening: float, horizon: float, rate: float = 1.0
) -> Floats:
    """C (2.7) at some stocks, for a household with the average `rate` C̄."""
    if not 0 < dampening < 1:
        raise ValueError(f"dampening must lie between 0 and 1, not {dampening}.")
    pace = pace_of(0.0, float(dampening), float(horizon), float(rate))
    return np.array([s - left_after(s, 1, pace) for s in np.asarray(stocks, dtype=np.float64)])


@kernel
def _unspent(stock: Jet, odds: Jet, decay: Jet) -> Jet:
    """-u(S)."""
    return times(odds, jets.expm1(times(decay, stock)))


@kernel
def _surplus(stock: Jet, odds: Jet, decay: Jet, curvature: Jet) -> Jet:
    if stock[0] == 0:
        return stock
    ratio = plus(jets.log1p(_unspent(stock, odds, decay), -1.0), -1.0, jets.log(stock))
    return times(stock, jets.expm1(times(curvature, ratio)))


@kernel
def _hazard(stock: Jet, size: float, q: int, odds: Jet, decay: Jet, eta: Jet, theta: Jet) -> Jet:
    """ϑ times `log_worth`."""
    more = _surplus(shifted(stock, size * q), odds, decay, eta)
    fewer = _surplus(shifted(stock, size * (q - 1)), odds, decay, eta)
    return times(theta, shifted(jets.log1p(plus(more, -1.0, fewer), 1 / size), math.log(size)))


@kernel
def _write_gap(out: Floats, row: int, column: int, high: Jet, low: Jet, log_scale: Jet) -> None:
    """ln((exp(high) - exp(low)) / ϑη)."""
    x = plus(low, -1.0, high)
    drop = math.expm1(x[0])
    share = jets.apply(x, math.log(-drop), (drop + 1) / drop, -1 / drop)
    gap = plus(plus(high, 1.0, share), -1.0, log_scale)
    for i in range(WIDTH):
        out[row, column, i] = gap[i]


@kernel
def hazards(
    shape: Floats,
    starts: Ints,
    waits: Ints,
    added: Floats,
    row: Ints,
    rate: Floats,
    opening: Floats,
    sizes: Floats,
    most: int,
    group: Ints,
    band: Ints,
    by_trip: Floats,
    by_purchase: Floats,
) -> None:
    """Follow every stock, and write all that the likelihood needs of it, as jets in `shape`.

    `shape` is (ϑ, η, ν, δ). Let h(q) = ((1 - η) [V(q) - V(q - 1)])^ϑ / ϑη. For each package size,
    `by_trip` gets ln(h(1) - h(Q + 1)), and `by_purchase` gets ln(ϑη h(1)). For a purchase in the
    band of quantities a to b, its last two columns get ln(h(a) - h(b + 1)) and, unless b is Q,
    ln(h(b + 1) - h(Q + 1)).
    """
    theta, eta = jets.number(shape[0], 1), jets.number(shape[1], 2)
    nu, delta = jets.number(shape[2], 3), jets.number(shape[3], 4)
    zero, scale = jets.number(0.0, 0), jets.log(times(theta, eta))
    odds = jets.apply(nu, nu[0] / (1 - nu[0]), 1 / (1 - nu[0]) ** 2, 2 / (1 - nu[0]))
    reach = times(jets.log(nu), jets.apply(delta, math.exp(delta[0]), math.exp(delta[0]), 1.0))
    purchase = 0
    for h in range(len(rate)):
        stock, decay = shifted(zero, opening[h]), plus(zero, 1 / rate[h], reach)
        for t in range(starts[h], starts[h + 1]):
            for _ in range(waits[t]):
                minus_u = _unspent(stock, odds, decay)
                eaten = 1 / (1 - minus_u[0])
                stock = times(
                    stock, jets.apply(minus_u, -minus_u[0] * eaten, -(eaten**2), 2 * eaten)
                )
                if stock[0] < EMPTY:
                    stock = zero
                    break
            for g in range(len(sizes) if row[t] >= 0 else 0):
                first = _hazard(stock, sizes[g], 1, odds, decay, eta, theta)
                beyond = _hazard(stock, sizes[g], most + 1, odds, decay, eta, theta)
                _write_gap(by_trip, row[t], g, first, beyond, scale)
                if added[t] == 0:
                    continue
                for i in range(WIDTH):
                    by_purchase[purchase, g, i] = first[i]
                if g == group[purchase]:
                    a, b = band[purchase, 0], band[purchase, 1]
                    enough = _hazard(stock, sizes[g], a, odds, decay, eta, theta)
                    excess = _hazard(stock, sizes[g], b + 1, odds, decay, eta, theta)
                    _write_gap(by_purchase, purchase, len(sizes), enough, excess, scale)
                    if b < most:
                        _write_gap(by_purchase, purchase, len(sizes) + 1, excess, beyond, scale)
            purchase += row[t] >= 0 and added[t] > 0
            stock = shifted(stock, added[t])
