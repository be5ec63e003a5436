"""The share-switching likelihood (equation 4.25), with its derivatives.

With v_k = σ² M_k^γ2 Σ_l M_l^(2+γ1) and residuals r = M_t - μ_t, which sum to zero, the inverse and
determinant of Appendix 4.A make a week's log likelihood

    -½ [(J - 1) ln 2π + Σ_k r_k² / v_k + Σ_k ln v_k - ln Σ_k v_k],

in which no brand is the base. The kernel's parameters are β; then the odds o_lk =
exp(α_lk - α_ll) for k ≠ l, row by row; then σ², γ1 and γ2.
"""

import math

import numpy as np

from brandchoice.data.arrays import Floats
from brandchoice.estimation.compiled import compiled

VALUES, SCORES, CURVATURE = 0, 1, 2


@compiled(error_model="numpy")
def fill_fractions(odds: Floats, beta: Floats, change: Floats, slope: Floats, out: Floats) -> None:
    """One week's λ_lk = o_lk e_k / Σ_j o_lj e_j, with e = exp(Δx'β) (4.11), and λ_lk / o_lk."""
    brands = len(odds)
    top = -math.inf
    for k in range(brands):
        utility = 0.0
        for s in range(len(beta)):
            utility += change[k, s] * beta[s]
        out[0, k] = utility
        top = max(top, utility)
    for k in range(brands):
        slope[0, k] = math.exp(max(out[0, k] - top, -300.0))
    for i in range(brands - 1, -1, -1):  # row 0 holds e until last
        total = 0.0
        for k in range(brands):
            total += odds[i, k] * slope[0, k]
        for k in range(brands):
            slope[i, k] = slope[0, k] / total
            out[i, k] = odds[i, k] * slope[i, k]


@compiled(error_model="numpy")
def fractions(odds: Floats, beta: Floats, changes: Floats) -> Floats:
    """Every week's fractions: weeks by supplying brand by receiving brand."""
    out = np.empty((len(changes), len(odds), len(odds)))
    slope = np.empty((len(odds), len(odds)))
    for t in range(len(changes)):
        fill_fractions(odds, beta, changes[t], slope, out[t])
    return out


@compiled(error_model="numpy")
def fill_variances(spread: Floats, before: Floats, v: Floats, z: Floats) -> float:
    """One week's v_k and z_k = ∂ ln v_k / ∂(σ², γ1, γ2). Returns ∂² ln v / ∂γ1²."""
    total = first = second = 0.0
    for k in range(len(before)):
        z[k, 2] = math.log(before[k])
        term = math.exp((2 + spread[1]) * z[k, 2])
        total += term
        first += term * z[k, 2]
        second += term * z[k, 2] * z[k, 2]
    for k in range(len(before)):
        v[k] = spread[0] * total * math.exp(spread[2] * z[k, 2])
        z[k, 0], z[k, 1] = 1 / spread[0], first / total
    return second / total - (first / total) * (first / total)


@compiled(error_model="numpy")
def variances(spread: Floats, before: Floats) -> Floats:
    """v for each row of last week's shares."""
    out, z = np.empty(before.shape), np.empty((before.shape[1], 3))
    for t in range(len(before)):
        fill_variances(spread, before[t], out[t], z)
    return out


