"""The nested logit, against R's mlogit, its textbook formula and finite differences."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from statsmodels.datasets import modechoice

import brandchoice as bc
from brandchoice.logit.nested import engine
from logit_cases import MARKETING, random_panel

NESTS = {"left": ["b0", "b2"], "right": ["b3", "b4"], "alone": ["b1"]}
THETA = np.array([-1.2, 0.5, 0.2, -0.1, 0.3, 0.1, 0.5, 0.8])


@pytest.fixture(scope="module")
def model():
    panel = random_panel(2, households=150, brands=5, gaps=True)
    assert not panel.available[:, 3:].any(axis=1).all()  # a whole nest is sometimes missing
    template = bc.NestedLogit(panel, ["price", "deal"], nests=NESTS)
    return template._on(template.simulate(THETA, seed=0))


@pytest.fixture(scope="module")
def fit(model):
    return model.fit()


def textbook(panel, theta):
    """The probabilities and the log-sum, one purchase at a time."""
    utilities = theta[0] * panel["price"] + theta[1] * panel["deal"] + [0, *theta[2:6]]
    nests = [([0, 2], theta[6]), ([3, 4], theta[7]), ([1], 1.0)]
    p, log_sums = np.zeros(utilities.shape), []
    for row, v, offered in zip(p, utilities, panel.available, strict=True):
        total = 0.0
        for brands, λ in nests:
            if own := [j for j in brands if offered[j]]:
                s = np.exp(v[own] / λ).sum()
                row[own], total = np.exp(v[own] / λ) * s ** (λ - 1), total + s**λ
        row /= total
        log_sums.append(np.log(total))
    return p, log_sums


def assert_meets(fit, llf, estimates, errors):
    """Log likelihoods are those of mlogit 1.1-3; the rest come from separate NumPy code."""
    assert fit.converged and fit.llf == pytest.approx(llf, abs=1e-6)
    np.testing.assert_allclose(fit.params[list(estimates)], list(estimates.values()), rtol=2e-5)
    np.testing.assert_allclose(fit.bse[list(errors)], list(errors.values()), rtol=3e-3)


def test_cracker():
    nests = {"national": ["keebler", "nabisco", "sunshine"], "private": "private"}
    fit = bc.NestedLogit(bc.datasets.cracker(), MARKETING, nests=nests).fit()
    estimates = {"price": -0.0250645, "feat": 0.302843, "dissimilarity.national": 0.590394}
    errors = {"price": 0.00239, "dissimilarity.national": 0.07143}
    assert_meets(fit, -3337.338774, estimates, errors)


def test_catsup_has_a_dissimilarity_above_one():
    nests = {"heinz": ["heinz28", "heinz32", "heinz41"], "hunts": ["hunts32"]}
    with pytest.warns(bc.FitWarning, match="Above 1: 'dissimilarity.heinz'"):
        fit = bc.NestedLogit(bc.datasets.catsup(), MARKETING, nests=nests).fit()
    estimates = {"price": -2.06168, "dissimilarity.heinz": 1.61285}
    assert_meets(fit, -2499.477469, estimates, {"price": 0.1404, "dissimilarity.heinz": 0.1219})


def test_greenes_travel_modes():
    trips = modechoice.load_pandas().data
    trips["mode"] = trips["mode"].map({1: "air", 2: "train", 3: "bus", 4: "car"})
    trips["kind"] = np.where(trips["mode"] == "air", "fly", "ground")
    panel = bc.read_panel(trips, household="individual", brand="mode", choice="choice")
    fit = bc.NestedLogit(panel, ["gc", "ttme", bc.ByBrand("hinc", ["air"])], nests="kind").fit()
    estimates = {"gc": -0.0150637, "ttme": -0.0597893, "dissimilarity.ground": 0.517081}
    assert_meets(fit, -194.943939, estimates, {"dissimilarity.ground": 0.1263})


def test_probabilities_and_log_sums_are_the_textbooks(model):
    p, log_sums = textbook(model.panel, THETA)
    np.testing.assert_allclose(model.predict(THETA), p, atol=1e-13)
    np.testing.assert_allclose(model._engine.inclusive_values(THETA), log_sums, atol=1e-12)
    assert model.loglike(THETA) == pytest.approx(np.log(p[model.panel.chosen]).sum())


def test_extreme_utilities_do_not_overflow(model):
    theta = np.array([-300, *THETA[1:6], 0.01, 0.01])
    np.testing.assert_allclose(model.predict(theta).sum(axis=1), 1.0)
    assert np.isfinite(model.hessian(theta)).all(axis=None)


def test_at_one_it_is_the_plain_logit(model):
    terms, options = ["price", bc.Loyalty()], {"warmup": 1, "offset": "deal", "base": "b2"}
    panel = random_panel(2, households=60, brands=5, gaps=True)
    nested = bc.NestedLogit(panel, terms, nests=NESTS, common=True, **options)
    held, plain = nested.fit(fixed={"dissimilarity": 1}), bc.Logit(panel, terms, **options).fit()
    for kind in ("observed", "expected", "robust", "cluster"):
        np.testing.assert_allclose(held.with_cov(kind).bse[:-1], plain.with_cov(kind).bse, 1e-6)
    pd.testing.assert_frame_equal(held.willingness_to_pay(), plain.willingness_to_pay())


def test_a_common_dissimilarity_and_nests_by_a_number(model):
    panel = model.panel.assign(size=pd.Series([16, 8, 16, 32, 32], model.panel.brands))
    apart = bc.NestedLogit(panel, ["price", "deal"], nests="size")
    assert list(apart.param_names[-2:]) == ["dissimilarity.16", "dissimilarity.32"]
    common, theta = apart._but(common=True), [*THETA[:7], THETA[6]]
    assert common.loglike(THETA[:7]) == pytest.approx(model.loglike(theta))
    assert common.score(THETA[:7]).iloc[-1] == pytest.approx(model.score(theta).iloc[-2:].sum())


def test_the_information_is_the_variance_of_the_score(model, monkeypatch):
    monkeypatch.setattr(engine, "_BLOCK_CELLS", 10_000)
    panel, p, expected = model.panel, model.predict(THETA).to_numpy(), 0.0
    for j in range(5):
        choice = np.where(panel.available[:, j], j, 0)
        scores = model._on(replace(panel, choice=choice))._observation_scores(THETA)
        expected += (scores.T * p[:, j]) @ scores
    np.testing.assert_allclose(model._expected_information(THETA, model._weights(None)), expected)


def test_elasticities_are_those_of_scenarios(model):
    panel = model.panel
    fit = model._but(variables=[bc.Formula("price + I(price**2)"), "deal"]).fit()
    table = fit.elasticities()
    for brand in panel.brands:
        up, down = (fit.predict(panel.reprice(brand, np.exp(h))).mean() for h in (1e-4, -1e-4))
        np.testing.assert_allclose(table.loc[brand], np.log(up / down) / 2e-4, atol=1e-6)


def test_shares_and_the_bootstrap_agree_with_the_delta_method(fit):
    """40 resamples give an error to 11%, so four times that is allowed."""
    cheaper = fit.model.panel.reprice("b0", 0.9)
    drawn = fit.shares(cheaper, versus=fit.model.panel, draws=32)
    delta = fit.shares(cheaper, versus=fit.model.panel, method="deterministic")
    np.testing.assert_allclose(drawn["change"], delta["change"], atol=2e-3)
    np.testing.assert_allclose(drawn["std. error"], delta["std. error"], rtol=0.3)
    spread = fit.bootstrap(40, jobs=1).draws.std()
    np.testing.assert_allclose(spread, fit.with_cov("cluster").bse, rtol=0.45)


def test_a_fit_without_its_data_predicts(fit, tmp_path):
    bc.save(fit, tmp_path / "fit.json", data=False)
    assert bc.load(tmp_path / "fit.json").predict(fit.model.panel).equals(fit.predict())


@pytest.mark.parametrize(
    ("nests", "message"),
    [
        ({"a": ["b0", "b1"], "b": ["b2", "b3"]}, "'b4': in no nest"),
        (NESTS | {"more": ["b0"]}, "'b0': listed more than once"),
        (NESTS | {"more": []}, "'more' has no brand"),
        (NESTS | {"more": ["b9"]}, "no brand 'b9'"),
        ({"all": ["b0", "b1", "b2", "b3", "b4"]}, "two or more nests"),
        ({f"b{j}": [f"b{j}"] for j in range(5)}, "two or more brands"),
        ("price", "one value a brand"),
        ("maker", "no attribute 'maker'"),
    ],
)
def test_faulty_nests_are_refused(model, nests, message):
    with pytest.raises(ValueError, match=message):
        model._but(nests=nests)


def test_what_the_data_cannot_tell_is_said(model):
    panel = model.panel
    with pytest.raises(bc.IdentificationError, match="predict some choices perfectly"):
        bc.NestedLogit(panel.assign(leak=panel.chosen), ["leak"], nests=NESTS).fit()
    available = panel.available.copy(order="F")
    available[:, 3] &= panel.choice != 4
    available[:, 4] &= ~available[:, 3]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bc.FitWarning)
        fit = model._on(replace(panel, available=available)).fit()
    assert "no single peak in 'dissimilarity.right'" in fit.convergence.failure


@pytest.mark.filterwarnings("ignore::brandchoice.FitWarning")
def test_segments_of_it(model):
    mixture = bc.LatentSegments(model, 2, ["price"])
    theta = np.array([-0.5, -4.0, *THETA[1:], -0.5])
    fit = mixture._on(mixture.simulate(theta, seed=0)).fit(starts=1)
    assert fit.converged and (np.abs(fit.params - theta) < 4 * fit.bse).all()
    panel = fit.model._data
    up, down = (fit.predict(panel.reprice("b0", np.exp(h))).mean() for h in (1e-4, -1e-4))
    np.testing.assert_allclose(fit.elasticities().loc["b0"], np.log(up / down) / 2e-4, atol=1e-6)


def test_surplus_and_a_new_brand_follow_the_nests(fit):
    panel, theta = fit.model.panel, fit.params.to_numpy()
    cheaper = panel.reprice("b0", 0.8)
    gain = np.subtract(textbook(cheaper, theta)[1], textbook(panel, theta)[1]).mean() / -theta[0]
    assert fit.surplus_change(cheaper)["estimate"] == pytest.approx(gain)
    wider = fit.with_brand("new", constant=0.0, like="b0")
    assert wider.model.nests["left"] == ("b0", "b2", "new")
