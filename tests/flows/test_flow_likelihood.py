"""The likelihood and the regression, against plain matrix exponentials and known truths."""

import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm, logm
from scipy.stats import chi2

import brandchoice as bc
from brandchoice.flows import regression
from brandchoice.studies.flows import launch


def plain_rates(data, row, w):
    price = np.array([data[f"price.{b}"][row] for b in "abc"])
    rates = np.array([w[f"constant.{b}"] for b in "abc"]) + w["price"] * price[:, None] / price
    rates[1:, 0] += w["deal"] * data["deal"][row]
    return rates


def two_states(counts, length=1.0):
    frame = pd.DataFrame({"from": list("aabb"), "to": list("abab"), "count": counts})
    return bc.MarkovFlows(bc.read_states(frame, length=length), [bc.Flow("rate", by="origin")])


def test_each_household_against_scipy(market):
    data, total = market.draw(20), 0.0
    for row in range(len(data)):
        rates = plain_rates(data, row, market.truth)
        p = expm((rates - np.diag(rates.sum(axis=1))) * data.length[row])
        total += np.log(p[data.origin[row], data.destination[row]])
    assert bc.MarkovFlows(data, market.flows).loglike(market.truth) == pytest.approx(total, 1e-12)


def test_hidden_phases_against_a_sum_over_every_path(market):
    data, total = market.draw(4, periods=3), 0.0
    phases = {0: [0, 1], 1: [2], 2: [3, 4, 5]}
    for rows in np.arange(len(data)).reshape(4, 3):
        steps = []
        for row in rows:
            rates, a = plain_rates(data, row, market.truth), np.zeros((6, 6))
            for i, own in phases.items():
                a[own[:-1], own[1:]] = rates[i].sum()
                a[own[-1], [0, 2, 3]] += rates[i]
            steps.append(expm((a - np.diag(a.sum(axis=1))) * data.length[row]))
        seen = [phases[s] for s in (data.origin[rows[0]], *data.destination[rows])]
        paths = itertools.product(*seen)
        chance = sum(np.prod([p[k[n], k[n + 1]] for n, p in enumerate(steps)]) for k in paths)
        total += np.log(chance / len(seen[0]))
    model = bc.MarkovFlows(data, market.flows, erlang={"a": 2, "c": 3})
    assert model.loglike(market.truth) == pytest.approx(total, 1e-12)
    chances = model.predict(market.truth).to_numpy()
    assert_allclose(chances.sum(axis=1), 1)
    assert np.log(chances[np.arange(len(data)), data.destination]).sum() == pytest.approx(total)


@pytest.mark.parametrize("options", [{"erlang": {"a": 2, "b": 3}}, {"average": "period"}])
def test_derivatives_against_finite_differences(market, options):
    model = bc.MarkovFlows(market.draw(30), market.flows, **options)
    w, steps = np.array(list(market.truth.values())), 1e-6 * np.eye(5)
    slope = [(model.loglike(w + h) - model.loglike(w - h)) / 2e-6 for h in steps]
    bend = [(model.score(w + h) - model.score(w - h)) / 2e-6 for h in steps]
    assert_allclose(model.score(w), slope, atol=1e-5)
    assert_allclose(model.hessian(w), bend, rtol=1e-5, atol=1e-4)


@pytest.mark.parametrize("rate", [1e-9, 0.7, 400.0])
def test_a_defective_generator_with_an_absorbing_state(rate):
    frame = pd.DataFrame({"from": "a", "to": list("abc"), "count": 1})
    chain = [bc.Flow("rate", "a", "b"), bc.Flow("rate", "b", "c")]
    p = bc.MarkovFlows(bc.read_states(frame), chain).predict({"rate": rate}).iloc[0]
    last = rate**2 / 2 if rate < 1e-6 else 1 - (1 + rate) * np.exp(-rate)
    assert_allclose(p, [np.exp(-rate), rate * np.exp(-rate), last], rtol=1e-8)


def test_two_states_in_closed_form():
    model = two_states([60, 40, 30, 70], length=2.0)
    exact = -np.array([0.4, 0.3]) / 0.7 * np.log(0.3) / 2
    fit = model.fit()
    assert_allclose(fit.params, exact, rtol=1e-6)
    assert_allclose(model.regress().params, exact)
    step = 1e-6 * np.eye(2)
    rates = lambda p: -p / p.sum() * np.log(1 - p.sum()) / 2  # noqa: E731
    p = np.array([0.4, 0.3])
    jacobian = np.array([(rates(p + h) - rates(p - h)) / 2e-6 for h in step])
    binomial = jacobian.T @ np.diag(p * (1 - p) / 100) @ jacobian
    assert_allclose(fit.cov_params(), binomial, rtol=1e-5)
    assert_allclose(fit.with_cov("expected").cov_params(), binomial, rtol=1e-5)
    assert_allclose(fit.with_cov("robust").cov_params(), binomial * 200 / 199, rtol=1e-5)


