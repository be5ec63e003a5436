"""Cox's two tests of predicted probabilities against what was bought."""

import numpy as np
import pandas as pd
from scipy.special import ndtr

from brandchoice.data.arrays import Bools, Floats
from brandchoice.data.errors import DataError

CLIP = 1e-3  # least squares can predict outside (0, 1), where there is no logit


def cox_statistics(
    bought: Bools, predicted: Floats, weights: Floats, sampled: bool = False
) -> tuple[float, float]:
    """S = Σ (y - p) g / √Σ p (1 - p) g², for g = 1 (equation 20) and for g = logit p."""
    p = np.clip(predicted, CLIP, 1 - CLIP)
    logit = np.log(p / (1 - p))
    errors, variances = weights * (bought - p), (weights**2 if sampled else weights) * p * (1 - p)
    spread = variances @ logit**2
    second = errors @ logit / np.sqrt(spread) if spread > 0 else np.nan
    return float(errors.sum() / np.sqrt(variances.sum())), float(second)


def cox_test(bought: Bools, predicted: Floats, weights: Floats, sampled: bool = False) -> pd.Series:
    """Both statistics with two-sided p-values. Weights count as frequencies, unless `sampled`."""
    if not weights.any():
        raise DataError("No household has enough purchases for this test.")
    level, spread = cox_statistics(bought, predicted, weights, sampled)
    facts = {
        "purchases": np.count_nonzero(weights),
        "mean square": np.average((bought - predicted) ** 2, weights=weights),
        "S1": level,
        "S2": spread,
        "p of S1": 2 * ndtr(-abs(level)),
        "p of S2": 2 * ndtr(-abs(spread)),
    }
    return pd.Series(facts, name="Cox")
