"""The recall study's formulas, its twin, and its tests on real purchases."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import brandchoice as bc
from brandchoice.recall.memory import unconditional_recall
from brandchoice.studies.recall import printed
from brandchoice.studies.recall.chapter import Chapter
from brandchoice.studies.recall.fitting import health, limits, loss_aversion
from brandchoice.studies.recall.market import invented_market
from brandchoice.studies.recall.profile import recall_profile
from brandchoice.studies.recall.twin import TERMS, Twin, on_shelves, one_segment
from brandchoice.workbook import Study

SETTINGS = {"spread": 0.4, "promotion": 2.5, "smoothing": 0.5, "constants": 1.0}
pytestmark = pytest.mark.filterwarnings("ignore::brandchoice.data.errors.FitWarning")


@pytest.fixture(scope="module")
def study():
    return Study("recall")


@pytest.fixture(scope="module")
def twin(study):
    small = study.inputs["panel"] | {"households": 200, "purchases": 3000}
    return Twin(study.printed("table_3_1"), dict(study.inputs) | {"panel": small})


def test_the_derived_tables_follow_from_the_printed_ones(study):
    ratios = printed.decay(study.printed("table_3_4").iloc[:4]).to_numpy()
    gap = np.vstack([ratios, ratios.mean(axis=0)]) - study.printed("decay")
    assert (gap.abs() <= study.rounding("decay")).all(axis=None)
    llfs = study.printed("table_3_2")["LL, one segment"].to_numpy()
    np.testing.assert_allclose(study.printed("leads")["one segment"], llfs[0] - llfs[1:])


def test_the_weights_of_two_lags_by_hand():
    np.testing.assert_allclose(printed.lag_weights(np.array([0.5, 0.25])), [7 / 16, 3 / 16])


@pytest.mark.parametrize(
    ("gamma", "pattern"),
    [
        ((0.0, 0.0), [1 / 2, 1 / 4, 1 / 8, 1 / 16]),
        ((30.0, -20.0), [1, 0, 0, 0]),
        ((50.0, -20.0), [1, 1, 0, 0]),
        ((-20.0, 20.0), [1 / 2] * 4),
    ],
)
def test_equation_3_6_gives_the_patterns_of_figure_3_1(gamma, pattern):
    np.testing.assert_allclose(unconditional_recall(*gamma, 4), pattern, atol=1e-4)


def test_the_first_order_formulas_are_exact_at_steady_prices(twin):
    """There a cut is a gain now and a loss later: segment 1's most favourable case."""
    table = twin.table_3_1.assign(**{"segment 2": twin.table_3_1["segment 1"]})
    steady = {"price": np.full((9, 2), 3.0)}
    panel = bc.Panel.from_arrays([1] * 9, [0, 1] * 4 + [0], steady, brands=["A", "B"])
    model = bc.PriceRecall(panel, ["price"], constants=False, warmup=4)
    fit = model.fit(fixed=dict(table["segment 1"][model.param_names]))
    exact = bc.dynamic_elasticities(fit, change=-1e-5)
    np.testing.assert_allclose(printed.decay(exact).loc["A"], printed.implied_decay(table), 1e-3)
    np.testing.assert_allclose(printed.net_share(exact), printed.least_net_share(table), 1e-3)


def test_offers_last_as_long_as_their_stickiness_says(twin):
    rng = np.random.default_rng(0)
    market = invented_market(rng, {"A": 3.0, "B": 2.0}, **twin.inputs["panel"])
    lasting, fleeting = (on_shelves(market, stickiness, rng) for stickiness in (1.0, 0.0))
    assert len(np.unique(lasting["price"][:, 0])) == 10  # one for each store
    assert 500 < len(np.unique(fleeting["price"][:, 0])) <= 10 * 114


def test_in_the_control_everyone_recalls_just_the_previous_prices(twin):
    drawn = twin.draw(SETTINGS, np.random.default_rng(0), forgetful=False)
    means = drawn.at_truth().recall().mean()
    np.testing.assert_allclose(means, [1, 0, 0, 0, 1], atol=1e-6)
    assert drawn.truth["gain[1]"] == -drawn.truth["loss[1]"] > 0


def test_the_test_of_loss_aversion_follows_the_true_gain_and_loss(twin):
    def p(**gaps):
        drawn = twin.draw(SETTINGS, np.random.default_rng(0), forgetful=False, gaps=gaps)
        fit = bc.Logit(drawn.panel, [*TERMS, bc.PreviousPrice()], warmup="warmup").fit()
        total, error = fit.delta(lambda p: p["gain"] + p["loss"]).iloc[0, :2]
        assert norm.ppf(loss_aversion(fit)) == pytest.approx(total / error, rel=1e-3)
        return loss_aversion(fit)

    assert p(gain=0.0, loss=-0.5) < 0.025 and p(gain=0.5, loss=0.0) > 0.975


def test_the_profile_lies_between_the_peak_and_a_fit_with_both_gammas_held(twin):
    model = one_segment(twin.draw(SETTINGS, np.random.default_rng(1)).panel)
    fit = model.fit(bounds=limits(model))
    own = unconditional_recall(*fit.params[["recall.intercept", "recall.lag"]], 1).item()
    falls = recall_profile(fit, [own, 0.5])
    held = model.fit(fixed={"recall.intercept": 0.0, "recall.lag": 0.0})
    assert falls[own] == pytest.approx(0, abs=1e-3)
    assert 0 < falls[0.5] <= fit.llf - held.llf


def test_clustered_errors_test_symmetry_by_wald():
    terms = [bc.Loyalty(), "price"]
    chapter = Chapter(bc.datasets.catsup(), terms, warmup=3, cov_type="cluster")
    fit = bc.LatentSegments(chapter.model("previous"), 1).fit(cov_type="cluster")
    total, error = fit.delta(lambda p: p["gain[1]"] + p["loss[1]"]).iloc[0, :2]
    p = chapter.p_of_symmetry("previous", fit)
    assert p == pytest.approx(2 * norm.sf(abs(total / error)), rel=1e-3, abs=0)
    classical = replace(chapter, cov_type="observed")
    assert classical.p_of_symmetry("previous", fit.with_cov("observed")) != p


def test_health_names_a_failure_and_an_estimate_on_its_limit():
    model = bc.Logit(bc.datasets.catsup(), [bc.Loyalty(), "price"], warmup=3)
    fits = {
        "sound": model.fit(bounds=limits(model)),
        "cut short": model.fit(max_iterations=1),
        "held back": model.fit(bounds={"loyalty.smoothing": (0.99, 0.999)}),
    }
    notes = pd.Series(dict(note.split(": ", 1) for note in health(fits)))
    assert list(notes.index) == ["cut short", "held back"]
    assert "not converged" in notes["cut short"] and "loyalty.smoothing" in notes["held back"]
