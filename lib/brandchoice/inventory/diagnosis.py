"""What the trips cannot tell the model: checks before a fit, and for degeneracy after it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from brandchoice.data.arrays import Floats
from brandchoice.data.errors import IdentificationError, listing
from brandchoice.estimation.covariance import flat_directions
from brandchoice.estimation.parameters import Parameter, Problem
from brandchoice.estimation.search.newton import Optimum
from brandchoice.inventory.engine import Engine
from brandchoice.inventory.history import History
from brandchoice.inventory.outcomes import quantity_counts
from brandchoice.logit.identification import separated

#: A band of quantities is reported if its count is this many standard deviations from the model's.
MISFIT = 6.0


def check_identified(history: History, names: pd.Index, problem: Problem) -> None:
    brands = len(history.trips.brands)
    choice = history.choice[problem.weights[history.owner] > 0]
    if (choice >= 0).all() or (choice < 0).all():
        raise IdentificationError(
            f"{'Every' if choice[0] >= 0 else 'No'} trip after the warm-up has a purchase. The "
            "model needs trips with a purchase and trips without one."
        )
    never = np.bincount(choice + 1, minlength=brands + 1)[1:] == 0
    if (never := never & (problem.free & np.isinf(problem.lower))[:brands]).any():
        raise IdentificationError(
            f"{listing(np.array(history.trips.brands)[never])}: never bought after the warm-up, so "
            "the constant has no estimate. Pool the brand with another, or leave it out."
        )
    free = np.flatnonzero(problem.free[:-3])
    moments = _moments(history, problem.weights)[np.ix_(free, free)]
    if len(free) and (tied := flat_directions(moments, 1e-12)).any():
        raise IdentificationError(
            f"The variables behind {listing(names[free[tied]])} are constant, or "
            "linear combinations of one another. Leave one out, or hold its parameter with fixed=."
        )


def diagnose(
    engine: Engine, parameters: Sequence[Parameter], optimum: Optimum, problem: Problem
) -> tuple[str, list[str]]:
    theta = optimum.point
    if not optimum.at.finite or not problem.free.any():
        return "", []
    _refuse_runaways(engine, pd.Index([each.name for each in parameters]), theta, problem)
    price, curvature = parameters[-4:-2]
    ends = [f"{price.name!r} fell to its bound"] * bool(theta[-4] <= price.lower)
    ends += [f"{curvature.name!r} rose to its bound"] * bool(theta[-3] >= curvature.upper)
    if not ends:
        return "", []
    failure = f"it is degenerate, as {' and '.join(ends)}"
    return failure, _misfit(engine, theta, problem.weights)


def observed_and_expected(engine: Engine, theta: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The weighted purchases of 1 to Q packages, and the model's expectation of them."""
    history, weight = engine.history, weights[engine.history.owner]
    observed = np.bincount(history.quantity, weight, minlength=engine.rules.most + 1)[1:]
    at = history.occasions(theta)
    return np.asarray(observed, float), quantity_counts(
        theta, at, engine.rules, history.choice, weight
    )


def _misfit(engine: Engine, theta: Floats, weights: Floats) -> list[str]:
    """The band of quantities that is most in excess of the model, if chance cannot explain it."""
    edges = engine.edges
    counts = observed_and_expected(engine, theta, weights / weights.max())
    observed, expected = (np.add.reduceat(each, edges[:-1] - 1) for each in counts)
    excess = (observed - expected) / np.sqrt(expected + 1)
    if excess[worst := excess.argmax()] < MISFIT:
        return []
    band = " to ".join(map(str, sorted({edges[worst], edges[worst + 1] - 1})))
    return [
        f"The quantities do not fit: {observed[worst] / observed.sum():.0%} of purchases are of "
        f"{band} packages, where the model expects {expected[worst] / observed.sum():.0%}. Try "
        "wider bands=, or bands=[1] for incidence and brand alone."
    ]


def _moments(history: History, weights: Floats) -> Floats:
    """The weighted cross products of the brands' dummies and variables."""
    x, weight = history.x, weights[history.owner]
    weighted = x * weight[:, None, None]
    cross, inner = weighted.sum(axis=0), np.tensordot(weighted, x, ((0, 1), (0, 1)))
    return np.block([[np.diag(weight @ history.offered), cross], [cross.T, inner]])


def _refuse_runaways(engine: Engine, names: pd.Index, theta: Floats, problem: Problem) -> None:
    """Along a direction that predicts outcomes perfectly, every trip's score dies away."""
    inside = problem.free & (theta > problem.lower) & (theta < problem.upper)
    free = np.flatnonzero(inside[:-4])
    scores = engine.by_trip(theta)[1][:, free]
    weight = problem.weights[engine.history.owner]
    at_end = (scores[weight > 0].T * weight[weight > 0]) @ scores[weight > 0]
    if (
        runaway := separated(at_end, _moments(engine.history, problem.weights)[np.ix_(free, free)])
    ).any():
        raise IdentificationError(
            f"{listing(names[free[runaway]])} can predict some outcomes perfectly, so "
            "the estimates run to infinity. Leave out a variable, or pool brands."
        )
