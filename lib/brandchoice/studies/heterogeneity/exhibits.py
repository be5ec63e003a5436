"""The lecture's tables and figures of the last brand's coefficient."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from brandchoice.estimation.result import Result
from brandchoice.plots.style import COLORS, GREY, figure, plain

HABIT = "last_brand"


def habits(fits: Mapping[str, Result[Any]]) -> pd.DataFrame:
    """The coefficient in each fit, with its 95% interval."""
    rows = {
        label: {
            "estimate": fit.params[HABIT],
            "std. error": fit.bse[HABIT],
            "z": fit.tvalues[HABIT],
            **fit.conf_int().loc[HABIT].to_dict(),
            "log likelihood": fit.llf,
        }
        for label, fit in fits.items()
    }
    return pd.DataFrame.from_dict(rows, orient="index")


def habit_figure(tables: Mapping[str, pd.DataFrame]) -> Figure:
    """A panel for each table of `habits`, under its key."""
    size = (4 + 2.2 * len(tables), 1.3 + 0.45 * max(map(len, tables.values())))
    fig, axes = figure(1, len(tables), size=size, sharex=True, sharey=True, squeeze=False)
    for ax, (title, table) in zip(axes.flat, tables.items(), strict=True):
        half = (table["upper"] - table["lower"]) / 2
        ax.errorbar(table["estimate"], list(table.index), xerr=half, fmt="o", capsize=3)
        ax.axvline(0, color=GREY, lw=1)
        ax.set_title(plain(title), fontsize="medium")
        ax.set_ylim(len(table) - 0.5, -0.5)
    fig.supxlabel("coefficient of the last brand, with its 95% interval", fontsize="medium")
    return fig


def shuffle_test(actual: float, shuffles: Sequence[float]) -> pd.Series:
    """The p-value is one-sided, and counts the real order as one of the orders."""
    as_high = int((np.asarray(shuffles) >= actual).sum())
    return pd.Series(
        {
            "real order": actual,
            "shuffled, mean": np.mean(shuffles),
            "shuffled, highest": np.max(shuffles),
            "p": (1 + as_high) / (1 + len(shuffles)),
        }
    )


def shuffle_figure(actual: float, shuffles: Sequence[float]) -> Figure:
    fig, ax = figure()
    ax.hist(shuffles, 20, color=COLORS[5], edgecolor="white", lw=0.4, label="shuffled orders")
    ax.axvline(actual, color=COLORS[1], lw=2, label="the real order")
    ax.set(xlabel="coefficient of the last brand in the plain logit", ylabel="shuffles")
    fig.legend(loc="outside upper center", ncols=2, frameon=False)
    return fig
