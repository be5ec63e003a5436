"""The table and the figure that lead a twin: printed numbers beside simulated ones."""

import textwrap
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from brandchoice.data.arrays import Floats
from brandchoice.plots.style import COLORS, GREY, figure, plain
from brandchoice.workbook.simulated import central_range
from brandchoice.workbook.twins import Printed, pins_met

_REACH = 3.0  # the figure's half-width, in half-ranges
_LOOKS = {
    "pinned": (GREY, "s"),
    "pinned, not met": (COLORS[4], "s"),
    "predicted": (COLORS[0], "o"),
    "missed": (COLORS[1], "X"),
}


def comparison(numbers: Sequence[Printed], simulated: Floats) -> pd.DataFrame:
    """Each printed number, the twin's median and 95% range, and what became of the number."""
    low, median, high = central_range(simulated)
    results = []
    for i, number in enumerate(numbers):
        if number.claim.pinned:
            met = pins_met([number], simulated[:, [i]])[0]
            results.append("pinned" if met else "pinned, not met")
        else:
            inside = low[i] - number.rounding <= number.value <= high[i] + number.rounding
            results.append("predicted" if inside else "missed")
    columns = {"printed": [n.text for n in numbers], "twin": median, "2.5%": low, "97.5%": high}
    return pd.DataFrame(columns | {"result": results}, [number.label for number in numbers])


def comparison_figure(numbers: Sequence[Printed], table: pd.DataFrame) -> Figure:
    """Each printed number, on a scale that puts the ends of the twin's range at -1 and 1."""
    value, rounding = np.array([(number.value, number.rounding) for number in numbers]).T
    gap = value - table["twin"].to_numpy()
    room = np.where(gap > 0, table["97.5%"] - table["twin"], table["twin"] - table["2.5%"])
    place, rows = gap / (room + rounding), np.arange(len(table))
    labels = [textwrap.fill(plain(label), 52) for label in table.index]
    line = 0.36 if any("\n" in label for label in labels) else 0.25
    fig, ax = figure(size=(8.5, 1.4 + line * len(table)))
    ax.axvspan(-1, 1, color="#DDEBF4")
    for result, (colour, marker) in _LOOKS.items():
        if (own := (table["result"] == result).to_numpy()).any():
            shown = np.clip(place[own], -_REACH, _REACH)
            ax.scatter(shown, rows[own], color=colour, marker=marker, label=result, zorder=3)
    for row in rows[np.abs(place) > _REACH]:
        side = np.sign(place[row])
        align = "right" if side > 0 else "left"
        ax.text(side * (_REACH - 0.15), row, f"at {place[row]:.0f}", ha=align, va="center", size=8)
    ax.set_yticks(rows, labels, size=9)
    ax.set_xticks([-1, 0, 1], ["2.5%", "median", "97.5%"])
    ax.set(xlim=(-_REACH - 0.2, _REACH + 0.2), ylim=(len(table) - 0.4, -0.6))
    ax.set_xlabel("The printed number, against the twin's 95% range")
    fig.legend(loc="outside upper right", ncols=len(_LOOKS), frameon=False)
    return fig
