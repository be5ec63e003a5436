import warnings
from dataclasses import replace

import cloudpickle
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import brandchoice as bc
from brandchoice.studies.inventory.markets import distorted


def test_intervals_cover_the_truth(market, specify, truth):
    def errors(index, rng):
        drawn = specify(market(rng, 100)).simulate(truth, seed=rng)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", bc.FitWarning)  # the curvature may end on its bound
            fit = specify(drawn).fit(starts=1)
        assert fit.converged
        return (fit.params - truth) / fit.bse

    z = pd.DataFrame(bc.repeat(errors, 20))
    assert 0.88 < (z.abs() < 1.96).mean(axis=None) < 1
    assert (z.mean().abs() < 3.5 / np.sqrt(len(z))).all()


def test_two_segments_are_recovered(two_segments):
    fit, truth = two_segments
    assert fit.converged
    gap = fit.params - truth[fit.params.index]
    assert stats.chi2.sf(gap @ np.linalg.solve(fit.cov_params(), gap), len(gap)) > 0.001
    assert (gap.abs() < 3.5 * fit.bse).all()
    assert fit.params["dampening[2]"] - fit.params["dampening[1]"] > 0.2


def test_segments_follow_the_stock_once(trips, specify, truth, monkeypatch):
    model, calls = specify(trips), []
    table = model._engine._table
    monkeypatch.setattr(model._engine, "_table", lambda shape: calls.append(1) or table(shape))
    mixture = bc.LatentSegments(model, 4, ["const.a", "loyalty"])
    mixture._evaluate(mixture._problem(dict(truth)).start, np.ones(40))
    assert len(calls) == 1


def test_the_fit_is_unchanged_by_labels_order_layout_and_units(trips, specify, fit):
    long = trips.to_frame("long").sample(frac=1, random_state=0)
    long["brand"] = long["brand"].map({"a": "z", "b": "y", "c": "x"})
    long["household"] = [f"h{997 * h % 101}" for h in long["household"]]
    long[["price", "promotion"]] *= [100, 1e6]
    other = specify(bc.read_trips(long), sizes=dict.fromkeys("xyz", 6.0)).fit()
    assert other.llf == pytest.approx(fit.llf, abs=1e-7)
    same = fit.params.index[3:].drop("promotion")
    np.testing.assert_allclose(other.params[same], fit.params[same], rtol=1e-5)
    np.testing.assert_allclose(other.bse[same], fit.bse[same], rtol=1e-4)
    assert 1e6 * other.params["promotion"] == pytest.approx(fit.params["promotion"], rel=1e-5)


def test_a_weight_of_zero_deletes_a_household_from_robust_errors_and_reports(trips, specify, fit):
    kept = np.arange(40) % 4 > 0
    weighted = specify(trips.assign(w=kept[trips.shelf.owner])).fit(fit.params, weights="w")
    smaller = specify(trips.select(trips.households[kept])).fit(fit.params)
    np.testing.assert_allclose(*(f.with_cov("robust").bse for f in (weighted, smaller)), rtol=1e-4)
    for report in (bc.hit_rates, bc.split_elasticities, bc.quantity_shares):
        pd.testing.assert_frame_equal(report(weighted), report(smaller), rtol=1e-4)


def test_clustered_errors_match_a_sandwich_of_differences(fit):
    def by_household(params):
        return fit.model.fit(fixed=params, starts=1).loglike_by_household()

    steps = 1e-6 * np.eye(len(fit.params))
    scores = [(by_household(fit.params + h) - by_household(fit.params - h)) / 2e-6 for h in steps]
    spread = fit.cov_params().to_numpy() @ np.array(scores)
    expected = np.sqrt((spread**2).sum(axis=1) * 40 / 39)
    np.testing.assert_allclose(fit.with_cov("cluster").bse, expected, rtol=1e-4)


def test_held_out_households_keep_the_calendar(trips, truth):
    model = bc.InventoryChoice(trips, ["promotion"])
    fit = model.fit(fixed=truth, starts=1)
    late = trips.select(trips.households[trips.days[trips.shelf.starts[:-1]] > 2])
    whole = fit.loglike_by_household()
    assert whole.sum() == pytest.approx(fit.llf)
    pd.testing.assert_series_equal(fit.loglike_by_household(late), whole[late.households])
    pd.testing.assert_frame_equal(fit.predict(late.to_frame()), fit.predict().loc[late.households])


def test_a_scenario_follows_the_real_history(trips, fit):
    frame = trips.to_frame().drop(columns=["choice", "quantity"]).query("day >= 105")
    np.testing.assert_allclose(fit.predict(frame), fit.predict(), rtol=1e-12)
    cheaper = fit.predict(frame.assign(**{"price.a": 0.9 * frame["price.a"]}))
    assert (cheaper["quantity", "a"].to_numpy() > fit.predict()["quantity", "a"]).all()
    with pytest.raises(bc.DataError, match=r"no history of household.*'1001'"):
        fit.predict(frame.assign(household=frame["household"] + 1000))
    with pytest.raises(bc.DataError, match="is in the warm-up"):
        fit.predict(frame.assign(day=frame["day"] - 50))


def test_results_survive_saving_and_pickling(tmp_path, trips, specify, truth, two_segments):
    options = {"sizes": {"A": 1, "b": 2, "c": 1}, "bands": [1, 4], "quantity": "printed"}
    for fit in (specify(trips, **options).fit(fixed=truth, starts=1), two_segments[0]):
        bc.save(fit, tmp_path / "fit.json")
        for copy in (bc.load(tmp_path / "fit.json"), cloudpickle.loads(cloudpickle.dumps(fit))):
            pd.testing.assert_frame_equal(copy.predict(), fit.predict(), check_exact=True)
            assert copy.loglike_by_household().sum() == pytest.approx(fit.llf)
            assert (copy.simulate(seed=1).quantity == fit.simulate(seed=1).quantity).all()


