"""Charts of predicted shares."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter
from scipy.special import expit

from brandchoice.data.errors import DataError
from brandchoice.estimation.prediction.result import ChoiceResult
from brandchoice.logit.prediction.integration import quadrature
from brandchoice.plots.style import COLORS, GREY, MARKERS, canvas, figure, legend_beside, plain

FitOrShares = ChoiceResult[Any] | pd.DataFrame


def share_intervals(
    shares: FitOrShares | Mapping[str, FitOrShares], *, ax: Axes | None = None
) -> Figure:
    """Market shares, or changes in them, with their intervals.

    `shares` is a table from a fit's `shares`, a fit (for its own data), or several by label.
    """
    given = shares if isinstance(shares, Mapping) else {"": shares}
    tables = {
        k: each.shares() if isinstance(each, ChoiceResult) else each for k, each in given.items()
    }
    kind = "change" if all("change" in table for table in tables.values()) else "share"
    if not tables or any({kind, "lower", "upper"} - set(table) for table in tables.values()):
        raise DataError("Give tables from a fit's shares(): all of shares, or all of changes.")
    brands = list(dict.fromkeys(brand for table in tables.values() for brand in table.index))
    fig, ax = canvas(ax, (7.0, 1.2 + 0.22 * len(brands) * (1 + len(tables) / 2)))
    for i, (label, table) in enumerate(tables.items()):
        rows = np.arange(len(brands)) + 0.7 * ((i + 0.5) / len(tables) - 0.5)
        values, color = table.reindex(brands), COLORS[i % len(COLORS)]
        marker, scale = MARKERS[i % len(MARKERS)], 100 if kind == "change" else 1
        ax.hlines(rows, scale * values["lower"], scale * values["upper"], color=color)
        ax.plot(scale * values[kind], rows, marker, ms=5, color=color, label=plain(label))
    if kind == "change":
        ax.axvline(0, color=GREY, lw=0.8)
        ax.set_xlabel("change in share and its interval (percentage points)")
    else:
        ax.xaxis.set_major_formatter(PercentFormatter(1))
        ax.set(xlabel="market share and its interval", xlim=(0, None))
    ax.set_yticks(range(len(brands)), [plain(brand) for brand in brands])
    ax.set_ylim(len(brands) - 0.5, -0.5)
    if len(tables) > 1:
        legend_beside(ax)
    return fig


def logit_curve(utility: float, variance: float, rival: float) -> Figure:
    """A product's share against a rival of known utility, and the gap between its predictions."""

    def stochastic(mean: float) -> float:
        return float(quadrature(np.array([mean, rival]), np.sqrt([[variance], [0.0]])).share[0])

    u = np.linspace(rival - 4, rival + 4, 201)
    density = np.exp(-((u - utility) ** 2) / (2 * variance)) / np.sqrt(2 * np.pi * variance)
    plain_share, share = expit(utility - rival), stochastic(utility)
    fig, (left, right) = figure(1, 2, size=(9.8, 4.2), sharex=True)
    left.fill_between(u, density, color=COLORS[4], alpha=0.3, lw=0, label="density of $u_1$")
    left.plot(u, expit(u - rival), label=f"logit share, at $u_2$ = {rival:g}")
    left.plot(
        utility, plain_share, "o", ms=4, color="black", label=f"deterministic: {plain_share:.4f}"
    )
    left.plot(utility, share, "_", ms=16, mew=2, color=COLORS[1], label=f"stochastic: {share:.4f}")
    left.set(xlabel="utility of product 1, $u_1$", ylabel="share, and density", xlim=(u[0], u[-1]))
    left.set_ylim(0, max(1.05, 1.05 * density.max()))
    right.plot(u, 100 * (np.array([stochastic(each) for each in u]) - expit(u - rival)))
    right.plot(utility, 100 * (share - plain_share), "_", ms=16, mew=2, color=COLORS[1])
    right.axhline(0, color=GREY, lw=0.8)
    right.set(
        xlabel=r"estimated utility, $\hat u_1$", ylabel="stochastic less deterministic (points)"
    )
    for ax in (left, right):
        ax.axvline(rival, color=GREY, lw=0.8, ls=":")
    fig.legend(loc="outside upper center", ncols=4, frameon=False)
    return fig


def error_against_cost(errors: Mapping[str, pd.Series]) -> Figure:
    """A panel for each label, of errors that are indexed by method and evaluations."""
    fig, axes = figure(1, len(errors), sharey=True, squeeze=False)
    for ax, (title, series) in zip(axes[0], errors.items(), strict=True):
        for i, (method, curve) in enumerate(series.groupby(level=0, sort=False)):
            cost = curve.index.get_level_values(1)
            ax.loglog(cost, curve.to_numpy(), marker=MARKERS[i], ms=4, label=plain(method))
        ax.set(title=plain(title), xlabel="evaluations of the logit")
    axes[0, 0].set_ylabel("mean absolute error of a share")
    legend_beside(axes[0, -1])
    return fig
