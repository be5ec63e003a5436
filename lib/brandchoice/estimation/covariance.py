"""Covariance matrices of maximum likelihood estimates."""

from collections.abc import Callable

import numpy as np

from brandchoice.data.arrays import Bools, Floats
from brandchoice.data.errors import DataError
from brandchoice.estimation.search.newton import unit_diagonal

COV_TYPES = {
    "observed": "observed information",
    "expected": "expected information",
    "robust": "robust, with the factor n/(n-1)",
    "cluster": "clustered by {unit}, with the factor G/(G-1)",
}


def flat_directions(information: Floats, tolerance: float = 1e-10) -> Bools:
    """The parameters that take part in a direction along which the likelihood does not fall."""
    values, vectors = np.linalg.eigh(unit_diagonal(information)[0])
    return np.asarray((vectors[:, values < tolerance] ** 2).sum(axis=1) > 1e-6)


def invert(information: Floats) -> tuple[Floats, Bools]:
    """The inverse on the directions that the data inform, and the parameters outside them."""
    if not np.isfinite(information).all():
        return np.zeros_like(information), np.ones(len(information), dtype=bool)
    scaled, scale = unit_diagonal(information)
    values, vectors = np.linalg.eigh(scaled)
    kept = values >= 1e-10
    inverse = (vectors[:, kept] / values[kept]) @ vectors[:, kept].T / scale / scale[:, None]
    return inverse, np.zeros(len(kept), bool) if kept.all() else flat_directions(information)


def sandwich(bread: Floats, scores: Floats, weights: Floats) -> Floats:
    """B (Σ w² s s') B, times G/(G-1) for the G units with a positive weight."""
    count = np.count_nonzero(weights)
    if count < 2:
        raise DataError("Robust and clustered errors need at least two independent units.")
    weighted = scores[weights > 0] * weights[weights > 0, None]
    return np.asarray(bread @ (weighted.T @ weighted) @ bread * count / (count - 1))


def delta_method(
    function: Callable[[Floats], Floats],
    point: Floats,
    covariance: Floats,
    lower: Floats,
    upper: Floats,
    held: Bools,
) -> tuple[Floats, Floats]:
    """A function's value and standard error. Parameters that are `held` count as known."""
    value = function(point)
    errors = np.sqrt(covariance.diagonal())
    moved = np.flatnonzero(~held)
    jacobian = np.zeros((len(value), len(moved)))
    for column, i in enumerate(moved):
        size = 1e-5 * max(1.0, abs(point[i]))
        step = min(1e-4 * errors[i], size) if errors[i] > 0 else size
        up, down = point.copy(), point.copy()
        up[i], down[i] = min(point[i] + step, upper[i]), max(point[i] - step, lower[i])
        jacobian[:, column] = (function(up) - function(down)) / (up[i] - down[i])
    inner = covariance[np.ix_(moved, moved)]
    variance = ((jacobian @ np.nan_to_num(inner)) * jacobian).sum(axis=1)
    unknown = (jacobian[:, np.isnan(inner.diagonal())] != 0).any(axis=1)
    return value, np.where(unknown, np.nan, np.sqrt(np.maximum(variance, 0.0)))
