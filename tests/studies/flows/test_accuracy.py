"""The experiments behind the verdicts on the regression."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import brandchoice as bc
from brandchoice.studies.flows import accuracy, launch, market
from brandchoice.workbook import Study


@pytest.fixture(scope="module")
def process():
    study = Study("flows")
    return launch.completed(study.printed("table_4_levels")), study.printed("table_4_weights").iloc[
        0
    ]


def test_the_logarithm_gives_the_weights_only_if_the_phases_are_seen(process):
    hidden = launch.LaunchProcess.of(*process, erlang=2)
    seen = hidden.with_phases_seen()
    lump = np.repeat(np.eye(5), [1, 1, 2, 2, 2], axis=0)
    assert_allclose((lump / lump.sum(axis=0)).T @ seen.chances @ lump, hidden.chances, atol=1e-12)
    assert seen.by_regression(seen.chances)["summed error"] < 1e-9
    assert hidden.by_regression(hidden.chances)["summed error"] > 0.1


def test_footnote_9_is_taken_over_the_rows_of_the_regression(process):
    r = np.corrcoef(np.vstack(launch.LaunchProcess.of(*process).regressors).T)
    assert_allclose(accuracy.correlations(*process), [r[0, 3], r[1, 9]])


def test_the_anova_of_a_whole_table_has_the_balanced_sums_of_squares():
    levels = [[0], ["low", "high"], [0.25, 1, 3], [50, 100, 500]]
    runs = pd.MultiIndex.from_product(levels, names=["repeat", *accuracy.FACTORS]).to_frame(False)
    runs["y"] = np.random.default_rng(0).normal(runs["length"])
    balanced = launch.main_effects(runs, "y").loc[0, accuracy.FACTORS]
    assert_allclose(accuracy.anova(accuracy.tables_of(runs, "y")[0]), balanced)


def test_the_usual_flows_give_repeats_their_own_weights_when_doubled():
    prices = 1 + np.arange(8.0).reshape(4, 2)
    variables = {"price": prices, "feature": prices % 3}
    panel = bc.Panel.from_arrays(
        [1] * 4, [0, 0, 1, 1], variables, brands=["a", "b"], times=range(4)
    )
    names = {}
    for doubled in (False, True):
        seen = bc.read_states(panel, length=1, doubled=doubled)
        names[doubled] = set(bc.MarkovFlows(seen, market.usual_flows(seen)).param_names)
    assert names[True] - names[False] == {"repeat.a", "repeat.b", "feature on repeats"}
