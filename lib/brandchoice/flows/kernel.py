"""Transition probabilities and their exact derivatives, by uniformisation.

For any q at least as large as the fastest exit rate, B = I + A/q is a stochastic matrix and

    exp(At) = Σ_k Poisson(k; qt) B^k.

No term is negative, so small probabilities stay accurate, and a generator without a full set of
eigenvectors is no special case. The powers do not depend on t, so periods of any length share
them. Differentiating the recursion for B^k gives the Fréchet derivative of the exponential, which
the paper's equations 13 and 27 give only where A commutes with X_l.
"""

import numpy as np

from brandchoice.data.arrays import Floats, Ints
from brandchoice.estimation.compiled import compiled

#: The most moves that the fastest state may make in one period. Past it the result is NaN.
MAX_MOVES = 5000.0


@compiled
def _poisson(mean: float, least: int, out: Floats) -> int:
    """Write Poisson probabilities until they are negligible, and return how many there are."""
    mode = int(mean)
    out[mode] = total = 1.0
    for k in range(mode, 0, -1):
        out[k - 1] = out[k] * k / mean
        total += out[k - 1]
    count = mode + 1
    while count < len(out) and (count < least or out[count - 1] > 1e-18):
        out[count] = out[count - 1] * (mean / count)
        total += out[count]
        count += 1
    scale = 1.0 / total
    for k in range(count):
        out[k] *= scale
    return count


@compiled(fastmath={"contract", "reassoc"})
def transition_cells(
    theta: Floats,
    values: Floats,
    arcs: Ints,
    size: int,
    rows: Ints,
    target: Ints,
    length: Floats,
    count: Floats,
    probability: Floats,
    gradient: Floats,
    curvature: Floats,
) -> None:
    """Fill in cells of exp(At), where A = Σ_l w_l X_l (equations 5 and 8).

    Parameters
    ----------
    values, arcs, size
        Arc a = (term, l, i, j) adds `theta[l] * values[g, term]` to the rate from i to j of
        generator g, which has `size` states.
    rows
        (g, i, first, stop): the cells `first:stop` lie in row i of generator g's exponential.
    target, length, count
        Each cell's column, its t, and the consumers who made that move.
    probability, gradient, curvature
        The results: p, dp/dw and, added to what is there, Σ count (d²p/dw dw')/p. An empty array
        is not computed.
    """
    weights = gradient.shape[1]
    step = np.empty((size, size))
    change = np.empty(len(arcs))
    pull = np.empty((size, weights))
    for r in range(len(rows)):
        g, origin, first, stop = rows[r, 0], rows[r, 1], rows[r, 2], rows[r, 3]
        longest = 0.0
        for c in range(first, stop):
            longest = max(longest, length[c])
        step.fill(0.0)
        for a in range(len(arcs)):
            rate = theta[arcs[a, 1]] * values[g, arcs[a, 0]]
            step[arcs[a, 2], arcs[a, 3]] += rate
            step[arcs[a, 2], arcs[a, 2]] -= rate
        q = 0.5 / longest
        for i in range(size):
            q = max(q, -step[i, i])
        if not q * longest <= MAX_MOVES:
            for c in range(first, stop):
                probability[c] = np.nan
            continue
        for i in range(size):
            for j in range(size):
                step[i, j] = step[i, j] / q + (i == j)
        for a in range(len(arcs)):
            change[a] = values[g, arcs[a, 0]] / q

        # Forward: row `origin` of B^k, and its derivatives.
        poisson = np.empty(int(q * longest + 10 * np.sqrt(q * longest)) + size + 25)
        terms = _poisson(q * longest, size + 2, poisson)
        power, slope = np.zeros((terms, size)), np.zeros((terms, size, weights))
        power[0, origin] = 1.0
        for k in range(terms - 1):
            for i in range(size):
                for j in range(size):
                    b = step[i, j]
                    if b != 0.0:
                        power[k + 1, j] += power[k, i] * b
                        for w in range(weights):
                            slope[k + 1, j, w] += slope[k, i, w] * b
            for a in range(len(arcs) * (weights > 0)):
                moved = power[k, arcs[a, 2]] * change[a]
                slope[k + 1, arcs[a, 3], arcs[a, 1]] += moved
                slope[k + 1, arcs[a, 2], arcs[a, 1]] -= moved

        adjoint = np.zeros((terms, size))
        used, current = terms, longest
        for c in range(first, stop):
            if length[c] != current:
                used, current = min(terms, _poisson(q * length[c], size + 2, poisson)), length[c]
            j, p = target[c], 0.0
            for k in range(used):
                p += poisson[k] * power[k, j]
                for w in range(weights):
                    gradient[c, w] += poisson[k] * slope[k, j, w]
            probability[c] = p
            if len(curvature) and count[c] > 0 and p > 0:
                share = count[c] / p
                for k in range(used):
                    adjoint[k, j] += poisson[k] * share
        if not len(curvature):
            continue

        # Backward: A is linear in w, so a second derivative pairs one step's with a later one's.
        for k in range(terms - 2, 0, -1):
            pull.fill(0.0)
            for a in range(len(arcs)):
                gain = adjoint[k + 1, arcs[a, 3]] - adjoint[k + 1, arcs[a, 2]]
                pull[arcs[a, 2], arcs[a, 1]] += change[a] * gain
            for i in range(size):
                for j in range(size):
                    adjoint[k, i] += step[i, j] * adjoint[k + 1, j]
                for v in range(weights):
                    b = 2 * pull[i, v]
                    if b != 0.0:
                        for w in range(weights):
                            curvature[v, w] += b * slope[k, i, w]


@compiled
def filter_phases(
    owner: Ints,
    block: Ints,
    cells: Ints,
    before: Ints,
    after: Ints,
    probability: Floats,
    gradient: Floats,
    chance: Floats,
    scores: Floats,
    phases: Floats,
) -> None:
    """The forward recursion over shadow states, of which only the real state is seen.

    Row n leads from one of `before[n]` phases to one of `after[n]`, with the probabilities
    `probability[cells[block[n], a, b]]`. A household starts in each phase alike, as it does in
    equilibrium. Fills in each row's probability given the household's past (`chance`), the
    gradient of its logarithm (`scores`), and the phases' probabilities at its start.
    """
    most, weights = phases.shape[1], gradient.shape[1]
    now, then = np.empty(most), np.empty(most)
    slope, ahead = np.empty((most, weights)), np.empty((most, weights))
    for n in range(len(owner)):
        if n == 0 or owner[n] != owner[n - 1] or not chance[n - 1] > 0:
            now.fill(1.0 / before[n])
            slope.fill(0.0)
        then.fill(0.0)
        ahead.fill(0.0)
        total = 0.0
        for a in range(before[n]):
            phases[n, a] = now[a]
            for b in range(after[n]):
                c = cells[block[n], a, b]
                then[b] += now[a] * probability[c]
                total += now[a] * probability[c]
                for w in range(weights):
                    ahead[b, w] += slope[a, w] * probability[c] + now[a] * gradient[c, w]
        chance[n] = total
        if total > 0:
            for b in range(after[n]):
                for w in range(weights):
                    scores[n, w] += ahead[b, w] / total
            for b in range(after[n]):
                now[b] = then[b] / total
                for w in range(weights):
                    slope[b, w] = ahead[b, w] / total - now[b] * scores[n, w]
