"""The Hamilton filter and the Kim smoother over what a household remembers.

Memory is a state s below 2^L, whose bit l - 1 says whether the prices of l purchases ago are
recalled. The transition factorises by lag, so a step costs L 2^L operations and not 4^L.

The gradient needs no derivative of the filter. By Fisher's identity it is the gradient that known
memories would give, averaged over the smoothed ones.
"""

import numpy as np

from brandchoice.data.arrays import Bools, Floats, Ints
from brandchoice.estimation.compiled import compiled, inlined
from brandchoice.estimation.fastmath import FAST, exp_of_negative

_vectorised = compiled(fastmath=FAST, error_model="numpy")


@_vectorised
def recall_pass(
    utility: Floats,
    price: Floats,
    offered: Bools,
    choice: Ints,
    starts: Ints,
    counted: Bools,
    retention: Floats,
    gain: float,
    loss: float,
    llf: Floats,
    predicted: Floats,
    residual: Floats,
    recalled: Floats,
    trial: Floats,
) -> None:
    """Filter, and perhaps smooth, each household's purchases. Arrays end with the purchase.

    `utility` is equation 3.8 without gain and loss. `retention` is equation 3.5 by lag, with one
    column for all purchases or one for each. Only `counted` choices inform memory. The outputs
    arrive as zeros, and an empty one is skipped.

    llf
        The log of the denominator of equation 3.17.
    predicted
        Each brand's probability, given the choices before.
    residual
        The gradient: in each brand's utility; in gain and loss; in the log odds of each retention.
    recalled
        Equation 3.28 for each lag, and then equation 3.29. It needs `residual`.

    `trial`, unless it is empty, holds other utilities and prices at which each purchase is
    `predicted`. Neither memory nor the filter sees them.
    """
    brands, memory = len(price), len(retention)
    states, smooth = 1 << memory, len(residual) > 0
    everywhere = len(predicted) > 0 or len(recalled) > 0
    kept = 1
    for h in range(len(starts) - 1 if smooth else 0):
        kept = max(kept, starts[h + 1] - starts[h])
    filtered, evidence = np.empty((kept, states)), np.empty((kept, states))
    p, gap = np.empty((kept, brands * states)), np.empty((kept, brands * states))
    work, count, back = np.empty((2, states)), np.empty(brands * states), np.empty(states)
    lags = np.empty((2, memory))
    for h in range(len(starts) - 1):
        begin, stop = starts[h], starts[h + 1]
        if not everywhere:  # nothing from more than L purchases before the likelihood matters
            while begin < stop and not counted[begin]:
                begin += 1
            begin = max(starts[h], begin - memory) if begin < stop else stop
        for t in range(begin, stop):
            i = t - begin if smooth else 0
            if t == begin:
                for s in range(states):
                    filtered[i, s] = 0.0 if s else 1.0
            else:
                _forget(filtered, max(i - 1, 0), i, retention, t % retention.shape[1], work)
            if not (counted[t] or len(predicted)):
                continue
            for attempt in range(2 if len(trial) else 1):
                for j in range(brands if len(trial) else 0):  # the trial goes in, and then out
                    utility[j, t], trial[0, j, t] = trial[0, j, t], utility[j, t]
                    price[j, t], trial[1, j, t] = trial[1, j, t], price[j, t]
                _gaps(price, offered, t, t - begin, memory, gap, i, count)
                _softmax(utility, offered, t, gain, loss, gap, p, i, work)
                for j in range(0 if attempt else len(predicted)):
                    predicted[j, t] = _dot(filtered, p, i, j)
            if counted[t]:  # equation 3.17
                total = _dot(filtered, p, i, choice[t])
                llf[t], chosen = np.log(total), np.uint64(choice[t] * states)
                for u in range(np.uint64(states)):
                    evidence[i, u] = p[i, chosen + u] / total
                    filtered[i, u] *= evidence[i, u]
        if not smooth:
            continue
        # Equation 3.26. `back` is smoothed over filtered, found without the 0/0 of a state that
        # cannot occur.
        for s in range(states):
            back[s] = 1.0
        for t in range(stop - 1, begin - 1, -1):
            i = t - begin
            for s in range(states):
                filtered[i, s] *= back[s]
            if counted[t]:
                _choice_residuals(filtered, p, gap, i, choice[t], brands, residual, t)
                for s in range(states):
                    back[s] *= evidence[i, s]
            _remember(back, retention, t % retention.shape[1], work)
            _margins(filtered, i, lags, t & 1, work)
            for lag in range(memory if t + 1 < stop else 0):
                at_risk = lags[t & 1, lag - 1] if lag else 1.0
                expected = at_risk * retention[lag, (t + 1) % retention.shape[1]]
                residual[brands + 2 + lag, t + 1] = lags[(t + 1) & 1, lag] - expected
            if len(recalled):
                for lag in range(memory):
                    recalled[lag, t] = lags[t & 1, lag]
                for s in range(1, states):
                    recalled[memory, t] += filtered[i, s]


# Unsigned indices spare the loops below a test for negative ones, which would stop vectorisation.


