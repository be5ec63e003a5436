"""Every fast path against a plain one, and every derivative against finite differences."""

import numpy as np
import pytest

import brandchoice as bc
from brandchoice.estimation.fastmath import exp_of_negative, log_of_sum
from brandchoice.logit import design
from logit_cases import Recency, differences, log_probabilities, random_exposures, random_panel

PANEL = random_panel(gaps=True)
MAKERS = {"b0": "x", "b1": "x", "b2": "y", "b3": "z"}
TERMS = {
    "loyalty": [bc.Loyalty()],
    "first purchase": [bc.Loyalty(initial="first")],
    "attribute": [bc.Loyalty(by=MAKERS, initial="first")],
    "dirichlet": [bc.DirichletLoyalty()],
    "free dirichlet": [bc.DirichletLoyalty(coefficient=None)],
    "adstock": [bc.Adstock(random_exposures(PANEL))],
    "by brand": [bc.ByBrand("deal"), bc.ByBrand("income")],
    "own term": [Recency()],
    "all": [bc.Loyalty(), bc.Adstock(random_exposures(PANEL)), bc.DirichletLoyalty(), Recency()],
}


def some_point(model):
    rng = np.random.default_rng(1)
    return np.array(
        [p.start + rng.uniform(0.01, 0.05) + 0.3 * np.isinf(p.lower) for p in model.parameters]
    )


@pytest.mark.parametrize("name", TERMS)
def test_gradient_hessian_and_scores(name):
    model = bc.Logit(PANEL, ["price", *TERMS[name]], warmup=1)
    point = some_point(model)
    np.testing.assert_allclose(
        model.score(point), differences(model.loglike, point), rtol=1e-5, atol=1e-5
    )
    numeric = differences(lambda theta: model.score(theta).to_numpy(), point)
    np.testing.assert_allclose(model.hessian(point), numeric, rtol=1e-4, atol=1e-3)
    by_household = differences(lambda theta: model._contributions(theta, False)[0], point)
    np.testing.assert_allclose(model._contributions(point, True)[1], by_household.T, atol=1e-5)
    np.testing.assert_allclose(
        model._observation_scores(point).sum(axis=0), model.score(point), atol=1e-8
    )


def test_the_kernel_against_plain_numpy_with_offset_and_brand_specific_coefficients():
    model = bc.Logit(PANEL, [bc.ByBrand("price")], offset="deal", base="b2", warmup=2)
    slopes, constants = np.array([-1, -2, 0.5, -0.3]), np.array([0.2, -0.4, 0, 1])
    point = np.concatenate([slopes, constants[[0, 1, 3]]])
    logs = log_probabilities(PANEL, PANEL["price"] * slopes + PANEL["deal"] + constants)
    assert model.loglike(point) == pytest.approx(
        logs[PANEL.chosen][PANEL.turn >= 2].sum(), rel=1e-13
    )
    np.testing.assert_allclose(model.predict(point), np.exp(logs), rtol=1e-13)


def test_the_vectorised_exponential_and_logarithm():
    x = -np.concatenate([[0.0], np.geomspace(1e-12, 699, 3000)])
    np.testing.assert_allclose([exp_of_negative(each) for each in x], np.exp(x), rtol=5e-16)
    x = 1 + np.concatenate([[0.0], np.geomspace(1e-15, 1e9, 3000)])
    np.testing.assert_allclose([log_of_sum(each) for each in x], np.log(x), rtol=1e-15)
    assert exp_of_negative(-np.inf) == exp_of_negative(-1e9) == 0


def test_loyalty_by_hand_for_both_initialisations():
    panel = bc.Panel.from_arrays([1, 1, 1, 2], [0, 2, 0, 1], {}, brands="ABC")
    equal = [[1 / 3] * 3, [7 / 15, 4 / 15, 4 / 15], [28 / 75, 16 / 75, 31 / 75], [1 / 3] * 3]
    np.testing.assert_allclose(bc.Loyalty().values(panel, [0.8]), equal)
    first = bc.Loyalty(initial="first").values(panel, [0.8])
    np.testing.assert_allclose(first[1:3], [[0.8, 0.1, 0.1], [0.64, 0.08, 0.28]])
    maker = bc.Loyalty(by={"A": "m", "B": "m", "C": "n"}).values(panel, [0.8])
    np.testing.assert_allclose(maker[:3], [[0.5, 0.5, 0.5], [0.6, 0.6, 0.4], [0.48, 0.48, 0.52]])


