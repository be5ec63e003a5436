"""Segment sizes that depend on traits of the household."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, softmax

import brandchoice as bc
from brandchoice.studies.inventory.markets import invented_trips
from logit_cases import random_panel

TRUTH = np.array([-0.5, -5.0, 0.5, 0.3, -0.3, -0.6, 1.2])


def mixture(panel, segments=2, membership=("income",)):
    model = bc.Logit(panel, ["price", "deal"])
    return bc.LatentSegments(model, segments, ["price"], membership=membership)


@pytest.fixture(scope="module")
def panel():
    return mixture(random_panel(3, households=400, brands=3, longest=20)).simulate(TRUTH, seed=0)


@pytest.fixture(scope="module")
def fit(panel):
    return mixture(panel).fit(starts=1, weights=1.0 + panel.households % 3, cov_type="cluster")


def test_the_truth_is_recovered_under_its_names(fit):
    assert list(fit.params.index[-2:]) == ["size_logit[2]", "size_logit[2].income"]
    assert (np.abs(fit.params - TRUTH) < 3.5 * fit.bse).all() and fit.tvalues.iloc[-1] > 4


def test_three_segments_and_two_traits_by_hand(panel):
    panel = panel.assign(odd=panel.owner % 2)
    model = mixture(panel, 3, ["income", "odd"])
    theta = np.array([-0.5, -2, -5, 0.5, 0.3, -0.3, 0.2, 1.0, -0.4, -0.3, -0.7, 0.9])
    income, odd = panel["income"][panel.starts[:-1], 0], np.arange(400) % 2
    prior = softmax([0 * odd, 0.2 + income - 0.4 * odd, -0.3 - 0.7 * income + 0.9 * odd], axis=0)
    p = np.array([model.model.predict(np.array([price, *theta[3:6]])) for price in theta[:3]])
    histories = np.multiply.reduceat(p[:, panel.chosen], panel.starts[:-1], axis=1)
    assert model.loglike(theta) == pytest.approx(np.log((prior * histories).sum(axis=0)).sum())
    np.testing.assert_allclose(model.predict(theta), (prior[:, panel.owner, None] * p).sum(axis=0))
    bends = [model.score(theta + h) - model.score(theta - h) for h in 1e-5 * np.eye(12)]
    np.testing.assert_allclose(model.hessian(theta), np.array(bends) / 2e-5, atol=1e-5)


def test_sizes_are_the_weighted_mean_of_priors_and_of_posteriors(fit, panel):
    a, b = fit.params.iloc[-2:]
    np.testing.assert_allclose(fit.prior()[2], expit(a + b * panel["income"][panel.starts[:-1], 0]))
    for each in (fit.prior(), fit.posterior()):
        np.testing.assert_allclose(np.average(each, 0, fit._weights), fit.sizes, atol=1e-6)
    average = fit.by_segment.loc["price"] @ fit.sizes
    assert fit.averages().loc["price", "estimate"] == pytest.approx(average)


def test_new_households_get_their_own_priors(fit, panel):
    prices = {f"price.b{j}": 1.0 + j for j in range(3)}
    scenario = pd.DataFrame({"household": ["z", "a"], "income": [40, -40], "deal": 0} | prices)
    predicted = fit.predict(scenario)
    for household, segment in [("z", 2), ("a", 1)]:
        own = fit.model.model.predict(fit.by_segment[segment], scenario)
        np.testing.assert_allclose(predicted.loc[household], own.loc[household])
        assert fit.prior(scenario).loc[household, segment] == pytest.approx(1)
    shares = fit.shares(scenario, method="deterministic")["share"]
    np.testing.assert_allclose(shares, predicted.mean())
    with pytest.raises(bc.DataError, match="no variable 'income'"):
        fit.predict(scenario.drop(columns="income"))


def test_segments_are_ordered_by_mean_size_wherever_a_traits_zero_lies(fit, panel):
    shifted = mixture(panel.assign(income=panel["income"] - 1990))
    start = {"price[1]": -5.0, "price[2]": -0.5}
    other = shifted.fit(start, starts=1, weights=fit._weights)
    np.testing.assert_allclose(other.prior(), fit.prior(), atol=1e-5)


def test_a_bound_on_the_sizes_keeps_the_labels(panel):
    bounds = {"size_logit[2].income": (None, -0.1)}
    start = {"price[1]": -5.0, "price[2]": -0.5}
    fit = mixture(panel).fit(start, starts=1, bounds=bounds)
    assert fit.params["size_logit[2].income"] < -0.5 and fit.sizes[2] > 0.5


def test_other_families_predict_by_each_households_prior(panel):
    trips = invented_trips(np.random.default_rng(0), 6, 400, (15, 25), {"a": 0.4, "b": 0.5})
    trips = bc.read_trips(trips.to_frame().assign(income=lambda f: f["household"] % 2))
    rows = {"household": np.repeat([7, 8], 3), "time": [0, 1, 2] * 2, "state": list("abbaab")}
    states = bc.read_states(pd.DataFrame(rows).assign(income=[0] * 3 + [1] * 3))
    flows = bc.MarkovFlows(states, [bc.Flow("constant")])
    stocking = bc.InventoryChoice(trips, warmup=105, first_day=0)
    for model in (bc.LinearLearning(panel.assign(income=panel.owner % 2)), stocking, flows):
        first = model.param_names[0]
        both = bc.LatentSegments(model, 2, [first], membership="income")
        theta = both._problem({f"{first}[1]": 0.1, f"{first}[2]": 0.3}).start
        theta[-2:] = -50, 100
        one, two = (model.predict(own) for own in theta[both._slots])
        second = model._household_variable("income")[
            model.households.get_indexer(one.index.get_level_values("household"))
        ]
        expected = one.mul(1 - second, axis=0) + two.mul(second, axis=0)
        for data in (None, model._data):
            np.testing.assert_allclose(both.predict(theta, data), expected, atol=1e-12)


def test_a_trait_that_settles_membership_is_reported(panel):
    panel = panel.select(range(60))
    model = mixture(panel.assign(income=np.sign(panel["income"])))
    sorted_by_trait = model.simulate(np.array([2.0, -6, *TRUTH[2:5], 0, 50]), seed=0)
    with pytest.warns(bc.FitWarning, match="rule a segment in or out"):
        assert not model._on(sorted_by_trait).fit(starts=1).converged


def test_refusals(panel):
    with pytest.raises(bc.DataError, match="'price' must have one value a household"):
        mixture(panel, membership=["price"])
    with pytest.raises(bc.IdentificationError, match=r"size_logit\[2\].one.*same for all"):
        mixture(panel.assign(one=3.0), membership=["income", "one"]).fit()
    mixed = bc.RandomCoefficients(bc.Logit(panel, ["price"]), {"price": "normal"})
    with pytest.raises(TypeError, match="cannot wrap a RandomCoefficients"):
        bc.LatentSegments(mixed, 2)
    weekly = bc.Attraction(bc.datasets.store_orange_juice(54), ["price"])
    with pytest.raises(TypeError, match="needs households"):
        bc.LatentSegments(weekly, 2, membership=["price"])