@inlined
def _forget(xi: Floats, old: int, new: int, retention: Floats, t: int, work: Floats) -> None:
    """Equation 3.18: the oldest prices drop out, the others age, and the latest come in."""
    half = xi.shape[1] >> 1
    for s in range(half):
        work[0, s] = xi[old, s] + xi[old, s + half]
    for lag in range(1, len(retention)):
        bit, keep = 1 << (lag - 1), retention[lag, t]
        for k in range(half >> 1):
            without = np.uint64(k + (k & -bit))
            held = work[0, without + np.uint64(bit)]
            work[0, without] += (1 - keep) * held
            work[0, without + np.uint64(bit)] = keep * held
    keep = retention[0, t]
    for s in range(half):
        xi[new, 2 * s], xi[new, 2 * s + 1] = (1 - keep) * work[0, s], keep * work[0, s]


@inlined
def _remember(back: Floats, retention: Floats, t: int, work: Floats) -> None:
    """The transpose of `_forget`, in place."""
    half, keep = len(back) >> 1, retention[0, t]
    for s in range(half):
        work[0, s] = (1 - keep) * back[2 * s] + keep * back[2 * s + 1]
    for lag in range(1, len(retention)):
        bit, keep = 1 << (lag - 1), retention[lag, t]
        for k in range(half >> 1):
            without = np.uint64(k + (k & -bit))
            held = without + np.uint64(bit)
            work[0, held] = (1 - keep) * work[0, without] + keep * work[0, held]
    for s in range(half):
        back[s] = back[s + half] = work[0, s]


@inlined
def _gaps(
    price: Floats, offered: Bools, t: int, seen: int, memory: int, gap: Floats, i: int, n: Floats
) -> None:
    """Equation 3.7 less the price, by brand and state. A brand not on offer left no price."""
    for j in range(len(price)):
        first = np.uint64(j << memory)
        gap[i, first], n[first] = 0.0, 0.0
        for lag in range(memory):
            known = lag < seen and offered[j, t - 1 - lag]
            step, one = (price[j, t - 1 - lag] - price[j, t], 1.0) if known else (0.0, 0.0)
            bit = np.uint64(1 << lag)
            for s in range(first, first + bit):
                gap[i, s + bit], n[s + bit] = gap[i, s] + step, n[s] + one
    for k in range(len(n)):
        gap[i, k] /= n[k] if n[k] > 1.0 else 1.0


@inlined
def _softmax(
    utility: Floats,
    offered: Bools,
    t: int,
    gain: float,
    loss: float,
    gap: Floats,
    p: Floats,
    i: int,
    work: Floats,
) -> None:
    """Equations 3.8 to 3.11, by brand and state."""
    states = np.uint64(work.shape[1])
    for s in range(states):
        work[0, s], work[1, s] = -np.inf, 0.0
    for j in range(len(utility)):
        first, base = np.uint64(j) * states, utility[j, t] if offered[j, t] else -np.inf
        for s in range(states):
            x = gap[i, first + s]
            v = base + x * (gain if x > 0 else -loss)
            p[i, first + s], work[0, s] = v, v if v > work[0, s] else work[0, s]
    for j in range(len(utility)):
        first = np.uint64(j) * states
        for s in range(states):
            p[i, first + s] -= work[0, s]
    for k in range(p.shape[1]):
        p[i, k] = exp_of_negative(p[i, k])
    for j in range(len(utility)):
        first = np.uint64(j) * states
        for s in range(states):
            work[1, s] += p[i, first + s]
    for j in range(len(utility)):
        first = np.uint64(j) * states
        for s in range(states):
            p[i, first + s] /= work[1, s]


@inlined
def _choice_residuals(
    xi: Floats, p: Floats, gap: Floats, i: int, chosen: int, brands: int, out: Floats, t: int
) -> None:
    """The logit's y - p, alone and times gain and loss, averaged over smoothed memories."""
    states = np.uint64(xi.shape[1])
    for j in range(brands):
        first, bought = np.uint64(j) * states, 1.0 if j == chosen else 0.0
        alone, gains, losses = 0.0, 0.0, 0.0
        for s in range(states):
            miss, x = xi[i, s] * (bought - p[i, first + s]), gap[i, first + s]
            alone += miss
            gains += miss * (x if x > 0 else 0.0)
            losses -= miss * (x if x < 0 else 0.0)
        out[j, t] = alone
        out[brands, t] += gains
        out[brands + 1, t] += losses


@inlined
def _margins(xi: Floats, i: int, out: Floats, row: int, work: Floats) -> None:
    """Equation 3.28, by summing out the oldest lag in turn."""
    for s in range(xi.shape[1]):
        work[0, s] = xi[i, s]
    for lag in range(out.shape[1] - 1, -1, -1):
        bit, total = np.uint64(1 << lag), 0.0
        for u in range(bit):
            total += work[0, u + bit]
            work[0, u] += work[0, u + bit]
        out[row, lag] = total


@inlined
def _dot(xi: Floats, p: Floats, i: int, brand: int) -> float:
    first, total = np.uint64(brand * xi.shape[1]), 0.0
    for s in range(np.uint64(xi.shape[1])):
        total += xi[i, s] * p[i, first + s]
    return total
