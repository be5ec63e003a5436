"""Simulation, recovery with interval coverage, and prediction."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

import brandchoice as bc
from logit_cases import Recency, random_exposures, random_panel

PANEL = random_panel(gaps=True)


def test_simulation_equals_drawing_one_purchase_at_a_time():
    panel = random_panel(households=12, gaps=True)
    terms = ["price", bc.Loyalty(), Recency()]
    theta = np.array([-1, 3, 0.7, 1, 0.5, 1, 0.1, 0.2, 0.3])
    uniform, choice = np.random.default_rng(5).random(len(panel)), panel.choice.copy()
    for t in np.flatnonzero(panel.turn >= 1):
        p = bc.Logit(replace(panel, choice=choice.copy()), terms).predict(theta).to_numpy()[t]
        choice[t] = np.searchsorted(p.cumsum(), uniform[t])
    np.testing.assert_array_equal(
        bc.Logit(panel, terms, warmup=1).simulate(theta, seed=5).choice, choice
    )


def test_a_term_that_looks_at_the_present_choice_cannot_be_simulated():
    class Peek(bc.Term):
        def values(self, panel, theta):
            return -50.0 * panel.chosen

    with pytest.raises(ValueError, match="present choice"):
        bc.Logit(PANEL, [Peek()], constants=False).simulate({"term": 1.0})


def test_intervals_cover_the_truth_at_their_stated_rate():
    panel = random_panel(households=150, brands=3, longest=20)
    terms = ["price", bc.Loyalty(), bc.Adstock(random_exposures(panel))]
    truth, runs = np.array([-1.0, 2.5, 0.7, 0.8, 0.8, 0.3, -0.2]), 150
    model = bc.Logit(panel, terms)

    def covered(_, rng):
        fit = bc.Logit(model.simulate(truth, seed=rng), model.variables).fit()
        low, high = fit.profile_interval("loyalty.smoothing")
        return [*(np.abs(fit.params - truth) < 1.96 * fit.bse), low < truth[2] < high]

    hits = np.sum(bc.repeat(covered, runs, seed=0), axis=0)
    low, high = binom.interval(0.999, runs, 0.95)
    assert ((hits >= low) & (hits <= high)).all(), hits


@pytest.fixture(scope="module")
def fit():
    return bc.Logit(PANEL, ["price", bc.Loyalty()]).fit()


@pytest.mark.parametrize("layout", ["wide", "long"])
def test_a_scenario_without_choices_borrows_the_fitted_histories(fit, layout):
    scenario = PANEL.to_frame(layout).drop(columns=["choice", "chosen"], errors="ignore")
    pd.testing.assert_frame_equal(fit.predict(scenario), fit.predict(), check_index_type=False)
    some = scenario[scenario["occasion"] == 2]
    np.testing.assert_allclose(fit.predict(some), fit.predict().xs(2, level="occasion"))


def test_a_scenario_continues_known_households_and_starts_new_ones(fit):
    prices = {f"price.b{j}": 2.0 for j in range(4)}
    predicted = fit.predict(pd.DataFrame({"household": [3, 999], **prices}))
    loyalty, smoothing = np.full(4, 0.25), fit.params["loyalty.smoothing"]
    for chosen in PANEL.chosen[PANEL.owner == 3]:
        loyalty = smoothing * loyalty + (1 - smoothing) * chosen
    constants = np.r_[0, fit.params.filter(like="const")]
    odds = np.exp([constants + fit.params["loyalty"] * loyalty, constants])
    np.testing.assert_allclose(predicted, odds / odds.sum(axis=1, keepdims=True))
    assert predicted.index.tolist() == [(3, 1), (999, 1)]
    nameless = fit.predict(pd.DataFrame(prices, index=[0, 1]))
    np.testing.assert_allclose(nameless, predicted.iloc[[1, 1]])


def test_held_out_likelihood_matches_a_model_of_those_households(fit):
    _, held = PANEL.split(0.3, seed=1)
    direct = bc.Logit(held, ["price", bc.Loyalty()]).loglike(fit.params)
    assert fit.loglike_by_household(held).sum() == pytest.approx(direct)
    assert fit.loglike_by_household(held.to_frame("long")).sum() == pytest.approx(direct)
    assert fit.loglike_by_household().sum() == pytest.approx(fit.llf)


@pytest.mark.parametrize("label", ["occasion", "time"])
def test_later_purchases_continue_the_fitted_histories(label):
    panel = random_panel(households=150, longest=16)
    terms = ["price", bc.Loyalty(), *[bc.Adstock(random_exposures(panel))] * (label == "time")]
    frame = panel.to_frame().drop(columns="time" if label == "occasion" else "occasion")
    late = panel.turn >= 5
    model = bc.Logit(frame[~late], terms, warmup=1)
    fit = model.fit(
        fixed={name: 0.8 for name in model.param_names if name.endswith(("ing", "ion"))}
    )
    whole = bc.Logit(panel, terms, warmup=1).predict(fit.params).to_numpy()
    np.testing.assert_allclose(fit.predict(frame[late]), whole[late])
    expected = np.log(whole[late][panel.chosen[late]]).sum()
    assert fit.loglike_by_household(frame[late]).sum() == pytest.approx(expected)
    cells = bc.compare({"fit": fit}, holdout=frame[late]).cells
    assert cells.loc["Held-out observations", "fit"] == str(late.sum())
    for rows in (panel.turn == 5, (panel.turn == 2) & (panel.owner < 30), ~late):
        np.testing.assert_allclose(fit.predict(frame[rows].drop(columns="choice")), whole[rows])


def test_histories_that_cannot_be_lined_up_get_a_warning(fit):
    frame = PANEL.to_frame()
    with pytest.warns(bc.DataWarning, match="start afresh"):
        fit.predict(frame[PANEL.turn > 0].drop(columns=["time", "occasion"]))
    with pytest.warns(bc.DataWarning, match="leading zeros"):
        fit.predict(frame.assign(household=frame["household"].map("{:04d}".format)))


def test_labelled_values_are_assigned_by_their_labels():
    prices = pd.DataFrame(PANEL["price"], PANEL.index, PANEL.brands)
    shuffled = prices.sample(frac=1, random_state=0).iloc[:, ::-1]
    np.testing.assert_array_equal(PANEL.assign(x=shuffled)["x"], PANEL["price"])
    with pytest.raises(bc.DataError, match="rows of 'x'"):
        PANEL.assign(x=prices.reset_index(drop=True).sample(frac=1, random_state=0))
    with pytest.raises(bc.DataError, match="for the brand 'b0'"):
        PANEL.assign(x=prices.set_axis(list("wxyz"), axis=1))
