"""The nested logit's probabilities and their derivatives, from utilities.

With u_j = v_j / λ_m in nest m, I_m = ln Σ exp(u_j) over the nest's brands on offer. A brand's
chance in its nest is q_j = exp(u_j - I_m), and the nest's is Q_m, the softmax of λ_m I_m.
"""

import numpy as np

from brandchoice.data.arrays import Bools, Floats, Ints


class Link:
    """Some purchases at given utilities. Arrays are brands, or nests, by purchases.

    `nest` is each brand's nest, and `lambdas` each nest's dissimilarity. A nest with nothing on
    offer has no chance, and an `inclusive` value of zero.
    """

    def __init__(self, utilities: Floats, offered: Bools, nest: Ints, lambdas: Floats) -> None:
        self.nest, self.lambdas = nest, lambdas[:, None]
        self.members = 1.0 * (nest == np.arange(len(lambdas))[:, None])  # nests by brands
        self.scaled = np.where(offered, utilities / self.lambdas[nest], 0.0)
        masked = np.where(offered, self.scaled, -np.inf)
        present = self.members @ offered > 0
        top = np.where(present, [masked[own > 0].max(axis=0) for own in self.members], 0.0)
        odds = np.exp(masked - top[nest])
        totals = np.where(present, self.members @ odds, 1.0)
        self.within, self.inclusive = odds / totals[nest], top + np.log(totals)
        worth = np.where(present, self.lambdas * self.inclusive, -np.inf)
        best = worth.max(axis=0)
        self.log_sum: Floats = best + np.log(np.exp(worth - best).sum(axis=0))
        self.of_nest = np.exp(worth - self.log_sum)

    def probabilities(self) -> Floats:
        return np.asarray(self.within * self.of_nest[self.nest])

    def loglikes(self, choice: Ints) -> Floats:
        own, at = self.nest[choice], np.arange(len(choice))
        of_nest = (self.lambdas[own, 0] - 1) * self.inclusive[own, at]
        return np.asarray(self.scaled[choice, at] + of_nest - self.log_sum)

    def residuals(self, choice: Ints) -> tuple[Floats, Floats]:
        """Each purchase's log likelihood, differentiated in the utilities and in the λ."""
        chosen = choice == np.arange(len(self.nest))[:, None]
        entered = self.members[:, choice]
        of_utility = chosen / self.lambdas[self.nest] + self._pull(entered)[self.nest] * self.within
        direct = (entered - self.of_nest) * self.inclusive
        return of_utility, direct - self.members @ (of_utility * self.scaled)

    def curvature(self, choice: Ints, weight: Floats, slopes: Floats) -> tuple[Floats, Floats]:
        """The weighted Hessian if utility is linear, and the expected information.

        `slopes` are those of utility, parameters by brands by purchases. The results go on with a
        row for every λ. With z_j = dv_j - u_j dλ_m, and its mean z̄_m under q, the gradient of
        ln q_j is (z_j - z̄_m) / λ_m. That of λ_m I_m is z̄_m + I_m dλ_m, and its Hessian is the
        covariance of z under q, over λ_m.
        """
        first, nest, at = len(slopes), self.nest, np.arange(len(choice))
        z = np.concatenate([slopes, -self.members[:, :, None] * self.scaled])
        mean = self.members @ (z * self.within)
        z -= mean[:, nest]
        z /= self.lambdas[nest]
        mean[first:] += np.eye(len(self.lambdas))[:, :, None] * self.inclusive
        mean -= (mean * self.of_nest).sum(axis=1, keepdims=True)
        between, entered = _outer(mean, weight * self.of_nest), self.members[:, choice]
        pull = (self._pull(entered) * self.lambdas)[nest]
        hessian = _outer(z, weight * pull * self.within) - between
        cross = z[:, choice, at] @ (weight * entered / self.lambdas).T
        hessian[:, first:] -= cross
        hessian[first:] -= cross.T
        return hessian, between + _outer(z, weight * self.probabilities())

    def _pull(self, entered: Floats) -> Floats:
        """The derivative of the log likelihood in each nest's λ I."""
        return np.asarray(entered * (1 - 1 / self.lambdas) - self.of_nest)


def _outer(vectors: Floats, weight: Floats) -> Floats:
    flat = vectors.reshape(len(vectors), -1)
    return np.asarray((flat * weight.ravel()) @ flat.T)
