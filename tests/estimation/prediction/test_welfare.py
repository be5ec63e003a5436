"""Diversion ratios, consumer surplus and a new brand, against what they must equal."""

import numpy as np
import pytest

import brandchoice as bc
from logit_cases import random_panel

pytestmark = pytest.mark.filterwarnings("ignore::brandchoice.FitWarning")
PANEL = random_panel(3, households=150, brands=3, gaps=True)
TERMS = ["price", "deal", bc.Loyalty()]


def plain(terms=TERMS, **options):
    return bc.Logit(PANEL, terms, warmup=1, **options)


FITS = {
    "plain": lambda: plain().fit(),
    "segments": lambda: bc.LatentSegments(plain(), 2, ["const.b1", "deal"]).fit(starts=1),
    "mixed": lambda: bc.RandomCoefficients(plain(), {"price": "-lognormal"}, draws=32).fit(),
}


@pytest.fixture(scope="module", params=FITS)
def fit(request):
    return FITS[request.param]()


def mean_shares(fit, scenario):
    return fit.predict(scenario)[PANEL.turn > 0].mean()


def test_diversion_is_the_ratio_of_small_changes(fit):
    change = mean_shares(fit, PANEL.reprice("b1", 1.00001)) - mean_shares(fit, PANEL)
    ratios = fit.diversion_ratios()
    np.testing.assert_allclose(ratios.loc["b1"].dropna(), -change.drop("b1") / change["b1"], 1e-4)
    np.testing.assert_allclose(ratios.sum(axis=1), 1)


def test_surplus_is_the_area_under_demand(fit):
    cuts, weights = np.polynomial.legendre.leggauss(4)

    def cheaper(by):
        return PANEL.assign(price=PANEL["price"] - [0, by, 0])

    demand = [mean_shares(fit, cheaper(0.25 * (1 + cut)))["b1"] for cut in cuts]
    change = fit.surplus_change(cheaper(0.5))
    assert change["estimate"] == pytest.approx(0.25 * weights @ demand, rel=1e-6)
    assert change["lower"] < change["estimate"] < change["upper"]


def test_intervals_match_the_bootstrap():
    fit, cheaper = plain().fit(cov_type="cluster"), PANEL.reprice("b1", 0.7)
    draws = []
    for _, params in fit.bootstrap(60).draws.iterrows():
        held = fit.model.fit(fixed=params)
        draws.append([held.surplus_change(cheaper).iloc[0], held.diversion_ratios().iloc[0, 1]])
    errors = fit.surplus_change(cheaper).iloc[1], fit.diversion_ratios(intervals=True).iloc[0, 1]
    np.testing.assert_allclose(errors, np.std(draws, axis=0), rtol=0.35)  # under four errors


def test_surplus_is_refused_where_money_has_no_one_value():
    with pytest.raises(bc.DataError, match="through another term"):
        plain(["price", bc.PreviousPrice("price")]).fit().surplus_change(PANEL)
    wide = bc.RandomCoefficients(plain(), {"price": "normal"}, draws=32).fit(fixed={"sd.price": 2})
    with pytest.raises(bc.DataError, match="-lognormal"):
        wide.surplus_change(PANEL)


def with_copy_of_b1():
    frame = PANEL.to_frame().drop(columns="choice")
    return frame.assign(**{c.replace("b1", "new"): frame[c] for c in frame if c.endswith(".b1")})


def test_a_copy_of_a_brand_doubles_its_odds():
    fit = plain(["price", "deal"]).fit()
    wider = fit.with_brand("new", constant=fit.params["const.b1"])
    p = fit.predict()["b1"].to_numpy()
    np.testing.assert_allclose(wider.predict(with_copy_of_b1())["new"], p / (1 + p), atol=1e-12)
    gain = np.log1p(p)[PANEL.turn > 0].mean() / -fit.params["price"]
    assert wider.surplus_change(with_copy_of_b1())["estimate"] == pytest.approx(gain)


def test_every_logit_gives_a_new_brands_share(fit):
    change = fit.with_brand("new", constant=0.0).shares(with_copy_of_b1(), versus=PANEL, draws=16)
    assert change.loc["new", "lower"] > 0.05 and (change["upper"].drop("new") < 0).all()
    assert change["change"].sum() == pytest.approx(0, abs=1e-12)


def test_a_model_without_constants_needs_nothing_stated():
    predicted = plain(["price"], constants=False).fit().with_brand("new").predict(with_copy_of_b1())
    assert predicted["new"].equals(predicted["b1"])


def test_what_the_data_cannot_say_must_be_stated():
    fit = plain([bc.ByBrand("price"), bc.Loyalty(by={"b0": "x", "b1": "y", "b2": "y"})]).fit()
    with pytest.raises(ValueError, match=r"nothing of .price\.new., .const\.new"):
        fit.with_brand("new")
    values = {"constant": fit.params["const.b1"], "params": {"price.new": fit.params["price.b1"]}}
    predicted = fit.with_brand("new", like="b1", **values).predict(with_copy_of_b1())
    np.testing.assert_allclose(predicted["new"], predicted["b1"])
    with pytest.raises(bc.DataError, match="depends on the number of brands"):
        plain([bc.Loyalty(initial="first")]).fit().with_brand("new", constant=0)


def test_willingness_to_pay_names_the_other_terms_in_price():
    with pytest.warns(bc.FitWarning, match="also enters 'price:deal'"):
        plain([bc.Formula("price + deal + price:deal")]).fit().willingness_to_pay()
