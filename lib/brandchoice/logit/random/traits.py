"""What the means of tastes depend on: variables of the household, and its warm-up purchases."""

from collections.abc import Sequence

import numpy as np

from brandchoice.data.arrays import Floats
from brandchoice.data.containers.panel import UNKNOWN, Panel
from brandchoice.data.errors import DataError
from brandchoice.logit.binding import after_warmup


def warmup_shares(panel: Panel, warmup: int | str, usual: Floats | None = None) -> Floats:
    """Each brand's share of each household's warm-up purchases.

    A household that has none gets the `usual` shares, which by default are the others' mean.
    """
    rows = ~after_warmup(panel, warmup) & (panel.choice != UNKNOWN)
    counts = np.zeros((len(panel.households), len(panel.brands)))
    np.add.at(counts, (panel.owner[rows], panel.choice[rows]), 1.0)
    known = counts.any(axis=1)
    counts[known] /= counts[known].sum(axis=1, keepdims=True)
    if usual is None and not known.any():
        raise DataError("initial=True needs warm-up purchases: give the Logit warmup=1 or more.")
    counts[~known] = counts[known].mean(axis=0) if usual is None else usual
    return counts


def initial_names(brands: Sequence[str], base: str) -> dict[str, int]:
    """The traits that correct for initial conditions, and each one's brand."""
    return {f"initial.{brand}": j for j, brand in enumerate(brands) if brand != base}
