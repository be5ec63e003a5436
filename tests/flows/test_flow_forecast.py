"""The managerial statistics, against closed forms and the event-by-event simulator."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad

import brandchoice as bc
from brandchoice.plots.style import render
from brandchoice.studies.flows.launch import one_of_each

PLAN = pd.DataFrame(
    {"length": [0.5, 2.0, 1.0], "deal": [1, 0, 1], "price.a": 1.0, "price.b": 2.0, "price.c": 0.5}
)


def model_of(flows, states, **variables):
    return one_of_each(pd.DataFrame({"length": [1.0], **variables}), flows, states)


def near(draws, expected):
    """Within four standard errors in every cell."""
    by_period = draws.astype(float).groupby(level="period")
    return ((by_period.mean() - expected).abs() <= 4 * by_period.sem()).all(axis=None)


@pytest.mark.parametrize("erlang", [1, {"a": 3, "b": 2}])
def test_exact_formulas_against_events(market, erlang):
    model = bc.MarkovFlows(market.data, market.flows, erlang=erlang)
    path = model.forecast(market.truth, PLAN, start={"b": 0.8, "c": 0.2})
    bought = path.simulate(60_000)
    so_far = bought.groupby(level="consumer").cumsum()
    assert near(bought, path.sales())
    assert near(bought.sub(path.sales(), level="period") ** 2, path.variance())
    spread = so_far.sub(path.sales().cumsum(), level="period") ** 2
    assert near(spread, path.variance(cumulative=True))
    assert near(so_far > 0, path.penetration())
    assert not near(bought, path.sales("printed"))
    assert not near(so_far > 0, path.penetration("printed"))
    assert_allclose(path.sales_by_cause("a").sum(axis=1), path.sales()["a"])
    assert_allclose(path.cumulative("b").sum(axis=1), path.penetration("printed")["b"])


def test_two_states_by_integration_and_as_printed():
    flows = [bc.Flow("rate", by="origin"), bc.Flow("again", "2", "2", repeats=True)]
    path = model_of(flows, ["1", "2"]).forecast([1, 0.5, 0.8], PLAN[2:], start="1")
    rate = lambda t: 1 - 0.2 * (1 - np.exp(-1.5 * t)) / 1.5  # noqa: E731
    assert path.sales()["2"].item() == pytest.approx(quad(rate, 0, 1)[0])
    assert path.sales("printed")["2"].item() == pytest.approx(rate(1))
    assert path.variance("printed")["2"].item() == pytest.approx(0.7107, abs=5e-5)
    assert_allclose(path.equilibrium().loc["2"], [2 / 3, 2.6 / 3, 2.6 / 3.6])


def test_competing_causes_share_trial_by_their_rates():
    flows = [bc.Flow("advertising", "old", "new"), bc.Flow("search", "old", "new")]
    path = model_of(flows, ["old", "new"]).forecast([0.3, 0.1], PLAN, start="old")
    tried = 1 - np.exp(-0.4 * PLAN["length"].cumsum())
    assert_allclose(path.cumulative("new"), np.outer(tried, [0.75, 0.25, 0]))


def test_word_of_mouth_fed_back_approaches_the_bass_curve():
    flows = [bc.Flow("p", "old", "new"), bc.Flow("q", "old", "new", "trial")]
    model, errors = model_of(flows, ["old", "new"], trial=0.0), []
    for count in (100, 200):
        steps = pd.DataFrame({"length": [4 / count] * count})
        path = model.forecast([0.05, 0.9], steps, start="old", feedback={"trial": "new"})
        decay = np.exp(-0.95 * steps["length"].cumsum())
        errors.append((path.shares()["new"] - (1 - decay) / (1 + 18 * decay)).abs().max())
    assert errors[0] / errors[1] == pytest.approx(2, rel=0.02)  # trial lags by half a step
    assert_allclose(path.plan["trial"][1:], path.shares()["new"][:-1])
    with pytest.raises(bc.DataError, match="Did you mean 'trial'"):
        model.forecast([0.05, 0.9], steps, feedback={"trail": "new"})


def test_the_long_run_with_two_absorbing_states():
    model = model_of(
        [bc.Flow("to", "open", ["won", "lost"], by="destination")], ["open", "won", "lost"]
    )
    long_run = model.forecast([3e-4, 1e-4], PLAN, start="open").equilibrium()
    assert_allclose(long_run["consumers"], [0, 0.75, 0.25], atol=1e-12)


@pytest.mark.parametrize(
    ("plan", "start", "words"),
    [
        (PLAN.drop(columns="length"), "a", "needs a column 'length'"),
        (PLAN.drop(columns="deal"), "a", "no variable 'deal'"),
        (PLAN.assign(deal=[1, None, 0]), "a", "row 1, column 'deal'"),
        (PLAN.assign(length=[1, 0, 1]), "a", "not a positive length"),
        (PLAN, {"a": 0.5}, "sum to 1"),
    ],
)
def test_a_faulty_scenario_is_named(market, plan, start, words):
    with pytest.raises(bc.DataError, match=words):
        market.fit.forecast(plan, start=start)


def test_the_diagram_has_a_node_for_each_phase_and_keeps_names_as_text():
    model = one_of_each(PLAN, [bc.Flow("x", repeats=True)], ["$a^", "b$"], erlang={"b$": 2})
    fig = bc.plots.state_diagram(model, shadows=True)
    labels = [text.get_text() for text in fig.axes[0].texts if text.get_text()]
    assert labels == [r"\$a^", "b\\$\n(1)", "b\\$\n(2)"]
    assert render(fig, "png").startswith(b"\x89PNG")
