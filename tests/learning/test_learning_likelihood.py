"""The exact likelihood, against quadrature, closed forms and finite differences."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import brandchoice as bc

THETA = np.array([0.07, 0.9, 0.75, 0.4, 0.3])


def panel_of(histories):
    owner = np.repeat(np.arange(len(histories)), [len(each) for each in histories])
    return bc.Panel.from_arrays(owner, np.concatenate(histories), {}, brands=["rest", "ours"])


def ragged(seed=0, households=30, longest=80):
    rng = np.random.default_rng(seed)
    return [rng.integers(2, size=rng.integers(1, longest)) for _ in range(households)]


def by_quadrature(history, theta):
    """Gauss-Jacobi quadrature is exact for a polynomial against a beta density."""
    floor, ceiling, retention, mean, dispersion = theta
    size = 1 / dispersion - 1
    nodes, weights = special.roots_jacobi(
        len(history) // 2 + 1, (1 - mean) * size - 1, mean * size - 1
    )
    p, logs = (nodes + 1) / 2, np.zeros(len(nodes))
    for x in history:
        logs += np.log(p if x else 1 - p)
        p = (1 - retention) * (ceiling if x else floor) + retention * p
    return special.logsumexp(logs, b=weights / weights.sum())


def contributions(model, theta):
    return model.fit(fixed=dict(zip(model.param_names, theta, strict=True))).loglike_by_household()


@pytest.mark.parametrize("theta", [THETA, [0, 1, 0.99, 0.9, 0.8], [0.3, 0.6, 0, 0.2, 0.01]])
def test_equals_quadrature(theta):
    histories = [*ragged(), np.array([1, 0]), np.array([1, 0]), np.array([1, 0, 0])]
    found = contributions(bc.LinearLearning(panel_of(histories), "ours"), theta)
    np.testing.assert_allclose(found, [by_quadrature(h, theta) for h in histories], rtol=1e-9)


def test_a_very_long_history_does_not_underflow():
    history = np.random.default_rng(1).integers(2, size=1500)
    model = bc.LinearLearning(panel_of([history]), "ours")
    assert model.loglike(THETA) == pytest.approx(by_quadrature(history, THETA), rel=1e-9)
    heads = history.sum()
    exact = stats.betabinom.logpmf(heads, 1500, 2, 2) - stats.binom.logpmf(heads, 1500, 0.5)
    assert model.loglike(np.array([0, 1, 1, 0.5, 0.2])) == pytest.approx(exact - 1500 * np.log(2))


def test_all_histories_sum_to_one():
    every = [np.array(each) for each in itertools.product((0, 1), repeat=7)]
    found = contributions(bc.LinearLearning(panel_of(every), "ours"), THETA)
    assert np.exp(found).sum() == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("warmup", [0, 3])
def test_derivatives(warmup):
    model = bc.LinearLearning(panel_of(ragged()), "ours", warmup=warmup)
    steps = 1e-6 * np.eye(5)
    slope = [(model.loglike(THETA + h) - model.loglike(THETA - h)) / 2e-6 for h in steps]
    bend = [(model.score(THETA + h) - model.score(THETA - h)) / 2e-6 for h in steps]
    np.testing.assert_allclose(model.score(THETA), slope, rtol=1e-5)
    np.testing.assert_allclose(model.hessian(THETA), bend, rtol=1e-5, atol=1e-5)


def test_predictions_multiply_to_the_conditional_likelihood():
    panel = panel_of(ragged())
    model = bc.LinearLearning(panel, "ours", warmup=2, purchases=20)
    counted = (panel.turn >= 2) & (panel.turn < 20)

    def logs(theta):
        p = model.predict(theta).to_numpy()
        return np.log(np.where(panel.choice == 1, p, 1 - p))[counted]

    assert logs(THETA).sum() == pytest.approx(model.loglike(THETA))
    slopes = [(logs(THETA + h) - logs(THETA - h)) / 2e-6 for h in 1e-6 * np.eye(5)]
    np.testing.assert_allclose(model._observation_scores(THETA).T, slopes, atol=1e-6)


def test_a_scenario_continues_the_history():
    model = bc.LinearLearning(panel_of([np.array([1, 0, 1])]), "ours")
    ahead = bc.Panel.from_arrays([0, 0, 7], None, {}, brands=["rest", "ours"])

    def chance(*more):
        return np.exp(by_quadrature([1, 0, 1, *more], THETA))

    expected = [chance(1) / chance(), (chance(0, 1) + chance(1, 1)) / chance(), THETA[3]]
    np.testing.assert_allclose(model.predict(THETA, ahead), expected)


def test_cracker():
    """Reference values from a separate implementation, which uses the beta's raw moments."""
    fit = bc.LinearLearning(bc.datasets.cracker(), purchases=11).fit()
    assert (fit.model.brand, fit.nobs, fit.converged) == ("nabisco", 136 * 11, True)
    assert fit.llf == pytest.approx(-621.42, abs=0.005)
    np.testing.assert_allclose(fit.operators, [0.008, 0.161, 0.829], atol=5e-4)
    np.testing.assert_allclose(fit.limits, fit.params[:2])
    assert fit.derived().loc["long-run share", "estimate"] == pytest.approx(fit.long_run_share)