def test_intervals_cover_the_truth(market):
    model, truth = market.fit.model, pd.Series(market.truth)
    fits = [bc.MarkovFlows(model.simulate(truth, seed=s), market.flows).fit() for s in range(40)]
    z = np.array([(fit.params - truth) / fit.bse for fit in fits])
    assert 0.9 <= (np.abs(z) < 1.96).mean() <= 0.99
    assert np.abs(z.mean(axis=0)).max() < 3.5 / np.sqrt(40)


@pytest.mark.parametrize("order", [1, 2])
def test_the_likelihood_finds_the_erlang_order(market, order):
    data = market.draw(1200, periods=8, erlang=order, shared=True)
    choice = bc.MarkovFlows(data, market.flows).choose_order((1, 2, 3)[: order + 1])
    assert choice.order == order
    assert ((choice.best.params - pd.Series(market.truth)).abs() < 3.5 * choice.best.bse).all()


def test_counts_and_macro_flows_agree_with_households_when_all_are_alike(market, counts):
    whole = bc.MarkovFlows(counts.households, market.flows)
    fit = whole.fit()
    for data, average in [(counts.data, None), (counts.households, "period")]:
        model = bc.MarkovFlows(data, market.flows, average=average)
        other = model.fit()
        assert (other.llf, other.nobs) == (pytest.approx(fit.llf), fit.nobs)
        assert_allclose(other.bse, fit.bse, rtol=1e-5)
        assert_allclose(model.regress().params, whole.regress().params)
    assert ((whole.regress().params - fit.params).abs() < 2 * fit.bse).all()


def test_counts_resample_consumers_and_refuse_what_needs_households(market, counts):
    model = bc.MarkovFlows(counts.data, market.flows)
    fit = model.fit()
    assert_allclose(fit.bootstrap(80).bse, fit.bse, rtol=0.3)
    assert model.simulate(market.truth).count.sum() == counts.data.count.sum()
    with pytest.raises(bc.DataError, match="no household"):
        model.fit(cov_type="cluster")
    with pytest.raises(bc.IdentificationError, match="histories"):
        bc.LatentSegments(model, 2).fit(starts=1)


def test_macro_flows_average_by_starting_state_and_segment():
    frame = pd.DataFrame(
        {
            "household": np.repeat([1, 2, 3, 4], 2),
            "time": [0, 1] * 4,
            "state": list("abaabaab"),
            "segment": list("uuuuuuvv"),
            "x": np.repeat([1.0, 3.0, 10.0, 8.0], 2),
        }
    )
    for average, from_a in [("period", 4.0), ("segment", 2.0)]:
        model = bc.MarkovFlows(bc.read_states(frame), [bc.Flow("x", variable="x")], average=average)
        assert model.matrices(0).to_numpy().tolist() == [[0, from_a], [10, 0]]


def test_weights_by_segment_equal_separate_fits(market):
    frame = market.data.to_frame()
    frame["segment"] = np.where(frame["household"] % 2, "odd", "even")
    both = bc.MarkovFlows(bc.read_states(frame), [bc.Flow("rate", by="segment")]).fit()
    odd = bc.MarkovFlows(bc.read_states(frame[frame["segment"] == "odd"]), [bc.Flow("rate")]).fit()
    assert both.params["rate.odd"] == pytest.approx(odd.params["rate"], 1e-5)
    plan = pd.DataFrame({"length": [1.0]})
    assert_allclose(both.forecast(plan, segment="odd").sales(), odd.forecast(plan).sales(), 1e-5)


def test_clustered_errors_against_differenced_contributions(market):
    fit = market.fit
    each = lambda w: fit.model._contributions(w, False)[0]  # noqa: E731
    w = fit.params.to_numpy()
    scores = np.array([(each(w + h) - each(w - h)) / 2e-6 for h in 1e-6 * np.eye(5)])
    bread = fit.cov_params().to_numpy()
    expected = bread @ scores @ scores.T @ bread * 300 / 299
    assert_allclose(fit.with_cov("cluster").cov_params(), expected, rtol=1e-4)
    assert fit.loglike_by_household().sum() == pytest.approx(fit.llf)


