"""Charts of consumption and of the response to a promotion."""

from collections.abc import Mapping
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from brandchoice.inventory.stock import daily_consumption
from brandchoice.plots.style import GREY, canvas, legend_beside, plain


def consumption(
    curves: Mapping[str, Mapping[str, float] | pd.Series],
    most: float = 10,
    *,
    ax: Axes | None = None,
) -> Figure:
    """A day's consumption against the stock, up to `most` days of the household's average use.

    `curves` maps each label to parameters with a `dampening` and a `horizon`, such as `fit.params`.
    """
    fig, ax = canvas(ax, (7.5, 3.8))
    stocks = np.linspace(0, most, 201)
    for (label, params), line in zip(curves.items(), cycle(["-", "--", "-.", ":"])):
        eaten = daily_consumption(stocks, params["dampening"], params["horizon"])
        ax.plot(stocks, eaten, line, label=plain(label))
    ax.set(xlabel="stock, in days of average use", xlim=(0, most))
    ax.set(ylabel="consumption, in days of average use", ylim=(0, None))
    legend_beside(ax)
    return fig


def promotion_response(experiment: pd.DataFrame, *, ax: Axes | None = None) -> Figure:
    """What `promotion_experiment` found, week by week, with two Monte Carlo errors each way."""
    fig, ax = canvas(ax)
    weeks, change = experiment.index.to_numpy(), experiment["change"]
    bars = ax.bar(weeks, change, yerr=2 * experiment["Monte Carlo error"], capsize=3)
    ax.bar_label(bars, [f"{value:+.2f}".replace("-", "−") for value in change], padding=2)
    ax.axhline(0, color=GREY, linewidth=0.8)
    ax.set(xlabel="weeks after the promotion", ylabel="change in category sales, %", xticks=weeks)
    ax.use_sticky_edges = False
    ax.margins(y=0.12)
    ax.grid(False, axis="x")
    return fig
