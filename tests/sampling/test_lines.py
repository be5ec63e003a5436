"""The adaptive Simpson rule, and the thesis's targets, against plain computations."""

import itertools

import numpy as np
import pytest
from scipy import integrate, special, stats

import brandchoice as bc
from brandchoice.sampling.lines import Lines
from brandchoice.sampling.simpson import Simpson
from brandchoice.sampling.target import Target
from brandchoice.sampling.weights import tail_shape
from brandchoice.studies.sampling.exact import OutlierPatterns
from brandchoice.studies.sampling.examples import NormalMixture, ScaleContamination, TwoRegimes
from brandchoice.studies.sampling.experiments import like_counts, prediction_factor

DAYS = bc.datasets.stack_loss().to_numpy()
Y, X = DAYS[:, 0], DAYS[:, 1:]
BOUNDS = [(-10, 10)] * 3 + [(0, 10), (1, 10), (0, 1)]


def rule(log_integrand, count=1, accuracy=1e-3):
    return Simpson(log_integrand, -np.ones(count), np.ones(count), 4, accuracy)


@pytest.mark.parametrize("width", [1e-2, 1e-4, 1e-7])
def test_narrow_peaks_between_grid_points_are_found(width):
    left, right = np.random.default_rng(0).uniform([-0.9, 0.2], [-0.2, 0.9], (200, 2)).T

    def two_peaks(line, t):
        return np.logaddexp(*(stats.norm.logpdf(t, at[line], width) for at in (left, right))) - 2000

    found = rule(two_peaks, 200)
    np.testing.assert_allclose(found.log_integrals, np.log(2) - 2000, atol=5e-3)
    assert not found.unresolved.any()


@pytest.mark.parametrize("accuracy", [1e-3, 1e-6])
def test_a_jump_is_integrated_and_inverted(accuracy):
    found = rule(lambda _, t: np.where(t > 0.123, -3 * t, -np.inf), accuracy=accuracy)
    exact = stats.truncexpon(3 * 0.877, 0.123, 1 / 3)
    levels = np.linspace(0.001, 0.999, 50)
    total = (np.exp(-0.369) - np.exp(-3)) / 3
    assert np.exp(found.log_integrals[0]) == pytest.approx(total, rel=accuracy)
    points = found.invert(np.array([0]), levels[None])[0]
    np.testing.assert_allclose(exact.cdf(points), levels, atol=accuracy)


@pytest.mark.parametrize(
    ("start", "scale"),
    [
        ([0, 0, 0, 5, 5, 0.5], [2, 2, 2, 2, 2, 0.2]),
        ([0.8, 1, -0.6, 3, 3.5, 0.4], [0.02, 0.05, 0.01, 1.4, 2.4, 0.3]),
    ],
)
def test_line_integrals_match_a_fine_grid(start, scale):
    target = Target(ScaleContamination(Y, X), start, scale, BOUNDS, vectorized=True)
    directions = np.random.default_rng(1).standard_normal((25, 6))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    found = Lines(target, target.center, target.root, directions).log_weights
    for direction, log_weight in zip(directions, found, strict=True):
        step = direction * scale
        hits = (np.array(BOUNDS).T - start) / step
        edges = np.linspace(hits[hits < 0].max(), hits[hits > 0].min(), 20_001)
        rho = (edges[1:] + edges[:-1]) / 2
        logs = target(start + rho[:, None] * step) + 5 * np.log(np.abs(rho))
        constant = np.prod(scale) * np.pi**3 / 2 * (rho[1] - rho[0])
        assert log_weight == pytest.approx(special.logsumexp(logs) + np.log(constant), abs=5e-3)


