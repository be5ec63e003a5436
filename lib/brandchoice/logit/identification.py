"""What the data cannot tell a logit: checks before a fit, and for separation after it."""

from collections.abc import Sequence

import numpy as np

from brandchoice.data.arrays import Bools, Floats
from brandchoice.data.errors import IdentificationError, listing
from brandchoice.estimation.covariance import flat_directions
from brandchoice.estimation.search.newton import unit_diagonal


def check_variation(information: Floats, size: Floats, names: Sequence[str]) -> None:
    """Refuse columns that do not vary across brands, or that are combinations of others.

    `information` is taken at equal utilities. `size` is each column's mean square times the total
    weight, beside which what centring leaves of a constant column is only rounding.
    """
    if (still := information.diagonal() <= 1e-26 * size).any():
        raise IdentificationError(
            f"{listing(np.array(names)[still])}: no variation across the brands on offer, so the "
            "logit cannot estimate an effect. For a trait of households, use ByBrand."
        )
    if len(names) and (tied := flat_directions(information, 1e-11)).any():
        raise IdentificationError(
            f"The columns {listing(np.array(names)[tied])} are linear combinations of one another. "
            "Leave one out."
        )


def beyond_doubt(information: Floats, size: Floats) -> bool:
    """Whether `check_variation` would pass by so far that more data could not fail it."""
    varied = np.isfinite(information).all() and (information.diagonal() > 1e-12 * size).all()
    return bool(varied and not flat_directions(information, 1e-4).any())


def separated(at_end: Floats, at_equal: Floats, below: float = 1e-9) -> Bools:
    """The coefficients that are running to infinity.

    Along such a direction the fitted probabilities reach 0 or 1, so the information there dies
    away, relative to its size at equal utilities.
    """
    scaled, scale = unit_diagonal(at_equal)
    values, vectors = np.linalg.eigh(scaled)
    whiten = vectors[:, values > 1e-11] / np.sqrt(values[values > 1e-11])
    ratios, directions = np.linalg.eigh(whiten.T @ (at_end / scale / scale[:, None]) @ whiten)
    loadings = np.abs(whiten @ directions[:, ratios < below])
    return np.asarray((loadings > 0.01 * loadings.max(axis=0, initial=0.0)).any(axis=1))
