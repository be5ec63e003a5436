"""The mixed logit's integral and derivatives, against quadrature, differences and other code."""

import itertools
import warnings

import numpy as np
import pytest
from scipy.special import logsumexp

import brandchoice as bc
from logit_cases import MARKETING, differences, log_probabilities, random_panel

PANEL = random_panel(0, households=25, brands=3, gaps=True)
BOTH = {"price": "normal", "const": "normal"}
SPECIFICATIONS = {
    "independent": {"random": BOTH},
    "correlated": {"random": BOTH, "correlated": True},
    "lognormal": {"random": {"price": "-lognormal", "loyalty": "lognormal"}, "correlated": True},
    "traits": {"random": BOTH, "means": {"price": ["income"], "deal": ["income"]}, "initial": True},
    "money": {"random": {"price": "-lognormal", "loyalty": "normal"}, "wtp": "price"},
}


def loyal(panel=PANEL, **options):
    return bc.Logit(panel, ["price", "deal", bc.Loyalty()], warmup=1, **options)


def somewhere(model):
    return np.random.default_rng(1).uniform(0.2, 0.7, len(model.parameters))


@pytest.mark.parametrize("name", SPECIFICATIONS)
def test_derivatives_match_differences(name):
    model = bc.RandomCoefficients(loyal(), **SPECIFICATIONS[name], draws=16)
    theta = somewhere(model)
    model = model._centred_at(theta)
    np.testing.assert_allclose(model.score(theta), differences(model.loglike, theta), atol=1e-6)
    bends = differences(lambda at: model.score(at).to_numpy(), theta)
    np.testing.assert_allclose(model.hessian(theta), bends, atol=1e-5)


@pytest.fixture(scope="module")
def quadrature():
    """A model with every option, and its nodes' weights and log probabilities in plain NumPy."""
    random = {"price": "-lognormal", "last_brand": "normal"}
    plain = bc.Logit(PANEL, ["price", bc.LastBrand()], warmup=1)
    options = {"correlated": True, "means": {"price": "income"}, "initial": True, "wtp": "price"}
    model = bc.RandomCoefficients(plain, random, **options, draws=4096)
    b = dict(zip(model.param_names, somewhere(model), strict=True))
    first, last = PANEL.choice[PANEL.starts[PANEL.owner]], PANEL.lag(np.eye(3)[PANEL.choice])
    shift = {
        name: np.array([0, b[f"{name}.initial.b1"], b[f"{name}.initial.b2"]])[first]
        for name in random
    }
    nodes, masses = np.polynomial.hermite_e.hermegauss(40)

    def at(panel):
        logs, tastes = [], []
        for u, v in itertools.product(nodes, nodes):
            slope = b["price"] + b["price.income"] * PANEL["income"][:, 0] + shift["price"]
            slope = np.exp(slope + b["chol.price.price"] * u)
            habit = b["last_brand"] + shift["last_brand"] + b["chol.last_brand.price"] * u
            habit = habit + b["chol.last_brand.last_brand"] * v
            money = [0, b["const.b1"], b["const.b2"]] + habit[:, None] * last - panel["price"]
            logs.append(log_probabilities(panel, slope[:, None] * money))
            tastes.append(np.column_stack([-slope, habit])[PANEL.starts[:-1]])
        return np.array(logs), np.array(tastes)

    fit = model.fit(fixed=b)
    return fit, np.log(np.outer(masses, masses).ravel() / (2 * np.pi))[:, None], at


def own_choices(logs):
    return logs[:, np.arange(len(PANEL)), PANEL.choice] * (PANEL.turn > 0)


def test_likelihood_and_posterior_match_quadrature(quadrature):
    fit, prior, at = quadrature
    logs, tastes = at(PANEL)
    joint = prior + np.add.reduceat(own_choices(logs), PANEL.starts[:-1], axis=1)
    np.testing.assert_allclose(fit.loglike_by_household(), logsumexp(joint, axis=0), atol=3e-3)
    posterior = np.exp(joint - logsumexp(joint, axis=0))[:, :, None]
    means = (posterior * tastes).sum(axis=0)
    np.testing.assert_allclose(fit.posterior(), means, rtol=5e-3, atol=5e-3)
    spreads = np.sqrt((posterior * (tastes - means) ** 2).sum(axis=0))
    np.testing.assert_allclose(fit.posterior(spread=True), spreads, rtol=0.03)


