"""Charts of posterior samples."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from brandchoice.data.arrays import Floats
from brandchoice.data.errors import check_count, check_option
from brandchoice.plots.style import COLORS, figure, plain
from brandchoice.sampling.result import PosteriorSample

_DASHES = ("-", "--", "-.", ":")


def marginals(
    samples: PosteriorSample | Mapping[str, PosteriorSample],
    names: Sequence[str] | None = None,
    *,
    bins: int = 40,
    exact: Mapping[str, pd.Series] | None = None,
) -> Figure:
    """Weighted histograms of each parameter, as curves, for one sample or several by label.

    Parameters
    ----------
    names
        The parameters to show; by default, all of the first sample's.
    bins
        Their number, over the central 99.8% of the first sample.
    exact
        Known densities to draw behind them, by parameter, each indexed by its points.
    """
    labelled = samples if isinstance(samples, Mapping) else {samples.method: samples}
    check_count("The number of samples", len(labelled))
    first = next(iter(labelled.values()))
    names = first.names if names is None else [names] if isinstance(names, str) else names
    check_count("The number of parameters to show", len(names), most=60)
    check_count("bins", bins, least=2, most=10_000)
    for name in [*names, *(exact or {})]:
        for sample in labelled.values():
            check_option("A parameter", name, sample.names)
    columns = min(len(names), 4 if len(names) in (4, 7, 8) else 3)
    rows = math.ceil(len(names) / columns)
    size = max(2.9 * columns, 5.0), 0.6 + 2.3 * rows
    fig, axes = figure(rows, columns, size=size, squeeze=False)
    drawn = {label: (each.draws, each.weights) for label, each in labelled.items()}
    handles = {}
    for ax, name in zip(axes.flat, names, strict=False):
        edges = _edges(first.draws[name].to_numpy(), first.weights, bins)
        if exact and name in exact:
            known = exact[name][(exact[name].index >= edges[0]) & (exact[name].index <= edges[-1])]
            (handles["exact"],) = ax.plot(known.index, known.to_numpy(), color="#BBBBBB", lw=5)
        for i, (label, (draws, weights)) in enumerate(drawn.items()):
            heights = np.histogram(draws[name], edges, weights=weights)[0] / np.diff(edges)
            style = {"color": COLORS[i % len(COLORS)], "ls": _DASHES[i % len(_DASHES)], "lw": 1.3}
            (handles[plain(label)],) = ax.plot((edges[1:] + edges[:-1]) / 2, heights, **style)
        ax.set(xlabel=plain(name), ylim=(0, None))
    for ax in axes.flat[len(names) :]:
        ax.remove()
    for ax in axes[:, 0]:
        ax.set_ylabel("density")
    across = min(len(handles), 4)
    fig.legend(handles.values(), handles, loc="outside upper center", ncols=across, frameon=False)
    return fig


def _edges(values: Floats, weights: Floats, bins: int) -> Floats:
    ends = np.quantile(values, [0.001, 0.999], weights=weights, method="inverted_cdf")
    return np.histogram_bin_edges(ends, bins).astype(np.float64)
