"""What a household does on a trip: its probabilities, random draws, and a week of lower prices."""

import math
from typing import NamedTuple

import numpy as np

from brandchoice.data.arrays import Bools, Floats, Ints
from brandchoice.inventory.jets import kernel
from brandchoice.inventory.stock import Pace, left_after, log_worth, pace_of, surplus
from brandchoice.logit.terms.loyalty import smoothed


class Rules(NamedTuple):
    """The parts of the model that are not parameters."""

    sizes: Floats  # the distinct package sizes
    group: Ints  # each brand's position in `sizes`
    most: int  # Q
    corrected: float  # 1 for the corrected quantity formula, and 0 for the printed one
    smoothing: float  # of loyalty
    loyalty: int  # its column of x, or -1
    taken: Ints  # what a simulated household takes home when it wants 0 to Q packages


@kernel
def follow(
    theta: Floats, starts: Ints, waits: Ints, added: Floats, rate: Floats, opening: Floats
) -> Floats:
    """The stock on each trip, after that day's consumption and before the purchase."""
    stocks = np.empty(len(waits))
    for h in range(len(rate)):
        pace, stock = pace_of(theta[-3], theta[-2], theta[-1], rate[h]), opening[h]
        for t in range(starts[h], starts[h + 1]):
            stocks[t] = left_after(stock, waits[t], pace)
            stock = stocks[t] + added[t]
    return stocks


@kernel
def _shelf(
    theta: Floats,
    x: Floats,
    offered: Bools,
    t: int,
    shift: Floats,
    stock: float,
    pace: Pace,
    rules: Rules,
    out: Floats,
) -> float:
    """Λ of (2.19), with `shift` added to μ.

    The rows of `out` get each brand's part of Λ, its probability (2.27), and B h(1) of (2.22).
    """
    brands, price = x.shape[1], theta[-4]
    for g in range(len(rules.sizes)):
        first = price * log_worth(stock, rules.sizes[g], 1, pace)
        beyond = price * log_worth(stock, rules.sizes[g], rules.most + 1, pace)
        span = -math.expm1(beyond - first)
        for k in range(brands):
            if rules.group[k] == g:
                mu = theta[k] + shift[k]
                for i in range(x.shape[2]):
                    mu += theta[brands + i] * x[t, k, i]
                pull = math.exp(min(mu + first, 600.0)) / (price * pace.curvature)
                out[2, k] = max(pull, 1e-290) if offered[t, k] else 0.0
                out[0, k] = out[2, k] * span
    rate, total = 0.0, 0.0
    for k in range(brands):
        rate += out[0, k]
        total += out[2, k]
    for k in range(brands):
        out[1, k] = out[2, k] / total
        if rules.corrected:
            out[2, k] = total
    return rate


@kernel
def _ladder(price: float, stock: float, size: float, pace: Pace, ladder: Floats) -> None:
    """(h(q + 1) - h(Q + 1)) / h(1) for q = 0 to Q."""
    before = surplus(stock, pace)
    for q in range(len(ladder)):
        after = surplus(stock + size * (q + 1), pace)
        ladder[q], before = price * math.log1p((after - before) / size), after
    first, beyond = ladder[0], math.expm1(ladder[-1] - ladder[0])
    for q in range(len(ladder)):
        ladder[q] = math.expm1(ladder[q] - first) - beyond


@kernel
def _more_than(pull: float, ladder: Floats, q: int) -> float:
    """The probability that a purchase has more than q packages, by (2.22)."""
    return float(math.expm1(-pull * ladder[q]) / math.expm1(-pull * ladder[0]))


@kernel
def _draw_brand(shares: Floats, uniform: float) -> int:
    chosen = 0
    for k in range(shares.shape[1]):
        if shares[1, k] > 0 and uniform >= 0:
            chosen, uniform = k, uniform - shares[1, k]
    return chosen


