"""The twins' arithmetic against the library's public calls, closed forms and the printed tables."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from brandchoice.studies.learning import dutch_panel, exhibits, summaries
from brandchoice.studies.learning.simulations import Simulations, chance_of_at_least
from brandchoice.workbook import Study

pytestmark = pytest.mark.filterwarnings("ignore::brandchoice.FitWarning")


@pytest.fixture
def study():
    return Study("learning")


@pytest.fixture
def dutch(study):
    printed = study.printed("table_1").join(study.printed("table_2"))
    return dutch_panel.DutchPanel(printed, 10, study.inputs["free"]["fopro"])


def test_the_numbers_worked_out_from_printed_tables(study):
    three, six = study.printed("table_3"), study.printed("table_6")
    change = study.printed("table_3_change")["change in λ"]
    np.testing.assert_allclose(change, three["last λ"] - three["first λ"], atol=1e-12)
    sizes = study.printed("table_6_sizes").fillna(six.iloc[0, 3])  # the pin is left out
    pd.testing.assert_frame_equal(sizes, six.iloc[:, 3:].abs())
    assert study._paper.claims["pin.dependence"].published == ".0195" and six.iloc[0, 3] == 0.0195

    tables = [study.printed(f"table_{number}") for number in (1, 2, 3)]
    cells = pd.concat([*tables, study.printed("table_4")[["S1", "S2"]]], axis=1)
    found = summaries.claimed(cells.assign(broken=0))
    for claim in ("table_3.total_rounds", "table_4.level", "table_4.spread"):
        published = float(study._paper.claims[claim].published)
        assert found[claim] == pytest.approx(published, rel=0.02)


def test_the_twin_takes_the_printed_estimates(dutch):
    operators = [dutch.operators(brand) for brand in dutch.brands.index]
    np.testing.assert_allclose(operators, dutch.brands[["α", "β", "λ"]], atol=0.001)


def test_a_row_of_the_twin_is_that_of_the_public_fit(dutch):
    rng = np.random.default_rng(0)
    block = dutch_panel.purchases(dutch.operators("B1"), rng.beta(0.2, 0.3, 600), 11, rng)
    fit, row = dutch_panel._model(block).least_squares(), dutch_panel._regressed(block)
    expected = exhibits.estimates(fit) | exhibits.statistics(fit) | exhibits.first_and_last(fit)
    expected |= dict(fit.cox_test()[["S1", "S2"]])
    assert {key: row[key] for key in expected} == pytest.approx(expected)


@pytest.mark.parametrize("world", dutch_panel.WORLDS)
def test_each_world_has_the_repeat_rate_of_its_closed_form(dutch, world):
    """E x₀x₁ is the mean of p₀ times the probability that follows a purchase of the brand."""
    crowd = dutch_panel.DutchPanel(dutch.brands.assign(n=100_000), 1, dutch.free)
    settings = {"mean_B1": 0.4, "dispersion_B1": 0.5}
    block = crowd._two_samples("B1", settings, np.random.default_rng(0), world)[0]
    (alpha, beta, retention), square = dutch.operators("B1"), 0.4**2 + 0.5 * 0.4 * 0.6
    expected = {
        "learning": (alpha + beta) * 0.4 + retention * square,
        "tastes": square,
        "tastes and habit": beta * 0.4 + (1 - beta) * square,
    }
    assert block.all(axis=1).mean() == pytest.approx(expected[world], abs=0.006)


def test_snow_crop_keeps_its_second_moment_whatever_the_dispersion(study):
    design, rng = Simulations(study.inputs, study.printed("table_5")), np.random.default_rng(0)
    mean, d = np.array([design.snow_crop({"second_moment": 0.11}, rng) for _ in range(20)]).T
    np.testing.assert_allclose(mean**2 + d * mean * (1 - mean), 0.11)
    assert np.ptp(d) > 0.4


def test_equal_chances_give_the_binomial_tail():
    found = chance_of_at_least(22, 10, np.full(3, 0.6))
    assert found == pytest.approx(stats.binom.sf(21, 30, 0.6))


def test_minima_are_counted_at_the_ends_and_once_on_a_plateau():
    assert exhibits.count_minima(np.array([1.0, 2, 0, 0, 3, 2])) == 3


def test_the_simulated_held_out_test_misses_habit_in_small_panels():
    """This is why the workbook only shows it. Its level there is 5% over nine brands."""
    rng, rejected = np.random.default_rng(0), 0
    for _ in range(15):
        tastes = rng.beta(0.2, 0.3, 160)
        model = dutch_panel._model(dutch_panel.purchases((0.6 * tastes, 0.4, 0), tastes, 11, rng))
        rejected += exhibits.split_half(model, 10, None, 199, rng)["simulated p"] <= 0.05 / 9
    assert rejected <= 1
