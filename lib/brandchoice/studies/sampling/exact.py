"""The scale contamination posterior without sampling, as a judge of the samplers.

Given which observations are outliers, and ω, the model is a weighted regression in which β and σ
integrate out in closed form. So sum over all 2^n patterns of outliers, and integrate ω and p by
Gauss-Legendre quadrature. The bounds on β are taken to be too wide to matter.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from brandchoice.data.arrays import Floats, Ints
from brandchoice.data.errors import check_count
from brandchoice.estimation.compiled import compiled

_BINS = 4096  # of the root residual sum of squares, between which its mass is interpolated
_PAIRS = np.triu_indices(4)


@dataclass(frozen=True)
class ExactPosterior:
    """The "mean" and "s.d." of each parameter, and the marginal densities of σ, ω and p."""

    moments: pd.DataFrame
    densities: dict[str, pd.Series]


class OutlierPatterns:
    """The sum over patterns for a regression on three variables, with 1 < ω < `most_omega`."""

    def __init__(self, y: Floats, x: Floats, most_omega: float, nodes: int = 24) -> None:
        self._size = check_count("The number of observations", len(y), least=7, most=26)
        if x.shape != (len(y), 3):
            raise ValueError(f"x needs three columns and {len(y)} rows, not shape {x.shape}.")
        data = np.column_stack([x, y]).astype(np.float64)
        products = data[:, _PAIRS[0]] * data[:, _PAIRS[1]]
        halves = [_subset_sums(half) for half in np.array_split(products, 2)]
        log_omega, steps = _nodes(0, math.log(most_omega), nodes)
        self._omega, self._omega_steps = np.exp(log_omega), steps * np.exp(log_omega)
        largest = 1.001 * math.sqrt(np.linalg.lstsq(data[:, :3], data[:, 3])[1][0])
        self._roots = np.linspace(0, largest, _BINS)
        sums = [
            _sum_patterns(products.sum(axis=0), *halves[0], *halves[1], omega, len(y), largest)
            for omega in self._omega
        ]
        self._mass, self._beta = (np.array(each) for each in zip(*sums, strict=True))

    def posterior(self, most_sigma: float, *, printed_prior: bool = True) -> ExactPosterior:
        """The posterior under the thesis's prior, 1 / (σ (1 - p + pω)), or else under 1 / σ.

        The moments of β ignore the bound on σ, which must therefore cut off next to nothing.
        """
        (p, p_steps), (sigma, sigma_steps) = _nodes(0, 1, 96), _nodes(0, most_sigma, 256)
        outliers = np.arange(self._size + 1)[:, None]
        omega = self._omega[:, None, None]
        # By ω, the number of outliers, and p.
        chance = (p / omega) ** outliers * (1 - p) ** (self._size - outliers) * p_steps
        chance *= self._omega_steps[:, None, None] / (1 - p + p * omega if printed_prior else 1)
        # Given the residual sum of squares S, S / σ² is chi-squared.
        df, half_chi = self._size - 3, (self._roots[1:, None] / sigma) ** 2 / 2
        given_root = np.exp(df / 2 * np.log(half_chi) - half_chi - math.lgamma(df / 2))
        given_root *= 2 / sigma * sigma_steps
        by_count, mass = chance.sum(axis=2), self._mass[:, :, 1:]
        joint = chance * (mass @ given_root.sum(axis=1))[:, :, None]
        marginals = {
            "σ": (sigma, sigma_steps, np.einsum("wk,wkb->b", by_count, mass) @ given_root),
            "ω": (self._omega, self._omega_steps, joint.sum(axis=(1, 2))),
            "p": (p, p_steps, joint.sum(axis=(0, 1))),
        }
        beta = np.einsum("wk,wkj->j", by_count, self._beta) / (by_count * mass.sum(axis=2)).sum()
        raw = {f"β{j + 1}": (beta[j], beta[j + 3]) for j in range(3)}
        densities = {}
        for name, (points, steps, shares) in marginals.items():
            shares = shares / shares.sum()
            raw[name] = shares @ points, shares @ points**2
            densities[name] = pd.Series(shares / steps, points, name=name)
        rows = {name: (mean, math.sqrt(square - mean**2)) for name, (mean, square) in raw.items()}
        return ExactPosterior(pd.DataFrame(rows, ["mean", "s.d."]).T, densities)


def _nodes(low: float, high: float, count: int) -> tuple[Floats, Floats]:
    points, weights = np.polynomial.legendre.leggauss(count)
    return low + (high - low) * (points + 1) / 2, weights * (high - low) / 2


def _subset_sums(rows: Floats) -> tuple[Floats, Ints]:
    """The sum and the size of every subset of the rows."""
    member = (np.arange(2 ** len(rows))[:, None] >> np.arange(len(rows))) & 1
    return member @ rows, member.sum(axis=1)


@compiled(error_model="numpy")
def _sum_patterns(
    total: Floats,
    early: Floats,
    early_sizes: Ints,
    late: Floats,
    late_sizes: Ints,
    omega: float,
    size: int,
    largest: float,
) -> tuple[Floats, Floats]:
    """Sum |X'WX|^(-1/2) S^(-(n-3)/2) by the number of outliers: by √S, and times β and β²."""
    mass, beta = np.zeros((size + 1, _BINS)), np.zeros((size + 1, 6))
    discount, cross = 1 - 1 / omega**2, np.empty(10)
    for i in range(len(early)):
        for j in range(len(late)):
            for k in range(10):
                cross[k] = total[k] - discount * (early[i, k] + late[j, k])
            a, b, c, u, d, e, v, f, w, yy = cross  # X'WX is [[a, b, c], [b, d, e], [c, e, f]]
            aa, ab, ac = d * f - e * e, c * e - b * f, b * e - c * d
            bb, bc, cc = a * f - c * c, b * c - a * e, a * d - b * b
            scale = 1 / (a * aa + b * ab + c * ac)
            first = (aa * u + ab * v + ac * w) * scale
            second = (ab * u + bb * v + bc * w) * scale
            third = (ac * u + bc * v + cc * w) * scale
            residual = yy - first * u - second * v - third * w
            root = math.sqrt(residual) / largest
            weight = math.sqrt(scale) / root ** (size - 3)
            count, place = early_sizes[i] + late_sizes[j], root * (_BINS - 1)
            below = int(place)
            mass[count, below] += weight * (below + 1 - place)
            mass[count, below + 1] += weight * (place - below)
            spread = scale * residual / (size - 5)
            for k, (mean, cofactor) in enumerate(((first, aa), (second, bb), (third, cc))):
                beta[count, k] += weight * mean
                beta[count, k + 3] += weight * (mean * mean + spread * cofactor)
    return mass, beta