@kernel
def probabilities(
    theta: Floats, x: Floats, offered: Bools, stock: Floats, rate: Floats, rules: Rules
) -> tuple[Floats, Floats]:
    """For each trip, `_shelf`'s rows, and the `_ladder` of each package size."""
    shelves = np.empty((len(x), 3, x.shape[1]))
    ladders = np.empty((len(x), len(rules.sizes), rules.most + 1))
    shift = np.zeros(x.shape[1])
    for t in range(len(x)):
        pace = pace_of(theta[-3], theta[-2], theta[-1], rate[t])
        _shelf(theta, x, offered, t, shift, stock[t], pace, rules, shelves[t])
        for g in range(len(rules.sizes)):
            _ladder(theta[-4], stock[t], rules.sizes[g], pace, ladders[t, g])
    return shelves, ladders


@kernel
def shop(
    theta: Floats,
    x: Floats,
    offered: Bools,
    waits: Ints,
    spells: Ints,
    stocks: Floats,
    rate: Floats,
    rules: Rules,
    log_price: float,
    uniforms: Floats,
    expect: bool,
) -> tuple[Ints, Ints, Floats]:
    """Draw purchases through spells of trips, each of which feeds the later stock and loyalty.

    A spell is the trips `start` to `stop` of one household, from the stock and loyalty that it
    really had. Before trip `end`, every log price is moved by `log_price`. The rows of `spells` are
    (start, end, stop), and `uniforms` has three numbers for each trip of each spell in turn.

    Returns
    -------
    For each such trip the brand, the quantity and, if `expect`, the expected amount bought.
    """
    brands, n = x.shape[1], 0
    choice, quantity = np.empty(len(uniforms), np.int64), np.zeros(len(uniforms), np.int64)
    expected, shelf = np.zeros(len(uniforms)), np.empty((3, brands))
    loyalty, shift, ladder = np.empty(brands), np.empty(brands), np.empty(rules.most + 1)
    for s in range(len(spells)):
        start, end, stop = spells[s, 0], spells[s, 1], spells[s, 2]
        pace, stock = pace_of(theta[-3], theta[-2], theta[-1], rate[start]), stocks[start]
        for k in range(brands):
            loyalty[k] = x[start, k, rules.loyalty]
        for t in range(start, stop):
            stock = left_after(stock, waits[t] if t > start else 0, pace)
            for k in range(brands):
                shift[k] = -theta[-4] * log_price if t < end else 0.0
                if rules.loyalty >= 0:
                    shift[k] += theta[brands + rules.loyalty] * (
                        loyalty[k] - x[t, k, rules.loyalty]
                    )
            buys = -math.expm1(-_shelf(theta, x, offered, t, shift, stock, pace, rules, shelf))
            j = choice[n] = _draw_brand(shelf, uniforms[n, 1]) if uniforms[n, 0] < buys else -1
            for g in range(len(rules.sizes)):
                if expect or (j >= 0 and rules.group[j] == g):
                    _ladder(theta[-4], stock, rules.sizes[g], pace, ladder)
                for k in range(brands if expect else 0):
                    if rules.group[k] == g and offered[t, k]:
                        mean = _mean_quantity(shelf[2, k], ladder)
                        expected[n] += buys * shelf[1, k] * mean * rules.sizes[g]
                if j >= 0 and rules.group[j] == g:
                    quantity[n] = 1
                    while uniforms[n, 2] < _more_than(shelf[2, j], ladder, quantity[n]):
                        quantity[n] += 1
                    quantity[n] = rules.taken[quantity[n]]
            if j >= 0:
                stock += rules.sizes[rules.group[j]] * quantity[n]
                for k in range(brands):
                    loyalty[k] = smoothed(loyalty[k], rules.smoothing, k == j)
            n += 1
    return choice, quantity, expected


@kernel
def _mean_quantity(pull: float, ladder: Floats) -> float:
    """The sum of `_more_than` over q."""
    total = 0.0
    for q in range(len(ladder) - 1):
        total += math.expm1(-pull * ladder[q])
    return float(total / math.expm1(-pull * ladder[0]))
