"""The house style: the Okabe-Ito colours, which colour-blind readers can tell apart."""

import io
from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
GREY = "#666666"
_DPI = 110
_STYLE: dict[Any, Any] = {
    "axes.prop_cycle": mpl.rcsetup.cycler(color=COLORS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#E8E8E8",
}


class _Figure(Figure):
    """A figure that pyplot does not own, and that Jupyter shows all the same."""

    def _repr_png_(self) -> bytes:
        return render(self, "png")


def figure(
    rows: int = 1, columns: int = 1, *, size: tuple[float, float] | None = None, **options: Any
) -> tuple[Figure, Any]:
    """An empty figure and its axes in the house style. The options are those of `subplots`."""
    size = size or (min(3.2 + 3.3 * columns, 11.0), 0.8 + 2.8 * rows)
    with mpl.rc_context(_STYLE):
        fig = _Figure(figsize=size, layout="constrained")
        return fig, fig.subplots(rows, columns, **options)


def canvas(ax: Axes | None, size: tuple[float, float] | None = None) -> tuple[Figure, Axes]:
    """The axes that a caller gave, or new ones, with their figure."""
    if ax is None:
        return figure(size=size)
    root = ax.get_figure(root=True)
    assert root is not None
    return root, ax


def legend_beside(ax: Axes, title: str | None = None) -> None:
    """A legend to the right of the axes, where it hides nothing."""
    columns = 1 + (len(ax.get_legend_handles_labels()[1]) - 1) // 14
    ax.legend(title=title, frameon=False, loc="upper left", bbox_to_anchor=(1, 1), ncols=columns)


def plain(text: object) -> str:
    """A user's text as a label: `$` starts no mathematics, and `_` hides no legend entry."""
    label = str(text).replace("$", r"\$")
    return "\u200b" + label if label.startswith("_") else label


def render(fig: Figure, kind: str) -> bytes:
    """The figure as "png" or "pdf"."""
    return render_all(fig, [kind])[kind]


def render_all(fig: Figure, kinds: Sequence[str]) -> dict[str, bytes]:
    """The figure in several kinds, without a date or version that would change the bytes.

    Laying it out costs more than drawing it, so that is done once for all kinds.
    """
    files, layout, dpi = {}, fig.get_layout_engine(), fig.dpi
    try:
        fig.set_dpi(_DPI)
        fig.draw_without_rendering()
        box = fig.get_tightbbox().padded(0.1)
        fig.set_layout_engine(None)
        for kind in kinds:
            metadata = {"Software": None} if kind == "png" else {"CreationDate": None}
            buffer = io.BytesIO()
            with mpl.rc_context({"pdf.fonttype": 42}):
                fig.savefig(buffer, format=kind, dpi=_DPI, bbox_inches=box, metadata=metadata)
            files[kind] = buffer.getvalue()
    finally:
        fig.set_layout_engine(layout)
        fig.set_dpi(dpi)
    return files
