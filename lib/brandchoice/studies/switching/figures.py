"""The figures of the switching notebook."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from brandchoice.data.arrays import Floats
from brandchoice.plots.style import COLORS, GREY, figure, legend_beside, plain
from brandchoice.plots.switching import switching_flows, switching_heatmap
from brandchoice.switching.result import SwitchingResult
from brandchoice.workbook.simulated import central_range

_KEY = "A frame marks a printed number outside the twin's 95% range."


def two_patterns(before: pd.Series, patterns: Mapping[str, pd.DataFrame]) -> Figure:
    """Figure 4.1: the flows that each matrix of fractions makes of the same shares."""
    fig, axes = figure(1, len(patterns), size=(11, 3.8))
    for ax, (title, fractions) in zip(axes, patterns.items(), strict=True):
        switching_flows(fractions.mul(before, axis=0), ax=ax)
        ax.set_title(title)
    return fig


def price_effects(fit: SwitchingResult, variable: str) -> Figure:
    """One market's elasticities, and their shares of retention."""
    fig, axes = figure(1, 2, size=(11, 1.5 + 0.5 * len(fit.model.shares.brands)))
    for ax, what in zip(axes, ("elasticities", "retention_shares"), strict=True):
        switching_heatmap(fit, what, variable=variable, ax=ax)
    return fig


def fractions_by_market(fits: Mapping[str, SwitchingResult]) -> Figure:
    """A heat map of fractions for each market."""
    across, most = min(len(fits), 2), max(len(fit.model.shares.brands) for fit in fits.values())
    down = -(-len(fits) // across)
    size = (across * (2.3 + 0.8 * most), down * (1.5 + 0.5 * most))
    fig, axes = figure(down, across, size=size, squeeze=False)
    for ax, name in zip(axes.flat, fits, strict=False):
        switching_heatmap(fits[name], ax=ax)
        ax.set_title(plain(name))
    for ax in axes.flat[len(fits) :]:
        ax.remove()
    return fig


def printed_against_twin(
    printed: pd.DataFrame, rounding: pd.DataFrame, repeats: Sequence[pd.DataFrame]
) -> Figure:
    """Heat maps of a printed table and of the twin's medians, on one scale.

    Stacked matrices get a panel for each market, with the printed ones above the twin's.
    """
    low, median, high = central_range([each.reindex_like(printed) for each in repeats])
    values, half = printed.to_numpy(), rounding.to_numpy()
    missed = (values < low - half) | (values > high + half)
    digits = round(-np.log10(2 * half.max()))
    both = np.stack([values, median])
    top = float(np.abs(both).max())
    limits = (-top if both.min() < 0 else float(both.min()), top)
    if printed.columns[0] == "brand 1":
        fig, axes = figure(2, len(printed) // 4, size=(11, 5))
        for panels, numbers, version in zip(axes, both, ("printed", "twin"), strict=True):
            for ax, rows in zip(panels, np.arange(len(printed)).reshape(-1, 4), strict=True):
                markets, brands = zip(
                    *(row.split(", ") for row in printed.index[rows]), strict=True
                )
                names = [brand.replace(" ", "\n") for brand in brands]
                cells = pd.DataFrame(numbers[rows], names, names)
                _shade(ax, cells, missed[rows] & (version == "printed"), limits, digits)
                ax.set_title(f"{markets[0]}: {version}", size=10)
    else:
        fig, axes = figure(1, 2, size=(11, 3.8))
        for ax, numbers, version in zip(axes, both, ("printed", "twin"), strict=True):
            cells = pd.DataFrame(numbers, printed.index, printed.columns)
            _shade(ax, cells, missed & (version == "printed"), limits, digits)
            ax.set_title(version, size=10)
    fig.supxlabel(_KEY, size=9, color=GREY)
    return fig


def retention_by_chance(chance: Floats, printed: Floats) -> Figure:
    """Own shares of retention in random markets, above the printed ones."""
    fig, ax = figure(size=(7.5, 3.0))
    own, marks = (100 * np.diagonal(each, axis1=1, axis2=2).ravel() for each in (chance, printed))
    weights = np.full(len(own), 100 / len(own))
    ax.hist(own, bins=range(0, 101, 2), weights=weights, alpha=0.6, label="random matrices")
    height = [0.8 + 1.2 * (marks[:i] == mark).sum() for i, mark in enumerate(marks)]
    ax.plot(marks, height, "o", ms=4, color=COLORS[1], label="printed, one dot a brand")
    ax.axvline(50, color=GREY, lw=0.8)
    ax.set(xlabel="part of an own price effect that is retention (%)", ylabel="brands (%)")
    ax.set_xlim(0, 100)
    legend_beside(ax)
    return fig


def true_and_inferred(ranges: pd.DataFrame) -> Figure:
    """The table of `retention_ranges`."""
    fig, ax = figure(size=(8.5, 3.4))
    worlds, inferred = list(ranges.index), ranges["inferred"]
    reach = [inferred - ranges["low"], ranges["high"] - inferred]
    ax.errorbar(inferred, worlds, xerr=reach, fmt="o", ms=3, capsize=4, label="inferred, 95% range")
    ax.plot(ranges["true"], worlds, "D", ms=9, mfc="none", mew=1.5, label="true")
    ax.set(xlabel="mean retention (%)", xlim=(0, 100))
    ax.invert_yaxis()
    legend_beside(ax)
    return fig


def _shade(
    ax: Axes, cells: pd.DataFrame, framed: Floats, limits: tuple[float, float], digits: int
) -> None:
    (least, most), values = limits, cells.to_numpy()
    ax.imshow(values, cmap="RdBu" if least < 0 else "Blues", vmin=least, vmax=most, aspect="auto")
    for (i, j), value in np.ndenumerate(values):
        depth = abs(value) / most if least < 0 else (value - least) / (most - least)
        text, ink = f"{value:.{digits}f}".replace("-", "−"), "white" if depth > 0.6 else "black"
        ax.text(j, i, text, ha="center", va="center", color=ink, size=9, in_layout=False)
        if framed[i, j]:
            corner = (j - 0.46, i - 0.44)
            ax.add_patch(Rectangle(corner, 0.92, 0.88, fill=False, ec="gold", lw=2))
    ax.set_axis_off()  # plain labels, as ticks for eight panels take seconds to lay out
    for j, name in enumerate(cells.columns):
        ax.text(j, len(cells) - 0.4, name, ha="center", va="top", size=8)
    for i, name in enumerate(cells.index):
        ax.text(-0.56, i, name, ha="right", va="center", size=8)
