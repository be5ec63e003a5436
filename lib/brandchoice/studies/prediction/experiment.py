"""The experiments of Hsu and Wilcox (2000, section 2.4), one scenario at a time."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import ndtr, stdtrit

from brandchoice.data.arrays import Floats, Ints
from brandchoice.data.containers.panel import Panel
from brandchoice.data.errors import IdentificationError
from brandchoice.estimation.bootstrap import resample
from brandchoice.logit.model import Logit
from brandchoice.logit.prediction.integration import (
    Integral,
    difference_root,
    monte_carlo,
    quadrature,
    quasi_monte_carlo,
    softmax,
)
from brandchoice.logit.prediction.occasions import Occasions
from brandchoice.logit.result import LogitResult
from brandchoice.logit.terms.base import ByBrand
from brandchoice.studies.prediction.refit import refit

#: Numbers by measure and by method.
Scores = dict[tuple[str, str], float]


@dataclass(frozen=True)
class PredictionDesign:
    """The design. Its methods take a repeat's index and generator, for `repeat`.

    Attributes
    ----------
    products, attributes
        Their numbers.
    utilities
        The range of the uniform utilities.
    variance_edges, variance_masses
        The steps of the utility variances' density, and the probability of each.
    draws
        The sizes of the Monte Carlo predictions.
    """

    products: int
    attributes: int
    utilities: Sequence[float]
    variance_edges: Sequence[float]
    variance_masses: Sequence[float]
    draws: Sequence[int]

    def scenario(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Utilities and their covariance.

        The paper's correlations are uniform, given that they form a correlation matrix. So are
        those of a Wishart matrix with J + 1 degrees of freedom, which needs no rejection.
        """
        mean = rng.uniform(self.utilities[0], self.utilities[1], self.products)
        steps = np.cumsum([0.0, *self.variance_masses])
        variances = np.interp(rng.random(self.products), steps, self.variance_edges)
        factor = rng.standard_normal((self.products, self.products + 1))
        factor *= np.sqrt(variances / (factor**2).sum(axis=1))[:, None]
        return mean, factor @ factor.T

    def direct(self, _: int, rng: np.random.Generator) -> Scores:
        """Score every method on a scenario drawn from the stated distributions, by quadrature."""
        mean, cov = self.scenario(rng)
        root = difference_root(mean, cov)
        return self._scores(mean, root, root, quadrature(mean, root).share, rng)

    def full(
        self, observations: int, resamples: int, _: int, rng: np.random.Generator
    ) -> dict[str, Scores]:
        """Simulate choices, fit, bootstrap, and score every method against the bootstrap.

        The "matched" scenario has attributes that give a draw from the stated distributions. The
        "ordinary" one has attributes like the sample's. "sample" describes the fit.
        Only copies of earlier notebooks run this design.
        """
        fit, redrawn = self._fit(observations, rng)
        estimates, seconds = bootstrap(fit, resamples, rng)
        mean, cov = self.scenario(rng)
        matched = matching_attributes(fit, mean - mean.mean(), cov.diagonal(), rng)
        variances = fit.utilities(as_panel(matched))[1].to_numpy().diagonal()
        found = {"sample": described(fit, estimates, resamples, redrawn)}
        above = int((variances > cov.diagonal() + 1e-8).sum())
        found["sample"]["fit", "variances above target"] = above
        for name, x in (("matched", matched), ("ordinary", rng.standard_normal(matched.shape))):
            found[name] = self.against_bootstrap(fit, as_panel(x), estimates, rng)
            found[name]["seconds", "Bootstrapped"] = seconds
        return found

    def costs(self, sizes: Sequence[int], _: int, rng: np.random.Generator) -> pd.Series:
        """Each method's mean absolute error on one scenario, by its evaluations of the logit."""
        mean, cov = self.scenario(rng)
        root = difference_root(mean, cov)
        dimensions = root.shape[1]
        finest = min(int((15 * max(sizes)) ** (1 / dimensions)), 64)
        if finest >= 12:
            truth = quadrature(mean, root, finest).share
        else:
            truth = quasi_monte_carlo(mean, root, 4 * max(sizes), rng).share
        found = {}
        for size in sizes:
            found["MC", size] = monte_carlo(mean, root, size, False, rng)
            found["MCAV", size] = monte_carlo(mean, root, size // 2, True, rng)
            found["Sobol", size] = quasi_monte_carlo(mean, root, size // 2, rng)
        for nodes in range(3, min(int(max(sizes) ** (1 / dimensions)), 12) + 1):
            found["quadrature", nodes**dimensions] = quadrature(mean, root, nodes)
        misses = pd.Series({key: np.abs(each.share - truth).mean() for key, each in found.items()})
        return misses.rename_axis(["method", "evaluations"])

    def _fit(self, observations: int, rng: np.random.Generator) -> tuple[LogitResult, int]:
        """A fit to standard normal attributes, with true parameters uniform on (-1, 1).

        A sample whose choices are separated has no estimates, and is drawn again.
        """
        for redrawn in range(100):
            market = as_panel(rng.standard_normal((self.attributes, observations, self.products)))
            model = Logit(market, [ByBrand(name) for name in market.variables])
            choices = model.simulate(rng.uniform(-1, 1, len(model.parameters)), seed=rng)
            try:
                return Logit(choices, model.variables).fit(), redrawn
            except IdentificationError:
                continue
        raise IdentificationError(f"{observations} observations are too few for this design.")

    def against_bootstrap(
        self, fit: LogitResult, scenario: Panel, estimates: Floats, rng: np.random.Generator
    ) -> Scores:
        """Score every method on one scenario, by the mean share over the bootstrap's estimates."""
        _, (mean,), (x,) = next(
            Occasions.of(fit, scenario).utilities(fit.params.to_numpy(copy=True))
        )
        drawn = estimates @ x.T
        shares = softmax(drawn)
        truth = shares.mean(axis=0)
        in_parameters = x @ np.linalg.cholesky(fit.cov_params().to_numpy())
        cov = in_parameters @ in_parameters.T
        scores = self._scores(mean, in_parameters, difference_root(mean, cov), truth, rng)
        noise = shares.std(axis=0, ddof=1) / np.sqrt(len(shares))
        scores["error", "Noise in the bootstrap"] = (
            100 * np.sqrt(2 / np.pi) * (noise / truth).mean()
        )
        centre = drawn.mean(axis=0)
        recentred = quadrature(centre, difference_root(centre, np.cov(drawn.T))).share
        scores |= errors("Normal, with the bootstrap's moments", recentred, truth)
        scores |= errors("Shortcut", shortcut(mean, cov), truth)
        scores["variance", "utilities"] = cov.diagonal().mean()
        return scores

    def _scores(
        self, mean: Floats, for_mc: Floats, root: Floats, truth: Floats, rng: np.random.Generator
    ) -> Scores:
        """Means over the products: relative errors in percent, 95% half-widths, and CPU time."""
        rules: dict[str, Callable[[], Integral]] = {}
        for name, factor in (("MC", for_mc), ("MCAV", root)):
            for draws in self.draws:
                rule = partial(monte_carlo, mean, factor, draws, name == "MCAV", rng)
                rules[f"{name}({draws:,})"] = rule
        rules["Numerical Integration"] = partial(quadrature, mean, root)
        scores = errors("Deterministic", softmax(mean), truth)
        for name, run in rules.items():
            began = time.process_time()
            found = run()
            scores["seconds", name] = time.process_time() - began
            scores |= errors(name, found.share, truth)
            if found.freedom is None:
                continue
            half, miss = found.half_width(0.05), np.abs(found.share - truth)
            scores["half-width", name], scores["coverage", name] = (
                half.mean(),
                (miss <= half).mean(),
            )
            if name.startswith("MCAV"):  # as if its 2D values were independent
                values = 2 * (found.freedom + 1)
                half = stdtrit(values - 1, 0.975) * found.spread / np.sqrt(values - 1)
                scores["unpaired half-width", name] = half.mean()
                scores["unpaired coverage", name] = (miss <= half).mean()
        return scores


def matching_attributes(
    fit: LogitResult, utilities: Floats, variances: Floats, rng: np.random.Generator
) -> Floats:
    """Attributes (by 1 by products) at which each estimated utility has a given value and variance.

    In whitened coordinates y the variance is its least value plus |y|², and the utility is linear.
    So take the shortest y with the right utility, and add a random step that leaves the utility as
    it is. Where the shortest y already has too much variance, the variance stays above its target.
    """
    panel = fit.model.panel
    chosen = np.empty((len(panel.variables), 1, len(panel.brands)))
    for j, brand in enumerate(panel.brands):
        names = [f"{variable}.{brand}" for variable in (*panel.variables, "const")]
        beta = fit.params.reindex(names, fill_value=0.0).to_numpy()
        cov = fit.cov_params().reindex(index=names, columns=names, fill_value=0.0).to_numpy()
        factor = np.linalg.cholesky(cov[:-1, :-1])
        safest = np.append(-np.linalg.solve(cov[:-1, :-1], cov[:-1, -1]), 1.0)
        slope = np.linalg.solve(factor, beta[:-1])
        y = slope * (utilities[j] - safest @ beta) / (slope @ slope)
        step = rng.standard_normal(len(y))
        step -= slope * (step @ slope) / (slope @ slope)
        spare = max(variances[j] - safest @ cov @ safest - y @ y, 0.0)
        y += step * np.sqrt(spare / (step @ step))
        chosen[:, 0, j] = safest[:-1] + np.linalg.solve(factor.T, y)
    return chosen


def collected(scores: Sequence[Mapping[tuple[str, str], float]]) -> pd.DataFrame:
    """A row for each scenario, and columns by measure and method."""
    frame = pd.DataFrame(list(scores))
    return frame.set_axis(pd.MultiIndex.from_tuples(list(scores[0])), axis=1)


def errors(method: str, shares: Floats, truth: Floats) -> Scores:
    """The mean relative error in percent: absolute, and signed as the paper defines it."""
    relative = 100 * (shares / truth - 1)
    return {("error", method): np.abs(relative).mean(), ("signed error", method): relative.mean()}


def shortcut(mean: Floats, cov: Floats) -> Floats:
    """A tempting wrong prediction: the logit's mean numerator over its mean denominator."""
    return softmax(mean + cov.diagonal() / 2)


def bootstrap(fit: LogitResult, resamples: int, rng: np.random.Generator) -> tuple[Floats, float]:
    """The estimates from the resamples that are not separated, and the CPU seconds taken."""
    began, everyone = time.process_time(), np.ones(len(fit.model.panel))
    estimates = refit(fit, np.array([resample(everyone, rng) for _ in range(resamples)]))
    return estimates[np.isfinite(estimates[:, 0])], time.process_time() - began


def described(fit: LogitResult, estimates: Floats, resamples: int, redrawn: int) -> Scores:
    """How a sample's fit and its bootstrap went."""
    theta = fit.params.to_numpy()
    facts = {
        "parameters": len(theta),
        "samples redrawn": redrawn,
        "resamples separated": resamples - len(estimates),
        "bootstrap mean over estimate": estimates.mean(axis=0) @ theta / (theta @ theta),
        "rejected as not normal": _not_normal(estimates),
    }
    return {("fit", name): float(value) for name, value in facts.items()}


def as_panel(attributes: Floats, choice: Ints | None = None) -> Panel:
    """One purchase a household, from an array of attributes by purchases by products."""
    _, purchases, products = attributes.shape
    variables = {f"x{k + 1}": each for k, each in enumerate(attributes)}
    brands = [f"p{j + 1}" for j in range(products)]
    return Panel.from_arrays(np.arange(purchases), choice, variables, brands=brands)


def _not_normal(estimates: Floats) -> int:
    """The columns that a Kolmogorov-Smirnov test at 5% rejects, against their own fitted normal."""
    from scipy.stats import kstwo

    count = len(estimates)
    standard = (estimates - estimates.mean(axis=0)) / estimates.std(axis=0, ddof=1)
    gaps = ndtr(np.sort(standard, axis=0)) - (np.arange(count)[:, None] + 0.5) / count
    return int((np.abs(gaps).max(axis=0) + 0.5 / count > kstwo.isf(0.05, count)).sum())
