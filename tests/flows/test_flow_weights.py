"""A household's weight of zero deletes it, and two duplicates it, in all that follows a fit."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import brandchoice as bc


def widths(fit):
    return [patch.get_linewidth() for patch in bc.plots.state_diagram(fit).axes[0].patches]


@pytest.mark.parametrize("average", [None, "period"])
def test_forecasts_the_regression_and_the_diagram(market, average):
    frame = market.draw(600, shared=True).to_frame()
    first = frame.groupby("household")["state"].transform("first")
    frame["w"] = np.where(frame["household"] < 300, first.map({"a": 0, "b": 2, "c": 1}), 1)
    frame["deal"] *= 1 + frame["w"]
    frame["time"] = frame["time"] - 1.5 * (frame["w"] == 0)  # their periods overlap the others'
    twice = frame[frame["w"] == 2].assign(household=lambda f: f["household"] + 1000)
    written_out = pd.concat([frame[frame["w"] > 0], twice], ignore_index=True)
    weighted, plain = (
        bc.MarkovFlows(each, market.flows, average=average) for each in (frame, written_out)
    )
    fits = weighted.fit(weights="w"), plain.fit()
    regressions = weighted.regress(weights="w"), plain.regress()
    for ours, theirs in (fits, regressions):
        for plan in (None, plain.data.periods()):
            assert_allclose(ours.forecast(plan).sales(), theirs.forecast(plan).sales(), rtol=1e-5)
        assert ours.warnings == theirs.warnings
    assert regressions[0].periods.equals(regressions[1].periods)
    assert_allclose(widths(fits[0]), widths(fits[1]), rtol=1e-5)


def learners(odd_states, odd_deal=0.0):
    rng = np.random.default_rng(0)
    deal = np.tile([0, 1.0, 0, 1], 80)
    learnt = (rng.random(320) < 0.3 - 0.15 * np.roll(deal, 1)).reshape(80, 4).cumsum(axis=1) > 0
    columns = {"household": np.arange(320) // 4, "time": np.arange(320) % 4, "deal": deal}
    good = pd.DataFrame(columns | {"state": np.where(learnt.ravel(), "aware", "unaware"), "w": 1})
    odd = {"household": 99, "time": [0, 1], "deal": odd_deal, "state": odd_states, "w": 0}
    return good, pd.concat([good, pd.DataFrame(odd)], ignore_index=True)


@pytest.mark.parametrize("erlang", [1, 2])
@pytest.mark.parametrize("odd", [(["aware", "unaware"],), (["unaware", "aware"], 50.0)])
def test_a_deleted_household_may_have_an_impossible_move_or_rate(odd, erlang):
    good, both = learners(*odd)
    flows = [
        bc.Flow("learn", "unaware", "aware"),
        bc.Flow("deal", "unaware", "aware", "deal", signed=True),
    ]
    wanted = bc.MarkovFlows(good, flows, erlang=erlang).fit(cov_type="cluster")
    fit = bc.MarkovFlows(both, flows, erlang=erlang).fit(weights="w", cov_type="cluster")
    assert fit.params["deal"] < 0
    assert_allclose([fit.llf, *fit.bse], [wanted.llf, *wanted.bse], rtol=1e-4)
    assert fit.loglike_by_household().sum() == pytest.approx(wanted.llf)


def test_an_impossible_move_that_counts_is_still_refused():
    good, both = learners(["aware", "unaware"])
    flows = [bc.Flow("learn", "unaware", "aware")]
    model, fit = bc.MarkovFlows(both, flows), bc.MarkovFlows(good, flows).fit()
    for call in (model.fit, model.regress, lambda: fit.loglike_by_household(both)):
        with pytest.raises(bc.DataError, match=r"household 99.* no flow leads there"):
            call()


def test_duplicates_count_towards_a_rare_state():
    moves = {"from": list("aabb"), "to": list("abab"), "count": [90, 10, 1, 3]}
    model = bc.MarkovFlows(pd.DataFrame(moves), [bc.Flow("rate", by="origin")])
    assert model.fit(weights=[1, 1, 2, 2]).warnings == ()
    with pytest.warns(bc.FitWarning, match="hardly inform"):
        model.fit()
