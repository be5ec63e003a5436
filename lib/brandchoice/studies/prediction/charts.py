"""Table 1 as a figure."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from brandchoice.plots.style import COLORS, figure
from brandchoice.studies.prediction.layouts import ERROR, SIZES, WIDTH

_TITLES = {"SS": "Small samples", "LS": "Large samples"}
_DESIGNS = {"direct": (COLORS[0], "o", -0.2), "aggregate": (COLORS[1], "s", 0.2)}


def table_1(table: pd.DataFrame) -> Figure:
    """Errors and half-widths by sample size. A line joins a signed error to the absolute one."""
    fig, axes = figure(2, 2, size=(9.8, 6.6), sharex="col", sharey=True, width_ratios=[3, 2])
    for (left, right), size in zip(axes, SIZES, strict=True):
        block = pd.DataFrame(table.loc[size])
        rows = np.arange(len(block))
        for ax, measure in ((left, ERROR), (right, WIDTH)):
            values = block[measure, "printed", ""]
            ax.semilogx(values, rows, "|", ms=24, mew=2.5, color="black", label="printed")
            ax.set_title(f"{_TITLES[size]}: {'errors' if ax is left else 'half-widths'}", size=11)
        for design, (color, marker, shift) in _DESIGNS.items():
            signed, absolute = block[ERROR, design, "signed"], block[ERROR, design, "absolute"]
            look = {"color": color, "marker": marker, "ls": ""}
            left.hlines(rows + shift, signed, absolute, color=color, lw=1)
            left.plot(
                absolute, rows + shift, ms=8, mfc="white", label=f"{design}, absolute", **look
            )
            left.plot(signed, rows + shift, ms=5, label=f"{design}, signed", **look)
            right.plot(block[WIDTH, design, ""], rows + shift, ms=5, **look)
        left.set_yticks(rows, block.index)
        left.set_ylim(len(block) - 0.4, -0.6)
    axes[1, 0].set_xlabel("size of the mean relative error (%)")
    axes[1, 1].set_xlabel(f"mean 95% {WIDTH}")
    handles, labels = axes[0, 0].get_legend_handles_labels()
    fig.legend(handles, labels, loc="outside upper center", ncols=5, frameon=False)
    return fig