def test_the_model_works_without_loyalty(market, specify, truth):
    truth = truth.drop("loyalty") + truth.drop("loyalty").index.str.startswith("const")
    drawn = specify(market(), smoothing=None).simulate(truth)
    fit = specify(drawn, smoothing=None).fit(starts=1)
    assert ((fit.params - truth).abs() < 3.5 * fit.bse).all()


def test_bands_undo_the_bias_from_round_numbers(market, specify, truth):
    drawn = distorted(specify(market(7, 200)), truth, [4] * 6 + [10] * 6)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bc.FitWarning)
        exact = specify(drawn).fit(truth, starts=1)
    banded = specify(drawn, bands=[1, 7]).fit(truth, starts=1)
    assert exact.params["dampening"] - truth["dampening"] > 5 * exact.bse["dampening"]
    assert ((banded.params - truth).abs() < 3.5 * banded.bse).all()


def test_a_degenerate_fit_says_so_and_names_the_quantity():
    trips = bc.datasets.yogurt_trips()
    with pytest.warns(bc.FitWarning) as caught:
        fit = bc.InventoryChoice(trips, ["promotion"]).fit(starts=1)
    text = " ".join(str(each.message) for each in caught)
    assert not fit.converged
    assert "degenerate" in text and "'curvature'" in text and "are of 10 packages" in text


def test_what_cannot_be_identified_is_named(trips, specify):
    twice = trips.assign(double=2 * trips["promotion"])
    with pytest.raises(bc.IdentificationError, match="'promotion', 'double'"):
        specify(twice, ["promotion", "double"]).fit()
    with pytest.raises(bc.IdentificationError, match="price_sensitivity"):
        specify(trips.assign(price=np.ones(len(trips)))).fit()
    never = trips._with_outcomes(np.minimum(trips.choice, 1), trips.quantity, "")
    with pytest.raises(bc.IdentificationError, match="'c': never bought"):
        specify(never).fit()
    closed = trips.assign(closed=~trips.bought & (np.arange(len(trips)) % 9 == 0))
    with pytest.raises(bc.IdentificationError, match="'closed' can predict"):
        specify(closed, ["closed"]).fit(starts=1)
    frame = trips.to_frame().query("quantity > 0")
    with warnings.catch_warnings(), pytest.raises(bc.IdentificationError, match="Every trip"):
        warnings.simplefilter("ignore", bc.DataWarning)
        specify(bc.read_trips(frame)).fit()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"warmup": 400}, "No trip is left after the warm-up"),
        ({"warmup": 3}, "bought nothing in the warm-up"),
        ({"max_quantity": 5}, r"of household \d+, occasion \d+ is above"),
        ({"max_quantity": 10**6}, "the limit is 1,000"),
        ({"bands": [2, 5]}, "bands must rise from 1"),
        ({"bands": [1, 20]}, "bands must rise from 1"),
        ({"bands": []}, "bands must rise from 1"),
        ({"sizes": {"a": 1, "b": -1}}, "no positive size for 'b', 'c'"),
        ({"quantity": "printd"}, "Did you mean 'printed'"),
        ({"variables": ["promo"]}, "Did you mean 'promotion'"),
        ({"variables": ["Price"]}, "enters through price="),
        ({"price": "promotion", "variables": []}, "is 0 for household .* must be positive"),
        ({"smoothing": 1.0}, "below 1"),
        ({"first_day": 5}, "before first_day"),
    ],
)
def test_bad_settings_are_refused(trips, specify, options, message):
    with pytest.raises(ValueError, match=message):
        specify(trips, **options)


def test_doubtful_histories_get_a_warning(trips, specify):
    frame = trips.to_frame()
    first_purchase = frame.query("quantity > 0 and 53 < day < 105")["household"].iloc[0]
    late = frame[(frame["household"] != first_purchase) | (frame["day"] > 53)]
    with pytest.warns(bc.DataWarning, match=f"'{first_purchase}' made no trip in the first half"):
        specify(bc.read_trips(late))
    choice, rows = trips.choice.copy(), np.flatnonzero(trips.bought)
    choice[rows] = choice[rows][np.lexsort([choice[rows], trips.shelf.owner[rows]])]
    with pytest.warns(bc.DataWarning, match="sorted by brand"):
        specify(replace(trips, shelf=replace(trips.shelf, choice=choice)))


@pytest.mark.filterwarnings("ignore::brandchoice.FitWarning")
@pytest.mark.parametrize("wrap", [lambda model: model, lambda model: bc.LatentSegments(model, 1)])
def test_a_household_without_weight_sets_no_default(trips, wrap):
    def build(data):
        return wrap(bc.InventoryChoice(data, warmup=105, first_day=0))

    most = np.maximum.reduceat(trips.quantity * (trips.days >= 105), trips.shelf.starts[:-1])
    kept, town = most < most.max(), pd.Series(np.arange(len(most)) % 9, trips.households)
    weighted = build(trips).fit(weights=1.0 * kept, cluster=town, starts=1)
    deleted = build(trips.select(trips.households[kept])).fit(cluster=town, starts=1)
    assert weighted.llf == pytest.approx(deleted.llf, abs=1e-6)
    np.testing.assert_allclose(weighted.bse, deleted.bse, rtol=1e-4)
