"""Least squares, minimum chi square and Cox's tests, against plain versions of them."""

import itertools

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize, stats

import brandchoice as bc
from brandchoice.learning import sequences
from brandchoice.learning.kernel import moment_jets
from brandchoice.studies.learning import exhibits, experiments

A, B, C = (0.015, 0.305, 0.612), (0.009, 0.242, 0.745), (0.018, 0.586, 0.384)


def model_of(block):
    owner = np.repeat(np.arange(len(block)), block.shape[1])
    panel = bc.Panel.from_arrays(owner, block.ravel() * 1, {}, brands=["rest", "ours"])
    return bc.LinearLearning(panel, "ours")


def population(truth, purchases):
    """Every history once, with its exact probability as the weight: an infinite sample."""
    model = model_of(np.array(list(itertools.product((0, 1), repeat=purchases))))
    fit = model.fit(fixed=model.steady_state(*truth))
    return model, 1e4 * np.exp(fit.loglike_by_household())


def chances(block, operators, initial):
    """Each history's probability from each initial probability, and the next probability."""
    p, total = np.tile(initial, (len(block), 1)), 1.0
    for x in block.T[:, :, None]:
        total = total * np.where(x, p, 1 - p).clip(1e-6, 1 - 1e-6)
        p = operators[0] + operators[1] * x + operators[2] * p
    return total, p


@pytest.fixture(scope="module")
def cracker():
    panel = bc.datasets.cracker()
    block = (panel.choice == panel.brands.index("nabisco"))[panel.turn < 11].reshape(-1, 11)
    return bc.LinearLearning(panel), block


def test_every_round_equals_a_plain_regression(cracker):
    model, block = cracker
    fit, past, y = model.least_squares(), block[:, :10], block[:, 10]
    grid, starts, modes = np.arange(1000) / 1000, np.arange(0.05, 1, 0.1), np.zeros(len(y))
    for number, found in fit.rounds.iterrows():
        designs = [sm.add_constant(past @ each ** np.arange(9, -1, -1)) for each in grid]
        squares = [
            np.linalg.lstsq(design, y - each**10 * modes)[1].item()
            for each, design in zip(grid, designs, strict=True)
        ]
        best = np.argmin(squares)
        plain = sm.OLS(y - grid[best] ** 10 * modes, designs[best]).fit()
        scale = np.array([(grid[best] ** np.arange(10)).sum(), 1])
        np.testing.assert_allclose(fit.squares[number], squares)
        np.testing.assert_allclose(found, [*plain.params / scale, grid[best]])
        modes = starts[chances(past, found.to_numpy(), starts)[0].argmax(axis=1)]
    np.testing.assert_allclose(
        fit.cov_params().iloc[:2, :2], plain.cov_params() / np.outer(scale, scale)
    )
    assert (fit.rsquared, fit.mean_square) == pytest.approx((plain.rsquared, plain.ssr / len(y)))
    assert fit.converged and np.isnan(fit.bse["retention"])
    np.testing.assert_allclose(
        fit.predict(), chances(past, fit.params.to_numpy(), modes)[1].diagonal()
    )


@pytest.mark.parametrize(
    ("truth", "history", "limit"),
    [
        (A, 5, (0.0169, 0.3063, 0.591)),
        (B, 10, (0.0097, 0.2416, 0.745)),
        (C, 5, (0.0181, 0.5859, 0.384)),
    ],
)
def test_least_squares_in_an_infinite_sample(truth, history, limit):
    """Reference values from a separate implementation."""
    model, weights = population(truth, history + 1)
    np.testing.assert_allclose(
        model.least_squares(history, weights=weights).params, limit, atol=6e-5
    )