def test_the_pure_dirichlet_is_its_closed_form():
    from scipy.special import gammaln

    panel, alpha = random_panel(), np.array([0.3, 1.2, 0.7, 2.0])
    counts = np.add.reduceat(panel.chosen * 1, panel.starts[:-1])
    exact = (gammaln(alpha + counts) - gammaln(alpha)).sum()
    exact -= (gammaln(alpha.sum() + counts.sum(axis=1)) - gammaln(alpha.sum())).sum()
    model = bc.Logit(panel, [bc.DirichletLoyalty()], constants=False)
    assert model.loglike(alpha) == pytest.approx(exact, rel=1e-12)


def test_adstock_is_the_sum_over_exposures():
    seen = random_exposures(PANEL)
    expected = np.zeros((len(PANEL), 4))
    for household, brand, time in seen.itertuples(index=False):
        later = (PANEL.households[PANEL.owner] == household) & (PANEL.times >= time)
        expected[later, PANEL.brands.index(brand)] += 0.8 ** (PANEL.times[later] - time)
    np.testing.assert_allclose(bc.Adstock(seen).values(PANEL, [0.8]), expected, rtol=1e-12)


def test_chunks_threads_and_the_sampled_start_change_nothing(monkeypatch):
    panel = random_panel(households=1500)
    terms = ["price", "deal", bc.Loyalty()]
    whole = bc.Logit(panel, terms).fit()
    monkeypatch.setattr(design, "_CHUNK_CELLS", 1)
    one, three = (bc.Logit(panel, terms, threads=n).fit(cov_type="cluster") for n in (1, 3))
    assert len(one.model._engine.chunks) > 8
    assert one.params.equals(three.params) and one.bse.equals(three.bse) and one.llf == three.llf
    np.testing.assert_allclose(one.params, whole.params, atol=1e-6)
    np.testing.assert_allclose(one.predict(), whole.predict(), atol=1e-6)
    drawn = [fit.model.simulate(whole.params, seed=3).choice for fit in (one, whole)]
    np.testing.assert_array_equal(*drawn)


def test_a_rare_variable_that_the_sampled_start_misses(monkeypatch):
    panel = random_panel(households=1500)
    panel = panel.assign(rare=panel["deal"] * ((panel.owner > 400) & (panel.owner < 440))[:, None])
    whole = bc.Logit(panel, ["price", "rare", bc.Loyalty()]).fit()
    monkeypatch.setattr(design, "_CHUNK_CELLS", 1)
    chunked = bc.Logit(panel, ["price", "rare", bc.Loyalty()]).fit()
    np.testing.assert_allclose(chunked.params, whole.params, atol=1e-6)


def test_several_terms_by_both_methods():
    terms = ["price", bc.Loyalty(by="maker"), bc.Loyalty(by="size")]
    model = bc.Logit(bc.datasets.catsup(), terms)
    np.testing.assert_allclose(model.iterate().result.params, model.fit().params, atol=1e-5)


def test_the_shortcuts_of_a_large_panel_give_the_same_fit_and_the_same_refusals(monkeypatch):
    panel = random_panel(households=1500)
    late = ((panel.owner > 400) & (panel.owner < 440))[:, None]
    panel = panel.assign(
        rare=panel["deal"] * late,
        coupon=panel.chosen * (np.arange(len(panel)) < 2)[:, None],
        twice=2 * panel["price"],
    )
    models = [["price", bc.Loyalty()], ["price", "rare"]]
    plain = [bc.Logit(panel, terms).fit() for terms in models]
    monkeypatch.setattr(design, "_CHUNK_CELLS", 1)
    monkeypatch.setattr("brandchoice.logit.model.LARGE", 1)
    for terms, expected in zip(models, plain, strict=True):
        fit = bc.Logit(panel, terms).fit()
        assert ((fit.params - expected.params).abs() < 1e-3 * expected.bse).all()
        np.testing.assert_allclose(fit.bse, expected.bse, rtol=1e-3)
    for name, message in {
        "coupon": "perfectly",
        "twice": "combinations",
        "income": "no variation",
    }.items():
        with pytest.raises(bc.IdentificationError, match=f"'{name}'.*{message}"):
            bc.Logit(panel, ["price", name]).fit()
