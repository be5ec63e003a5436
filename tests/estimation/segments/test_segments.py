"""Latent segments: against brute force and finite differences, and on known parameters."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import softmax

import brandchoice as bc

TRUTH = pd.Series(
    {"price[1]": -0.5, "price[2]": -3.0, "feature": 1.0, "const.b[1]": 1.0, "const.b[2]": -1.0}
    | {"const.c": 0.3, "size_logit[2]": np.log(0.3 / 0.7)}
)
VARYING = ["price", "const.b"]


class WithoutHessian(bc.Logit):
    """The logit as a model that has only scores, for the mixture's quasi-Newton path."""

    _has_hessian = False


def mixture(panel, segments=2, kind=bc.Logit):
    return bc.LatentSegments(kind(panel, ["price", "feature"]), segments, VARYING)


def drawn(households=200, seed=0, truth=TRUTH):
    rng, n = np.random.default_rng(seed), households * 10
    variables = {"price": rng.uniform(1, 3, (n, 3)), "feature": rng.integers(2, size=(n, 3))}
    market = bc.Panel.from_arrays(np.arange(n) // 10, None, variables, brands=["a", "b", "c"])
    return mixture(market).simulate(truth, seed=rng)


@pytest.fixture(scope="module")
def panel():
    return drawn()


@pytest.fixture(scope="module")
def fit(panel):
    return mixture(panel).fit(starts=3)


def joint_by_hand(panel, v):
    """Each household's probability of its segment and its choices, segments by households."""
    rows = []
    for s, size in zip((1, 2), softmax([0, v["size_logit[2]"]]), strict=True):
        utility = v[f"price[{s}]"] * panel["price"] + v["feature"] * panel["feature"]
        p = softmax(utility + np.array([0, v[f"const.b[{s}]"], v["const.c"]]), axis=1)
        rows.append(size * p[panel.chosen].reshape(-1, 10).prod(axis=1))
    return np.array(rows)


def test_likelihood_and_posterior_match_brute_force(panel, fit):
    joint = joint_by_hand(panel, fit.params)
    assert fit.loglike_by_household().to_numpy() == pytest.approx(np.log(joint.sum(axis=0)))
    assert fit.posterior().to_numpy() == pytest.approx((joint / joint.sum(axis=0)).T)
    assert fit.sizes.to_numpy() == pytest.approx(fit.posterior().mean())  # equation 3.25


def test_held_out_households_match_brute_force(fit):
    other = drawn(30, seed=5)
    joint = joint_by_hand(other, fit.params)
    assert fit.loglike_by_household(other).sum() == pytest.approx(np.log(joint.sum(axis=0)).sum())
    assert fit.posterior(other)[1].to_numpy() == pytest.approx(joint[0] / joint.sum(axis=0))


@pytest.mark.parametrize("kind", [bc.Logit, WithoutHessian])
def test_derivatives_match_finite_differences(panel, kind):
    model = mixture(panel, 3, kind)
    theta = np.random.default_rng(1).normal(0, 0.7, len(model.parameters))
    steps = 1e-5 * np.eye(len(theta))
    slopes = [(model.loglike(theta + h) - model.loglike(theta - h)) / 2e-5 for h in steps]
    curves = [(model.score(theta + h) - model.score(theta - h)) / 2e-5 for h in steps]
    assert model.score(theta).to_numpy() == pytest.approx(slopes, abs=1e-4)
    assert model.hessian(theta).to_numpy() == pytest.approx(np.array(curves), abs=1e-3)


@pytest.mark.filterwarnings("ignore:On a bound")
@pytest.mark.parametrize(
    "options", [{}, {"fixed": {"price[2]": -2.5}}, {"bounds": {"price": (-2.0, None)}}]
)
def test_both_searches_reach_one_maximum(panel, options):
    start = TRUTH * 0.5
    exact, rough = (
        mixture(panel, 2, k).fit(start, starts=1, **options) for k in (bc.Logit, WithoutHessian)
    )
    assert rough.converged
    assert rough.params.to_numpy() == pytest.approx(exact.params, abs=1e-5)
    assert rough.bse.to_numpy() == pytest.approx(exact.bse, rel=1e-4, nan_ok=True)


def test_intervals_cover_the_truth():
    covered, mean_price = [], 0.7 * -0.5 + 0.3 * -3.0
    for seed in range(25):
        fit = mixture(drawn(seed=seed)).fit(starts=1, seed=seed)
        average = fit.averages().loc["price"]
        covered += [*((fit.params - TRUTH).abs() < 1.96 * fit.bse)]
        covered.append(average["lower"] < mean_price < average["upper"])
    assert 0.89 < np.mean(covered) < 0.995  # 200 intervals at 95%


def test_averages_follow_the_delta_method(fit):
    (large, small), names = fit.sizes, ["price[1]", "price[2]", "size_logit[2]"]
    first, second = fit.params[names[:2]]
    slope = np.array([large, small, large * small * (second - first)])
    error = np.sqrt(slope @ fit.cov_params().loc[names, names] @ slope)
    averages = fit.averages()
    assert list(averages.loc["price"][:2]) == pytest.approx([large * first + small * second, error])
    assert averages.at["feature", "std. error"] == pytest.approx(fit.bse["feature"])
    assert fit.segment(2).at["price", "std. error"] == fit.bse["price[2]"]


def test_an_average_over_a_bound_has_no_error(panel):
    with pytest.warns(bc.FitWarning, match="On a bound"):
        errors = mixture(panel).fit(bounds={"price": (-2, None)}, starts=1).averages()["std. error"]
    assert list(errors.index[errors.isna()]) == ["price"]


def test_the_order_of_segments_depends_on_neither_seed_nor_households(panel, fit):
    assert fit.sizes.is_monotonic_decreasing
    assert fit.convergence.starts_at_best == 3
    frame = panel.to_frame().assign(household=lambda f: 500 - f["household"])
    for seed in range(4):
        other = mixture(bc.read_panel(frame)).fit(starts=1, seed=seed)
        assert other.params.to_numpy() == pytest.approx(fit.params, abs=1e-6)
        assert other.bse.to_numpy() == pytest.approx(fit.bse, rel=1e-5)


def test_weights_count_households_without_a_hessian(panel):
    weights, kind = np.arange(200) % 3, WithoutHessian
    frame = panel.to_frame()
    copies = [
        frame[weights[panel.owner] > k].assign(household=lambda f, k=k: f["household"] + 200 * k)
        for k in (0, 1)
    ]
    repeated = mixture(bc.read_panel(pd.concat(copies)), 2, kind).fit(starts=1)
    weighted = mixture(panel, 2, kind).fit(weights=weights, starts=1)
    assert weighted.llf == pytest.approx(repeated.llf)
    assert weighted.bse.to_numpy() == pytest.approx(repeated.bse, rel=1e-4)


def test_one_segment_is_the_model_itself(panel):
    plain, one = bc.Logit(panel, ["price", "feature"]).fit(), mixture(panel, 1).fit()
    assert one.averages()["std. error"].to_numpy() == pytest.approx(plain.bse, rel=1e-5)
    assert one.llf == pytest.approx(plain.llf)


def test_criteria_find_the_number_of_segments(panel):
    model = bc.Logit(panel, ["price", "feature"])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bc.FitWarning)  # a third segment has nothing to find
        choice = bc.choose_segments(model, [1, 2, 3], varying=VARYING, starts=2)
    table = choice.table
    assert list(table["df_model"]) == [4, 7, 10]
    assert table["aic3"].to_numpy() == pytest.approx(3 * table["df_model"] - 2 * table["llf"])
    assert choice.best is choice.fits[2] is replace(choice, criterion="bic").best
    assert "starts at best" in repr(choice)
    stuck = replace(choice.best, convergence=replace(choice.best.convergence, failure="a ridge"))
    doubtful = replace(choice, fits={1: choice.fits[1], 2: stuck})
    assert doubtful.best is stuck
    assert repr(doubtful).endswith("2 segment(s), but that fit did not converge.")
    assert repr(choice).endswith("2 segment(s).")


