"""Consumer surplus: the log-sum in money (Small and Rosen, 1981)."""

from typing import Any

import numpy as np

from brandchoice.data.arrays import Floats
from brandchoice.data.errors import DataError
from brandchoice.data.names import position
from brandchoice.estimation.prediction.market import Market


def price_position(market: Market, price: str) -> int:
    """Where price stands among a member's parameters. It may enter utility in no other way."""
    model: Any = market.fit.model._member_model
    linear = np.flatnonzero(model._coefficients())
    at = int(linear[position(price, model.param_names[linear], "coefficient")])
    theta = next(market.members(market.fit._estimates.copy()))[0].copy()
    response = market.bound.response(price, True, False, theta)
    usual = np.abs(response(theta, market.weight)).max()
    theta[..., at] = 0.0
    if np.abs(response(theta, market.weight)).max() > 1e-6 * usual:
        raise DataError(
            f"{price!r} also enters utility through another term, so a unit of money has no one "
            "value, and the log-sum does not measure surplus."
        )
    return at


def surplus(market: Market, theta: Floats, at: int) -> float:
    """The mean over purchases of the log-sum over minus the price coefficient, up to a constant."""
    total, owner = 0.0, market.bound.panel.owner
    for own, membership in market.members(theta):
        slope = own[at] if own.ndim == 1 else own[owner, at]
        if np.any(slope >= 0):
            raise DataError(
                "Surplus needs a negative coefficient of price for every household. Bound it in "
                'each segment, or make a random one "-lognormal".'
            )
        total += (market.weight * membership) @ (market.bound.inclusive_values(own) / -slope)
    return float(total)
