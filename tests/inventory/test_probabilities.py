"""The kernels against the thesis's equations as written, and against its decision rules."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import brandchoice as bc
from brandchoice.inventory.history import StockedTrips
from brandchoice.inventory.outcomes import outcomes, quantity_counts
from brandchoice.inventory.stock import daily_consumption
from brandchoice.studies.inventory.markets import utility_draws

SIZES = {"a": 1.0, "b": 1.5, "c": 1.0}
VARIANTS = [
    {"quantity": "printed"},
    {"quantity": "corrected"},
    {"quantity": "printed", "sizes": SIZES, "bands": [1, 2, 6]},
    {"quantity": "corrected", "sizes": SIZES},
    {"bands": [1]},
]


def eaten(stock, nu, delta, rate):
    return stock * (1 - nu) / (1 - nu ** (np.exp(delta) * stock / rate + 1))


def utility(stock, eta, *pace):
    return stock * eaten(stock, *pace) ** -eta / (1 - eta) if stock > 0 else 0.0


def plain_trips(trips, params, quantity="corrected", sizes=None, bands=None):
    """Each counted trip's likelihood and joint probabilities, from one day-by-day loop."""
    theta, eta, nu, delta = params.iloc[-4:]
    alpha = params.iloc[:3].to_numpy() - np.log(theta * eta) + theta * np.log(1 - eta)
    w = np.array(list(sizes.values())) if sizes else np.ones(3)
    edges, starts, days = np.array([*(bands or range(1, 13)), 13]), trips.shelf.starts, trips.days
    for rows in map(np.arange, starts[:-1], starts[1:]):
        early = (trips.quantity * w[trips.choice])[rows[days[rows] < 105]]
        rate, stock, loyalty, today = early.sum() / 105, early[early > 0].mean(), np.ones(3) / 3, -1
        for t in rows:
            for _ in range(days[t] - today):
                stock = max(stock - eaten(stock, nu, delta, rate), 0.0)
            j, q, today = trips.choice[t], trips.quantity[t], days[t]
            if today >= 105:
                prices = np.where(trips.shelf.available[t], trips["price"][t], 1.0)
                mu = alpha + params["loyalty"] * loyalty - theta * np.log(prices)
                mu += params["promotion"] * trips["promotion"][t]
                mu += params["consumption_rate"] * np.log(rate)
                pull = np.exp(mu) * trips.shelf.available[t]
                V = [[utility(stock + s * n, eta, nu, delta, rate) for n in range(14)] for s in w]
                h = np.diff(V) ** theta
                nothing = np.exp(pull @ (h[:, -1] - h[:, 0]))
                brand = pull * h[:, 0] / (pull @ h[:, 0])
                B = np.exp(mu) if quantity == "printed" else pull @ h[:, 0] / h[:, 0]
                steps = np.diff(np.exp(-B[:, None] * h))
                joint = (1 - nothing) * brand[:, None] * steps / steps.sum(axis=1, keepdims=True)
                low, high = edges[edges <= q].max(initial=1), edges[edges > q].min()
                yield (joint[j, low - 1 : high - 1].sum() if q else nothing), joint
            if q:
                stock += w[j] * q
                loyalty = 0.875 * loyalty + 0.125 * (np.arange(3) == j)


@pytest.fixture(scope="module")
def few(trips):
    """Three households, with brands missing from some trips and two trips on one day."""
    long = trips.select([1, 2, 3]).to_frame("long")
    long = long[(long["quantity"] > 0) | (np.arange(len(long)) % 7 > 0)]
    last = (long["household"] == 2) & (long["day"] > 200) & (long["day"] < 215)
    return bc.read_trips(long.assign(day=long["day"].mask(last, 205)))


@pytest.mark.parametrize("options", VARIANTS)
def test_likelihood_and_predictions_follow_the_equations(few, specify, truth, options):
    likelihoods, joints = map(np.array, zip(*plain_trips(few, truth, **options), strict=True))
    model = specify(few, **options)
    assert model.loglike(truth) == pytest.approx(np.log(likelihoods).sum(), rel=1e-9)
    predicted = model.predict(truth)
    np.testing.assert_allclose(predicted["probability"], joints.sum(axis=2), rtol=1e-7)
    np.testing.assert_allclose(predicted["quantity"], joints @ np.arange(1, 13), rtol=1e-7)


