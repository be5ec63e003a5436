"""Charts of price memory."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from brandchoice.data.errors import check_count
from brandchoice.estimation.result import Result
from brandchoice.plots.style import COLORS, MARKERS, canvas, figure, legend_beside, plain
from brandchoice.recall.memory import unconditional_recall
from brandchoice.recall.result import RecallResult, RecallSegmentResult

Memory: TypeAlias = Result[Any] | tuple[float, float]
_LINES = ("-", "--", "-.", ":")


def recall_curve(
    memories: Memory | Mapping[str, Memory], *, lags: int | None = None, ax: Axes | None = None
) -> Figure:
    """The chance that prices are recalled some purchases later (van Oest 2005, Figure 3.1).

    Parameters
    ----------
    memories
        A fit of `PriceRecall`, a pair (γ0, γ1), or several of those by label. A fit has a curve
        for each segment, which is the mean over its purchases if recall depends on more than lag.
    lags
        How far to draw. By default a fit's `memory`, and 6 for a pair.
    """
    fig, ax = canvas(ax)
    named = memories if isinstance(memories, Mapping) else {"": memories}
    lags = None if lags is None else check_count("lags", lags, most=1000)
    curves = [
        (", ".join(filter(None, [plain(label), part])), curve)
        for label, memory in named.items()
        for part, curve in _curves(memory, lags).items()
    ]
    for i, (label, curve) in enumerate(curves):
        heights = np.concatenate([[1.0], curve, np.zeros(lags or 0)])[: (lags or len(curve)) + 1]
        marker, line = MARKERS[i % len(MARKERS)], _LINES[i % len(_LINES)]
        ax.plot(heights, marker=marker, ls=line, mfc="none", ms=7, label=label or None)
    ax.set(xlabel="purchases since the prices were seen", ylabel="probability of recall")
    ax.set_ylim(-0.04, 1.04)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    if any(label for label, _ in curves):
        legend_beside(ax)
    return fig


def recall_histograms(fit: Result[Any], *, any_lag: bool = False) -> Figure:
    """Smoothed recall probabilities over the purchases (van Oest 2005, Figures 3.2 and 3.3).

    There is a panel for each lag or, with `any_lag`, one for recalling any price at all.
    """
    recalled = _checked(fit).recall()
    kept = pd.Series(fit._weights > 0, fit.model.households)
    recalled = recalled[kept[recalled.index.get_level_values(0)].to_numpy()]
    names = ["any"] if any_lag else list(recalled.columns[:-1])
    columns = min(len(names), 2 if len(names) <= 4 else 3)
    rows = -(-len(names) // columns)
    size = (3.2 + 2.6 * columns, 1.2 + 2.1 * rows)
    fig, axes = figure(rows, columns, size=size, squeeze=False)
    for lag, (ax, name) in enumerate(zip(axes.flat, names, strict=False), start=1):
        values = recalled[name].dropna()
        ax.hist(values, np.linspace(0, 1, 41), color=COLORS[0], edgecolor="white", lw=0.4)
        what = "any past price" if any_lag else f"{lag} purchase{'s' * (lag > 1)} ago"
        lowest = lag + columns > len(names)
        ax.set(xlabel="probability of recall" * lowest, ylabel="purchases", xlim=(0, 1))
        ax.set_title(f"{what}: mean {values.mean():.1%}", fontsize="medium")
    for ax in axes.flat[len(names) :]:
        ax.set_visible(False)
    return fig


def _checked(fit: Result[Any]) -> RecallResult | RecallSegmentResult:
    if not isinstance(fit, RecallResult | RecallSegmentResult):
        raise TypeError("This chart needs a fit of PriceRecall, with or without segments.")
    return fit


def _curves(memory: Memory, lags: int | None) -> dict[str, Any]:
    if not isinstance(memory, Result):
        intercept, slope = memory
        return {"": unconditional_recall(intercept, slope, lags or 6)}
    fit = _checked(memory)
    if isinstance(fit, RecallResult):
        return {"": fit.model._recall_curve(fit._estimates, fit._weights)}
    model: Any = fit.model.model
    if len(fit.sizes) == 1:
        return {"": model._recall_curve(fit._estimates, fit._weights)}
    return {
        f"segment {label} ({size:.0%})": model._recall_curve(own.to_numpy(), fit._weights)
        for (label, own), size in zip(fit.by_segment.items(), fit.sizes, strict=True)
    }
