"""Pictures of the four samplers at work on the trimodal mixture of Table 5.1."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from brandchoice.data.arrays import Floats, Seed
from brandchoice.plots.style import COLORS, GREY, figure
from brandchoice.sampling.rounds import Round
from brandchoice.studies.sampling.experiments import SAMPLERS, Experiment

_PLANE = [0, 4]  # x1 and x5, in which the three modes lie well apart
_DOTS = 400


def trace(experiment: Experiment, name: str, seed: Seed) -> list[Floats]:
    """For each round of one run, a few of its draws, picked in proportion to their weights."""
    kept = []

    def keep(drawn: Round) -> None:
        groups = np.searchsorted(np.cumsum(drawn.weights), (np.arange(_DOTS) + 0.5) / _DOTS)
        kept.append(drawn.points[groups, np.arange(_DOTS) % drawn.points.shape[1]])

    experiment.sample(name, seed, keep)
    return kept


def round_by_round(experiment: Experiment, modes: Floats, seed: int) -> Figure:
    """One run of each sampler: a row a sampler, a column a round, and a circle around each mode."""
    traces = [trace(experiment, name, seed + i) for i, name in enumerate(SAMPLERS)]
    columns = max(map(len, traces))
    size = 0.9 + 1.3 * columns, 6.0
    fig, axes = figure(len(SAMPLERS), columns, size=size, sharex=True, sharey=True, squeeze=False)
    for row, name, rounds, color in zip(axes, SAMPLERS, traces, COLORS, strict=False):
        row[0].set_ylabel(f"{name}\n$x_5$")
        for ax, points in zip(row, rounds, strict=False):
            distinct, counts = np.unique(points[:, _PLANE], axis=0, return_counts=True)
            ax.scatter(*distinct.T, s=3 * counts**0.6, color=color, alpha=0.7, lw=0)
            for mode in modes[:, _PLANE]:
                ax.add_patch(Circle(mode, 2.45, fill=False, color=GREY, lw=0.7))
        for ax in row[len(rounds) :]:
            ax.text(7, 4.5, "stopped", color=GREY, ha="center", va="center", size=9)
    for number, (top, bottom) in enumerate(zip(axes[0], axes[-1], strict=True), 1):
        top.set_title(f"round {number}", size=10)
        bottom.set_xlabel("$x_1$")
    axes[0, 0].set(xlim=(-4, 18), ylim=(-5, 14), xticks=[0, 10], yticks=[0, 10])
    for ax in axes.flat:
        ax.grid(False)
    return fig


def error_strips(
    errors: Mapping[str, pd.Series], printed: Mapping[str, float], success: float
) -> Figure:
    """Every run's largest error, with that of the printed run of the sampler that a label names."""
    fig, ax = figure(size=(7.5, 4.0))
    for place, (label, values) in enumerate(errors.items()):
        name = label.split(",")[0]
        heights = place + np.linspace(-0.25, 0.25, len(values))
        ax.scatter(values, heights, s=12, color=COLORS[SAMPLERS.index(name)], alpha=0.7, lw=0)
        mark = ax.scatter(printed[name], place, s=70, marker="D", fc="none", ec="black")
    line = ax.axvline(success, color=GREY, ls="--", lw=1)
    ax.set_yticks(range(len(errors)), [f"{k} ({len(v)} runs)" for k, v in errors.items()])
    ax.set(xscale="log", xlabel="largest error of any mean or standard deviation")
    ax.invert_yaxis()
    labels = ["the printed run", "our limit of success"]
    fig.legend([mark, line], labels, loc="outside upper center", ncols=2, frameon=False)
    return fig
