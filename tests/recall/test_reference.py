"""The logit's reference-price terms, and the corners that they put in its likelihood."""

import numpy as np
import pandas as pd
import pytest

import brandchoice as bc

SMOOTHING = "reference.smoothing"


@pytest.fixture(scope="module")
def catsup():
    return bc.datasets.catsup()


def logit(panel, term, warmup=4):
    return bc.Logit(panel, [bc.Loyalty(), "price", "feat", "disp", term], warmup=warmup)


def test_gains_and_losses_by_hand():
    """Brand a is off the shelf at the third purchase, and b at the first."""
    prices = [[4, 0], [2, 3], [0, 5], [5, 3], [1, 1]]
    panel = bc.Panel.from_arrays(
        [1, 1, 1, 1, 2], [0, 0, 1, 0, 0], {"price": prices}, brands="ab", available=np.sign(prices)
    )
    gain, loss = bc.PreviousPrice().values(panel, [])
    assert gain.T.tolist() == [[0, 2, 0, 0, 0], [0, 0, 0, 2, 0]]
    assert loss.T.tolist() == [[0, 0, 0, 3, 0], [0, 0, 2, 0, 0]]
    gap = bc.ReferencePrice(symmetric=True).values(panel, [0.75])
    assert gap.T.tolist() == [[0, 2, 0, -1.5, 0], [0, 0, -2, 0.5, 0]]


def test_the_smoothed_price_matches_pandas(catsup):
    prices = pd.DataFrame(catsup["price"]).groupby(catsup.owner)
    reference = prices.transform(lambda p: p.ewm(alpha=0.3, adjust=False).mean().shift())
    gain, loss = bc.ReferencePrice().values(catsup, [0.7])
    assert gain - loss == pytest.approx((reference - catsup["price"]).fillna(0).to_numpy())


def test_catsup_gives_the_values_of_an_independent_implementation(catsup):
    held = {"loyalty.smoothing": 0.8}
    fit = logit(catsup, bc.PreviousPrice()).fit(fixed=held)
    found = [fit.llf, *fit.params[["gain", "loss"]]]
    assert found == pytest.approx([-1097.1166, 0.9819, 0.0175], abs=1e-4)
    unsmoothed = logit(catsup, bc.ReferencePrice()).fit(fixed=held | {SMOOTHING: 0})
    assert unsmoothed.llf == pytest.approx(fit.llf)


@pytest.mark.parametrize("symmetric", [False, True])
def test_derivatives_match_finite_differences(catsup, symmetric):
    model = logit(catsup, bc.ReferencePrice(symmetric=symmetric))
    theta = np.linspace(0.213, 0.879, len(model.parameters))
    steps = 1e-7 * np.eye(len(theta))
    slopes = [(model.loglike(theta + h) - model.loglike(theta - h)) / 2e-7 for h in steps]
    curves = [(model.score(theta + h) - model.score(theta - h)) / 2e-7 for h in steps]
    assert model.score(theta).to_numpy() == pytest.approx(slopes, abs=1e-3)
    assert model.hessian(theta).to_numpy() == pytest.approx(np.array(curves), abs=1e-3)


@pytest.mark.parametrize(("end", "inward"), [(0.0, 1e-8), (1.0, -1e-8)])
def test_the_slope_at_a_bound_is_the_inward_one(catsup, end, inward):
    """Prices repeat, so at either bound many gaps are exactly zero."""
    model = logit(catsup, bc.ReferencePrice())
    values = dict.fromkeys(model.param_names, 0.5) | {SMOOTHING: end}
    slope = (model.loglike(values | {SMOOTHING: end + inward}) - model.loglike(values)) / inward
    assert model.score(values)[SMOOTHING] == pytest.approx(slope, abs=1e-2)


def test_a_peak_on_a_corner_is_found(catsup):
    corners = 0
    for seed in range(5):
        fit = logit(catsup.split(0.3, seed=seed)[0], bc.ReferencePrice(), warmup=2).fit()
        near = fit.params[SMOOTHING] + np.array([-1e-4, -1e-6, 1e-6, 1e-4])
        assert fit.converged
        assert (fit.profile(SMOOTHING, near) <= fit.llf + 1e-9).all()
        assert fit.bse[SMOOTHING] > 0.01
        corners += abs(fit.model.score(fit.params)[SMOOTHING]) > 1e-3
    assert corners


@pytest.mark.parametrize("symmetric", [False, True])
def test_the_iteration_agrees_with_newton(symmetric):
    panel = bc.datasets.yogurt()
    model = bc.Logit(panel, [bc.Loyalty(), "price", bc.ReferencePrice(symmetric=symmetric)])
    run, fit = model.iterate(tolerance=1e-4), model.fit()
    assert run.result.converged
    assert ((run.result.params - fit.params).abs() < 0.02 * fit.bse).all()


def test_known_parameters_are_recovered_and_saved(catsup, tmp_path):
    terms = ["price", bc.ReferencePrice(name="shelf")]
    truth = {"price": -0.5, "shelf.gain": 0.6, "shelf.loss": -1.5, "shelf.smoothing": 0.6}
    drawn = bc.Logit(catsup, terms, constants=False).simulate(truth, seed=0)
    fit = bc.Logit(drawn, terms, constants=False).fit()
    assert ((fit.params - pd.Series(truth)).abs() < 3 * fit.bse).all()
    bc.save(fit, tmp_path / "fit.json")
    pd.testing.assert_frame_equal(bc.load(tmp_path / "fit.json").predict(), fit.predict())
