import numpy as np
import pandas as pd
import pytest

from brandchoice.studies.inventory import experiments
from brandchoice.studies.inventory.twin import BRANDS, Twin
from brandchoice.workbook import Study
from brandchoice.workbook.published import paper

SETTINGS = {name: each.start for name, each in paper("inventory").twins["yogurt"].settings.items()}


@pytest.fixture(scope="module")
def twin():
    study = Study("inventory")
    return Twin(study.inputs, study.printed("table_2_1")["five segments"])


@pytest.fixture(scope="module")
def panel(twin):
    return twin.panel(SETTINGS, np.random.default_rng(0))


def test_a_panel_has_the_stated_design(twin, panel):
    kept, held_out = panel
    assert (len(kept.households), len(held_out.households)) == (137, 34)
    assert kept.brands == BRANDS and kept.days.max() < 7 * 92 and kept.quantity.max() == 17
    assert np.bincount(kept.shelf.owner, kept.bought & (kept.days < twin.days)).min() >= 3
    assert np.diff(kept.days)[np.diff(kept.shelf.owner) == 0].max() <= 28


def test_the_true_parameters_fit_better_than_their_neighbours(twin, panel):
    """Panels are drawn with one model and a variable for taste, and scored with the mixture."""
    kept = panel[0]
    truth = twin.mixture(kept).fit(fixed=twin.truth(SETTINGS), starts=1)
    for name in ("level", "heavy"):
        for step in (-0.4, 0.4):
            moved = twin.truth(SETTINGS | {name: SETTINGS[name] + step})
            assert truth.model.loglike(moved) < truth.llf


def test_a_market_that_cannot_fill_the_panel_is_refused(twin):
    with pytest.raises(ValueError, match="too few households"):
        twin.panel(SETTINGS | {"level": -7.5}, np.random.default_rng(0))


def test_the_shrunk_spread_is_that_of_more_runs():
    rng = np.random.default_rng(0)
    runs = rng.normal(size=(1500, 1)) + 3 * rng.normal(size=(1500, experiments.RUNS))
    errors = runs.std(axis=1, ddof=1) / np.sqrt(experiments.RUNS)
    found = [
        pd.DataFrame({"change": [mean], "Monte Carlo error": [error]})
        for mean, error in zip(runs.mean(axis=1), errors, strict=True)
    ]
    shrunk = experiments.as_if_repeated(found, 10)[0]
    assert shrunk.mean() == pytest.approx(runs.mean())
    assert shrunk.var() == pytest.approx(1 + 9 / 10, abs=0.7)  # three errors; unshrunk, it is 5.5


def test_the_lift_and_the_dip_take_the_printed_labels():
    changes = pd.DataFrame([[25.0, -0.2, 0.1], [20.0, -0.3, 0.0]])
    second = experiments.lift_and_dip(changes)[1]["promotion.size"]
    assert second["percent"].to_dict() == {"promotion week": 20.0, "next week": -0.3}
    assert list(second.index) == list(Study("inventory").printed("promotion").index)
