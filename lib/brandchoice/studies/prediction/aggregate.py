"""The aggregate design: fit a simulated sample, and predict at its mean attributes.

Constants are uniform over the paper's range of utilities, attributes are standard normal, and
slopes are uniform within a bound. The pin holds that bound loosely, so each repeated table draws
its own, from zero to twice the twin's setting.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from brandchoice.data.arrays import Floats, Ints
from brandchoice.data.errors import IdentificationError
from brandchoice.logit.model import Logit
from brandchoice.logit.prediction.integration import (
    difference_root,
    monte_carlo,
    quadrature,
    softmax,
)
from brandchoice.logit.result import LogitResult
from brandchoice.logit.terms.base import ByBrand
from brandchoice.studies.prediction.experiment import (
    PredictionDesign,
    Scores,
    as_panel,
    bootstrap,
    described,
    errors,
    matching_attributes,
)
from brandchoice.studies.prediction.refit import fit_by_brand

_MOST_REDRAWS = 1000


@dataclass(frozen=True, eq=False)
class Sample:
    """Attributes (by purchases by products), choices, and the fit at the mean attributes."""

    attributes: Floats
    choice: Ints
    utilities: Floats
    covariance: Floats
    redrawn: int

    def fit(self) -> LogitResult:
        """The same fit, by the library."""
        panel = as_panel(self.attributes, self.choice)
        return Logit(panel, [ByBrand(name) for name in panel.variables], base="p1").fit()


@dataclass(frozen=True)
class AggregateDesign:
    """`observations` gives the sizes "SS" and "LS", and a table has `scenarios` of each."""

    stated: PredictionDesign
    observations: Mapping[str, int]
    scenarios: int

    def sample(self, size: str, slopes: float, rng: np.random.Generator) -> Sample:
        """Draw markets until one has estimates, and no variance above the paper's greatest."""
        products, count = self.stated.products, self.stated.attributes
        for redrawn in range(_MOST_REDRAWS):
            constants = rng.uniform(self.stated.utilities[0], self.stated.utilities[1], products)
            beta = slopes * rng.uniform(-1, 1, (count, products))
            x = rng.standard_normal((count, self.observations[size], products))
            utility = constants + np.einsum("knj,kj->nj", x, beta)
            choice = (utility + rng.gumbel(size=utility.shape)).argmax(axis=1)
            if found := fit_by_brand(x, choice, np.append(constants - constants[0], beta)):
                at_mean = np.hstack([np.eye(products), *map(np.diag, x.mean(axis=1))])
                cov = at_mean @ found[1] @ at_mean.T
                if cov.diagonal().max() <= self.stated.variance_edges[-1]:
                    return Sample(x, choice, at_mean @ found[0], cov, redrawn)
        raise IdentificationError(f"{self.observations[size]} observations are too few to fit.")

    def half_width(self, sample: Sample, rng: np.random.Generator) -> float:
        """The mean half-width of plain Monte Carlo with the fewest draws."""
        root = difference_root(sample.utilities, sample.covariance)
        found = monte_carlo(sample.utilities, root, self.stated.draws[0], False, rng)
        return float(found.half_width(0.05).mean())

    def pinned(self, settings: Mapping[str, float], rng: np.random.Generator) -> dict[str, float]:
        """One table's pinned number. Each scenario keeps its random numbers as the slopes move."""
        slopes, streams = rng.uniform(0, 2 * settings["slopes"]), rng.spawn(self.scenarios)
        widths = [self.half_width(self.sample("SS", slopes, r), r) for r in streams]
        return {"aggregate.small_half_width": float(np.mean(widths))}

    def table(self, mean_bound: float, _: int, rng: np.random.Generator) -> dict[str, float]:
        """One table's pinned and left-out numbers, by claim.

        The deterministic error is against quadrature, as a bootstrap is too dear to repeat.
        """
        slopes = rng.uniform(0, 2 * mean_bound)
        small = [self.sample("SS", slopes, rng) for _ in range(self.scenarios)]
        large = [self.sample("LS", slopes, rng) for _ in range(self.scenarios)]
        variances = np.array([each.covariance.diagonal() for each in small + large])
        numbers = {
            "large_half_width": np.mean([self.half_width(each, rng) for each in large]),
            "small_half_width": np.mean([self.half_width(each, rng) for each in small]),
            "small_variances": 100 * np.mean(variances < self.stated.variance_edges[1]),
            "deterministic": abs(np.mean([_deterministic_error(each) for each in large])),
        }
        return {f"aggregate.{name}": float(number) for name, number in numbers.items()}

    def bootstrapped(
        self, size: str, slopes: float, resamples: int, _: int, rng: np.random.Generator
    ) -> dict[str, Scores]:
        """Score every method against one sample's bootstrap.

        "aggregate" predicts at the mean attributes. "stretched", in large samples, keeps those
        utilities, at attributes so unusual that their variances are a draw of the stated ones.
        """
        sample = self.sample(size, slopes, rng)
        fit = sample.fit()
        estimates, seconds = bootstrap(fit, resamples, rng)
        if len(estimates) < 2:  # every resample is separated, so there is no yardstick
            return {}
        found = {"sample": described(fit, estimates, resamples, sample.redrawn)}
        scenarios = {"aggregate": sample.attributes.mean(axis=1, keepdims=True)}
        if size == "LS":
            variances = self.stated.scenario(rng)[1].diagonal()
            scenarios["stretched"] = matching_attributes(fit, sample.utilities, variances, rng)
        for name, x in scenarios.items():
            found[name] = self.stated.against_bootstrap(fit, as_panel(x), estimates, rng)
            found[name]["seconds", "Bootstrapped"] = seconds
        return found


def _deterministic_error(sample: Sample) -> float:
    root = difference_root(sample.utilities, sample.covariance)
    truth = quadrature(sample.utilities, root, 12).share
    return errors("", softmax(sample.utilities), truth)["signed error", ""]
