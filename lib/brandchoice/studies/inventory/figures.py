"""Figures that only the inventory study draws."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from brandchoice.plots.style import COLORS, GREY, figure
from brandchoice.studies.inventory.tables import PARTS
from brandchoice.workbook.simulated import central_range


def quantities(shares: pd.DataFrame) -> Figure:
    """What `quantity_shares` gives."""
    fig, ax = figure(size=(7.5, 3.4))
    ax.bar(shares.index, 100 * shares["observed"], label="observed")
    ax.plot(shares.index, 100 * shares["model"], "o-", color="black", ms=4, label="the free fit")
    ax.set(xlabel="packages bought", ylabel="share of purchases, %")
    ax.legend(frameon=False)
    return fig


def elasticities(printed: pd.DataFrame, repeats: Sequence[pd.DataFrame]) -> Figure:
    """Table 2.4 as printed, over the twin's medians and 95% ranges."""
    fig, axes = figure(1, len(PARTS), size=(9, 3.3), sharey=True)
    rows = np.arange(len(printed))
    for ax, part in zip(axes, PARTS, strict=True):
        low, median, high = central_range([each[part] for each in repeats])
        reach = [median - low, high - median]
        ax.errorbar(median, rows, xerr=reach, fmt="o", label="twin, with its 95% range")
        ax.plot(printed[part], rows, "x", color="black", ms=8, zorder=3, label="printed")
        ax.set(title=part + " (pinned)" * (part == "incidence"), xlabel="own-price elasticity")
    axes[0].set_yticks(rows, printed.index)
    axes[0].invert_yaxis()
    legend = axes[0].get_legend_handles_labels()
    fig.legend(*legend, loc="outside upper right", ncols=2, frameon=False)
    return fig


def promotion(printed: ArrayLike, changes: Mapping[str, pd.DataFrame]) -> Figure:
    """The printed lift and dip, beside versions of the twin, each with panels by weeks."""
    fig, (during, after) = figure(1, 2, size=(8.5, 3.5), width_ratios=[1, 3])
    lift, dip = np.ravel(printed)
    for i, (label, change) in enumerate(changes.items()):
        _ranges(during, change[[0]], i, label)
        _ranges(after, change.drop(columns=0), i, label)
    during.plot(-0.15, lift, "x", color="black", ms=8)
    after.plot(0.85, dip, "x", color="black", ms=8, label="printed")
    after.axhline(0, color=GREY, linewidth=0.8)
    during.set(xticks=[], xlim=(-0.5, 0.5), xlabel="the promotion week")
    during.set_ylabel("change in category sales, %")
    weeks = max(change.shape[1] for change in changes.values())
    after.set(xticks=range(1, weeks), xlabel="weeks after it")
    legend = after.get_legend_handles_labels()
    fig.legend(*legend, loc="outside upper right", ncols=3, frameon=False)
    return fig


def _ranges(ax: Axes, change: pd.DataFrame, place: int, label: str) -> None:
    low, median, high = central_range(change)
    weeks, reach = change.columns.to_numpy() + 0.15 * place, [median - low, high - median]
    ax.errorbar(weeks, median, reach, fmt="os"[place % 2], color=COLORS[place], label=label)