def test_a_chosen_fit_that_did_not_converge_is_warned_of(panel):
    model = bc.Logit(panel, ["price", "feature"])
    with pytest.warns(bc.FitWarning) as caught:
        choice = bc.choose_segments(model, [1, 2], varying=VARYING, starts=1, max_iterations=1)
    assert not choice.best.converged
    assert "but that fit did not converge" in str(caught[-1].message)


def test_a_likelihood_ratio_tests_what_varies(panel, fit):
    model = bc.Logit(panel, ["price", "feature"])
    same_price = bc.LatentSegments(model, 2, ["const.b"]).fit(starts=1)
    own_feature = bc.LatentSegments(model, 2, [*VARYING, "feature"]).fit(starts=1)
    assert bc.likelihood_ratio(same_price, fit)["p"] < 1e-6
    assert bc.likelihood_ratio(fit, own_feature)["p"] > 0.001


def test_an_empty_segment_gets_a_warning(panel):
    with pytest.warns(bc.FitWarning) as caught:
        mixture(panel).fit(fixed={"price[2]": 30.0, "const.b[2]": 0.0}, starts=1)
    assert any("Segment 2 is empty" in str(each.message) for each in caught)


def test_a_segment_that_never_buys_a_brand_is_not_called_converged():
    panel = drawn(truth=dict(TRUTH) | {"const.b[2]": -50.0}, seed=1)
    with pytest.warns(bc.FitWarning, match=r"in segment 2, 'const\.b'"):
        assert not mixture(panel).fit(starts=1).converged


