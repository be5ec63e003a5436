"""Charts of the linear learning model."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from brandchoice.learning.operators import Learned, limits
from brandchoice.plots.style import COLORS, GREY, canvas, plain


def learning_operators(fit: Learned | Sequence[float], *, ax: Axes | None = None) -> Figure:
    """The next probability of the brand against the present one, after each kind of purchase.

    The two lines meet the diagonal at the floor and the ceiling of the probability.

    Parameters
    ----------
    fit
        A result of `LinearLearning`, by any method; or α, β and λ.
    """
    operators = np.asarray(fit.operators if isinstance(fit, Learned) else fit, dtype=np.float64)
    if operators.shape != (3,):
        raise ValueError("Give a fit of LinearLearning, or its intercept, feedback and retention.")
    brand = plain(getattr(getattr(fit, "model", None), "brand", "the brand"))
    intercept, feedback, retention = operators
    fig, ax = canvas(ax, (5.2, 4.4))
    p, (floor, ceiling) = np.array([0.0, 1.0]), limits(operators)
    ax.plot(p, p, ":", color=GREY, label="no change")
    ax.plot(p, intercept + feedback + retention * p, color=COLORS[0], label=f"after {brand}")
    ax.plot(p, intercept + retention * p, "--", color=COLORS[1], label="after a rival")
    if retention < 1:
        ax.plot(ceiling, ceiling, "o", color=COLORS[0], label=f"ceiling, {ceiling:.2f}")
        ax.plot(floor, floor, "s", color=COLORS[1], label=f"floor, {floor:.2f}")
    ax.set(xlim=(-0.03, 1.03), ylim=(-0.03, 1.03), ylabel="probability at the next purchase")
    ax.set_xlabel(f"probability of {brand} now")
    ax.legend(frameon=False, fontsize=9)
    return fig