def test_without_retention_it_is_a_markov_chain():
    panel = bc.datasets.cracker()
    fit = bc.LinearLearning(panel).fit(fixed={"retention": 0, "initial_dispersion": 0})
    x, later = (panel.choice == panel.brands.index("nabisco")) * 1.0, panel.turn > 0
    rates = pd.Series(x[later]).groupby(panel.lag(x)[later]).mean()
    np.testing.assert_allclose(fit.limits, rates, rtol=1e-6)


def test_intervals_cover_the_truth():
    truth = bc.LinearLearning.steady_state(0.04, 0.3, 0.6)
    model = bc.LinearLearning(panel_of([np.array([0, 1] * 6)] * 400), "ours")

    def covers(_, rng):
        fit = bc.LinearLearning(model.simulate(truth, seed=rng), "ours").fit()
        ends = [fit.with_cov(kind).conf_int() for kind in ("observed", "robust", "cluster")]
        return [(each["lower"] < truth) & (truth < each["upper"]) for each in ends]

    coverage = np.mean(bc.repeat(covers, 100, seed=1), axis=0)
    assert coverage.min() > 0.95 - 4 * np.sqrt(0.95 * 0.05 / 100)
    assert coverage.mean() < 0.99


def test_the_steady_state_stays_steady():
    truth = bc.LinearLearning.steady_state(0.015, 0.305, 0.612)
    every = np.array(list(itertools.product((0, 1), repeat=6)))
    chance = np.exp(contributions(bc.LinearLearning(panel_of(every), "ours"), truth)).to_numpy()
    np.testing.assert_allclose(chance @ every, 0.015 / (1 - 0.305 - 0.612))
    repeats = chance @ (every[:, 1:] * every[:, :-1])
    np.testing.assert_allclose(repeats, repeats[0])
    with pytest.raises(ValueError, match="steady state"):
        bc.LinearLearning.steady_state(0.2, 0.3, 0.6)


def test_no_learning_is_reported_as_such():
    every = np.array(list(itertools.product((0, 1), repeat=6)))
    weights = 1.2 ** np.abs(np.diff(every)).sum(axis=1)  # more switching than chance
    model = bc.LinearLearning(panel_of(every), "ours")
    with pytest.warns(bc.FitWarning) as caught:
        fit = model.fit(bounds={"floor": (0, 0.1), "ceiling": (0.9, 1)}, weights=weights)
    assert not fit.converged and "nothing is learned" in str(caught[0].message)
    assert np.isnan(fit.long_run_share) and fit.limits.isna().all()
    with pytest.warns(bc.FitWarning, match="On a bound.*initial_dispersion"):
        still = model.fit(fixed={"retention": 1}, weights=weights)
    assert still.df_model == 2 and still.llf == pytest.approx(fit.llf)


@pytest.mark.filterwarnings("ignore::brandchoice.FitWarning")
def test_a_search_leaves_full_retention_when_other_limits_lead_uphill():
    model = bc.LinearLearning(bc.datasets.cracker())
    still = model.fit(fixed={"retention": 1})
    corners = [{"floor": a, "ceiling": b} for a, b in itertools.product((0, 1), repeat=2)]
    starts = [dict(still.params) | corner for corner in corners]
    stalled = max(starts, key=lambda start: model.score(start)["retention"])
    assert model.score(stalled)["retention"] > 0  # so Newton's method alone would stay
    assert model.fit(stalled).llf > still.llf + 1


def test_segments_are_recovered():
    model = bc.LinearLearning(panel_of([np.array([0, 1] * 15)] * 600), "ours")
    mixture = bc.LatentSegments(model, 2, ["retention"])
    truth = {"floor": 0.05, "ceiling": 0.95, "retention[1]": 0.85, "retention[2]": 0.2}
    truth = pd.Series(truth | {"initial_mean": 0.5, "initial_dispersion": 0.3, "size_logit[2]": -1})
    drawn = bc.LinearLearning(mixture.simulate(truth, seed=2), "ours")
    fit = bc.LatentSegments(drawn, 2, ["retention"]).fit(starts=1)
    assert ((fit.params - truth).abs() < 4 * fit.bse).all()


def test_purchases_without_a_choice_are_passed_over():
    panel = panel_of(ragged(longest=12))
    available = np.ones((len(panel), 2), bool)
    forced = np.arange(len(panel)) % 5 == 0
    available[forced, 1 - panel.choice[forced]] = False
    with pytest.warns(bc.DataWarning, match="passed over"):
        model = bc.LinearLearning(replace(panel, available=available), "ours")
    kept = bc.LinearLearning(panel._take(np.flatnonzero(~forced)), "ours")
    assert model.loglike(THETA) == pytest.approx(kept.loglike(THETA))
    predicted = model.predict(THETA).to_numpy()
    np.testing.assert_allclose(predicted[~forced], kept.predict(THETA))
    np.testing.assert_array_equal(predicted[forced], panel.choice[forced])
    np.testing.assert_array_equal(model.simulate(THETA).choice[forced], panel.choice[forced])
