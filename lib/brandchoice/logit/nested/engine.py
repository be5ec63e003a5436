"""Run the nested link over a panel, chunk by chunk."""

from typing import Self

import numpy as np

from brandchoice.data.arrays import Bools, Floats
from brandchoice.data.containers.panel import Panel
from brandchoice.estimation.parallel import in_threads
from brandchoice.estimation.search.newton import Evaluation
from brandchoice.logit.design import Chunk
from brandchoice.logit.engine import Engine, gathered
from brandchoice.logit.nested.link import Link
from brandchoice.logit.nested.nests import Nests

_BLOCK_CELLS = 250_000  # columns by brands by purchases, for the second derivatives


class NestedEngine(Engine):
    """`theta` holds the design's parameters, and then the dissimilarities."""

    def __init__(self, plain: Engine, nests: Nests) -> None:
        super().__init__(plain.design, plain.panel, plain.counted, plain.threads)
        self.utility, self.nests = plain.utility, nests

    def on(self, panel: Panel, counted: Bools) -> Self:
        return type(self)(Engine(self.design, panel, counted, self.threads), self.nests)

    def probabilities(self, theta: Floats) -> Floats:
        def work(chunk: Chunk) -> Floats:
            return self._link(chunk, theta, self.utility.columns(chunk, theta)).probabilities()

        return np.concatenate(in_threads(work, self.chunks, self.threads), axis=1).T

    def inclusive_values(self, theta: Floats) -> Floats:
        """Each purchase's expected maximum utility, less Euler's constant: ln Σ exp(λ_m I_m)."""

        def work(chunk: Chunk) -> Floats:
            return self._link(chunk, theta, self.utility.columns(chunk, theta)).log_sum

        return np.concatenate(in_threads(work, self.chunks, self.threads))

    def probability_slopes(self, theta: Floats, p: Floats, slopes: Floats) -> Floats:
        nest = self.nests.of_brand
        together = 1.0 * (nest[:, None] == nest)
        in_nest = (p * slopes) @ together / np.maximum(p @ together, 1e-300)
        within = (slopes - in_nest) / self.nests.lambdas(theta)[nest]
        return np.asarray(p * (within + in_nest - (p * slopes).sum(axis=1)[:, None]))

    def contributions(
        self, theta: Floats, scores: bool, by_household: bool
    ) -> tuple[Floats, Floats]:
        jacobian = self._jacobian(theta) if scores else np.empty((0, 0))

        def work(chunk: Chunk) -> tuple[Floats, Floats]:
            choice, counted = chunk.panel.choice, self.counted[chunk.rows]
            columns = self.utility.columns(chunk, theta, derivatives=scores)
            link = self._link(chunk, theta, columns)
            rows = link.loglikes(choice)[None]
            if scores:
                of_utility, of_lambdas = link.residuals(choice)
                rows = np.vstack([rows, _by_column(of_utility, columns), of_lambdas])
            rows = gathered(rows, chunk, counted, by_household)
            return rows[0], rows[1:].T @ jacobian

        values, gradients = zip(*in_threads(work, self.chunks, self.threads), strict=True)
        return np.concatenate(values), np.concatenate(gradients)

    def evaluate(self, theta: Floats, weights: Floats) -> Evaluation:
        """The weighted log likelihood, with its exact gradient, Hessian and information."""
        design, size = self.design, len(self.design.parameters)
        parts = in_threads(lambda each: self._sums(each, theta, weights), self.chunks, self.threads)
        value, gradient, hessian, information = (sum(each) for each in zip(*parts, strict=True))
        of_columns, of_lambdas = np.split(np.asarray(gradient), [design.width])
        jacobian = self._jacobian(theta)
        total = jacobian.T @ hessian @ jacobian
        nothing = np.zeros((design.informative, design.informative))
        of_terms = design.chain(0.0, of_columns, nothing, theta)  # where utility itself is curved
        assert of_terms.hessian is not None
        total[:size, :size] += of_terms.hessian
        score = np.concatenate([of_terms.gradient, of_lambdas @ self.nests.spread])
        return Evaluation(float(value), score, total, jacobian.T @ information @ jacobian)

    def _sums(
        self, chunk: Chunk, theta: Floats, weights: Floats
    ) -> tuple[float, Floats, Floats, Floats]:
        """A chunk's value, gradient, Hessian and information, in the columns and then the λ."""
        design, panel, brands = self.design, chunk.panel, len(self.panel.brands)
        weight = np.repeat(weights[chunk.households], panel.lengths) * self.counted[chunk.rows]
        stored = [panel.stack[slot] for slot in self.utility.slots]
        columns = [*stored, *self.utility.computed(chunk, theta, design.width)]
        utilities, lambdas = self.utility.values(chunk, theta, columns), self.nests.lambdas(theta)
        size = design.informative + len(lambdas)
        value, gradient = 0.0, np.zeros(design.width + len(lambdas))
        curvatures = np.zeros((2, size, size))
        step = max(_BLOCK_CELLS // (size * brands), 16)
        for rows in (slice(first, first + step) for first in range(0, len(panel), step)):
            choice, own = panel.choice[rows], [column[:, rows] for column in columns]
            link = Link(utilities[:, rows], panel.available[rows].T, self.nests.of_brand, lambdas)
            of_utility, of_lambdas = link.residuals(choice)
            value += float(weight[rows] @ link.loglikes(choice))
            gradient += np.vstack([_by_column(of_utility, own), of_lambdas]) @ weight[rows]
            constants = np.broadcast_to(np.eye(brands)[:, :, None], (brands, brands, len(choice)))
            slopes = np.array([*constants, *own][: design.informative])
            curvatures += link.curvature(choice, weight[rows], slopes)
        return value, gradient, curvatures[0], curvatures[1]

    def _link(self, chunk: Chunk, theta: Floats, columns: list[Floats]) -> Link:
        utilities, nests = self.utility.values(chunk, theta, columns), self.nests
        return Link(utilities, chunk.panel.available.T, nests.of_brand, nests.lambdas(theta))

    def _jacobian(self, theta: Floats) -> Floats:
        """From the informative columns and every nest's λ to the parameters."""
        design, spread = self.design, self.nests.spread
        jacobian = np.zeros((design.informative + len(spread), len(theta)))
        own = design.jacobian(design.coefficients(theta), design.informative)
        jacobian[: len(own), : own.shape[1]], jacobian[len(own) :, own.shape[1] :] = own, spread
        return jacobian


def _by_column(residuals: Floats, columns: list[Floats]) -> Floats:
    """Each purchase's gradient in the constants and the columns."""
    return np.array([*residuals, *(np.einsum("jt,jt->t", each, residuals) for each in columns)])
