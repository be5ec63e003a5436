"""A quasi-Newton information matrix for likelihoods that give each household's score."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from brandchoice.data.arrays import Floats
from brandchoice.estimation.parameters import Problem
from brandchoice.estimation.search.newton import Evaluation


class Secant:
    """BFGS updates of the information, started from the outer product of the households' scores.

    That start knows how the parameters correlate, which saves most of the steps. It is taken
    afresh while the search is far from a maximum.
    """

    def __init__(self, parts: Callable[[Floats], tuple[Floats, Floats]], problem: Problem) -> None:
        self.parts, self.used, self.free = parts, problem.weights > 0, problem.free
        self.weights = problem.weights[self.used]
        self.tried: tuple[Floats, Evaluation, Floats] | None = None
        self.accepted: tuple[Floats, Evaluation] | None = None

    def probe(self, theta: Floats) -> Evaluation:
        if self.tried is None or (theta != self.tried[0]).any():
            values, scores = (each[self.used] for each in self.parts(theta))
            at = Evaluation(float(self.weights @ values), self.weights @ scores)
            self.tried = theta, at, scores
        return self.tried[1]

    def accept(self, theta: Floats) -> Evaluation:
        if self.accepted is not None and (theta == self.accepted[0]).all():
            return self.accepted[1]
        at = self.probe(theta)
        assert self.tried is not None
        unit = self.weights.mean()
        if self.accepted is None or at.value - self.accepted[1].value > unit:
            outer = (self.tried[2].T * self.weights) @ self.tried[2]
            floor = unit / np.maximum(1.0, np.abs(theta)) ** 2  # keeps steps off far plateaus
            information = outer + np.diag(0.01 * outer.diagonal() + floor)
        else:
            point, before = self.accepted
            assert before.information is not None
            step, fall = theta - point, (before.gradient - at.gradient) * self.free
            foreseen = before.information @ step
            if (ratio := (step @ fall) / (step @ foreseen)) < 0.2:  # Powell's damping
                fall = foreseen + 0.8 / (1 - ratio) * (fall - foreseen)
            information = before.information + np.outer(fall, fall) / (step @ fall)
            information -= np.outer(foreseen, foreseen) / (step @ foreseen)
        self.accepted = theta, replace(at, information=information)
        return self.accepted[1]