def test_what_every_segment_reports_is_said_once(panel):
    class Doubtful(bc.Logit):
        def _diagnose(self, optimum, problem):
            steep = optimum.point[list(self.param_names).index("price")] < -2
            return "it is degenerate", ["All is odd.", *["Price is steep."] * bool(steep)]

    with pytest.warns(bc.FitWarning):
        fit = mixture(panel, kind=Doubtful).fit(TRUTH, starts=1)
    said = " ".join(fit.warnings)
    assert not fit.converged and "it is degenerate" in said and "in segment" not in said
    assert said.count("All is odd.") == 1 and ": All is odd." not in said
    assert "Segment 2: Price is steep." in said and "Segment 1" not in said


def test_saving_keeps_everything(panel, fit, tmp_path):
    choice = bc.choose_segments(fit.model.model, [1, 2], varying=VARYING, starts=1)
    bc.save(choice, tmp_path / "choice.json")
    loaded = bc.load(tmp_path / "choice.json")
    pd.testing.assert_frame_equal(loaded.table, choice.table)
    pd.testing.assert_frame_equal(loaded.best.posterior(), choice.best.posterior())
    pd.testing.assert_frame_equal(loaded.best.predict(panel), choice.best.predict())


def test_predictions_average_the_segments_by_size(fit):
    own = [fit.sizes[s] * fit.model.model.predict(fit.by_segment[s]) for s in (1, 2)]
    pd.testing.assert_frame_equal(fit.predict(), sum(own))


def test_the_bootstrap_keeps_the_segments_labels(fit):
    ratio = fit.bootstrap(40).bse / fit.bse
    assert ratio.between(0.6, 1.6).all()


def test_bad_requests_are_refused(panel):
    model = bc.Logit(panel, ["price"])
    with pytest.raises(ValueError, match="Did you mean 'price'"):
        bc.LatentSegments(model, 2, ["prise"])
    with pytest.raises(ValueError, match="the limit is 20"):
        bc.LatentSegments(model, 1000)
    with pytest.raises(TypeError, match="not a fit"):
        bc.LatentSegments(model.fit(), 2)
    with pytest.raises(bc.IdentificationError, match="fewer households than segments"):
        mixture(panel.select([0, 1]), 3).fit()
