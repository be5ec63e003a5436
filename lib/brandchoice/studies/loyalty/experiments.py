"""The paper's claims about its iteration, put to the test on any panel."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, stats

from brandchoice.data.arrays import Floats
from brandchoice.data.containers.panel import Panel
from brandchoice.estimation.parameters import Parameter
from brandchoice.logit.iteration import Iteration
from brandchoice.logit.model import Logit
from brandchoice.logit.result import LogitResult
from brandchoice.logit.terms.base import Term
from brandchoice.logit.terms.loyalty import Loyalty
from brandchoice.studies.loyalty.juice import TOLERANCE, dirichlet, smoothed
from brandchoice.studies.loyalty.layouts import LAGGED, LAMBDA
from brandchoice.studies.loyalty.printed import CRITICAL, Curve

STARTS = np.arange(5, 100, 10) / 100


@dataclass(frozen=True)
class ShortDerivative(Term):
    """Loyalty with a likely slip: its derivative treats the last loyalty as data.

    That leaves LOY(t-1) - y(t-1) of equation 10, without λ DLOY(t-1). It serves as a control.
    """

    name: str = "loyalty"

    def parameters(self, panel: Panel) -> Sequence[Parameter]:
        return Loyalty().parameters(panel)

    def values(self, panel: Panel, theta: Floats) -> Floats:
        return Loyalty().values(panel, theta)

    def derivatives(self, panel: Panel, theta: Floats) -> tuple[Floats, Floats]:
        first = panel.lag(self.values(panel, theta) - panel.chosen)
        return first[None], np.zeros((1, 1, *first.shape))


def with_short_derivative(model: Logit) -> Logit:
    terms = [ShortDerivative() if isinstance(v, Loyalty) else v for v in model.variables]
    return Logit(model.panel, terms, base=model.base, warmup=model.warmup)


def gap_to_maximum(run: Iteration, fit: LogitResult) -> float:
    """The largest distance of the iteration's end from a fit's estimates; infinite if it failed."""
    return float((run.result.params - fit.params).abs().max()) if run.result.converged else np.inf


def searched(model: Logit) -> LogitResult:
    """The maximum by a search over preset values of λ, which needs no derivative of loyalty."""

    def fall(smoothing: float) -> float:
        return -model.fit(fixed={LAMBDA: smoothing}).llf

    best = optimize.minimize_scalar(fall, bounds=(0, 0.99), options={"xatol": 1e-6})
    return model.fit(fixed={LAMBDA: float(best.x)})


def floored(model: Logit, floor: float, most: int = 30) -> pd.Series:
    """Where the iteration ends if no parameter of a term is let fall below `floor`."""
    point = None
    for _ in range(most):
        history = model.iterate(point, max_iterations=1).history[1]
        point = history["update"].clip(lower=floor).to_dict()
        if (history["update"] - history["start"]).abs().max() < TOLERANCE:
            break
    return pd.Series(point)


def distant_starts(panel: Panel, alphas: Sequence[float]) -> dict[str, bool]:
    """Whether each of the paper's most distant starts reaches the maximum, on a juice panel."""
    model, reached = smoothed(panel), {}
    fit, wrong, pure = model.fit(), with_short_derivative(model), dirichlet(panel).fit()
    for start in STARTS[[0, -1]]:
        run = model.iterate({LAMBDA: start}, tolerance=TOLERANCE)
        reached[f"λ = {start:g}"] = gap_to_maximum(run, fit) < 0.001
    run = wrong.iterate({LAMBDA: STARTS[-1]}, tolerance=TOLERANCE, max_iterations=15)
    reached[f"λ = {STARTS[-1]:g}, short derivative"] = gap_to_maximum(run, fit) < 0.001
    for start in alphas:
        run = dirichlet(panel, start).iterate(tolerance=TOLERANCE)
        reached[f"α = {start:g}"] = gap_to_maximum(run, pure) < 0.001
    return reached


def floor_rescues(panel: Panel, alphas: Sequence[float]) -> bool:
    """Whether the largest start reaches the maximum if the smallest serves as a floor."""
    end = floored(dirichlet(panel, max(alphas)), min(alphas))
    return bool((end - dirichlet(panel).fit().params).abs().max() < 0.001)


def spread_test(fits: Sequence[LogitResult]) -> dict[str, float]:
    """Whether estimates of λ vary between panels as much as their standard errors say."""
    estimates, errors = np.array([(fit.params[LAMBDA], fit.bse[LAMBDA]) for fit in fits]).T
    scores = (estimates - np.average(estimates, weights=errors**-2)) / errors
    below = stats.chi2.cdf(scores @ scores, len(fits) - 1)
    return {
        "panels": len(fits),
        "s.d. of the estimates": estimates.std(ddof=1),
        "mean s.e. by step 6": errors.mean(),
        "p": 2 * min(below, 1 - below),
    }


def errors_and_rate(model: Logit) -> dict[str, float]:
    """Three standard errors of λ, and the rate of convergence that they imply and that is seen."""
    fit, run = model.fit(), model.iterate()
    heights = fit.profile(LAMBDA, fit.params[LAMBDA] + np.array([-1e-3, 0, 1e-3]))
    steps = run.path(LAMBDA).diff().dropna()
    last = steps[steps.abs() > 1e-6].to_numpy()[-2:]
    return {
        "step 6": run.result.bse[LAMBDA],
        "Hessian": fit.bse[LAMBDA],
        "profile's curvature": 1e-3 / np.sqrt(-np.diff(heights, 2).item()),
        "implied rate": 1 - (run.result.bse[LAMBDA] / fit.bse[LAMBDA]) ** 2,
        "rate seen": last[1] / last[0],
    }


def rebuilding_errors(model: Logit, offsets: Sequence[float]) -> dict[str, float]:
    """How far a curve through four points misses the exact interval and standard error.

    The points lie at `offsets` from the peak. As in the paper's tables, the outer two come from a
    model with a lagged featured purchase, less half of its squared t ratio.
    """
    panel, fit = model.panel, model.fit()
    lagged = panel.assign(**{LAGGED: panel.lag((panel["feat"] > 0) & panel.chosen)})
    richer = Logit(lagged, [*model.variables, LAGGED])
    points = fit.profile(LAMBDA, fit.params[LAMBDA] + np.sort(offsets))
    for i in (0, -1):
        held = richer.fit(fixed={LAMBDA: points.index[i]})
        points.iloc[i] = held.llf - held.tvalues[LAGGED] ** 2 / 2
    curve = Curve.through(points)
    lower, upper = np.subtract(curve.interval(CRITICAL / 2), fit.profile_interval(LAMBDA))
    return {"lower": lower, "upper": upper, "s.e.": curve.error - fit.bse[LAMBDA]}


def race(model: Logit, runs: Mapping[str, Iteration]) -> dict[str, Any]:
    """The iteration's runs from several starts, against joint Newton from the same starts."""
    joints = [model.fit({LAMBDA: float(start)}) for start in runs]
    worked = [run for run in runs.values() if run.result.converged]
    return {
        "iteration: starts that converge": len(worked),
        "iteration: median Newton steps": np.median([run.newton_steps for run in worked]),
        "joint: starts that converge": sum(joint.converged for joint in joints),
        "joint: median Newton steps": np.median([each.convergence.iterations for each in joints]),
    }


def peaks(curve: pd.Series) -> int:
    """The local maxima of a curve on a grid, its ends included."""
    edged = np.pad(curve.to_numpy(), 1, constant_values=-np.inf)
    return int(((edged[1:-1] > edged[:-2]) & (edged[1:-1] > edged[2:])).sum())