def test_a_weight_of_zero_deletes_the_household_from_the_averages(market):
    average = "period"
    kept = market.data.households[50:]
    weighted = bc.MarkovFlows(market.data, market.flows, average=average).fit(
        weights=np.arange(300) >= 50
    )
    deleted = bc.MarkovFlows(market.data.select(kept), market.flows, average=average).fit()
    assert_allclose(weighted.params, deleted.params, rtol=1e-5)


def test_latent_segments_find_slow_and_fast_households(market):
    model = bc.LatentSegments(bc.MarkovFlows(market.data, [bc.Flow("rate")]), 2)
    truth = pd.Series({"rate[1]": 0.05, "rate[2]": 0.6, "size_logit[2]": -1.0})
    samples = [model._on(model.simulate(truth, seed=seed)) for seed in range(12)]
    ratios = [2 * (each.fit(starts=1).llf - each.loglike(truth)) for each in samples]
    assert min(ratios) > 0
    assert chi2.ppf(0.001, 36) < sum(ratios) < chi2.ppf(0.999, 36)


def test_irrelevant_changes_change_nothing(market):
    frame = market.data.to_frame().sample(frac=1, random_state=1)
    frame["household"] = "h" + (1000 - frame["household"]).astype(str)
    frame["deal"] *= 1e6
    frame["time"] *= 7
    frame = frame.rename(columns={"price.a": "Z.é price"}).replace({"state": {"a": "z.é"}})
    flows = [*market.flows[:2], bc.Flow("deal", ["b", "c"], "z.é", "deal")]
    fit = bc.MarkovFlows(bc.read_states(frame), flows).fit()
    assert fit.llf == pytest.approx(market.fit.llf, abs=1e-8)
    assert fit.params["deal"] * 7e6 == pytest.approx(market.fit.params["deal"], 1e-5)
    assert fit.bse["constant.z.é"] * 7 == pytest.approx(market.fit.bse["constant.a"], 1e-5)


def test_a_signed_weight_can_be_negative_and_a_rate_cannot(market):
    flows = [bc.Flow("base"), bc.Flow("deal", variable="deal", signed=True)]
    model = bc.MarkovFlows(market.data, flows)
    fit = bc.MarkovFlows(model.simulate([0.4, -0.3]), flows).fit()
    assert abs(fit.params["deal"] + 0.3) < 3.5 * fit.bse["deal"]
    assert model.loglike([0.4, -0.5]) == -np.inf
    with pytest.raises(bc.DataError, match="negative rate"):
        model.predict([0.4, -0.5])
    with pytest.warns(bc.FitWarning, match="against zero"):
        assert not bc.MarkovFlows(model.simulate([0.4, -0.4]), flows).fit().converged


def test_periods_too_long_to_show_the_rates():
    model = two_states([40, 60, 50, 50])
    with pytest.warns(bc.FitWarning, match="without limit"):
        assert not model.fit().converged
    with pytest.warns(bc.FitWarning, match="no real logarithm"):
        assert model.regress().periods["logarithm"].item() == "complex"
    with pytest.raises(bc.IdentificationError, match="No period has a logarithm"):
        two_states([50, 50, 50, 50]).regress()
    with pytest.warns(bc.FitWarning, match="hardly inform the flows out of 'b'"):
        two_states([900, 100, 1, 3]).fit()


def test_kinds_of_logarithm():
    circle = 0.8 * np.eye(3) + 0.2 * np.roll(np.eye(3), 1, axis=1)
    chain = expm([[-1, 1, 0], [0, -1, 1], [0, 0, 0]])
    swap = np.array([[0.2, 0.8, 0], [0.7, 0.3, 0], [0, 0, 1]])
    logs, kinds = regression.logarithms(np.array([chain, circle, swap, np.full((3, 3), 1 / 3)]))
    assert kinds.tolist() == [0, 1, 2, 3]
    assert_allclose(logs[:3], [logm(each).real for each in (chain, circle, swap)], atol=1e-12)


