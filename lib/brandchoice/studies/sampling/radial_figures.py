"""Pictures of the radial transformation in two dimensions (van Oest 2005, Figures 5.5 to 5.8)."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from brandchoice.data.arrays import Floats
from brandchoice.plots.style import COLORS, GREY, figure
from brandchoice.sampling.lines import Lines
from brandchoice.sampling.target import Target
from brandchoice.studies.sampling.examples import NormalMixture

_POINT = np.array([-1.3, 1.0])
_RHO = np.linspace(-4, 4, 161)


def polar_coordinates() -> Figure:
    """One point in standard polar coordinates, and in signed ones (equations 5.25 to 5.28)."""
    fig, axes = figure(1, 2, size=(8.0, 4.0))
    for ax, sign, title in zip(axes, (1, -1), ("standard: ρ > 0", "signed: ρ < 0"), strict=True):
        _plane(ax, whole_line=sign < 0)
        angle = np.arctan2(*(sign * _POINT)[::-1])
        arc = np.linspace(0, angle, 50)
        ax.plot(0.5 * np.cos(arc), 0.5 * np.sin(arc), color=COLORS[1], lw=2)
        middle = 0.72 * np.cos(angle / 2), 0.72 * np.sin(angle / 2)
        ax.text(*middle, "η", color=COLORS[1], size=13, ha="center", va="center")
        ax.set_title(f"{title}, η = {angle:.2f}")
    return fig


def radial_coordinates() -> Figure:
    """The same point in radial coordinates (equations 5.29 and 5.30)."""
    fig, ax = figure(size=(5.5, 4.2))
    _plane(ax, whole_line=True)
    circle, unit = np.linspace(0, np.pi, 100), _POINT / np.linalg.norm(_POINT)
    ax.plot(np.cos(circle), np.sin(circle), color=GREY, lw=1)
    ax.plot([unit[0], unit[0]], [unit[1], 0], "o:", color=COLORS[1], ms=4)
    ax.plot([0, unit[0]], [0, 0], color=COLORS[1], lw=3)
    ax.text(unit[0] / 2, -0.25, "η", color=COLORS[1], size=13, ha="center")
    ax.set_title(f"ρ = {np.linalg.norm(_POINT):.2f}, η = {unit[0]:.2f}")
    return fig


def transformations(mixture: NormalMixture, candidate: Floats, rng: np.random.Generator) -> Figure:
    """A candidate's line, and draws on it, in the original, standardised and radial spaces."""
    center, root = mixture.mean, np.linalg.cholesky(mixture.cov).astype(np.float64)
    y = np.linalg.solve(root, candidate - center)
    rho = np.sign(y[1]) * np.linalg.norm(y)
    direction = y / rho
    draws = _lines(mixture, direction[None]).draw(np.array([0]), rng.random((1, 12)))[0]
    distances = np.linalg.solve(root, (draws - center).T).T @ direction
    fig, axes = figure(1, 3, size=(10.5, 3.9))
    square = np.stack(np.meshgrid(_RHO, _RHO), axis=-1)
    eta, far = np.meshgrid(np.linspace(-0.995, 0.995, 161), _RHO)
    radial = far[..., None] * np.stack([eta, np.sqrt(1 - eta**2)], axis=-1)
    spaces = (
        (center + 2 * square, _density(mixture, center + 2 * square)),
        (square, _density(mixture, center + square @ root.T)),
        (
            np.stack([eta, far], axis=-1),
            _density(mixture, center + radial @ root.T) * np.abs(far) / np.sqrt(1 - eta**2),
        ),
    )
    marks = (
        (np.array([-4.0, 4.0]), {"ls": "-", "color": GREY, "lw": 1, "label": "the line"}),
        (distances, {"ls": "", "marker": ".", "color": "black", "label": "draws on it"}),
        (np.array([rho]), {"ls": "", "marker": "D", "color": COLORS[1], "label": "candidate"}),
    )
    for space, (ax, (grid, density)) in enumerate(zip(axes, spaces, strict=True)):
        _contours(ax, grid, density)
        for along, style in marks:
            standard = along[:, None] * direction
            at = center + standard @ root.T, standard, np.c_[0 * along + direction[0], along]
            ax.plot(*at[space].T, **style)
    axes[0].set(xlabel="x₁", ylabel="x₂", title="original")
    axes[1].set(xlabel="y₁", ylabel="y₂", title="after location and scale")
    axes[2].set(xlabel="direction η", ylabel="distance ρ", title="radial")
    axes[0].legend(frameon=False, fontsize="small", loc="upper left")
    return fig


