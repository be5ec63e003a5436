"""Fits of the recall model: reference values, recovery, invariance and refusals."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import brandchoice as bc
from brandchoice.studies.recall.market import invented_market

PRICES = {"a": 3.6, "b": 3.4, "c": 3.0}
TRUTH = {"price": -1.0, "promotion": 0.6, "const.b": -0.4, "const.c": -0.9}
TRUTH |= {"gain": 5.0, "loss": -7.0, "recall.intercept": 0.5, "recall.lag": -0.4}


def market(households=120, seed=0):
    size = {"households": households, "purchases": 14 * households, "weeks": 50, "least": 2}
    return invented_market(np.random.default_rng(seed), PRICES, **size)


def recall(panel, **options):
    return bc.PriceRecall(panel, ["price", "promotion"], **{"memory": 3, "warmup": 2} | options)


@pytest.fixture(scope="module")
def panel():
    return recall(market()).simulate(TRUTH, seed=1)


@pytest.fixture(scope="module")
def fit(panel):
    return recall(panel).fit()


def test_catsup_gives_the_values_of_an_independent_implementation():
    terms = [bc.Loyalty(), "price", "feat", "disp"]
    model = bc.PriceRecall(bc.datasets.catsup(), terms, warmup=4, base="hunts32")
    names = ["loyalty", "price", "feat", "disp", "const.heinz41", "const.heinz32", "const.heinz28"]
    names += ["gain", "loss", "recall.intercept", "recall.lag"]
    point = dict(zip(names, [4, -1.5, 1, 1, 2, 0.5, 2, 0.5, -0.5, -2.105, 0.653], strict=True))
    held = {"loyalty.smoothing": 0.8}
    assert model.loglike(point | held) == pytest.approx(-1127.003268, abs=1e-6)
    fit = model.fit(fixed=held, starts=3)
    assert (fit.nobs, fit.llf) == (1598, pytest.approx(-1087.5196, abs=1e-4))
    expected = [3.834, -0.989, 1.046, 1.006, 1.334, 0.502, 1.536, 1.360, -0.215]
    assert fit.params[names[:9]].to_numpy() == pytest.approx(expected, abs=1e-3)


def test_perfect_recall_of_one_purchase_is_the_previous_price_logit(panel):
    logit = bc.Logit(panel, ["price", "promotion", bc.PreviousPrice()], warmup=2)
    theirs = logit.fit(cov_type="cluster")
    ours = recall(panel, memory=1).fit(fixed={"recall.intercept": 40}, cov_type="cluster")
    assert ours.llf == pytest.approx(theirs.llf)
    assert ours.bse[theirs.bse.index].to_numpy() == pytest.approx(theirs.bse, rel=1e-4)


def test_intervals_cover_the_truth():
    truth = pd.Series(TRUTH | {"recall.promotion": 1.5, "recall.elapsed": -0.05})
    options, covered = {"attention": ["promotion"], "elapsed": True}, []
    for seed in range(12):
        drawn = recall(market(250, seed), **options).simulate(truth, seed=seed)
        fit = recall(drawn, **options).fit()
        covered.append((fit.params - truth).abs() < 1.96 * fit.bse)
    assert np.mean(covered) > 0.87  # 120 intervals: four binomial errors below 95%


def test_two_segments_are_recovered(tmp_path):
    own = {"price": (-0.5, -2.5), "const.b": (-1.0, 1.0), "gain": (4.0, 7.0)}
    own |= {"recall.intercept": (-0.5, 1.5)}
    truth = {name: value for name, value in TRUTH.items() if name not in own}
    truth |= {f"{name}[{s + 1}]": pair[s] for name, pair in own.items() for s in (0, 1)}
    truth = pd.Series(truth | {"size_logit[2]": np.log(0.35 / 0.65)})
    drawn = bc.LatentSegments(recall(market(500)), 2, list(own)).simulate(truth, seed=2)
    fit = bc.LatentSegments(recall(drawn), 2, list(own)).fit(starts=2)
    assert fit.converged
    assert (((fit.params - truth) / fit.bse).abs() < 3.3).all()
    assert fit.bse["recall.intercept[1]"] < 0.4

    shares, segments = fit.posterior(), fit.by_segment
    parts = [fit.model.model.recall(segments[s]).mul(shares[s], 0, "household") for s in (1, 2)]
    pd.testing.assert_frame_equal(fit.recall(), sum(parts))
    some = drawn.select([3, 7])
    pd.testing.assert_frame_equal(fit.recall(some), fit.recall().loc[[3, 7]])
    bc.save(fit, tmp_path / "fit.json")
    pd.testing.assert_frame_equal(bc.load(tmp_path / "fit.json").recall(), fit.recall())
    assert len(bc.plots.recall_curve(fit).axes[0].lines) == 2


def test_the_symmetric_model_ties_gain_to_loss(panel):
    tied = {name: v for name, v in TRUTH.items() if name not in ("gain", "loss")}
    expected = recall(panel).loglike(tied | {"gain": 4, "loss": -4})
    assert recall(panel, symmetric=True).loglike(tied | {"reference": 4}) == pytest.approx(expected)


def test_chunks_and_threads_change_nothing(monkeypatch):
    values = TRUTH | {"recall.elapsed": -0.1}
    panel = recall(market(400), elapsed=True).simulate(values)
    whole = recall(panel, elapsed=True)
    monkeypatch.setattr("brandchoice.logit.design._CHUNK_CELLS", 1)
    one, two = (recall(panel, elapsed=True, threads=n) for n in (1, 2))
    assert len(two._engine.parts) > 3
    assert (one.score(values) == two.score(values)).all()
    assert two.score(values).to_numpy() == pytest.approx(whole.score(values))
    pd.testing.assert_frame_equal(two.recall(values), whole.recall(values))


def test_predictions_multiply_to_the_likelihood(panel, fit):
    bought = fit.predict().to_numpy()[panel.chosen][panel.turn >= 2]
    assert np.log(bought).sum() == pytest.approx(fit.llf)


@pytest.mark.parametrize("warmup", [2, "warmup"])
def test_a_next_purchase_remembers_the_fitted_history(panel, warmup):
    last = panel.starts[1:] - 1
    earlier = panel._take(np.setdiff1d(np.arange(len(panel)), last))
    scenario = panel.to_frame().iloc[last].drop(columns=["choice", "occasion"])
    scenario = scenario.drop(columns=scenario.filter(like="warmup").columns)
    predicted = recall(earlier, warmup=warmup).predict(TRUTH, scenario).to_numpy()
    assert predicted == pytest.approx(recall(panel, warmup=warmup).predict(TRUTH).to_numpy()[last])


def test_a_saved_fit_predicts(panel, fit, tmp_path):
    bc.save(fit, tmp_path / "fit.json")
    loaded = bc.load(tmp_path / "fit.json")
    pd.testing.assert_frame_equal(loaded.predict(panel), fit.predict())
    pd.testing.assert_frame_equal(loaded.recall(), fit.recall())


def test_recall_that_runs_to_certainty_is_not_called_converged():
    values = {name: v for name, v in TRUTH.items() if not name.startswith("recall")}
    model = bc.Logit(market(), ["price", "promotion", bc.PreviousPrice()], warmup=2)
    for seed in range(10):  # the peak lies at infinity in about half of such panels
        drawn = model.simulate(values, seed=seed)
        edge = recall(drawn, memory=1).fit(fixed={"recall.intercept": 15})
        if edge.model.score(edge.params)["recall.intercept"] > 0:
            break
    with pytest.warns(bc.FitWarning, match="'recall.intercept' can run to infinity"):
        assert not recall(drawn, memory=1).fit().converged
    with pytest.warns(bc.FitWarning, match="On a bound"):
        assert recall(drawn, memory=1).fit(bounds={"recall.intercept": (-8, 8)}).converged


def test_what_the_data_cannot_identify_is_named(panel):
    never = replace(panel, choice=np.where(panel.choice == 2, 0, panel.choice))
    with pytest.raises(bc.IdentificationError, match="'c': never chosen"):
        recall(never).fit()
    steady = panel.assign(price=np.tile([3.0, 2.0, 1.0], (len(panel), 1)))
    with pytest.raises(bc.IdentificationError, match="'gain', 'loss': no variation"):
        bc.PriceRecall(steady, ["promotion"]).fit()
    with pytest.raises(bc.IdentificationError, match=r"recall\.flat"):
        recall(panel.assign(flat=1.0), attention=["flat"]).fit()
    with pytest.raises(bc.IdentificationError, match=r"recall\.lag"):
        recall(panel._take(np.flatnonzero(panel.turn < 2)), warmup=1).fit()
    with pytest.raises(bc.IdentificationError, match=r"'tell'.* perfectly"):
        bc.PriceRecall(panel.assign(tell=panel.chosen), ["tell"]).fit()


def test_bad_settings_are_refused_at_once(panel):
    with pytest.raises(ValueError, match="the limit is 12"):
        recall(panel, memory=40)
    with pytest.raises(ValueError, match="Did you mean 'price'"):
        recall(panel, price="prise")
    with pytest.raises(bc.DataError, match="needs a date or time"):
        recall(replace(panel, times=None), elapsed=True)
    with pytest.raises(bc.DataError, match="without choices"):
        recall(market()).fit()


def test_histories_sorted_by_brand_get_a_warning(panel):
    ordered = replace(panel, choice=panel.choice[np.lexsort([panel.choice, panel.owner])])
    with pytest.warns(bc.DataWarning, match="sorted by brand"):
        recall(ordered)


def test_the_charts_show_the_fit(panel, fit):
    gamma = fit.params["recall.intercept"] + fit.params["recall.lag"] * np.arange(1, 4)
    line = bc.plots.recall_curve({"$a$": fit}, lags=4).axes[0].lines[0]
    assert line.get_ydata() == pytest.approx([1, *np.cumprod(1 / (1 + np.exp(-gamma))), 0])
    axes = [ax for ax in bc.plots.recall_histograms(fit).axes if ax.get_visible()]
    counts = [sum(bar.get_height() for bar in ax.patches) for ax in axes]
    assert counts == [fit.nobs, fit.nobs, (panel.turn >= 3).sum()]
    with pytest.raises(TypeError, match="PriceRecall"):
        bc.plots.recall_histograms(bc.Logit(panel, ["price"]).fit())