@compiled(error_model="numpy")
def likelihood(
    odds: Floats,
    beta: Floats,
    spread: Floats,
    before: Floats,
    after: Floats,
    changes: Floats,
    weights: Floats,
    depth: int,
) -> tuple[Floats, Floats, Floats, Floats]:
    """Each week's log likelihood and score; the weighted Hessian and expected information.

    The two matrices are filled on and below the diagonal. Weeks without weight are left at zero.
    """
    weeks, brands, count = changes.shape
    means = count + brands * (brands - 1)
    size = means + 3
    values, scores = np.zeros(weeks), np.zeros((weeks if depth >= SCORES else 0, size))
    hessian, information = np.zeros((size, size)), np.zeros((size, size))
    lam, slope = np.empty((brands, brands)), np.empty((brands, brands))
    v, u, squared = np.empty(brands), np.empty(brands), np.empty(brands)
    z, jacobian = np.empty((brands, 3)), np.empty((brands, means))
    centre = np.empty((brands, count))  # the mean of Δx under each row of fractions
    for t in range(weeks):
        if weights[t] == 0:
            continue
        m, x, w = before[t], changes[t], weights[t]
        fill_fractions(odds, beta, x, slope, lam)
        bend = fill_variances(spread, m, v, z)
        total = value = 0.0
        for k in range(brands):
            residual = after[t, k]
            for i in range(brands):
                residual -= m[i] * lam[i, k]
            u[k] = residual / v[k]
            squared[k] = residual * u[k]
            value += squared[k] + math.log(v[k])
            total += v[k]
        values[t] = -0.5 * ((brands - 1) * math.log(2 * math.pi) + value - math.log(total))
        if depth == VALUES:
            continue
        _fill_jacobian(m, x, lam, slope, centre, jacobian)
        for k in range(brands):
            for p in range(means):
                scores[t, p] += u[k] * jacobian[k, p]
            for a in range(3):
                scores[t, means + a] += 0.5 * (squared[k] - 1 + v[k] / total) * z[k, a]
        if depth == SCORES:
            continue
        for k in range(brands):
            for p in range(means):
                pull = w * jacobian[k, p] / v[k]
                for q in range(p + 1):
                    information[p, q] += pull * jacobian[k, q]
                for a in range(3):
                    hessian[means + a, p] -= w * u[k] * jacobian[k, p] * z[k, a]
        _add_mean_curvature(w, m, x, u, lam, slope, centre, hessian)
        for a in range(3):
            for b in range(a + 1):
                mean_a = mean_b = weighted = observed = plain = 0.0
                for k in range(brands):
                    mean_a += v[k] / total * z[k, a]
                    mean_b += v[k] / total * z[k, b]
                    weighted += v[k] / total * z[k, a] * z[k, b]
                    observed += squared[k] * z[k, a] * z[k, b]
                    plain += z[k, a] * z[k, b]
                covariance = weighted - mean_a * mean_b
                hessian[means + a, means + b] += 0.5 * w * (covariance - observed)
                information[means + a, means + b] += 0.5 * w * (plain - weighted - covariance)
        hessian[means, means] -= w * scores[t, means] / spread[0]
        hessian[means + 1, means + 1] += w * scores[t, means] * spread[0] * bend
    for p in range(means):
        for q in range(p + 1):
            hessian[p, q] -= information[p, q]
    return values, scores, hessian, information


@compiled(error_model="numpy")
def _fill_jacobian(
    m: Floats, x: Floats, lam: Floats, slope: Floats, centre: Floats, out: Floats
) -> None:
    """∂μ_k / ∂(β, odds), where μ_k = Σ_l M_l λ_lk (4.13)."""
    brands, count = x.shape
    for s in range(count):
        for i in range(brands):
            centre[i, s] = 0.0
            for k in range(brands):
                centre[i, s] += lam[i, k] * x[k, s]
        for k in range(brands):
            out[k, s] = 0.0
            for i in range(brands):
                out[k, s] += m[i] * lam[i, k] * (x[k, s] - centre[i, s])
    p = count
    for i in range(brands):
        for j in range(brands):
            if j != i:
                for k in range(brands):
                    out[k, p] = m[i] * slope[i, j] * ((k == j) - lam[i, k])
                p += 1


@compiled(error_model="numpy")
def _add_mean_curvature(
    w: float,
    m: Floats,
    x: Floats,
    u: Floats,
    lam: Floats,
    slope: Floats,
    centre: Floats,
    out: Floats,
) -> None:
    """Add Σ_k u_k ∂²μ_k, with u = r / v, one supplying brand at a time."""
    brands, count = x.shape
    for i in range(brands):
        weight, first, mean = w * m[i], count + i * (brands - 1), 0.0
        for k in range(brands):
            mean += lam[i, k] * u[k]
        for s in range(count):
            tilt = 0.0
            for k in range(brands):
                term = lam[i, k] * (u[k] - mean) * (x[k, s] - centre[i, s])
                tilt += term
                for r in range(s + 1):
                    out[s, r] += weight * term * (x[k, r] - centre[i, r])
            for a in range(brands - 1):
                j = a + (a >= i)
                own = (x[j, s] - centre[i, s]) * (u[j] - mean)
                out[first + a, s] += weight * slope[i, j] * (own - tilt)
        for a in range(brands - 1):
            for b in range(a + 1):
                j, k = a + (a >= i), b + (b >= i)
                pair = slope[i, j] * slope[i, k] * (u[j] + u[k] - 2 * mean)
                out[first + a, first + b] -= weight * pair