def direction_weights(mixture: NormalMixture) -> Figure:
    """The target's and the candidate's densities of η, and their ratio (5.54 to 5.57)."""
    eta = np.linspace(-0.995, 0.995, 200)
    weight = np.exp(_lines(mixture, np.c_[eta, np.sqrt(1 - eta**2)]).log_weights)
    candidate = 1 / (np.pi * np.sqrt(1 - eta**2))
    curves = {
        "target p(η)": weight * candidate,
        "candidate q(η)": candidate,
        "weight p / q": weight,
    }
    fig, axes = figure(1, 3, size=(9.5, 3.0))
    for ax, color, (label, curve) in zip(axes, COLORS, curves.items(), strict=False):
        ax.plot(eta, curve, color=color, lw=2)
        ax.set(xlabel="direction η", ylabel=label, ylim=(0, 1.05 * curve.max()))
    return fig


def one_line(mixture: NormalMixture, degrees: float) -> Figure:
    """The line at an angle in the standardised space, and the integrand κ(ρ | η) along it."""
    center, root = mixture.mean, np.linalg.cholesky(mixture.cov)
    angles = np.radians([degrees, *range(0, 180, 5)])
    directions = np.c_[np.cos(angles), np.sin(angles)]
    points = center + _RHO[:, None] * (directions @ root.T)[:, None]
    kernels = _density(mixture, points) * np.abs(_RHO)
    weight = np.exp(_lines(mixture, directions[:1]).log_weights[0])
    fig, (plane, along) = figure(1, 2, size=(9.0, 3.8))
    square = center + 2 * np.stack(np.meshgrid(_RHO, _RHO), axis=-1)
    _contours(plane, square, _density(mixture, square))
    plane.plot(*points[0].T, color=COLORS[1], lw=2)
    plane.plot(*center, "o", color="black")
    plane.set(xlabel="x₁", ylabel="x₂", title=f"{degrees:.0f}° in the standardised space")
    along.fill_between(_RHO, kernels[0], color=COLORS[1], alpha=0.6)
    along.set(xlabel="distance ρ", ylabel="κ(ρ | η)", ylim=(0, 1.05 * kernels.max()))
    along.set_title(f"its weight is {weight:.2f} times the average")
    return fig


def _lines(mixture: NormalMixture, directions: Floats) -> Lines:
    target = Target(mixture, mixture.mean, mixture.cov, vectorized=True)
    return Lines(target, target.center, target.root, directions)


def _density(mixture: NormalMixture, points: Floats) -> Floats:
    return np.exp(mixture(points.reshape(-1, 2))).reshape(points.shape[:-1])


def _contours(ax: Axes, grid: Floats, density: Floats) -> None:
    x, y = grid[..., 0], grid[..., 1]
    levels = np.quantile(density, 0.995) * np.array([0.03, 0.15, 0.35, 0.6, 0.85])
    ax.contour(x, y, density, levels, colors=COLORS[0], linewidths=0.8)
    ax.set(xlim=(x.min(), x.max()), ylim=(y.min(), y.max()))


def _plane(ax: Axes, whole_line: bool) -> None:
    ax.axhline(0, color="black", lw=0.8)
    ax.axvline(0, color="black", lw=0.8)
    ax.plot(*np.outer(_POINT, [-2 if whole_line else 0, 2]), "--", color=GREY, lw=1)
    ax.plot(*np.outer(_POINT, [0, 1]), color=COLORS[0], lw=2.5)
    ax.plot(*_POINT, "o", color=COLORS[0])
    ax.text(_POINT[0] + 0.05, _POINT[1] + 0.12, "y", size=13)
    ax.text(0.4 * _POINT[0], 0.4 * _POINT[1] + 0.14, "ρ", color=COLORS[0], size=13)
    ax.set(xlabel="y₁", ylabel="y₂", xlim=(-2, 2), ylim=(-1.6, 1.6), aspect=1)
