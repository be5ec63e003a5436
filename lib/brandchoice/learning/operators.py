"""What follows from α, β and λ, however they were estimated."""

from abc import ABC, abstractmethod

import numpy as np
import pandas as pd

from brandchoice.data.arrays import Floats

OPERATORS = pd.Index(["intercept", "feedback", "retention"])
_ROUNDING = 1e-12


class Learned(ABC):
    """What every fit of the linear learning model reports."""

    @property
    @abstractmethod
    def operators(self) -> pd.Series:
        """α, β and λ of equation 4, named `intercept`, `feedback` and `retention`."""

    @property
    def limits(self) -> pd.Series:
        """Where the purchase probability tends after a long run of rivals, and of the brand.

        They are p_L = α / (1 - λ) and p_U = (α + β) / (1 - λ), and NaN at λ = 1.
        """
        return pd.Series(limits(self.operators.to_numpy()), ["floor", "ceiling"], name="limit")

    @property
    def long_run_share(self) -> float:
        """M = α / (1 - β - λ). It is NaN if the share tends to no one value between 0 and 1."""
        return long_run_share(self.operators.to_numpy())

    @property
    def violations(self) -> tuple[str, ...]:
        """Which of α ≥ 0, β ≥ 0 and α + β + λ ≤ 1 (equation 3) the estimates break."""
        return violations(self.operators.to_numpy())


def from_limits(theta: Floats) -> Floats:
    """α, β and λ, from a vector that begins with the floor, the ceiling and λ."""
    floor, ceiling, retention = theta[:3]
    return np.array([(1 - retention) * floor, (1 - retention) * (ceiling - floor), retention])


def limits(operators: Floats) -> Floats:
    intercept, feedback, retention = operators
    if retention >= 1:
        return np.full(2, np.nan)
    return np.asarray(np.array([intercept, intercept + feedback]) / (1 - retention))


def long_run_share(operators: Floats) -> float:
    intercept, feedback, retention = operators
    decay = 1 - feedback - retention
    if not (_ROUNDING < decay < 2 and 0 <= intercept <= decay + _ROUNDING):
        return np.nan
    return float(min(intercept / decay, 1.0))


def violations(operators: Floats) -> tuple[str, ...]:
    excess = {
        "intercept ≥ 0": -operators[0],
        "feedback ≥ 0": -operators[1],
        "intercept + feedback + retention ≤ 1": operators.sum() - 1,
    }
    return tuple(rule for rule, amount in excess.items() if amount > _ROUNDING)


def violation_warnings(operators: Floats) -> list[str]:
    broken = violations(operators)
    return [f"The estimates break the model's rule {' and '.join(broken)}."] if broken else []


def stationary_start(operators: Floats) -> tuple[float, float]:
    """The mean μ and dispersion ρ = Var(p) / (μ (1 - μ)) that equation 4 leaves unchanged.

    Squaring it gives Var(p) (1 - λ² - 2βλ) = β² μ (1 - μ).
    """
    _, feedback, retention = operators
    mean = long_run_share(operators)
    if violations(operators) or not (retention >= 0 and 0 < mean < 1):
        raise ValueError(
            "A steady state needs intercept > 0, feedback ≥ 0 and retention ≥ 0, with a sum "
            "below 1."
        )
    return mean, float(feedback**2 / (1 - retention**2 - 2 * feedback * retention))
