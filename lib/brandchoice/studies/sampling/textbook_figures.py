"""Pictures of the textbook sampling methods (van Oest 2005, Figures 5.1 to 5.4)."""

import numpy as np
from matplotlib.figure import Figure
from scipy import special, stats

from brandchoice.data.arrays import Floats
from brandchoice.plots.style import COLORS, GREY, figure

_X = np.linspace(-7, 7, 401)
_CORRELATION, _MODE = 0.99, 3.0  # of the two targets for the Gibbs sampler


def _target(x: Floats) -> Floats:
    return np.asarray(0.6 * stats.norm.pdf(x, -1.5, 0.8) + 0.4 * stats.norm.pdf(x, 2, 0.8))


def _candidate(x: Floats) -> Floats:
    return np.asarray(stats.norm.pdf(x, 0, 2.2))


def inversion(count: int = 19) -> Figure:
    """Equally spaced uniforms, carried through the standard normal distribution function."""
    fig, ax = figure()
    x, levels = _X / 2, np.arange(1, count + 1) / (count + 1)
    draws = stats.norm.ppf(levels)
    ax.plot(x, stats.norm.cdf(x), lw=2, label="distribution function F")
    ax.hlines(levels, x[0], draws, color=GREY, lw=0.5)
    ax.vlines(draws, 0, levels, color=GREY, lw=0.5)
    ax.plot(draws, 0 * draws, "o", color=COLORS[1], ms=4, clip_on=False, label="draws F⁻¹(u)")
    ax.set(xlabel="x", ylabel="uniform u", xlim=(x[0], x[-1]), ylim=(0, 1.02))
    ax.grid(False)
    fig.legend(frameon=False, loc="outside upper center", ncols=2)
    return fig


def rejection(rng: np.random.Generator, count: int = 500) -> Figure:
    """Points drawn uniformly under c q, of which those under the target p are kept."""
    fig, ax = figure()
    bound = (_target(_X) / _candidate(_X)).max()
    x = rng.normal(0, 2.2, count)
    height = rng.random(count) * bound * _candidate(x)
    kept = height < _target(x)
    ax.plot(_X, _target(_X), lw=2, label="target p")
    ax.plot(_X, bound * _candidate(_X), "--", lw=2, label="scaled candidate c q")
    ax.plot(x[kept], height[kept], ".", color=COLORS[0], ms=4, label="accepted")
    ax.plot(x[~kept], height[~kept], "x", color=GREY, ms=3, label="rejected")
    ax.set(xlabel="x", ylabel="density", xlim=(_X[0], _X[-1]), ylim=(0, None))
    ax.legend(frameon=False, fontsize="small")
    return fig


def importance() -> Figure:
    """A target, a candidate, and the weight that makes up the difference."""
    fig, (above, below) = figure(2, size=(6.5, 4.6), sharex=True)
    above.plot(_X, _target(_X), lw=2, label="target p")
    above.plot(_X, _candidate(_X), "--", lw=2, label="candidate q")
    above.set(ylabel="density")
    above.legend(frameon=False)
    below.plot(_X, _target(_X) / _candidate(_X), color=COLORS[2], lw=2)
    below.axhline(1, color=GREY, ls=":")
    below.set(xlabel="x", ylabel="weight p / q")
    return fig


def gibbs(rng: np.random.Generator, iterations: tuple[int, int] = (10, 1000)) -> Figure:
    """The Gibbs sampler's path on a correlated normal, and on two distant modes."""

    def correlated(other: float) -> float:
        return rng.normal(_CORRELATION * other, np.sqrt(1 - _CORRELATION**2))

    def bimodal(other: float) -> float:
        return rng.normal(_MODE if rng.random() < special.expit(2 * _MODE * other) else -_MODE)

    x, y = np.meshgrid(_X[::3], _X[::3])
    modes = sum(np.exp(-((x - at) ** 2 + (y - at) ** 2) / 2) for at in (-_MODE, _MODE))
    ridge = np.exp(-(x**2 + y**2 - 2 * _CORRELATION * x * y) / 8 / (1 - _CORRELATION**2))
    fig, axes = figure(2, 2, size=(7.0, 6.6))
    cases = ("correlated", correlated, ridge, 0.5, -1.5), ("bimodal", bimodal, modes, 1.0, -_MODE)
    for column, (label, conditional, density, zoom, start) in zip(axes.T, cases, strict=True):
        path = [(start, start)]
        for _ in range(iterations[-1]):
            path.append((conditional(path[-1][1]), path[-1][1]))
            path.append((path[-1][0], conditional(path[-1][0])))
        for ax, count in zip(column, iterations, strict=True):
            ax.contour(zoom * x, zoom * y, density, [0.02, 0.2, 0.6], colors=GREY, linewidths=0.6)
            ax.plot(*np.array(path[: 2 * count + 1]).T, lw=1.0 if count < 100 else 0.3)
            ax.set(xlabel="x₁", ylabel="x₂", aspect=1, title=f"{label}, {count:,} iterations")
    return fig
