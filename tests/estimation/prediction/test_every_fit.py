"""Predictions, shares and elasticities of every kind of fit, against brute force."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.special import softmax

import brandchoice as bc
from brandchoice.estimation.prediction.market import Market
from brandchoice.studies.inventory.markets import invented_trips
from logit_cases import differences, random_panel

pytestmark = pytest.mark.filterwarnings("ignore::brandchoice.FitWarning")
PANEL = random_panel(1, households=90, brands=3, longest=14, gaps=True)
KINDS = [f"{model}{more}" for model in ("logit", "recall", "trips") for more in ("", " segments")]


def shoppers():
    trips = invented_trips(np.random.default_rng(0), 25, 1000, (15, 25), {"a": 0.4, "b": 0.5})
    options = {"warmup": 105, "first_day": 0, "max_quantity": 12}
    truth = [-6.6, -6.3, 3.0, 0.5, 0.4, 2.0, 0.15, 0.6, -1.2]
    mixture = bc.LatentSegments(bc.InventoryChoice(trips, "promotion", **options), 2, ["const.a"])
    drawn = mixture.simulate(np.array([-5.5, -7.5, *truth[1:], 0.0]), seed=1)
    return bc.InventoryChoice(drawn, "promotion", **options)


@cache
def fitted(kind):
    if kind.startswith("logit"):
        model, fixed = bc.Logit(PANEL, ["price", "deal", bc.Loyalty()], warmup=1), {}
        fixed["loyalty.smoothing"] = 0.7
    elif kind.startswith("recall"):
        model = bc.PriceRecall(PANEL, ["price", "deal"], memory=2, warmup=1)
        fixed = {"gain": 0.8, "recall.intercept": 1.0, "recall.lag": -0.3}
    else:
        model, fixed = shoppers(), {"curvature": 0.15, "dampening": 0.6, "horizon": -1.2}
    if kind.endswith("segments"):
        constant = next(name for name in model.param_names if name.startswith("const"))
        model = bc.LatentSegments(model, 2, [constant])
    return model.fit(fixed=fixed, starts=1)


def repriced(data, brand, factor, rows=slice(None), variable="price"):
    values = data[variable].copy()
    values[rows, brand] *= factor
    return data.assign(**{variable: values})


def shares(fit, data=None, **options):
    return fit.shares(data, method="deterministic", **options)


def chances(table):
    return table["probability"] if table.columns.nlevels > 1 else table


@pytest.mark.parametrize("kind", KINDS)
def test_shares_add_up_predictions_and_have_the_delta_methods_errors(kind):
    fit = fitted(kind)

    def by_hand(theta):
        table = chances(fit.model.predict(theta))
        counted = table if "trips" in kind else table[PANEL.turn > 0]
        return (counted.sum() / counted.to_numpy().sum()).to_numpy()

    table, theta = shares(fit), fit.params.to_numpy()
    slopes = differences(by_hand, theta)
    variance = (slopes.T @ fit.cov_params().fillna(0).to_numpy() @ slopes).diagonal()
    np.testing.assert_allclose(table["share"], by_hand(theta), rtol=1e-10)
    np.testing.assert_allclose(table["std. error"], np.sqrt(variance), rtol=1e-4)
    normal = np.random.default_rng(0).multivariate_normal(theta, fit.cov_params().fillna(0), 100)
    market = Market.of(fit, None)
    sample = np.array([market.shares(each) for each in normal.clip(fit._lower, fit._upper)])
    drawn, spread = fit.shares(draws=64), sample.std(axis=0)
    assert (np.abs(drawn["share"] - sample.mean(axis=0)) < 4 * spread / np.sqrt(100)).all()
    np.testing.assert_allclose(drawn["std. error"], spread, rtol=0.3)


@pytest.mark.parametrize("given", ["nothing", "past", "all"])
@pytest.mark.parametrize("kind", KINDS)
def test_lasting_elasticities_are_the_slopes_of_shares(kind, given):
    fit, step = fitted(kind), 1e-5
    data, theta = fit.model._data, fit.params.to_numpy()
    up, down = (Market.of(fit, repriced(data, 1, np.exp(s)), given) for s in (step, -step))
    slope = np.log(up.shares(theta) / down.shares(theta)) / (2 * step)
    np.testing.assert_allclose(fit.elasticities(lasting=True, given=given).iloc[1], slope, 1e-5)


def test_a_recalled_price_is_met_afresh_at_each_purchase():
    fit, step = fitted("recall segments"), 1e-5
    change = np.zeros(3)
    for turn in range(1, PANEL.lengths.max()):
        rows = PANEL.turn == turn
        up, down = (fit.predict(repriced(PANEL, 0, np.exp(s), rows))[rows] for s in (step, -step))
        change += (up - down).sum().to_numpy() / (2 * step)
    table = fit.elasticities()
    np.testing.assert_allclose(table.iloc[0], change / fit.predict()[PANEL.turn > 0].sum(), 1e-5)
    assert table.iloc[0, 0] < fit.elasticities(lasting=True).iloc[0, 0] - 0.05


@pytest.mark.parametrize("kind", KINDS)
def test_other_variables_have_elasticities_with_intervals_and_unused_ones_are_refused(kind):
    fit, variable, step = fitted(kind), "promotion" if "trips" in kind else "deal", 1e-5
    data, theta = fit.model._data, fit.params.to_numpy()
    ends = (repriced(data, 0, np.exp(s), variable=variable) for s in (step, -step))
    up, down = (Market.of(fit, each).shares(theta) for each in ends)
    table = fit.elasticity_intervals(variable, lasting=True).loc[data.brands[0]]
    np.testing.assert_allclose(table["estimate"], np.log(up / down) / (2 * step), rtol=1e-5)
    assert (table["lower"] < table["estimate"]).all()
    with pytest.raises(bc.DataError, match="do not depend on 'noise'"):
        fit.elasticities("noise", data.assign(noise=data["price"]))


@pytest.mark.parametrize("kind", ["logit segments", "recall segments"])
def test_membership_follows_bayes_rule(kind):
    fit = fitted(kind)
    each = np.array([fit.model.model.predict(own) for _, own in fit.by_segment.items()])
    logs = np.log(each[:, np.arange(len(PANEL)), PANEL.choice]) * (PANEL.turn > 0)
    groups = pd.DataFrame(logs.T).groupby(PANEL.owner)
    evidence = {"nothing": 0 * logs.T, "past": groups.cumsum() - logs.T}
    for given, llfs in (evidence | {"all": groups.transform("sum")}).items():
        weights = softmax(np.log(fit.sizes.to_numpy()) + np.asarray(llfs), axis=1)
        expected = np.einsum("ts,stj->tj", weights, each)
        np.testing.assert_allclose(fit.predict(given=given), expected, atol=1e-12)


@pytest.mark.parametrize("kind", KINDS[1::2])
def test_a_scenarios_prices_say_nothing_about_membership(kind):
    fit = fitted(kind)
    cheaper = repriced(fit.model._data, 0, 0.5)
    each = [fit.model.model.predict(own, cheaper) for _, own in fit.by_segment.items()]
    posterior = fit.posterior().loc[each[0].index.get_level_values(0)].to_numpy()
    expected = sum(table * posterior[:, [s]] for s, table in enumerate(each))
    pd.testing.assert_frame_equal(fit.predict(cheaper, given="all"), expected)


def test_new_households_reveal_their_segments_at_the_prices_of_versus():
    fit = fitted("logit segments")
    new = replace(PANEL, households=PANEL.households + 1000)
    both = [
        shares(fit, repriced(each, 0, 0.5), versus=each, given="all")["change"]
        for each in (new, PANEL)
    ]
    gain = fit.predict(repriced(PANEL, 0, 0.5), given="all") - fit.predict(given="all")
    np.testing.assert_allclose(both[0], gain.mean())
    np.testing.assert_allclose(both[1], gain[PANEL.turn > 0].mean())


@pytest.mark.parametrize("kind", KINDS[1::2])
def test_other_choices_of_the_fitted_households_are_taken_at_their_word(kind):
    fit = fitted(kind)
    drawn = fit.simulate(seed=3)
    twin = replace(fit, model=fit.model._on(drawn))
    pd.testing.assert_frame_equal(fit.predict(drawn, given="past"), twin.predict(given="past"))


@pytest.mark.parametrize("kind", ["logit segments", "recall segments"])
def test_later_purchases_keep_their_history(kind):
    whole, early = fitted(kind), PANEL.turn < 4
    fit = replace(whole, model=whole.model._on(PANEL._take(np.flatnonzero(early))))
    later = PANEL._take(np.flatnonzero(~early))
    pd.testing.assert_frame_equal(fit.posterior(later), whole.posterior().loc[later.households])
    for given in ("past", "all"):
        expected = whole.predict(given=given)[~early]
        np.testing.assert_allclose(fit.predict(later, given=given), expected)
    if kind == "recall segments":
        np.testing.assert_allclose(fit.recall(later), whole.recall()[~early[PANEL.turn > 0]])


def test_later_trips_and_scenarios_keep_their_history():
    whole = fitted("trips segments")
    trips = whole.model._data
    frame, cut = trips.to_frame(), np.median(trips.days[trips.days >= 105])
    early, later = (bc.read_trips(frame[rows]) for rows in (trips.days < cut, trips.days >= cut))
    fit = replace(whole, model=whole.model._on(early))
    pd.testing.assert_frame_equal(fit.posterior(later), whole.posterior().loc[later.households])
    expected = whole.predict(given="past").loc[later.index]
    pd.testing.assert_frame_equal(fit.predict(later, given="past"), expected)
    plan = frame[trips.days >= cut].drop(columns=["choice", "quantity"])
    np.testing.assert_allclose(whole.predict(plan, given="past"), expected)
    bought = later.bought
    hits = expected["probability"].to_numpy().argmax(axis=1)[bought] == later.choice[bought]
    rate = bc.hit_rates(fit, later).loc["brand hit rate", "model"]
    assert rate == pytest.approx(100 * hits.mean())


def test_cox_tests_of_later_purchases_use_the_earlier_ones():
    whole, early = bc.LinearLearning(PANEL, "b0", warmup=4).fit(), PANEL.turn < 4
    fit = replace(whole, model=bc.LinearLearning(PANEL._take(np.flatnonzero(early)), "b0"))
    later = PANEL._take(np.flatnonzero(~early))
    pd.testing.assert_series_equal(fit.cox_test(later), whole.cox_test())


def test_willingness_to_pay_for_each_segment_and_under_recall():
    fit = bc.LatentSegments(bc.Logit(PANEL, ["price", "deal"]), 2, ["price", "const.b1"]).fit()
    table = fit.willingness_to_pay()
    for s in (1, 2):
        expected = fit.delta(lambda p, s=s: p["deal"] / -p[f"price[{s}]"]).iloc[0, :2]
        np.testing.assert_allclose(table.loc[(s, "deal")].iloc[:2], expected, rtol=1e-6)
    rising = fit.model.fit(fixed={"price[2]": 0.1}, starts=1)
    with pytest.warns(bc.FitWarning, match=r"'price\[2\]' is 0.1"):
        table = rising.willingness_to_pay()
    assert table.loc[2].isna().all().all() and table.loc[1].notna().all().all()
    recall = fitted("recall")
    table = recall.willingness_to_pay()
    assert list(table.index) == ["deal", "const.b1", "const.b2", "gain", "loss"]
    assert table["estimate"]["gain"] == pytest.approx(-0.8 / recall.params["price"])
    with pytest.raises(TypeError, match="no plain coefficient"):
        fitted("trips").willingness_to_pay()


def test_the_general_draws_agree_with_the_logits_closed_forms():
    model = bc.Logit(PANEL, ["price", "deal"])
    plain, one = model.fit(), bc.LatentSegments(model, 1).fit()
    options = {"versus": PANEL, "draws": 32}
    cheaper = PANEL.reprice("b0", 0.8)
    expected = plain.shares(cheaper, **options)
    pd.testing.assert_frame_equal(one.shares(cheaper, **options), expected, atol=1e-8)


def test_bad_requests_are_refused():
    with pytest.raises(ValueError, match="given"):
        fitted("logit").predict(given="history")
    learners = bc.LatentSegments(bc.LinearLearning(PANEL), 1).fit()
    assert len(learners.predict()) == len(PANEL)
    with pytest.raises(TypeError, match="LinearLearning does not predict the choice among all"):
        learners.shares()


class Counted(bc.Term):
    """A term that counts how often it is computed."""

    def __init__(self, name, parameters):
        self.name, self.own, self.calls = name, parameters, 0

    def parameters(self, panel):
        return self.own

    def _write(self, panel, theta, value, first, second):
        self.calls += 1
        scale = np.exp(theta.sum() * panel["deal"].T)
        value[:] = panel["price"].T ** 2 * scale
        first[:] = second[:] = value * panel["deal"].T


def test_columns_are_kept_while_their_parameters_stay():
    constant, moving = Counted("square", []), Counted("bent", [bc.Parameter("by", 0.3)])
    model = bc.Logit(PANEL, [constant, moving])
    thetas = np.random.default_rng(0).normal(0, 0.2, (5, len(model.parameters)))
    found = [model.hessian(theta) for theta in thetas]
    assert (constant.calls, moving.calls) == (1, 5)
    pd.testing.assert_frame_equal(found[-1], model._on(PANEL).hessian(thetas[-1]))
    mixture, moving.calls = bc.LatentSegments(bc.Logit(PANEL, [moving]), 6, ["bent"]), 0
    mixture.loglike(np.full(len(mixture.parameters), 0.1))
    assert moving.calls == 2


@pytest.mark.parametrize("model", [bc.Logit, bc.PriceRecall])
def test_a_copy_on_other_data_keeps_its_threads(model):
    assert bc.LatentSegments(model(PANEL, "price", threads=1), 2)._on(PANEL).model.threads == 1
