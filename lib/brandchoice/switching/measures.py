"""Elasticities from switching fractions (section 4.4). Leading axes, such as weeks, broadcast."""

import numpy as np

from brandchoice.data.arrays import Floats


def flow_elasticities(fractions: Floats, response: Floats) -> Floats:
    """The elasticity of each flow (equations 4.19 and 4.20), given β times each brand's price.

    The axes are the brand whose price changes, the brand that the flow leaves, and the brand that
    it reaches.
    """
    own, towards = np.eye(fractions.shape[-1])[:, None], np.swapaxes(fractions, -1, -2)[..., None]
    return np.asarray(response[..., :, None, None] * (own - towards))


def origins(portions: Floats) -> Floats:
    """The part of the column brand's expected share that comes from the row brand."""
    return np.asarray(portions / portions.sum(axis=-2, keepdims=True))


def elasticities(fractions: Floats, portions: Floats, response: Floats) -> tuple[Floats, Floats]:
    """Share elasticities δ (equation 4.21), and their parts η that come from retention (4.22).

    Parameters
    ----------
    fractions, portions
        λ and M λ, from the row's brand to the column's.
    response
        β times each brand's price.

    Returns
    -------
    δ and η, with a row for the brand whose price changes and a column for the one that responds.
    """
    sources = origins(portions)
    towards, own = np.swapaxes(fractions, -1, -2), np.eye(fractions.shape[-1])
    retained = np.diagonal(sources, axis1=-2, axis2=-1)[..., None, :]
    scale = response[..., :, None]
    return scale * (own - towards @ sources), scale * (own - towards) * retained


def retention_shares(fractions: Floats, portions: Floats) -> Floats:
    """η / δ, in which price and its coefficient cancel. NaN where nothing responds."""
    whole, retained = elasticities(fractions, portions, np.ones(fractions.shape[:-1]))
    return retained / np.where(whole != 0, whole, np.nan)
