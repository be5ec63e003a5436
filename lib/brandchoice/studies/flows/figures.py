"""Figures of the `flows` study: matrices, the simulation's main effects, a held-out forecast."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from brandchoice.plots.style import COLORS, GREY, MARKERS, figure, plain


def matrices(frames: Mapping[str, pd.DataFrame], row: str = "", column: str = "") -> Figure:
    """Square matrices side by side, with their zeros left blank and one row or column shaded."""
    fig, axes = figure(1, len(frames), size=(3.4 * len(frames), 3.5), squeeze=False)
    for ax, (title, frame) in zip(axes[0], frames.items(), strict=True):
        shade = np.logical_or.outer(frame.index == row, frame.columns == column)
        ax.imshow(shade, cmap=ListedColormap(["#F4F4F4", "#FBE3C2"]), vmin=0, vmax=1)
        for (i, j), cell in np.ndenumerate(frame.to_numpy()):
            if abs(cell) > 1e-12:
                ax.text(j, i, f"{cell:z.2f}".replace("-", "−"), ha="center", va="center", size=9)
        ax.set_xticks(range(len(frame)), [plain(name) for name in frame.columns])
        ax.set_yticks(range(len(frame)), [plain(name) for name in frame.index])
        ax.set(title=title, xlabel="to", ylabel="from")
        ax.tick_params(length=0)
        ax.spines[:].set_visible(False)
        ax.grid(False)
    return fig


def marginal_effects(ours: pd.DataFrame, printed: pd.DataFrame) -> Figure:
    """Each outcome's mean at each level of each factor, over the cells that the paper prints.

    Both tables have the columns size, length and collinearity, and one for each outcome. Ours
    holds many repeats, whose median and central 95% are drawn.
    """
    factors = {
        "size": "consumers a state",
        "length": "period length",
        "collinearity": "collinearity",
    }
    outcomes = [name for name in printed.columns if name not in factors]
    fig, axes = figure(len(outcomes), 3, size=(9.5, 5.4), sharey="row", squeeze=False)
    for row, outcome in zip(axes, outcomes, strict=True):
        legible = printed.dropna(subset=outcome)
        same = ours.merge(legible[list(factors)])
        for ax, (factor, label) in zip(row, factors.items(), strict=True):
            means = same.groupby(["repeat", factor])[outcome].mean().unstack()
            low, median, high = means.quantile([0.025, 0.5, 0.975]).to_numpy()
            x = np.arange(len(median))
            ax.fill_between(x, low, high, color=COLORS[0], alpha=0.2, lw=0, label="95% of ours")
            ax.plot(x, median, color=COLORS[0], marker=MARKERS[0], label="our median")
            theirs = legible.groupby(factor)[outcome].mean()[means.columns]
            ax.plot(x, theirs, color=COLORS[1], marker=MARKERS[1], ls="--", label="the paper's")
            names = [k if isinstance(k, str) else f"{k:g}".replace("inf", "∞") for k in means]
            ax.set_xticks(x, names)
            ax.set(xlabel=label, xlim=(-0.3, len(x) - 0.7))
        row[0].set_ylabel(outcome)
    axes[0, 0].legend(frameon=False)
    return fig


def held_out(
    observed: pd.DataFrame, predicted: Mapping[str, pd.DataFrame], fitted: int, label: str
) -> Figure:
    """Observed and predicted paths of up to six states. The first `fitted` periods were used."""
    states = list(observed.columns[:6])
    rows = 1 + (len(states) > 3)
    columns = -(-len(states) // rows)
    fig, axes = figure(rows, columns, size=(10.0, 0.9 + 2.7 * rows), squeeze=False)
    x = np.arange(1, len(observed) + 1)
    for ax, state in zip(axes.flat, states, strict=False):
        ax.axvspan(fitted + 0.5, len(x) + 0.5, color="#EEEEEE", lw=0, label="held out")
        ax.plot(x, observed[state], color=GREY, marker="o", ms=3.5, lw=0.8, label="observed")
        for (name, paths), color, dashes in zip(
            predicted.items(), COLORS, ("-", "--"), strict=False
        ):
            ax.plot(x, paths[state], color=color, ls=dashes, label=name)
        ax.set(title=plain(state), xlabel="period", xlim=(0.5, len(x) + 0.5))
        ax.set_ylim(0, 1.1 * ax.get_ylim()[1])
        ax.locator_params(axis="x", integer=True)
    for ax in axes.flat[len(states) :]:
        ax.set_axis_off()
    axes[0, 0].set_ylabel(label)
    entries = axes[0, 0].get_legend_handles_labels()
    fig.legend(*entries, loc="outside upper center", ncols=4, frameon=False)
    return fig
