"""Set printed numbers against the sampling distribution of those same numbers."""

import warnings
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from brandchoice.data.arrays import Floats
from brandchoice.workbook.published import printed_number

LEAST_REPEATS = 40
LEVEL = 0.05
P_VALUE = "share of repeats as far out"


def central_range(repeats: ArrayLike) -> Floats:
    """The 2.5%, 50% and 97.5% points over the first axis, without the repeats that gave NaN.

    The points are Weibull's, between which a further repeat falls 95% of the time.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # cells that a table leaves empty
        values = np.asarray(repeats, dtype=np.float64)
        points = np.nanquantile(values, [LEVEL / 2, 0.5, 1 - LEVEL / 2], axis=0, method="weibull")
    return np.asarray(points)


def against_repeats(
    printed: Mapping[tuple[str, str], str], repeats: Sequence[pd.DataFrame]
) -> tuple[list[pd.DataFrame], dict[str, float]]:
    """Each cell's central range, and how unusual the printed table is as a whole."""
    first = repeats[0]
    stack = np.array([each.reindex_like(first).to_numpy(dtype=np.float64) for each in repeats])
    points = central_range(stack)
    rows = [list(map(str, first.index)).index(row) for row, _ in printed]
    columns = [list(map(str, first.columns)).index(column) for _, column in printed]
    published, rounding = np.array([printed_number(text) for text in printed.values()]).T
    low, high = points[0, rows, columns] - rounding, points[2, rows, columns] + rounding
    behind = {
        "printed cells": len(printed),
        "outside their range": int((~((published >= low) & (published <= high))).sum()),
        P_VALUE: share_as_far_out(published, rounding, stack[:, rows, columns]),
    }
    return [pd.DataFrame(each, first.index, first.columns) for each in points], behind


def share_as_far_out(published: Floats, rounding: Floats, repeats: Floats) -> float:
    """The p-value of printed numbers among repeats of them, which has a row for each repeat.

    The repeats are rounded as the paper rounds, and pooled with the printed row. A row's distance
    is its mean squared z-score in the pool. Every row is treated alike, so a true table's rank is
    uniform, however its cells correlate.
    """
    if np.isnan(repeats).all(axis=0).any():
        raise ValueError("A printed cell has no value in any repeat.")
    pool = np.round(np.vstack([published, repeats]) / (2 * rounding))
    pool = pool[~np.isnan(pool).all(axis=1)]
    spread = np.nanstd(pool, axis=0)
    scores = (pool - np.nanmean(pool, axis=0)) / np.where(spread > 0, spread, 1.0)
    distance = np.nanmean(scores**2, axis=1)
    return float(np.mean(distance >= distance[0] * (1 - 1e-12)))
