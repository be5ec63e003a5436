"""Set a printed table against the sampling distribution of that same table."""

import warnings
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from brandchoice.workbook.published import printed_number

LEAST_REPEATS = 40


def against_repeats(
    printed: Mapping[tuple[str, str], str], repeats: Sequence[pd.DataFrame]
) -> tuple[list[pd.DataFrame], dict[str, float]]:
    """Each cell's 2.5%, 50% and 97.5% points, and how unusual the printed table is as a whole.

    Cells are correlated, so the count outside their ranges is compared with the same count in each
    repeat, not with a binomial. Ranges are widened by the printed rounding, for both alike.
    """
    first = repeats[0]
    stack = np.array([each.reindex_like(first).to_numpy(dtype=np.float64) for each in repeats])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # cells that the table leaves empty
        points = np.nanquantile(stack, [0.025, 0.5, 0.975], axis=0)
    rows = [list(map(str, first.index)).index(row) for row, _ in printed]
    columns = [list(map(str, first.columns)).index(column) for _, column in printed]
    published, rounding = np.array([printed_number(text) for text in printed.values()]).T
    low, high = points[0, rows, columns] - rounding, points[2, rows, columns] + rounding
    own = ((stack[:, rows, columns] < low) | (stack[:, rows, columns] > high)).sum(axis=1)
    outside = int((~((published >= low) & (published <= high))).sum())
    behind = {
        "printed cells": len(printed),
        "outside their range": outside,
        "share of repeats with as many outside": (1 + (own >= outside).sum()) / (1 + len(own)),
    }
    return [pd.DataFrame(each, first.index, first.columns) for each in points], behind
