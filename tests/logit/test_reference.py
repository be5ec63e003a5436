"""The logit against a peer, and against values from independent implementations."""

import numpy as np
import pytest
from statsmodels.discrete.conditional_models import ConditionalLogit
from statsmodels.genmod.families import Binomial
from statsmodels.genmod.generalized_linear_model import GLM

import brandchoice as bc
from logit_cases import MARKETING, random_panel

LAMBDA = "loyalty.smoothing"


def test_agrees_with_statsmodels_conditional_logit_on_ragged_choice_sets():
    panel = random_panel(gaps=True)
    row, brand = np.nonzero(panel.available)
    x = np.column_stack(
        [panel["price"][row, brand], panel["deal"][row, brand], np.eye(4)[brand, 1:]]
    )
    peer = ConditionalLogit(panel.chosen[row, brand] * 1, x, groups=row).fit(method="newton")
    fit = bc.Logit(panel, ["price", "deal"]).fit()
    assert fit.llf == pytest.approx(peer.llf, abs=1e-8)
    np.testing.assert_allclose(fit.params, peer.params, atol=1e-6)
    np.testing.assert_allclose(fit.bse, peer.bse, rtol=1e-4)


def test_yogurt_agrees_with_the_vignette_of_the_r_package_logitr():
    fit = bc.Logit(bc.datasets.yogurt(), ["price", "feat"]).fit()
    assert fit.llf == pytest.approx(-2656.8879, abs=1e-4)
    assert fit.params[["price", "feat"]].tolist() == pytest.approx([-0.366555, 0.491439], abs=3e-4)
    assert fit.bse["price"] == pytest.approx(0.024365, abs=1e-5)


@pytest.mark.parametrize(
    ("data", "warmup", "nobs", "llf", "estimates", "errors", "interval"),
    [
        (
            "cracker",
            0,
            3292,
            -1803.0483,
            (0.782407, 4.06415, -0.03704),
            (0.013858, 0.014781),
            (0.7522, 0.8102),
        ),
        (
            "cracker",
            3,
            2884,
            -1420.1608,
            (0.813664, 4.25266, -0.03709),
            (0.013096, 0.013336),
            (0.7863, 0.8387),
        ),
        (
            "yogurt",
            0,
            2412,
            -1105.2770,
            (0.605686, 3.7971, -0.41502),
            (0.019966, 0.025827),
            (0.5530, 0.6543),
        ),
    ],
)
def test_loyalty_reference_values(data, warmup, nobs, llf, estimates, errors, interval):
    panel = getattr(bc.datasets, data)()
    model = bc.Logit(panel, [*panel.variables, bc.Loyalty()], warmup=warmup)
    fit, iterated = model.fit(), model.iterate().result
    assert (fit.nobs, fit.converged, iterated.converged) == (nobs, True, True)
    assert fit.llf == pytest.approx(llf, abs=1e-4)
    assert fit.params[[LAMBDA, "loyalty", "price"]].tolist() == pytest.approx(estimates, abs=5e-5)
    assert [iterated.bse[LAMBDA], fit.bse[LAMBDA]] == pytest.approx(errors, abs=1e-6)
    assert fit.profile_interval(LAMBDA) == pytest.approx(interval, abs=1e-4)
    np.testing.assert_allclose(iterated.params, fit.params, atol=1e-6)
    np.testing.assert_allclose(iterated.bse, fit.with_cov("expected").bse, rtol=1e-6)


def test_the_path_of_the_iteration_on_cracker():
    iteration = bc.Logit(bc.datasets.cracker(), [*MARKETING, bc.Loyalty()]).iterate()
    path = [0.75, 0.77872, 0.78196, 0.78235, 0.78240]
    assert iteration.path(LAMBDA).iloc[:5].tolist() == pytest.approx(path, abs=1e-5)
    assert [iteration.iterations_to(gap) for gap in (0.1, 0.001, 0.0001)] == [1, 2, 3]


@pytest.mark.parametrize("start", [None, 0.001, 10])
def test_pure_dirichlet_on_cracker_from_any_start(start):
    fit = bc.Logit(bc.datasets.cracker(), [bc.DirichletLoyalty(start)], constants=False).fit()
    assert fit.params.tolist() == pytest.approx([0.13941, 0.60326, 0.25862, 0.15991], abs=1e-5)
    assert fit.llf == pytest.approx(-1964.0539, abs=1e-4)


def test_the_undamped_iteration_says_that_it_left_the_range_and_fit_does_not():
    model = bc.Logit(bc.datasets.catsup(), [*MARKETING, bc.Loyalty(0.95)])
    with pytest.warns(bc.FitWarning, match=r"took 'loyalty.smoothing' to -0\.38"):
        iteration = model.iterate()
    assert not iteration.result.converged and np.isnan(iteration.iterations_to(0.001))
    assert "NOT CONVERGED" in str(iteration.result.summary())
    assert model.fit().converged


@pytest.fixture(scope="module")
def binary():
    """A two-brand logit is a binomial regression on differences, which statsmodels also fits."""
    panel = random_panel(households=80, brands=2)
    x = np.column_stack([np.diff(panel["price"]), np.diff(panel["deal"]), np.ones(len(panel))])
    return bc.Logit(panel, ["price", "deal"]), panel, x


def test_robust_and_clustered_errors_agree_with_statsmodels(binary):
    model, panel, x = binary
    peer, n, groups = GLM(panel.choice, x, Binomial()), len(panel), len(panel.households)
    robust = peer.fit(cov_type="HC0", tol=1e-12).cov_params() * n / (n - 1)
    options = {"groups": panel.owner, "use_correction": False}
    cluster = peer.fit(cov_type="cluster", cov_kwds=options, tol=1e-12).cov_params()
    np.testing.assert_allclose(model.fit(cov_type="robust").cov_params(), robust, rtol=1e-5)
    expected = cluster * groups / (groups - 1)
    np.testing.assert_allclose(model.fit(cov_type="cluster").cov_params(), expected, rtol=1e-5)


def test_weighted_errors_agree_with_statsmodels(binary):
    model, panel, x = binary
    weights = np.random.default_rng(1).uniform(0.2, 3, len(panel.households))
    peer = GLM(panel.choice, x, Binomial(), var_weights=weights[panel.owner])
    fit, classical = model.fit(weights=weights), peer.fit(tol=1e-12)
    np.testing.assert_allclose(fit.params, classical.params, atol=1e-6)
    np.testing.assert_allclose(fit.bse, classical.bse, rtol=1e-5)
    robust = peer.fit(cov_type="HC0", tol=1e-12).cov_params() * len(panel) / (len(panel) - 1)
    np.testing.assert_allclose(fit.with_cov("robust").cov_params(), robust, rtol=1e-5)


def test_the_bootstrap_agrees_with_clustered_errors(binary):
    fit = binary[0].fit(cov_type="cluster")
    draws = fit.bootstrap(400, seed=1)
    # A standard deviation from 400 draws has a relative error of 3.5%; allow four of those.
    np.testing.assert_allclose(draws.bse, fit.bse, rtol=0.14)
    assert draws.failures == 0
    assert (
        (draws.conf_int()["lower"] < fit.params) & (fit.params < draws.conf_int()["upper"])
    ).all()
