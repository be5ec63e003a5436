"""The exact probability of a purchase history, with its first and second derivatives.

Each purchase probability is linear in the household's initial one, p₀, so a history of n purchases
has a probability that is a polynomial in p₀. It is kept in the Bernstein basis,

    Σ_j B_j C(n, j) p₀^j (1 - p₀)^(n - j),

whose coefficients B are never negative, so that nothing cancels in a long history. Its mean over
households is Σ_j B_j m_j, where m is the distribution of successes in n trials at the chance p₀.

A *jet* is a row that holds a value, its gradient, and its Hessian's upper triangle by rows.
`steps` holds five jets. A purchase takes 1 - p and p to λ times themselves, plus a step: first come
those two steps after a rival, then those after the brand, and last λ.
"""

import math

import numpy as np

from brandchoice.data.arrays import Bools, Floats, Ints
from brandchoice.estimation.compiled import compiled

JET = 10  # in three parameters
WINDOW = 4  # the purchases in a sequence of minimum chi square


@compiled
def likelihoods(
    bought: Bools, starts: Ints, weights: Floats, theta: Floats, steps: Floats, prefixes: bool
) -> tuple[Floats, Floats, Floats, Floats]:
    """Histories' log probabilities when p₀ is beta.

    Returns
    -------
    The log probabilities, their scores, and the chance that the next purchase is of the brand:
    for each history or, with `prefixes`, for its first 0, 1, ..., n purchases. Last, the upper
    triangle of the weighted sum of their Hessians.
    """
    histories, longest = len(starts) - 1, 0
    for h in range(histories):
        longest = max(longest, starts[h + 1] - starts[h])
    rows = histories + (starts[-1] - starts[0] if prefixes else 0)
    values, scores, upcoming = np.empty(rows), np.zeros((rows, 5)), np.empty(rows)
    hessian, first, second = np.zeros((5, 5)), np.zeros(5), np.zeros((5, 5))
    polynomial, ends = np.zeros((longest + 2, JET)), np.zeros((5, JET))
    urn = _urn(theta[3], theta[4], longest)
    row = 0
    for h in range(histories):
        _begin(polynomial, ends)
        length, log_scale = starts[h + 1] - starts[h], 0.0
        for n in range(length + 1):
            if prefixes or n == length:
                total, shift, initial = _integrate(polynomial, n, urn, theta, first, second)
                upcoming[row] = (1 - initial) * ends[2, 0] + initial * ends[3, 0]
                values[row] = -np.inf
                if total > 0:
                    values[row] = math.log(total) + shift + log_scale
                    for a in range(5):
                        scores[row, a] = first[a] / total
                    for a in range(5 if weights[h] != 0 else 0):
                        for b in range(a, 5):
                            outer = scores[row, a] * scores[row, b]
                            hessian[a, b] += weights[h] * (second[a, b] / total - outer)
                row += 1
            if n < length:
                log_scale += _purchase(polynomial, n, ends, bought[starts[h] + n], steps)
    return values, scores, upcoming, hessian


@compiled
def sequence_polynomials(steps: Floats) -> Floats:
    """The jets of B for the 16 sequences of four purchases, in the order 0000, 0001, ..., 1111."""
    out = np.empty((2**WINDOW, WINDOW + 1, JET))
    polynomial, ends = np.zeros((WINDOW + 2, JET)), np.zeros((5, JET))
    for code in range(2**WINDOW):
        _begin(polynomial, ends)
        log_scale = 0.0
        for n in range(WINDOW):
            log_scale += _purchase(polynomial, n, ends, code >> (WINDOW - 1 - n) & 1 == 1, steps)
        for j in range(WINDOW + 1):
            for c in range(JET):
                out[code, j, c] = polynomial[j, c] * math.exp(log_scale)
    return out


@compiled
def moment_jets(canonical: Floats) -> Floats:
    """The jets of the moments μ₀ to μ₄ of a distribution on [0, 1], in its canonical moments q.

    Every q in the unit cube gives feasible moments, and all feasible moments arise so. With
    ζ₁ = q₁ and ζ_i = (1 - q_{i-1}) q_i, μ_n is S(n, n) of Skibinsky's recursion,
    S(i, j) = S(i, j-1) + ζ_{j-i+1} S(i-1, j), from S(0, j) = 1.
    """
    size = 1 + WINDOW + WINDOW * (WINDOW + 1) // 2
    chance, rest = np.zeros((WINDOW + 1, size)), np.zeros((WINDOW + 1, size))
    zeta, table = np.zeros((WINDOW + 1, size)), np.zeros((WINDOW + 1, size))
    rest[0, 0] = table[0, 0] = 1.0
    for i in range(1, WINDOW + 1):
        chance[i, 0], chance[i, i] = canonical[i - 1], 1.0
        rest[i, 0], rest[i, i] = 1 - canonical[i - 1], -1.0
        _add_product(zeta, i, rest, i - 1, chance, i, 1.0, WINDOW)
    moments = np.zeros((WINDOW + 1, size))
    moments[0, 0] = 1.0
    for j in range(1, WINDOW + 1):
        for i in range(1, j + 1):
            _add_product(table, i, zeta, j - i + 1, table, i - 1, 1.0, WINDOW)
        for c in range(size):
            moments[j, c] = table[j, c]
    return moments