def test_the_simulation_study_runs_the_public_estimators():
    plan = pd.DataFrame({"length": 0.5, "deal": [1, 0, 0.5], "pretrial": 0.4})
    for name, level in {"NP": [0.1, 0.3, 0.5], "P1": 0.5, "P2": 0.2}.items():
        plan[f"advertising.{name}"], plan[f"preference.{name}"] = level, np.mean(level)
    truth = pd.Series(0.3, ["w1", "w2", "w3", "w5", "w6", "w7", "w8", "w9"])
    experiment = launch.LaunchProcess.of(plan, truth)
    assert experiment.by_regression(experiment.chances)["summed error"] < 1e-10
    sample = experiment.sample(5000, np.random.default_rng(0))
    public = experiment.model.regress(weights=sample.ravel())
    assert experiment.by_regression(sample)["R²"] == pytest.approx(public.rsquared_adj)
    with pytest.warns(bc.FitWarning, match="not whole numbers"):  # they are expected counts
        fit = experiment.model.fit(weights=5000 * sample.ravel())
    error = (fit.params - truth).abs().mean()
    assert experiment.by_likelihood(sample)["likelihood's error"] == pytest.approx(error, 1e-3)


@pytest.mark.parametrize(
    ("flows", "error", "words"),
    [
        ([bc.Flow("x", "a", "b")], bc.DataError, "household .* no flow leads there"),
        ([bc.Flow("x", variable="deal")], bc.DataError, "variables of every flow"),
        ([bc.Flow("x", variable="prise[to]")], bc.DataError, "Did you mean 'price.a'"),
        ([bc.Flow("x", "d")], bc.DataError, "no state 'd'"),
        ([bc.Flow("x", variable="1 / deal")], bc.DataError, "household .* divides by zero"),
        ([bc.Flow("x", variable="(1 - price[to])")], bc.DataError, "is -1 .* signed=True"),
        ([bc.Flow("x"), bc.Flow("y")], bc.IdentificationError, "'x', 'y' apart"),
        ([bc.Flow("x"), bc.Flow("y", "a", "a", repeats=True)], bc.IdentificationError, "repeat"),
        ([bc.Flow("x", "a", "a")], ValueError, "repeats=True"),
        ([], ValueError, "one or more"),
    ],
)
def test_a_faulty_specification_is_named(market, flows, error, words):
    with pytest.raises(error, match=words):
        bc.MarkovFlows(market.data, flows).fit()


def test_limits(market):
    with pytest.raises(ValueError, match="limit is 10"):
        bc.MarkovFlows(market.data, market.flows, erlang=10**6)
    with pytest.raises(bc.IdentificationError, match="not Markov"):
        bc.MarkovFlows(market.data, market.flows, erlang=2).regress()
    for method in (market.fit.model.predict, market.fit.model.simulate):
        with pytest.raises(bc.DataError, match="times in a period"):
            method(np.full(5, 1e9))


def test_results_save_and_load(market, counts, tmp_path):
    model = bc.MarkovFlows(counts.data, market.flows)
    fit = model.fit()
    stored = [market.fit, model.regress(), fit.forecast(), model.choose_order([1])]
    bc.save(stored, tmp_path / "all.json")
    loaded = bc.load(tmp_path / "all.json")
    other = market.draw(5, seed=3)
    pd.testing.assert_frame_equal(loaded[0].predict(other), market.fit.predict(other))
    assert str(loaded[1]) == str(stored[1])
    pd.testing.assert_frame_equal(loaded[2].variance(), stored[2].variance())
    assert loaded[3].best.llf == fit.llf
    assert "Held-out log likelihood" in str(bc.compare({"all": loaded[0]}, holdout=other))


def test_the_model_reads_a_table_or_a_file(market, tmp_path):
    market.data.to_frame().to_csv(tmp_path / "states.csv", index=False)
    for source in (market.data.to_frame(), tmp_path / "states.csv"):
        llf = bc.MarkovFlows(source, market.flows).loglike(market.fit.params)
        assert llf == pytest.approx(market.fit.llf)


def test_the_f_test_compares_two_sums_of_squares(market, counts):
    full = bc.MarkovFlows(counts.data, market.flows).regress()
    fewer = bc.MarkovFlows(counts.data, market.flows[:1]).regress()
    left = [(1 - each.rsquared_adj) * (each.nobs - len(each.params)) for each in (fewer, full)]
    test = full.f_test(["price", "deal"])
    assert test["statistic"] == pytest.approx((left[0] / left[1] - 1) * (full.nobs - 5) / 2)
    assert test["p"] < 0.001
    assert full.f_test("deal")["statistic"] == pytest.approx((full.params / full.bse)["deal"] ** 2)
    with pytest.raises(bc.DataError, match="Did you mean 'deal'"):
        full.f_test("dael")
