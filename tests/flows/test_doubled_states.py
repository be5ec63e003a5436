"""Doubled states, and the warning that calls for them."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm

import brandchoice as bc

FLOWS = [
    bc.Flow("switch", by="destination"),
    *(bc.Flow("repeat", brand, brand, repeats=True, by="origin") for brand in "ab"),
]
TRUTH = pd.Series({"switch.b": 0.1, "switch.a": 0.05, "repeat.a": 0.5, "repeat.b": 0.3})
RATES = np.array([[0.5, 0.1], [0.05, 0.3]])
FOUR = np.block([[-np.diag(RATES.sum(axis=1)), RATES], [RATES, -np.diag(RATES.sum(axis=1))]])


@pytest.fixture(scope="module")
def panel():
    """Purchases at exponential waits, drawn without the library."""
    rng, rows = np.random.default_rng(0), []
    for household in range(500):
        time, brand = 0.0, household % 2
        while time < 9:
            rows.append((household, brand, time))
            waits = rng.exponential(1 / RATES[brand])
            time, brand = time + waits.min(), waits.argmin()
    who, choice, times = map(np.array, zip(*rows, strict=True))
    return bc.Panel.from_arrays(who, choice, {}, brands=["a", "b"], times=times)


@pytest.fixture(scope="module")
def model(panel):
    return bc.MarkovFlows(bc.read_states(panel, length=1, doubled=True), FLOWS)


def test_the_likelihood_is_that_of_four_states(model):
    data = model.data
    odd = (data["purchases.a"] + data["purchases.b"]).astype(int) % 2
    chances = expm(FOUR)[data.origin]
    by_hand = np.log(chances[np.arange(len(data)), data.destination + 2 * odd]).sum()
    assert model.loglike(TRUTH) == pytest.approx(by_hand)
    assert_allclose(model.predict(TRUTH), chances[:, :2] + chances[:, 2:])


def test_the_regression_is_exact_on_the_true_frequencies(model):
    data = model.data
    odd = (data["purchases.a"] + data["purchases.b"]).astype(int) % 2
    first = data.begin == data.begin.min()
    cell = (4 * data.origin + data.destination + 2 * odd)[first]
    weights = expm(FOUR).ravel()[cell] / np.bincount(cell)[cell]
    assert len(set(cell)) == 8
    early = bc.MarkovFlows(data.split_at(data.begin.min() + 1)[0], FLOWS)
    assert_allclose(early.regress(weights=weights).params, TRUTH)


def test_the_fit_finds_the_rates_of_repeats_and_the_sales(model):
    fit = model.fit()
    assert ((fit.params - TRUTH).abs() < 3.5 * fit.bse).all()
    assert_allclose(fit.with_cov("expected").bse, fit.bse, rtol=0.1)
    recorded = model.data.periods()[["purchases.a", "purchases.b"]].sum()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert_allclose(fit.forecast().sales().sum(), recorded, rtol=0.1)


def test_simulated_purchases_give_back_the_rates_under_erlang_timing(model):
    truth = 2 * TRUTH
    drawn = bc.MarkovFlows(model.data, FLOWS, erlang=2).simulate(truth)
    choice = bc.MarkovFlows(drawn, FLOWS).choose_order((1, 2))
    assert choice.order == 2
    assert ((choice.best.params - truth).abs() < 3.5 * choice.best.bse).all()


def test_without_doubling_a_forecast_warns_of_its_sales(panel):
    plain = bc.MarkovFlows(bc.read_states(panel, length=1), [bc.Flow("rate", repeats=True)])
    for fit in (plain.fit(), plain.regress()):
        with pytest.warns(bc.FitWarning, match="far from the recorded .* 'a'.* doubled=True"):
            fit.forecast()


def test_they_survive_a_table_a_file_and_held_out_data(model, tmp_path):
    frame = model.data.to_frame()
    again = bc.MarkovFlows(bc.read_states(frame, doubled=True), FLOWS)
    assert again.loglike(TRUTH) == pytest.approx(model.loglike(TRUTH))
    bc.save(model.regress(), tmp_path / "regression")
    loaded = bc.load(tmp_path / "regression")
    assert_allclose(loaded.f_test("repeat.a"), model.regress().f_test("repeat.a"))
    fit = loaded.model.fit()
    assert fit.loglike_by_household(frame).sum() == pytest.approx(model.fit().llf)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"purchases.b": "many"}, "need a column 'purchases.b'.* row 0"),
        ({"purchases.a": 0.5}, "household 1, time 0 must be whole"),
        ({"purchases.b": 0}, "ends in 'b', but records no purchase"),
    ],
)
def test_faulty_purchases_are_named(changes, words):
    frame = pd.DataFrame({"household": 1, "time": [0, 1], "state": ["a", "b"]})
    with pytest.raises(bc.DataError, match=words):
        bc.read_states(frame.assign(**{"purchases.a": 0, "purchases.b": 1} | changes), doubled=True)


def test_they_need_households_and_flows_for_repeats(model, counts):
    with pytest.raises(bc.DataError, match="counts lack"):
        bc.read_states(counts.frame, doubled=True)
    with pytest.raises(bc.DataError, match="repeats=True"):
        bc.MarkovFlows(model.data, FLOWS[:1]).fit()
    with pytest.raises(bc.IdentificationError, match="only a repeat"):
        bc.MarkovFlows(replace(model.data, doubled=False), FLOWS).fit()
