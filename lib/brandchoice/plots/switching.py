"""Charts of who gains share from whom."""

import textwrap
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from brandchoice.data.errors import DataError, check_option
from brandchoice.plots.style import COLORS, GREY, MARKERS, canvas, legend_beside, plain

if TYPE_CHECKING:
    from brandchoice.data.containers.shares import Shares
    from brandchoice.switching.result import SwitchingResult

_MOVES = ("last week's brand", "this week's brand")
_PRICES = ("brand that raises its price", "brand whose share responds")
_KINDS = {
    "fractions": ("Where each brand's share goes in a week", *_MOVES),
    "portions": ("Weekly moves, as parts of the whole market", *_MOVES),
    "elasticities": ("Percent change in share, for 1% more {}", "brand whose {} rises", _PRICES[1]),
    "retention_shares": ("Part of a price effect that is retention", *_PRICES),
}


def switching_heatmap(
    fit: "SwitchingResult | pd.DataFrame",
    what: str = "fractions",
    *,
    variable: str = "price",
    ax: Axes | None = None,
) -> Figure:
    """A table of brands by brands, shaded by size, with each number written in its cell.

    Parameters
    ----------
    fit
        A fit of `ShareSwitching`, or the matrix itself.
    what
        "fractions", "portions", "elasticities" (of `variable`) or "retention_shares".
    """
    check_option("what", what, _KINDS)
    signed = what == "elasticities"
    if not isinstance(fit, pd.DataFrame):
        fit = fit.elasticities(variable) if signed else getattr(fit, what)()
    assert isinstance(fit, pd.DataFrame)
    values, count = _square(fit), len(fit)
    fig, ax = canvas(ax, (2.4 + 0.8 * count, 1.6 + 0.5 * count))
    top = 1.0 if what == "fractions" else float(np.nanmax(np.abs(values))) or 1.0
    shades = "RdBu" if signed else "Blues"
    ax.imshow(values, cmap=shades, vmin=-top if signed else 0, vmax=top, aspect="auto")
    for (i, j), value in np.ndenumerate(values):
        if np.isfinite(value):
            text = f"{value:+.2f}".replace("-", "−") if signed else f"{value:.1%}"
            ink = "white" if abs(value) > 0.65 * top else "black"
            ax.text(j, i, text, ha="center", va="center", color=ink, size=9)
    title, rows, columns = (text.format(plain(variable)) for text in _KINDS[what])
    ax.set_xticks(range(count), [_wrapped(name, 10) for name in fit.columns], size=8.5)
    ax.set_yticks(range(count), [_wrapped(name, 12) for name in fit.index], size=8.5)
    ax.set(xlabel=columns, ylabel=rows)
    ax.set_title(title, size=10)
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    ax.grid(False)
    return fig


def switching_flows(fit: "SwitchingResult | pd.DataFrame", *, ax: Axes | None = None) -> Figure:
    """Who gains from whom in an average week: bands from last week's brands to this week's.

    A band's width is its part of the whole market, and its colour is the brand that it leaves.
    Pale bands stay with their brand. Numbers are points of market share.

    Parameters
    ----------
    fit
        A fit of `ShareSwitching`, or a matrix of portions.
    """
    portions = fit if isinstance(fit, pd.DataFrame) else fit.portions()
    flows, count = 100 * _square(portions), len(portions)
    if not (flows >= 0).all():
        raise DataError("Portions cannot be negative or missing.")
    fig, ax = canvas(ax, (7.0, 1.4 + 0.9 * count))
    sizes = np.stack([flows.sum(axis=1), flows.sum(axis=0)])
    room = np.maximum(sizes.max(axis=0), 0.4 * flows.sum() / count) + 0.16 * flows.sum() / count
    middles = np.cumsum(room) - room / 2
    tops = middles - sizes / 2
    leaves = tops[0][:, None] + np.cumsum(flows, axis=1) - flows
    lands = tops[1] + np.cumsum(flows, axis=0) - flows
    x = np.linspace(0, 1, 50)
    ease = x * x * (3 - 2 * x)
    for (i, k), width in np.ndenumerate(flows):
        edge = leaves[i, k] + (lands[i, k] - leaves[i, k]) * ease
        alpha, layer = (0.15, 1) if i == k else (0.65, 2)
        ax.fill_between(
            x, edge, edge + width, color=COLORS[i % len(COLORS)], lw=0, alpha=alpha, zorder=layer
        )
        if width >= 0.024 * room.sum():  # a narrower band cannot hold its number
            ax.text(0.015, leaves[i, k] + width / 2, f"{width:.1f}", va="center_baseline", size=8)
    for j, name in enumerate(portions.index):
        moved = sizes[:, j] - flows[j, j]
        for side, (at, align, verb) in enumerate(
            [(-0.02, "right", "switch out"), (1.02, "left", "switch in")]
        ):
            ax.bar(at, sizes[side, j], 0.04, tops[side, j], color=COLORS[j % len(COLORS)])
            label = f"{plain(name)}, {sizes[side, j]:.1f}%\n{moved[side]:.1f} {verb}"
            ax.text(at + 0.04 * np.sign(at), middles[j], label, ha=align, va="center", size=9)
    for at, text in ((-0.02, "last week"), (1.02, "this week")):
        ax.text(at, 0, text, ha="center", va="bottom", weight="bold", size=9)
    key = "Points of market share. Pale bands stay; dark bands switch."
    ax.text(0.5, room.sum(), key, ha="center", va="top", size=8, color=GREY)
    ax.set(xlim=(-0.5, 1.5), ylim=(1.04 * room.sum(), -0.06 * room.sum()))
    ax.set_axis_off()
    return fig


def weekly_shares(data: "Shares", *, ax: Axes | None = None) -> Figure:
    """Each brand's share, week by week."""
    fig, ax = canvas(ax, (8.5, 3.2))
    labels = [plain(brand) for brand in data.brands[: data._on_sale]]
    layers = 100 * data.values[:, : data._on_sale].T
    ax.stackplot(data.weeks, layers, labels=labels, colors=COLORS, step="mid", alpha=0.85)
    ax.margins(0)
    ax.grid(False)
    ax.set(xlabel="week", ylabel="market share (%), stacked")
    legend_beside(ax)
    return fig


def scenario_paths(effects: pd.DataFrame, *, ax: Axes | None = None) -> Figure:
    """The table of a result's `scenario`, as a line and a band for each brand."""
    fig, ax = canvas(ax, (7.5, 3.4))
    for j, (brand, own) in enumerate((100 * effects).groupby("brand", sort=False)):
        weeks, marker = own.index.get_level_values("ahead"), MARKERS[j % len(MARKERS)]
        (line,) = ax.plot(weeks, own["estimate"], marker=marker, ms=4, label=plain(brand))
        ax.fill_between(weeks, own["lower"], own["upper"], color=line.get_color(), alpha=0.2, lw=0)
    ax.axhline(0, color=GREY, lw=0.8)
    ax.set(xlabel="weeks ahead", ylabel="change in share (points)")
    legend_beside(ax)
    return fig


def _square(matrix: pd.DataFrame) -> np.ndarray:
    if matrix.shape[0] != matrix.shape[1] or matrix.index.nlevels > 1:
        raise DataError(f"Expected a matrix of brands by brands, not the shape {matrix.shape}.")
    return matrix.to_numpy(dtype=np.float64)


def _wrapped(name: object, width: int) -> str:
    return plain(textwrap.fill(str(name), width))
