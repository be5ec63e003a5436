"""The paper's printed path and profile points, drawn over ours."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from brandchoice.data.arrays import Floats
from brandchoice.data.containers.panel import Panel
from brandchoice.logit.result import LogitResult
from brandchoice.plots.likelihood import profile
from brandchoice.plots.style import COLORS, GREY, figure
from brandchoice.studies.loyalty.layouts import LAMBDA
from brandchoice.studies.loyalty.printed import CRITICAL, Curve

OURS, PRINTED = COLORS[:2]
AXIS = "smoothing constant λ"


def two_grids(fit: LogitResult) -> Figure:
    """The paper's Figure 1 for any fit: the profile on a coarse grid, and on a fine one."""
    coarse = np.arange(100) / 100
    fine = np.unique(np.clip(round(fit.params[LAMBDA], 2) + np.arange(-75, 76) / 1000, 0, 0.999))
    fig, axes = figure(1, 2)
    for ax, grid, step in zip(axes, (coarse, fine), (0.01, 0.001), strict=True):
        profile(fit, LAMBDA, grid, ax=ax)
        ax.set(xlabel=AXIS, title=f"steps of {step}")
    return fig


def a_switcher(panel: Panel) -> Panel:
    """One household that changes brand more often than four in five do."""
    switches = np.bincount(panel.owner, np.diff(panel.choice, prepend=0) != 0)
    rank = np.argsort(switches, kind="stable")[-len(switches) // 5]
    return panel.select([panel.households[rank]])


def rebuilt_profile(heights: pd.Series, interval: Sequence[float]) -> Figure:
    """The curve through the printed log likelihoods, with the printed and the right interval."""
    curve, top = Curve.through(heights), heights.max()
    grid = np.linspace(heights.index[0], heights.index[-1], 201)
    fig, ax = figure(size=(7.5, 4.2))
    ax.plot(grid, top - curve.fall(grid - curve.peak), color=OURS, label="our curve through them")
    ax.plot(heights, "o", color=PRINTED, label="printed log likelihoods")
    ax.axvspan(*curve.interval(CRITICAL / 2), color=OURS, alpha=0.15, lw=0, label="95% interval")
    ax.vlines(interval, heights.min(), top, color=PRINTED, ls="--", label="printed interval")
    for fall in (CRITICAL / 2, CRITICAL):
        ax.axhline(top - fall, color=GREY, ls=":")
        ax.text(grid[0], top - fall + 0.3, f"a fall of {fall:.2f}", color=GREY)
    ax.set(xlabel=AXIS, ylabel="log likelihood")
    fig.legend(loc="outside upper center", ncols=4, frameon=False, fontsize="small")
    return fig


def rebuilt_path(table_1: pd.DataFrame, implied: pd.Series) -> Figure:
    """Table 1's path and steps, over those of the rebuilt curve."""
    start, rows = table_1["0"]["initial λ"], table_1.T
    fig, (left, right) = figure(1, 2)
    path = np.array([start, *implied["path"]])
    left.plot(path, color=OURS, label="the iteration on our curve")
    right.plot(range(1, len(path)), np.diff(path), color=OURS)
    left.plot(_path(table_1), "o", color=PRINTED, label="printed")
    steps = (rows["loyalty derivative"] / rows["loyalty"]).to_numpy()
    right.plot(steps, "o", color=PRINTED)
    left.set(xlabel="iteration", ylabel=AXIS, xticks=range(6))
    right.set(xlabel="iteration", ylabel="size of the step", yscale="log", ylim=(1e-4, 0.1))
    right.set_xticks(range(1, 6))
    left.legend(frameon=False)
    return fig


def over_the_twin(
    table_1: pd.DataFrame,
    heights: pd.Series,
    tables: Sequence[pd.DataFrame],
    fits: Sequence[LogitResult],
) -> Figure:
    """The printed path and profile points, over those of the twin's panels."""
    fig, (left, right) = figure(1, 2)
    _lines(left, np.arange(6.0), [_path(table) for table in tables])
    left.plot(_path(table_1), "o", color=PRINTED, label="printed")
    left.set(xlabel="iteration", ylabel=AXIS)
    left.legend(frameon=False, fontsize="small")
    grid = np.linspace(0.68, 0.92, 13)
    _lines(right, grid, [fit.profile(LAMBDA, grid).to_numpy() - fit.llf for fit in fits])
    right.plot(heights - heights.max(), "o", color=PRINTED)
    right.set(xlabel=AXIS, ylabel="log likelihood, less its maximum", ylim=(-40, 2))
    return fig


def _path(table_1: pd.DataFrame) -> Floats:
    rows = table_1.T
    return np.asarray(rows["updated λ"].fillna(rows["initial λ"]))


def _lines(ax: Axes, x: Floats, lines: Sequence[Floats]) -> None:
    ax.plot(x, np.transpose(lines), color=OURS, alpha=0.15, lw=0.8)
    ax.plot(x, np.median(lines, axis=0), color=OURS, lw=2, label="twin panels, and their median")
