"""The learning study's own figures."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from brandchoice.data.containers.panel import Panel
from brandchoice.learning.least_squares import LearningLeastSquares
from brandchoice.learning.model import LinearLearning
from brandchoice.plots.learning import learning_operators
from brandchoice.plots.style import figure, plain
from brandchoice.workbook.simulated import central_range


def memory(retention: float = 0.5) -> Figure:
    """The operators with a floor of 0.2 and a ceiling of 0.8, and one household's probability."""
    choices = np.array([0] * 8 + [1] * 8 + [0, 1] * 4)
    household = Panel.from_arrays(0 * choices, choices, {}, brands=["A", "B"])
    params = {"floor": 0.2, "ceiling": 0.8, "retention": retention}
    params |= {"initial_mean": 0.5, "initial_dispersion": 0.0}
    p, turn = LinearLearning(household, "A").predict(params).to_numpy(), household.turn + 1
    fig, (left, right) = figure(1, 2)
    learning_operators([0.2 * (1 - retention), 0.6 * (1 - retention), retention], ax=left)
    right.plot(turn, p, color="0.6")
    for j, style in enumerate(["o", "s"]):
        right.plot(turn[choices == j], p[choices == j], style, label=f"buys {'AB'[j]}")
    right.set(xlabel="purchase", ylabel="probability of A before it", ylim=(-0.03, 1.03))
    right.legend(frameon=False, ncols=2, title=f"λ = {retention:.2f}")
    return fig


def sums_of_squares(fits: Mapping[str, LearningLeastSquares]) -> Figure:
    """Figure 1, in the first and the last round, for the first brand of each panel."""
    leaders: dict[int, str] = {}
    for label, fit in fits.items():
        leaders.setdefault(id(fit.model.panel), label)
    fig, axes = figure(1, len(leaders), squeeze=False)
    for ax, label in zip(axes[0], leaders.values(), strict=True):
        for style, number in {"-": 1, "--": len(fits[label].rounds)}.items():
            curve = fits[label].squares[number]
            ax.plot(curve, style, marker="o", markevery=[curve.argmin()], label=f"round {number}")
        ax.set(title=plain(label), xlabel="retention λ")
        ax.legend(frameon=False)
    axes[0, 0].set(ylabel="sum of squared deviations")
    return fig


def retention_errors(printed: pd.DataFrame, tables: Sequence[pd.DataFrame]) -> Figure:
    """Table 5's root mean square errors of λ, against the range of our repeats of them."""
    rows = [row for row in printed.index if row.endswith("MSE")]
    at = np.arange(len(rows))
    fig, axes = figure(1, 3, sharey=True)
    for ax, name in zip(axes, "ABC", strict=True):
        low, middle, high = central_range([table[f"{name} λ"][rows] for table in tables])
        ax.errorbar(
            at, middle, [middle - low, high - middle], fmt="o", capsize=4, label="ours, 95%"
        )
        ax.plot(at + 0.12, printed[f"{name} λ"][rows], "D", label="printed")
        ax.set_xticks(at, [row.split(":")[0] for row in rows])
        ax.set(title=f"set {name}", xlabel="history, households", xlim=(-0.5, 2.5))
    axes[0].set(ylabel="root mean square error of λ")
    axes[0].set_ylim(bottom=0)
    fig.legend(
        *axes[0].get_legend_handles_labels(), loc="outside upper right", ncols=2, frameon=False
    )
    return fig
