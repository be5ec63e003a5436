"""The states of a flow model, and the arrows between them."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Arc, Circle, FancyArrowPatch

from brandchoice.data.arrays import Floats
from brandchoice.data.errors import DataError, listing
from brandchoice.flows import shadow
from brandchoice.flows.model import MarkovFlows
from brandchoice.flows.result import FlowResult
from brandchoice.plots.style import COLORS, GREY, canvas, plain


def state_diagram(
    source: MarkovFlows | FlowResult,
    *,
    shadows: bool = False,
    positions: Mapping[str, tuple[float, float]] | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw the permitted flows of a model. A loop is a repeat purchase.

    Parameters
    ----------
    source
        A model, or a fit, whose mean rates then set the arrows' widths.
    shadows
        Draw each phase of Erlang timing, as `P1 (1)`, `P1 (2)`, ...
    positions
        (x, y) for each state or phase. By default they stand in a circle.
    """
    model = source.model if isinstance(source, FlowResult) else source
    terms = model._terms
    if fitted := isinstance(source, FlowResult):
        count = model.data.count * source._weights[model.data.owner]
        share = np.bincount(model._generator, count) / count.sum()
        rates = terms.rates((share @ model._values)[None], source.params.to_numpy())[0]
    else:
        rates = np.sign(terms.rates(np.ones((1, len(terms))), np.ones(len(model.parameters)))[0])
    orders = model._orders if shadows else np.ones_like(model._orders)
    names = shadow.labels(model.data.states, orders)
    onward = np.diff(shadow.real_states(orders)) == 0
    arrows = shadow.entries(rates, orders)
    phases = np.diag(onward * rates.max(), 1)
    places = _places(names, positions)
    gaps = np.linalg.norm(places[:, None] - places, axis=2)
    radius = 0.2 * gaps[gaps > 0].min()
    fig, ax = canvas(ax, size=(6.0, 4.8))
    nodes = []
    for name, place, later in zip(names, places, [False, *onward], strict=True):
        style = {"fc": "white", "ls": "--"} if later else {"fc": "#DCECF6", "ls": "-"}
        nodes.append(ax.add_patch(Circle(tuple(place), radius, ec=COLORS[0], zorder=3, **style)))
        label = plain(name).replace(" ", "\n", 1)
        ax.text(place[0], place[1], label, ha="center", va="center", size=9, zorder=4)
    for i, j in np.argwhere(arrows + phases > 0):
        width = 0.6 + 3 * (arrows + phases)[i, j] / rates.max() if fitted else 1.1
        if i == j:
            _loop(ax, places[i], places[i] - places.mean(axis=0), radius, width)
            continue
        arrow = FancyArrowPatch(
            tuple(places[i]),
            tuple(places[j]),
            patchA=nodes[i],
            patchB=nodes[j],
            arrowstyle="-|>",
            mutation_scale=13,
            connectionstyle=f"arc3,rad={0.13 if (arrows + phases)[j, i] > 0 else 0}",
            color=COLORS[1] if phases[i, j] else GREY,
            linewidth=width,
        )
        ax.add_patch(arrow)
    low, high = places.min(axis=0) - 2.2 * radius, places.max(axis=0) + 2.2 * radius
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    ax.set_axis_off()
    if fitted:
        ax.set_title(f"The widest arrow is a rate of {rates.max():.2g} a unit of time", size=9)
    return fig


def _places(names: list[str], positions: Mapping[str, tuple[float, float]] | None) -> Floats:
    if positions is None:
        angles = np.pi / 2 - 2 * np.pi * np.arange(len(names)) / len(names)
        return np.column_stack([np.cos(angles), np.sin(angles)])
    if missing := [name for name in names if name not in positions]:
        raise DataError(f"positions lacks {listing(missing)}.")
    return np.array([positions[name] for name in names], dtype=np.float64)


def _loop(ax: Axes, place: Floats, outward: Floats, radius: float, width: float) -> None:
    angle = np.arctan2(outward[1], outward[0])
    centre = place + 1.3 * radius * np.array([np.cos(angle), np.sin(angle)])
    size, turn = 1.3 * radius, float(np.degrees(angle))
    ax.add_patch(
        Arc(tuple(centre), size, size, angle=turn, theta1=-140, theta2=105, color=GREY, lw=width)
    )
    tail, head = (
        tuple(centre + size / 2 * np.array([np.cos(angle + a), np.sin(angle + a)]))
        for a in (1.7, 2.3)
    )
    style = {"arrowstyle": "-|>", "mutation_scale": 13, "color": GREY, "lw": width}
    ax.annotate("", head, tail, arrowprops=style | {"shrinkA": 0, "shrinkB": 0})