@pytest.mark.parametrize("given", ["nothing", "past", "all"])
def test_predictions_and_elasticities_match_quadrature(quadrature, given):
    fit, prior, at = quadrature
    logs = at(PANEL)[0]
    same = PANEL.owner[:, None] == PANEL.owner
    seen = {"nothing": 0 * same, "past": np.triu(same, 1), "all": same}[given]
    joint = prior + own_choices(logs) @ seen
    weights = np.exp(joint - logsumexp(joint, axis=0))[:, :, None]

    def shares(logs):
        return (weights * np.exp(logs)).sum(axis=0)[PANEL.turn > 0].mean(axis=0)

    expected = (weights * np.exp(logs)).sum(axis=0)
    gaps = np.abs(fit.predict(given=given) - expected).to_numpy()
    assert gaps.mean() < 1e-3 and gaps.max() < 0.05  # some histories are very unlikely here
    dearer = PANEL.reprice("b1", 1.0001)
    rise = shares(at(dearer)[0]) - shares(logs)
    ours = fit.shares(dearer, versus=PANEL, given=given, method="deterministic")["change"]
    np.testing.assert_allclose(ours, rise, rtol=5e-3)
    np.testing.assert_allclose(
        fit.elasticities(given=given).loc["b1"], 1e4 * rise / shares(logs), 5e-3
    )


def test_without_a_spread_it_is_the_logit():
    plain = loyal().fit()
    fit = bc.RandomCoefficients(loyal(), {"price": "normal"}).fit(fixed={"sd.price": 0})
    assert fit.llf == pytest.approx(plain.llf, abs=0.01)
    np.testing.assert_allclose(fit.params[:-1] / plain.bse, plain.tvalues, atol=0.05)
    np.testing.assert_allclose(fit.bse[:-1], plain.bse, rtol=0.02)


def test_threads_change_no_bit():
    panel = random_panel(1, households=400, brands=3)
    models = [bc.RandomCoefficients(loyal(panel, threads=n), BOTH, draws=8) for n in (1, 2)]
    one, two = (model.hessian(somewhere(model)) for model in models)
    assert one.equals(two)


@pytest.fixture(scope="module")
def catsup():
    return bc.Logit(bc.datasets.catsup(), MARKETING, base="hunts32")


def test_catsup_gives_the_limits_of_an_independent_implementation(catsup):
    fit = bc.RandomCoefficients(catsup, {"price": "normal"}).fit()
    assert fit.llf == pytest.approx(-2297.679, abs=0.05)
    np.testing.assert_allclose(fit.params[["price", "sd.price"]], [-1.6766, 1.2696], atol=0.005)
    np.testing.assert_allclose(fit.bse[["price", "sd.price"]], [0.107, 0.091], atol=0.002)
    fit = bc.RandomCoefficients(catsup, BOTH).fit()
    assert fit.llf == pytest.approx(-2085.68, abs=0.5) and 0 < fit.numerical_error < 0.15
    np.testing.assert_allclose(fit.spreads()["estimate"], [1.124, 1.194, 1.751, 0.649], atol=0.04)


def test_a_nearly_singular_covariance_ends_cleanly_and_says_so(catsup):
    with pytest.warns(bc.FitWarning, match="singular"):
        fit = bc.RandomCoefficients(catsup, BOTH, correlated=True).fit()
    assert fit.converged and fit.llf > -2051.04


def test_the_numerical_error_is_the_spread_between_seeds():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bc.FitWarning)
        models = [bc.RandomCoefficients(loyal(), BOTH, draws=32, seed=3 * s) for s in range(40)]
        fits = [model.fit(fixed=dict.fromkeys(model.param_names, 0.8)) for model in models]
    reported = np.sqrt(np.mean([fit.numerical_error**2 for fit in fits]))
    assert 0.7 < reported / np.std([fit.llf for fit in fits], ddof=1) < 1.45  # three errors


def test_too_few_draws_warn_and_the_default_takes_more():
    plain = bc.Logit(bc.datasets.cracker(), [*MARKETING, bc.LastBrand()], warmup=1)
    with pytest.warns(bc.FitWarning, match="With 32 draws.*numerical error"):
        bc.RandomCoefficients(plain, BOTH, draws=32).fit()
    fit = bc.RandomCoefficients(plain, BOTH, correlated=True).fit()
    assert fit.model.draws > 256 and fit.numerical_error <= 0.15
    assert fit.llf == pytest.approx(-1596, abs=1) and plain.fit().llf == pytest.approx(-2100.630)
    assert fit.params["last_brand"] == pytest.approx(0.49, abs=0.02)