@pytest.mark.parametrize("truth", [A, B, C])
def test_minimum_chi_square_is_exact_in_an_infinite_sample(truth):
    model, weights = population(truth, 4)
    fit = model.minimum_chi_square(weights=weights)
    mean, dispersion = model.steady_state(*truth).iloc[3:]
    start = stats.beta(*np.array([mean, 1 - mean]) * (1 / dispersion - 1))
    np.testing.assert_allclose(fit.params, truth, atol=1e-5)
    np.testing.assert_allclose(fit.moments, [start.moment(n) for n in (1, 2, 3, 4)], atol=1e-5)
    assert fit.statistic < 1e-8 and fit.df == 8


def test_minimum_chi_square_equals_a_search_over_three_kinds_of_household():
    """Any four moments are those of some distribution on three points."""
    model = bc.LinearLearning(bc.datasets.beer())
    fit = model.minimum_chi_square()
    observed = fit.frequencies["observed"].to_numpy()
    every = np.array(list(itertools.product((0, 1), repeat=4)))

    def residuals(z):
        expected = observed.sum() * chances(every, z[:3], z[3:6])[0] @ [*z[6:], 1 - z[6:].sum()]
        return (observed - expected) / np.sqrt(np.abs(expected))

    start = [0.05, 0.3, 0.5, 0.1, 0.5, 0.9, 0.3, 0.3]
    plain = optimize.least_squares(residuals, start, bounds=(0, 1), xtol=1e-12, ftol=1e-12)
    assert fit.statistic == pytest.approx(2 * plain.cost, rel=1e-5)
    np.testing.assert_allclose(fit.params, plain.x[:3], atol=1e-3)
    assert fit.pvalue == pytest.approx(
        stats.chisquare(*fit.frequencies.T.to_numpy(), ddof=7).pvalue
    )


def test_derivatives_of_chi_square():
    rng = np.random.default_rng(0)
    counts, theta = rng.integers(0, 9, 16) * 1.0, rng.uniform(0.1, 0.9, 7)
    at = sequences.criterion(counts, theta)
    for i, step in enumerate(1e-6 * np.eye(7)):
        up, down = (sequences.criterion(counts, theta + sign * step) for sign in (1, -1))
        assert at.gradient[i] == pytest.approx((up.value - down.value) / 2e-6, rel=1e-5, abs=1e-6)
        np.testing.assert_allclose(at.hessian[i], (up.gradient - down.gradient) / 2e-6, 1e-5, 1e-6)


def test_canonical_moments_of_one_half_are_the_arcsine_law():
    expected = [stats.arcsine.moment(n) for n in range(5)]
    np.testing.assert_allclose(moment_jets(np.full(4, 0.5))[:, 0], expected)


@pytest.mark.filterwarnings("ignore::brandchoice.FitWarning")
@pytest.mark.parametrize(
    ("scheme", "opens"), [("overlapping", range(7)), ("disjoint", [0, 4]), ("first", [0])]
)
def test_sequences_are_counted(cracker, scheme, opens):
    model, block = cracker
    seen = ["".join(map(str, row[t : t + 4] * 1)) for row in block for t in opens]
    counts = model.minimum_chi_square(sequences=scheme).frequencies["observed"]
    assert list(counts) == [seen.count(label) for label in counts.index]


def test_cox_statistics_are_score_tests_of_a_logit(cracker):
    model, block = cracker
    kept, held = model.panel.split(0.5, seed=3)
    fit = bc.LinearLearning(kept, "nabisco").fit()
    p = fit.predict(held).to_numpy()[held.turn == 10]
    y, logit = block[model.households.get_indexer(held.households), 10] * 1.0, np.log(p / (1 - p))
    found = fit.cox_test(held, history=10)
    for name, column in {"S1": np.ones(len(y)), "S2": logit}.items():
        glm = sm.GLM(y, column, family=sm.families.Binomial(), offset=logit)
        zero = np.zeros(1)
        score = glm.score(zero, scale=1).item() / np.sqrt(-glm.hessian(zero, scale=1).item())
        assert found[name] == pytest.approx(score)
    assert found["purchases"] == len(y) and fit.cox_test(held)["purchases"] == len(held)