def test_fast_densities_match_their_formulas():
    rng, normal = np.random.default_rng(2), stats.norm.logpdf
    points = rng.uniform([-2, -1, -2, 0.2, 1, 0], [2, 1, 2, 5, 9, 1], (300, 6))
    (*_, sigma, omega, p), errors = points.T[..., None], Y - points[:, :3] @ X.T
    each = np.logaddexp(
        np.log(p) + normal(errors, 0, omega * sigma), np.log1p(-p) + normal(errors, 0, sigma)
    )
    plain = each.sum(axis=1) - np.log((1 - p) * sigma + p * omega * sigma)[:, 0]
    np.testing.assert_allclose(ScaleContamination(Y, X)(points), plain, rtol=1e-11)

    series, (a, b, c, d, sigma, p) = rng.standard_normal(2100), points.T[..., None]
    each = np.logaddexp(
        np.log(p) + normal(series[1:], a + b * series[:-1], sigma),
        np.log1p(-p) + normal(series[1:], c + d * series[:-1], sigma),
    )
    plain = each.sum(axis=1) - np.log(sigma[:, 0])
    np.testing.assert_allclose(TwoRegimes(series)(points), plain, rtol=1e-11)

    means = 20 * rng.standard_normal((3, 6))
    plain = special.logsumexp(normal(points[:, None], means).sum(axis=2), axis=1) - np.log(3)
    np.testing.assert_allclose(NormalMixture(means)(points), plain, rtol=1e-12)


def test_the_sum_over_patterns_matches_plain_weighted_regressions():
    y, x, total = Y[::2][:9], X[::2][:9], 0
    omega, p = np.linspace(1, 4, 41), np.linspace(0, 1, 81)[:, None]
    for pattern in itertools.product([0, 1], repeat=9):
        weights, k = omega[:, None] ** (-2.0 * np.array(pattern)), sum(pattern)
        cross = np.einsum("wt,ti,tj->wij", weights, x, x)
        beta = np.linalg.solve(cross, ((weights * y) @ x)[..., None])[..., 0]
        squares = (weights * (y - beta @ x.T) ** 2).sum(axis=1)
        mass = p**k * (1 - p) ** (9 - k) / (1 - p + p * omega) / omega**k
        mass = mass / np.sqrt(np.linalg.det(cross)) / squares**3
        sigma = np.sqrt(squares / 2) * special.gamma(2.5) / special.gamma(3)
        total += np.array([mass * each for each in (1, *beta.T, sigma, omega, p)])
    plain = integrate.simpson(integrate.simpson(total))
    exact = OutlierPatterns(y, x, 4).posterior(200)
    np.testing.assert_allclose(exact.moments["mean"], plain[1:] / plain[0], rtol=2e-4)


def test_radial_sampling_finds_the_exact_stack_loss_posterior():
    exact = OutlierPatterns(Y, X, 10, nodes=6).posterior(10).moments
    assert exact.loc["σ"].tolist() == pytest.approx([3.079, 1.353], abs=1e-3)
    density, start = ScaleContamination(Y, X), [0, 0, 0, 5, 5, 0.5]
    sample = bc.radial_sample(density, start, 2, bounds=BOUNDS, vectorized=True, lines=3000)
    assert ((sample.mean - exact["mean"].to_numpy()).abs() < 4 * sample.mean_error).all()
    assert ((sample.std - exact["s.d."].to_numpy()).abs() < 4 * sample.std_error).all()


@pytest.mark.parametrize("shape", [-0.5, 0.3, 1.0])
def test_the_tail_shape_of_pareto_weights(shape):
    weights = stats.genpareto.rvs(shape, size=100_000, random_state=np.random.default_rng(3))
    assert tail_shape(weights / weights.sum()) == pytest.approx(shape, abs=0.2)


def test_the_rules_that_judge_a_printed_run():
    runs = np.random.default_rng(4).standard_normal((11, 4000, 12))
    reach = prediction_factor(10, 12) * runs[1:].std(axis=0, ddof=1)
    passed = (np.abs(runs[0] - runs[1:].mean(axis=0)) < reach).all(axis=1)
    assert passed.mean() == pytest.approx(0.95, abs=0.015)
    assert like_counts(10, 10, 10) == (6, 10)  # 5 against 10 has p = 0.033, and 6 has 0.087


def test_gnp_covers_the_thesis_window():
    gnp = bc.datasets.gnp()
    assert (str(gnp.index[0]), str(gnp.index[-1]), len(gnp)) == ("1959Q1", "2001Q4", 172)
