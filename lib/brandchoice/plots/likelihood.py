"""Charts of any likelihood result, and of the course of the paper's iteration."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from brandchoice.estimation.result import Result, critical_z
from brandchoice.logit.iteration import Iteration
from brandchoice.plots.style import COLORS, GREY, MARKERS, canvas, legend_beside, plain


def profile(
    result: Result[Any],
    name: str,
    values: ArrayLike | None = None,
    *,
    alpha: float = 0.05,
    ax: Axes | None = None,
) -> Figure:
    """The profile likelihood of a parameter, with its likelihood-ratio interval shaded."""
    lower, upper = result.profile_interval(name, alpha)
    if values is None:
        i, margin = result.model._positions(name)[0], (upper - lower) / 2
        ends = max(lower - margin, result._lower[i]), min(upper + margin, result._upper[i])
        values = np.linspace(*ends, 41)
    curve = result.profile(name, values)
    fig, ax = canvas(ax)
    ax.plot(curve.index, curve.to_numpy(), label="profile")
    ax.axvspan(lower, upper, color=COLORS[0], alpha=0.15, lw=0, label=f"{1 - alpha:.0%} interval")
    ax.axhline(
        result.llf - result._profile_z(name, alpha) ** 2 / 2,
        color=GREY,
        ls=":",
        label="critical level",
    )
    ax.plot(result.params[name], result.llf, "o", color=COLORS[1], label="maximum")
    ax.set(xlabel=plain(name), ylabel="log likelihood")
    ax.legend(frameon=False, fontsize="small")
    return fig


def convergence(
    iterations: Iteration | Mapping[str, Iteration], name: str, *, ax: Axes | None = None
) -> Figure:
    """A nonlinear parameter by iteration, for one run of `Logit.iterate` or several by label."""
    runs = iterations if isinstance(iterations, Mapping) else {name: iterations}
    fig, ax = canvas(ax)
    for i, (label, run) in enumerate(runs.items()):
        path, failed = run.path(name), "" if run.result.converged else " (failed)"
        style = {"marker": MARKERS[i % len(MARKERS)], "ms": 4, "ls": "--" if failed else "-"}
        ax.plot(path.index, path.to_numpy(), label=plain(label) + failed, **style)  # type: ignore[arg-type]
    ax.set(xlabel="iteration", ylabel=plain(name))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    if len(runs) > 1:
        legend_beside(ax)
    return fig


def coefficients(
    fits: Result[Any] | Mapping[str, Result[Any]],
    names: Sequence[str] | None = None,
    *,
    alpha: float = 0.05,
    ax: Axes | None = None,
) -> Figure:
    """Estimates with their intervals, for one fit or several by label."""
    fits = fits if isinstance(fits, Mapping) else {"": fits}
    names = list(names or dict.fromkeys(n for fit in fits.values() for n in fit.params.index))
    fig, ax = canvas(ax, (6.5, 1.2 + 0.22 * len(names) * (1 + len(fits) / 2)))
    for i, (label, fit) in enumerate(fits.items()):
        rows = np.arange(len(names)) + 0.6 * ((i + 0.5) / len(fits) - 0.5)
        half = critical_z(alpha) * fit.bse.reindex(names)
        marker = MARKERS[i % len(MARKERS)]
        ax.errorbar(fit.params.reindex(names), rows, xerr=half, fmt=marker, label=plain(label))
    ax.axvline(0, color=GREY, lw=0.8)
    ax.set_yticks(range(len(names)), [plain(name) for name in names])
    ax.set(xlabel=f"estimate and {1 - alpha:.0%} interval", ylim=(len(names) - 0.5, -0.5))
    if len(fits) > 1:
        ax.legend(frameon=False, fontsize="small")
    return fig
