from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import brandchoice as bc

MARKETING = ["price", "feature"]
RIVALS = {
    "full": partial(bc.Attraction, effects="full"),
    "differential": bc.Attraction,
    "var": bc.ShareVAR,
}
MODELS = RIVALS | {"switching": bc.ShareSwitching}


def ratios(values):
    return values[:, :-1] - values[:, -1:]


def test_the_varx_is_that_of_statsmodels(juice):
    from statsmodels.tsa.vector_ar.var_model import VAR

    exog = np.hstack([ratios(juice[v]) for v in MARKETING])
    peer = VAR(ratios(np.log(juice.values)), exog).fit(1)
    fit = bc.ShareVAR(juice, MARKETING).fit()
    np.testing.assert_allclose(fit.params[:30], peer.params.ravel(), atol=1e-9)
    np.testing.assert_allclose(fit.bse[:30], peer.stderr.ravel() * np.sqrt(110 / 120), rtol=1e-7)
    assert fit.llf + np.log(juice.values[1:]).sum() == pytest.approx(peer.llf)


def test_full_effects_are_least_squares(juice):
    logs = np.log(juice.values)
    x = np.column_stack([np.ones(120), *(juice[v][1:] for v in MARKETING), logs[:-1]])
    fit = bc.Attraction(juice, MARKETING, effects="full").fit()
    np.testing.assert_allclose(
        fit.params[:39], np.linalg.lstsq(x, ratios(logs)[1:])[0].ravel(), atol=1e-8
    )


def test_differential_effects_follow_equation_4_28(juice):
    fit = bc.Attraction(juice, MARKETING).fit()
    p = {
        v: np.array([fit.params.get(f"{v}.{b}", 0) for b in juice.brands])
        for v in ("const", "lag", "variance", *MARKETING)
    }
    logs = np.log(juice.values)
    mean = p["const"] + p["lag"] * logs[:-1] + sum(p[v] * juice[v][1:] for v in MARKETING)
    covariance = np.diag(p["variance"][:3]) + p["variance"][3]
    density = stats.multivariate_normal.logpdf(ratios(logs[1:] - mean), cov=covariance)
    assert fit.llf == pytest.approx(density.sum() - logs[1:].sum())
    errors = np.sqrt(p["variance"]) * np.random.default_rng(1).standard_normal((40_000, 1, 4))
    brute = special.softmax(mean[:5] + errors, axis=2).mean(axis=0)
    np.testing.assert_allclose(fit.predict()[:5], brute, atol=0.002)
    assert np.abs(special.softmax(mean[:5], axis=1) - brute).max() > 0.004


@pytest.mark.parametrize("rival", RIVALS)
def test_the_base_brand_does_not_matter(juice, rival):
    last, first = (RIVALS[rival](juice, MARKETING, base=b).fit() for b in ("Rest", "Tropicana"))
    assert first.llf == pytest.approx(last.llf)
    np.testing.assert_allclose(first.predict(), last.predict(), atol=0.001)


@pytest.mark.parametrize("rival", RIVALS)
def test_simulation_and_forecasts_come_from_the_fitted_model(juice, rival):
    early, late = juice.split(4)
    fit = RIVALS[rival](early, MARKETING).fit()
    again = RIVALS[rival](fit.simulate(seed=0), MARKETING).fit()
    assert ((again.params - fit.params) / again.bse).abs().max() < 4
    forecast = fit.forecast(late, draws=4000)
    np.testing.assert_allclose(forecast["estimate"][:4], fit.predict(late).iloc[0], atol=0.006)


@pytest.mark.parametrize("name", MODELS)
def test_two_brands_and_an_outside_good_work(juice, name):
    two = bc.read_shares(juice.to_frame(), keep=1)
    one = bc.read_shares(juice.to_frame().filter(regex="week|Tropicana"), market_size=1)
    assert one.marketing_variables() == MARKETING
    for data in (two, one):
        fit = MODELS[name](data, MARKETING).fit()
        assert fit.converged and fit.rmspe() < data.values[:, 0].std()


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("seed", range(2))
def test_names_order_layout_and_units_leave_the_fit_unchanged(juice, name, seed):
    rng = np.random.default_rng(seed)
    names = dict(
        zip(juice.brands, rng.permutation(["é a", "b.c", "$d$", "Z"]).tolist(), strict=True)
    )
    frame = juice.to_frame("long").sample(frac=1, random_state=seed)
    frame = frame.assign(brand=frame["brand"].map(names), price=frame["price"] * [1e6, 1e-3][seed])
    long = bc.read_shares(frame)
    usual = MODELS[name](juice, MARKETING).fit()
    for data in (long, long.to_frame("wide")):
        fit = MODELS[name](data, MARKETING).fit()
        assert fit.llf == pytest.approx(usual.llf, abs=1e-7)
    np.testing.assert_allclose(fit.predict()[list(names.values())], usual.predict(), atol=0.001)


@pytest.mark.parametrize("name", MODELS)
def test_results_save_load_and_compare(juice, name, tmp_path):
    dated = juice.to_frame().assign(week=pd.date_range("1990-06-14", periods=121, freq="7D"))
    early, late = bc.read_shares(dated).split(20)
    fit = MODELS[name](early, MARKETING).fit()
    bc.save(fit, tmp_path / "fit.json")
    loaded = bc.load(tmp_path / "fit.json")
    pd.testing.assert_frame_equal(loaded.predict(late), fit.predict(late))
    pd.testing.assert_frame_equal(loaded.forecast(2, draws=20), fit.forecast(2, draws=20))
    assert fit.forecast(1, draws=2).index[0][0] == late.weeks[1]
    assert str(bc.compare({"a": loaded}, holdout=late)) == str(bc.compare({"a": fit}, holdout=late))


def test_a_variable_that_one_brand_never_uses_is_named(juice):
    data = juice.assign(feature=juice["feature"] * [1, 0, 1, 1])
    with pytest.raises(bc.IdentificationError, match=r"feature\.Minute Maid"):
        bc.Attraction(data, MARKETING).fit()
    assert bc.Attraction(data, MARKETING).fit(fixed={"feature.Minute Maid": 0}).converged


@pytest.mark.parametrize("rival", ["full", "var"])
def test_too_few_weeks_are_refused(juice, rival):
    with pytest.raises(bc.IdentificationError):
        RIVALS[rival](juice.split(108)[0], MARKETING).fit()