@compiled
def product_jets(factors: Ints, point: Floats) -> Floats:
    """The jet of a product for each row, in which 1 stands for x, -1 for 1 - x, and 0 for 1."""
    out, work = np.zeros((len(factors), JET)), np.zeros((2, JET))
    for r in range(len(factors)):
        out[r, 0] = 1.0
        for a in range(3):
            for c in range(JET):
                work[0, c], work[1, c], out[r, c] = out[r, c], 0.0, 0.0
            sign = factors[r, a]
            work[1, 0], work[1, 1 + a] = point[a] if sign > 0 else 1 + sign * point[a], sign
            _add_product(out, r, work, 0, work, 1, 1.0, 3)
    return out


@compiled(inline="always")
def _add_product(
    out: Floats, o: int, x: Floats, i: int, y: Floats, j: int, weight: float, variables: int
) -> None:
    """out[o] += weight x[i] y[j], by the product rule."""
    u, v = x[i, 0], y[j, 0]
    out[o, 0] += weight * u * v
    c = variables + 1
    for a in range(1, variables + 1):
        out[o, a] += weight * (x[i, a] * v + u * y[j, a])
        for b in range(a, variables + 1):
            out[o, c] += weight * (
                x[i, c] * v + x[i, a] * y[j, b] + x[i, b] * y[j, a] + u * y[j, c]
            )
            c += 1


@compiled
def _begin(polynomial: Floats, ends: Floats) -> None:
    """No purchases yet. `ends` holds 1 - p at p₀ = 0 and at p₀ = 1, and then p at both."""
    for c in range(JET):
        polynomial[0, c] = ends[0, c] = ends[1, c] = ends[2, c] = ends[3, c] = 0.0
    polynomial[0, 0] = ends[0, 0] = ends[3, 0] = 1.0


@compiled
def _purchase(polynomial: Floats, degree: int, ends: Floats, bought: bool, steps: Floats) -> float:
    """Multiply by one purchase's probability, and learn from it. Returns the log of any scaling."""
    n, side, spare = degree + 1, 2 if bought else 0, len(polynomial) - 1
    largest = 0.0
    for j in range(n, -1, -1):
        for c in range(JET):
            polynomial[spare, c] = 0.0
        for end in range(1 if j == n else 0, 2 if j else 1):
            share = (j if end else n - j) / n
            _add_product(polynomial, spare, polynomial, j - end, ends, side + end, share, 3)
        for c in range(JET):
            polynomial[j, c] = polynomial[spare, c]
        largest = max(largest, polynomial[j, 0])

    for r in range(4):  # equation 4, for 1 - p and for p
        for c in range(JET):
            ends[4, c] = steps[side + r // 2, c]
        _add_product(ends, 4, steps, 4, ends, r, 1.0, 3)
        for c in range(JET):
            ends[r, c] = ends[4, c]

    if not 0 < largest < 1e-20:
        return 0.0
    for j in range(n + 1):
        for c in range(JET):
            polynomial[j, c] /= largest
    return math.log(largest)


@compiled
def _urn(mean: float, dispersion: float, longest: int) -> Floats:
    """Jets in μ and ρ of ln Π_{i<j} (c (1 - ρ) + i ρ) / (i + 1), for c = μ, 1 - μ and 1.

    The beta-binomial chance m_j is the first product at j, times the second at n - j, over the
    third at n. This form holds at ρ = 0, where all households start alike.
    """
    urn = np.zeros((3, longest + 1, 6))
    for kind in range(3):
        sign = (1.0, -1.0, 0.0)[kind]
        level = (mean, 1 - mean, 1.0)[kind]
        for i in range(longest):
            term = level * (1 - dispersion) + i * dispersion
            a, b = sign * (1 - dispersion) / term, (i - level) / term
            jet = (math.log(term / (i + 1)), a, b, -a * a, -sign / term - a * b, -b * b)
            for c in range(6):
                urn[kind, i + 1, c] = urn[kind, i, c] + jet[c]
    return urn


@compiled
def _integrate(
    polynomial: Floats, n: int, urn: Floats, theta: Floats, first: Floats, second: Floats
) -> tuple[float, float, float]:
    """Σ B_j m_j over exp(shift), the shift, and p₀'s posterior mean. Fills the derivatives."""
    for a in range(5):
        first[a] = 0.0
        for b in range(5):
            second[a, b] = 0.0
    shift = -np.inf
    for j in range(n + 1):
        if polynomial[j, 0] > 0:
            shift = max(shift, urn[0, j, 0] + urn[1, n - j, 0] - urn[2, n, 0])
    if shift == -np.inf:
        return 0.0, 0.0, theta[3]
    total = successes = 0.0
    for j in range(n + 1):
        mass = math.exp(min(urn[0, j, 0] + urn[1, n - j, 0] - urn[2, n, 0] - shift, 300.0))
        mean = urn[0, j, 1] + urn[1, n - j, 1]
        spread = urn[0, j, 2] + urn[1, n - j, 2] - urn[2, n, 2]
        term = mass * polynomial[j, 0]
        total += term
        successes += term * j
        first[3] += term * mean
        first[4] += term * spread
        second[3, 3] += term * (mean * mean + urn[0, j, 3] + urn[1, n - j, 3])
        second[3, 4] += term * (mean * spread + urn[0, j, 4] + urn[1, n - j, 4])
        second[4, 4] += term * (spread * spread + urn[0, j, 5] + urn[1, n - j, 5] - urn[2, n, 5])
        c = 4
        for a in range(3):
            slope = mass * polynomial[j, 1 + a]
            first[a] += slope
            second[a, 3] += slope * mean
            second[a, 4] += slope * spread
            for b in range(a, 3):
                second[a, b] += mass * polynomial[j, c]
                c += 1
    prior = 1 - theta[4]
    return total, shift, (theta[3] * prior + theta[4] * successes / total) / (prior + theta[4] * n)
