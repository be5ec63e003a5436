"""How well a panel tells the chance that the previous purchase's prices are recalled."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import optimize, special, stats

from brandchoice.data.arrays import Floats
from brandchoice.estimation.result import Result
from brandchoice.plots.style import GREY, MARKERS, figure, legend_beside
from brandchoice.studies.recall.fitting import limits

#: A likelihood-ratio test at 5% rejects where the log likelihood has fallen by more.
CRITICAL_FALL = float(stats.chi2.ppf(0.95, 1) / 2)


def recall_profile(fit: Result[Any], chances: Sequence[float]) -> pd.Series:
    """The fall of the log likelihood, with recall at lag 1 held at each chance.

    That holds γ0 + γ1, which is no parameter, so `fit.profile` cannot do it. A short memory and
    a long one make two peaks, so each chance is reached from both ends.
    """
    model, names = fit.model, fit.params.index
    held = names.isin(["recall.intercept", "recall.lag"]).astype(float)
    bounds = [limits(model).get(name, (-np.inf, np.inf)) for name in names]

    def loss(theta: Floats) -> float:
        return -float(model.loglike(theta)) / fit.nobs

    def slope(theta: Floats) -> Floats:
        return np.asarray(-model.score(theta) / fit.nobs)

    def sweep(point: Floats, order: Sequence[float]) -> pd.Series:
        falls = {}
        for chance in order:
            odds = special.logit(chance)
            found = optimize.minimize(
                loss,
                point,
                jac=slope,
                method="SLSQP",
                bounds=bounds,
                constraints=optimize.LinearConstraint(held, odds, odds),
                options={"ftol": 1e-10, "maxiter": 500},
            )
            if not found.success:
                raise RuntimeError(f"The profile did not converge at {chance}: {found.message}")
            falls[chance], point = fit.llf + found.fun * fit.nobs, found.x
        return pd.Series(falls).sort_index()

    short = fit.params
    short["recall.intercept"], short["recall.lag"] = 8.0, -4.0
    upwards = sweep(fit.params.to_numpy(), sorted(chances))
    downwards = sweep(short.to_numpy(), sorted(chances, reverse=True))
    return upwards.clip(upper=downwards)


def profile_figure(profiles: Mapping[str, pd.Series], thesis: float) -> Figure:
    """The profiles, the line above which a chance is not rejected, and the thesis's estimate."""
    fig, ax = figure()
    for (label, falls), marker in zip(profiles.items(), MARKERS, strict=False):
        ax.plot(-falls, marker=marker, label=label)
    ax.axhline(-CRITICAL_FALL, color=GREY, ls="--", label="95% interval: above this line")
    ax.axvline(thesis, color=GREY, ls=":", label="Table 3.1")
    ax.set(xlabel="probability of recalling the previous purchase's prices", xlim=(0, 1))
    ax.set_ylabel("log likelihood, less its maximum")
    legend_beside(ax)
    return fig
