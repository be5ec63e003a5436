"""What a fit's coefficients are worth, in the units of price."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from brandchoice.data.arrays import Floats, Ints
from brandchoice.data.errors import DataError, listing
from brandchoice.data.names import position
from brandchoice.data.warn import announce, warn
from brandchoice.estimation.prediction.shares import known_covariance
from brandchoice.estimation.result import Result, critical_z


def willingness_to_pay(
    fit: Result[Any], slots: Sequence[Ints] | Ints, price: str, alpha: float
) -> list[pd.DataFrame]:
    """A table for each member, whose parameters stand at its `slots` among the fit's.

    A member whose price coefficient is not negative gets NaN, unless none has a negative one.
    """
    model, z = fit.model._member_model, critical_z(alpha)
    linear = model._coefficients()
    names = model.param_names[linear]
    at, covariance = position(price, names, "coefficient"), known_covariance(fit)
    within = re.compile(rf"(?<![\w.]){re.escape(names[at])}(?![\w.])")
    if others := [name for name in names.delete(at) if within.search(name)]:
        warn(f"{price!r} also enters {listing(others)}, which this willingness to pay leaves out.")
    tables, faults = [], []
    for own in (each[linear] for each in slots):
        beta = fit._estimates[own]
        if not beta[at] < 0:
            faults.append(
                f"The coefficient of {fit.model.param_names[own[at]]!r} is {beta[at]:.3g}. "
                "Willingness to pay needs a negative one."
            )
            beta = np.full(len(own), np.nan)
        table = pd.DataFrame(_ratios(beta, covariance[np.ix_(own, own)], at, z), names)
        tables.append(table.drop(names[at]))
    if len(faults) == len(tables):
        raise DataError(faults[0])
    announce(faults)
    return tables


def _ratios(beta: Floats, covariance: Floats, at: int, z: float) -> dict[str, Any]:
    """-β / β_price, with its delta-method error and Fieller's interval.

    That interval holds the w at which β + w β_price = 0 is not rejected: the roots of a quadratic.
    """
    own, cross, of_price = covariance.diagonal(), covariance[at], covariance[at, at]
    worth = -beta / beta[at]
    error = np.sqrt(np.maximum(own + 2 * worth * cross + worth**2 * of_price, 0.0)) / -beta[at]
    a, b, c = beta[at] ** 2 - z**2 * of_price, beta * beta[at] - z**2 * cross, beta**2 - z**2 * own
    reach = np.sqrt(np.maximum(b**2 - a * c, 0.0))
    lower, upper = (-np.inf, np.inf) if a <= 0 else ((-b - reach) / a, (-b + reach) / a)
    return {"estimate": worth, "std. error": error, "lower": lower, "upper": upper}
