"""One harness for every sampler, on targets whose moments and integral are known."""

import math
import warnings
from dataclasses import dataclass
from functools import partial

import numpy as np
import pytest
from scipy import stats

import brandchoice as bc
from brandchoice.sampling import lines, radial
from brandchoice.studies.sampling.examples import NormalMixture


@dataclass
class Known:
    arguments: dict
    mean: np.ndarray
    std: np.ndarray
    log_integral: float


def skewed():
    shapes = np.array([1.5, 3.0, 6.0])
    arguments = {
        "log_density": lambda x: np.log(x) @ (shapes - 1) - x.sum(axis=1),
        "start": [1, 1, 1],
        "bounds": [(0, None)] * 3,
    }
    return Known(arguments, shapes, np.sqrt(shapes), sum(map(math.lgamma, shapes)))


def truncated():
    """A standard normal on x0 < x1 and 0.5 < x2 < 3: two order statistics, and a cut margin."""
    cut = stats.truncnorm(0.5, 3)
    arguments = {
        "log_density": lambda x: -(x**2).sum(axis=1) / 2 - 1.5 * np.log(2 * np.pi),
        "start": [-1, 1, 1],
        "bounds": {"x2": (0.5, 3)},
        "constraints": ([1, -1, 0], 0),
    }
    gap, spread = 1 / np.sqrt(np.pi), np.sqrt(1 - 1 / np.pi)
    mass = (stats.norm.cdf(3) - stats.norm.cdf(0.5)) / 2
    return Known(arguments, [-gap, gap, cut.mean()], [spread, spread, cut.std()], np.log(mass))


def correlated():
    mean, std = np.array([3.0, -2, 0, 1]), np.array([0.5, 1, 2, 4])
    normal = stats.multivariate_normal(mean, (0.98 + 0.02 * np.eye(4)) * np.outer(std, std))
    return Known({"log_density": normal.logpdf, "start": np.zeros(4), "scale": 3}, mean, std, 0)


def multimodal():
    mixture = NormalMixture(np.array([[0.0, 0, 0], [8, 0, 4], [0, 9, -3]]))
    arguments = {"log_density": mixture, "start": np.ones(3), "scale": 8}
    return Known(arguments, mixture.mean, np.sqrt(np.diag(mixture.cov)), 0)


def one_dimension():
    arguments = {"log_density": lambda x: stats.t.logpdf(x[:, 0], 9, 2), "start": 0}
    return Known(arguments, [2], [np.sqrt(9 / 7)], 0)


LIMIT = 4  # Monte Carlo errors
SAMPLERS = {
    "ARIS": partial(bc.radial_sample, lines=1500),
    "ARIS, independent": partial(bc.radial_sample, lines=1500, stratified=False),
    "ARMHS": partial(bc.radial_sample, lines=1500, method="metropolis"),
    "ARRES": partial(bc.radial_sample, lines=1500, method="rejection"),
    "IS": partial(bc.student_t_sample, draws=10_000),
    "MH": partial(bc.student_t_sample, draws=10_000, method="metropolis"),
}


def worst_error(sampler, known):
    """The largest error of a mean, a standard deviation or the integral, in Monte Carlo errors."""
    sample = sampler(**known.arguments, vectorized=True)
    assert (sample.mean_error < 0.1 * np.array(known.std)).all()
    integral_error = np.hypot(sample.log_integral_error, 1e-3)  # with the Simpson rule's
    return max(
        ((sample.mean - known.mean) / sample.mean_error).abs().max(),
        ((sample.std - known.std) / sample.std_error).abs().max(),
        abs(sample.log_integral - known.log_integral) / integral_error,
    )


@pytest.mark.parametrize("target", [skewed, truncated, correlated, multimodal, one_dimension])
@pytest.mark.parametrize("name", SAMPLERS)
def test_known_moments(name, target):
    assert worst_error(SAMPLERS[name], target()) < LIMIT


@pytest.mark.filterwarnings("ignore::brandchoice.data.errors.FitWarning")
def test_the_harness_catches_a_sampler_that_forgets_the_jacobian(monkeypatch):
    correct = lines.Lines._log_integrand

    def broken(self, rows, t):
        return correct(self, rows, t) - np.log(np.abs(t) + 1e-300)

    monkeypatch.setattr(lines.Lines, "_log_integrand", broken)
    assert worst_error(SAMPLERS["ARIS"], skewed()) > LIMIT


def test_the_harness_catches_a_chain_that_accepts_everything(monkeypatch):
    monkeypatch.setattr(radial, "metropolis", lambda weights, _: np.arange(len(weights)))
    assert worst_error(SAMPLERS["ARMHS"], skewed()) > LIMIT


@pytest.mark.parametrize("name", ["ARIS", "ARMHS", "IS", "MH"])
def test_monte_carlo_errors_match_the_spread_over_seeds(name):
    known, scores = skewed(), []
    size = {"lines": 500} if name.startswith("AR") else {"draws": 3000}
    arguments = known.arguments | size | {"start": known.mean, "scale": known.std}
    median = stats.gamma.median([1.5, 3, 6])
    for seed in range(60):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", bc.FitWarning)
            sample = SAMPLERS[name](**arguments, vectorized=True, max_rounds=1, seed=seed)
        middle, error = sample.quantiles(0.5).to_numpy().T
        scores.append([(sample.mean - known.mean) / sample.mean_error, (middle - median) / error])
    spread = np.sqrt(np.mean(np.square(scores), axis=(0, 2)))
    assert spread == pytest.approx([1, 1], abs=4 / np.sqrt(2 * 180))


@pytest.mark.parametrize("name", SAMPLERS)
def test_changing_units_changes_only_the_units(name):
    known, units = skewed(), np.array([1e6, 1, 1e-5])
    options = {"bounds": [(0, None)] * 3, "vectorized": True}
    density = known.arguments["log_density"]
    plain = SAMPLERS[name](density, np.ones(3), **options)
    scaled = SAMPLERS[name](lambda x: density(x / units) - 5000, units, units, **options)
    np.testing.assert_allclose(scaled.mean / units, plain.mean, rtol=1e-6)
    assert scaled.log_integral == pytest.approx(plain.log_integral - 5000 + np.log(10), abs=1e-6)


@pytest.mark.parametrize("scale", [1e-4, 1e4])
def test_a_hopeless_start_recovers(scale):
    known = correlated()
    known.arguments |= {"start": np.full(4, 30.0), "scale": scale}
    assert worst_error(SAMPLERS["ARIS"], known) < LIMIT


def test_a_chain_does_not_depend_on_how_lines_are_blocked(monkeypatch):
    run = partial(SAMPLERS["ARMHS"], **multimodal().arguments, vectorized=True)
    usual = run()
    monkeypatch.setattr(radial, "_BLOCK", 97)
    np.testing.assert_allclose(run().draws, usual.draws, atol=1e-8)
