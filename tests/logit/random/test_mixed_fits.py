"""Fitting the mixed logit: coverage, edges, refusals, and what follows a fit."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import softmax

import brandchoice as bc
from logit_cases import random_panel

BOTH = {"price": "normal", "const": "normal"}
quietly = pytest.mark.filterwarnings("ignore::brandchoice.FitWarning")


def shoppers(rng, habit, households=250, turns=8, spread=1.2):
    """Drawn without the library. Households shop before the panel starts, as real ones do."""
    tastes, last = spread * rng.normal(size=(households, 3)) * [0, 1, 1], np.zeros((households, 3))
    price, choice = rng.normal(2, 0.5, (households, turns + 10, 3)), []
    for t in range(turns + 10):
        choice.append((tastes - price[:, t] + habit * last + rng.gumbel(size=last.shape)).argmax(1))
        last = np.eye(3)[choice[-1]]
    owner, kept = np.repeat(np.arange(households), turns), np.transpose(choice)[:, 10:]
    return bc.Panel.from_arrays(
        owner, kept.ravel(), {"price": price[:, 10:].reshape(-1, 3)}, brands=list("abc")
    )


def habitual(panel):
    return bc.Logit(panel, ["price", bc.LastBrand()], warmup=1)


@quietly
@pytest.mark.parametrize("habit", [0.0, 0.8])
def test_intervals_cover_state_dependence_where_the_logits_do_not(habit):
    def z_scores(_, rng):
        plain = habitual(shoppers(rng, habit))
        mixed = bc.RandomCoefficients(plain, {"const": "normal"}, initial=True, draws=32)
        fits = plain.fit(), mixed.fit()
        return [(fit.params["last_brand"] - habit) / fit.bse["last_brand"] for fit in fits]

    plain, mixed = np.transpose(bc.repeat(z_scores, 40))
    assert plain.min() > 4
    assert (np.abs(mixed) < 1.96).sum() >= 33  # the 0.1% point of Binomial(40, 0.95)
    assert abs(mixed.mean()) < 3.3 / np.sqrt(40)


def test_a_spread_of_zero_ends_cleanly_and_says_so():
    """Every household has the same history, so tastes cannot differ."""
    price = np.tile(np.random.default_rng(0).normal(size=(12, 3)), (30, 1))
    choice = np.tile([0, 1, 2, 1, 0, 0, 2, 1, 1, 0, 2, 0], 30)
    panel = bc.Panel.from_arrays(np.arange(360) // 12, choice, {"price": price}, brands=list("abc"))
    plain = bc.Logit(panel, ["price"])
    for correlated, words in ((False, "estimated at zero"), (True, "is singular")):
        with pytest.warns(bc.FitWarning) as caught:
            fit = bc.RandomCoefficients(plain, BOTH, correlated=correlated).fit()
        assert fit.converged and words in " ".join(str(each.message) for each in caught)
        assert (fit.spreads()["estimate"] == 0).all()
        assert fit.llf == pytest.approx(plain.fit().llf, abs=0.15)
        assert fit.shares(draws=8)["std. error"].gt(0).all()


@pytest.fixture(scope="module")
def fit():
    return bc.RandomCoefficients(
        habitual(shoppers(np.random.default_rng(0), 0.5)), {"const": "normal"}
    ).fit()


def test_the_two_spaces_agree_where_price_is_fixed(fit):
    in_money = bc.RandomCoefficients(fit.model.model, {"const": "normal"}, wtp="price").fit()
    assert in_money.llf == pytest.approx(fit.llf, abs=0.02)
    ours, theirs = fit.willingness_to_pay(), in_money.willingness_to_pay()
    np.testing.assert_allclose(ours, theirs, atol=0.01)
    assert theirs.loc["last_brand", "estimate"] == pytest.approx(in_money.params["last_brand"])


def test_the_kinds_of_interval_agree(fit):
    drawn, linear = fit.shares(), fit.shares(method="deterministic")
    np.testing.assert_allclose(drawn["share"], linear["share"], atol=2e-3)
    np.testing.assert_allclose(drawn["std. error"], linear["std. error"], rtol=0.15)
    np.testing.assert_allclose(fit.with_cov("cluster").bse, fit.bse, rtol=0.25)
    assert fit.bootstrap(12).bse["last_brand"] == pytest.approx(fit.bse["last_brand"], rel=0.65)
    ends = fit.profile_interval("last_brand")
    np.testing.assert_allclose(ends, fit.conf_int().loc["last_brand"], atol=0.01)


def test_a_new_household_gets_the_populations_mean(fit):
    price, b = np.array([[2.0, 1.5, 2.5]]), fit.params
    new = bc.Panel.from_arrays([999], None, {"price": price}, brands=list("abc"))
    eta = np.random.default_rng(0).normal(size=(400_000, 3))
    utility = b["price"] * price + [0, b["const.b"], b["const.c"]]
    expected = softmax(utility + eta * [0, b["sd.const.b"], b["sd.const.c"]], axis=1).mean(axis=0)
    np.testing.assert_allclose(fit.predict(new, given="past").iloc[0], expected, atol=3e-3)


def test_the_chart_shows_each_taste(fit):
    axes = bc.plots.tastes(fit).axes
    assert [ax.get_xlabel() for ax in axes] == ["const.b", "const.c"]
    x, density = axes[0].lines[0].get_data()
    assert np.trapezoid(x * density, x) == pytest.approx(fit.params["const.b"], abs=0.01)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"random": {"prise": "normal"}}, "no coefficient 'prise'.*price"),
        ({"random": {"price": "gamma"}}, "distribution of 'price'"),
        ({"random": {"loyalty.smoothing": "normal"}}, "all households share"),
        ({"random": ["price"]}, "Name the random coefficients"),
        ({"random": BOTH, "initial": True}, "needs warm-up purchases"),
        ({"random": BOTH, "means": {"price": ["deal"]}}, "deal"),
        ({"random": BOTH, "draws": 0}, "draws"),
    ],
)
def test_a_wrong_specification_is_named(arguments, words):
    with pytest.raises(ValueError, match=words):
        bc.RandomCoefficients(bc.Logit(random_panel(), ["price", bc.Loyalty()]), **arguments)


def test_the_last_brand_skips_choices_that_are_not_known():
    panel = bc.Panel.from_arrays([1, 1, 1, 2, 2], [1, 0, 0, 1, 1], {}, brands=["a", "b"])
    assert bc.LastBrand().values(panel, []).tolist() == [[0, 0], [0, 1], [1, 0], [0, 0], [0, 1]]
    gaps = replace(panel, choice=np.array([1, -1, -1, -1, 0]))
    assert bc.LastBrand().values(gaps, []).tolist() == [[0, 0], [0, 1], [0, 1], [0, 0], [0, 0]]