def test_cox_rejects_other_households_but_not_the_fitted_ones():
    rng = np.random.default_rng(0)
    fit = model_of(experiments.draw_block(rng, np.array(A), 2000, 11)[0]).least_squares()
    assert abs(fit.cox_test()["S1"]) < 0.1
    assert fit.cox_test(model_of(rng.random((2000, 11)) < 0.5).panel)["S2"] < -5


def test_the_held_out_test_rejects_a_wrong_model():
    block = experiments.draw_block(np.random.default_rng(0), np.array(A), 2000, 11)[0]
    assert exhibits.split_half(model_of(block), 10, None, 39, 0)["simulated p"] > 1 / 40
    block[:, 10] = block.sum(axis=1) >= 3  # a threshold, which no straight line can follow
    assert exhibits.split_half(model_of(block), 10, None, 39, 0)["simulated p"] == 1 / 40


@pytest.mark.filterwarnings("ignore::brandchoice.FitWarning")
def test_the_bootstrap_finds_the_true_spread_and_the_formula_does_not():
    rng, truth = np.random.default_rng(4), np.array(B)
    spread = experiments.recovery_runs(truth[None], [(10, 2000)], 200, rng)[0][..., 1].std()
    fit = model_of(experiments.draw_block(rng, truth, 2000, 11)[0]).least_squares()
    assert fit.bootstrap(200).bse["feedback"] == pytest.approx(spread, rel=0.3)
    assert fit.bse["feedback"] < spread / 2


def test_trouble_is_reported():
    with pytest.warns(bc.FitWarning, match="intercept ≥ 0"):
        fit = bc.LinearLearning(bc.datasets.cracker(), "keebler").least_squares()
    assert len(fit.violations) == 2 and np.isnan(fit.long_run_share)
    with pytest.warns(bc.FitWarning, match="did not converge"):
        fit = bc.LinearLearning(bc.datasets.cracker()).least_squares(max_rounds=2)
    assert "NOT CONVERGED" in str(fit)


@pytest.mark.filterwarnings("ignore::brandchoice.FitWarning")
def test_cross_validation_equals_separate_fits():
    panel = bc.datasets.beer()
    fold = np.random.default_rng(0).permutation(len(panel.households)) % 2
    halves = [panel.select(panel.households[fold == part]) for part in (0, 1)]
    fits = [bc.LinearLearning(half, "maker 239", purchases=11).fit() for half in halves]
    tests = [fit.cox_test(half, history=10) for fit, half in zip(fits, halves[::-1], strict=True)]
    plain = sum(each["purchases"] * each["mean square"] for each in tests) / len(fold)
    model = bc.LinearLearning(panel, "maker 239")
    assert exhibits.cross_validate(model, 10, None, 0, 2)["likelihood"] == pytest.approx(plain)
    with pytest.raises(bc.DataError, match="at least 4 households"):
        exhibits.cross_validate(bc.LinearLearning(bc.datasets.catsup()), 45, None, 0)


def test_table_5_cells_by_hand():
    estimates = np.array([0.1, 0.5]).reshape(1, 2, 1, 1) * np.ones(3)
    table = experiments.recovery_table(estimates, np.array([[0.2, 0.2, 0.6]]))
    np.testing.assert_allclose(table[:, 0], [0.3, 0.2, np.sqrt(0.05), 1])
    assert table[-1, 2] == 2


def test_table_6_first_round_equals_its_expectation():
    """(2) - (1) is λ^k E[p₀ w], and E[p₀ x_t] = μ² + Var(p₀) (β + λ)^t."""
    _, _, retention, mean, dispersion = bc.LinearLearning.steady_state(*A)
    products = experiments.error_products(np.array(A), [(5, 400_000)], np.random.default_rng(0))[0]
    with_x = mean**2 + dispersion * mean * (1 - mean) * (A[1] + A[2]) ** np.arange(5)
    expected = retention**5 * with_x @ retention ** np.arange(4, -1, -1)
    assert products[1] - products[0] == pytest.approx(expected, rel=0.02)