@pytest.mark.parametrize("options", VARIANTS)
@pytest.mark.parametrize("curvature", [0.001, 0.15, 0.9])
def test_derivatives_match_differences(few, specify, truth, options, curvature):
    model, weights = specify(few, **options), np.array([0.5, 2.0, 1.0])
    theta = truth.where(truth.index != "curvature", curvature).to_numpy().copy()
    theta[-4] = 0.1 if curvature > 0.5 else theta[-4]
    at = model._evaluate(theta, weights)
    for i, step in enumerate(1e-6 * np.eye(len(theta))):
        up, down = (model._evaluate(theta + sign * step, weights) for sign in (1, -1))
        assert at.gradient[i] == pytest.approx((up.value - down.value) / 2e-6, rel=1e-5, abs=1e-4)
        differenced = (up.gradient - down.gradient) / 2e-6
        np.testing.assert_allclose(at.hessian[i], differenced, rtol=1e-4, atol=2e-3)


@pytest.mark.parametrize(
    ("quantity", "of_first_brand"),
    [
        ("printed", [0.42984460, 0.30889017, 0.26126524]),
        ("corrected", [0.39446066, 0.31612602, 0.28941332]),
    ],
)
def test_a_case_computed_separately(market, specify, quantity, of_first_brand):
    nu, shift = 1.024**-20, np.log(2.689 * 0.05) - 2.689 * np.log(0.95)
    theta = np.array([shift - 3, shift - 1.5, 3.05, 0.43, 0.245, 2.689, 0.05, nu, -1.232])
    eats = daily_consumption([2], nu, -1.232, rate=0.5)
    assert eats == pytest.approx(1.17625477)
    x = np.array([[[0.6, 0, np.log(0.5), -np.log(0.5)], [0.4, 1, np.log(0.5), -np.log(0.7)]]])
    at = StockedTrips(x, np.ones((1, 2), bool), 2 - eats, np.array([0.5]))
    rules = specify(market(), quantity=quantity, max_quantity=3)._rules
    rules = rules._replace(group=np.zeros(2, np.int64))
    found = outcomes(theta, at, rules)
    assert 1 - found.buys == pytest.approx(0.61715251)
    assert found.brand[0] == pytest.approx([0.39765965, 0.60234035])
    counts = quantity_counts(theta, at, rules, np.array([0]), np.ones(1))
    assert counts == pytest.approx(of_first_brand)


@pytest.mark.parametrize(("quantity", "agrees"), [("corrected", True), ("printed", False)])
def test_only_the_corrected_quantities_follow_the_decision_rules(market, specify, quantity, agrees):
    theta, eta, prices = 2.0, 0.15, np.array([0.4, 0.5, 0.6])
    mu, values = np.log([0.9, 0.5, 0.2]), [utility(0.3 + q, eta, 0.6, -1.2, 0.4) for q in range(14)]
    rng = np.random.default_rng(0)
    brand, cups, _ = utility_draws(np.array(values), mu, prices, theta, 300_000, rng)
    constants = mu + np.log(theta * eta) - theta * np.log(1 - eta)
    params = np.array([*constants, theta, eta, 0.6, -1.2])
    at = StockedTrips(np.zeros((1, 3, 1)), np.ones((1, 3), bool), np.array([0.3]), np.array([0.4]))
    rules = specify(market(), quantity=quantity)._rules
    found = outcomes(params, at, rules)
    chances = np.append(1 - found.buys, found.buys * found.brand)
    assert stats.chisquare(np.bincount(brand + 1), len(brand) * chances).pvalue > 0.001
    for j in range(3):
        expected = quantity_counts(params, at, rules, np.array([j]), np.array([(brand == j).sum()]))
        p = stats.chisquare(np.bincount(cups[brand == j])[1:], expected).pvalue
        assert (p > 0.001) == agrees


@pytest.mark.parametrize("options", [VARIANTS[0], VARIANTS[3]])
def test_simulated_purchases_have_scores_with_mean_zero(market, specify, truth, options):
    model = specify(specify(market(5, 300), **options).simulate(truth, seed=6), **options)
    score, information = model.score(truth), -model.hessian(truth)
    assert stats.chi2.sf(score @ np.linalg.solve(information, score), len(truth)) > 0.001
    score = model.score(truth + 0.2 * (truth.index == "loyalty"))
    assert stats.chi2.sf(score @ np.linalg.solve(information, score), len(truth)) < 0.001


def test_consumption_by_hand():
    assert daily_consumption([0, 1, 2], 0.5, 0.0) == pytest.approx([0, 2 / 3, 8 / 7])


def test_a_stock_that_runs_out_leaves_the_likelihood_finite(few, specify, truth):
    for shape in ([0.01, 0.95, 0.001, -8], [50, 1e-4, 0.999, 5], [0.01, 1e-4, 0.001, 5]):
        params = pd.Series([*truth[:-4], *shape], truth.index)
        assert specify(few)._evaluate(params.to_numpy(), np.ones(3)).finite
