"""The experiments on the iteration, and the twins that they run on."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import brandchoice as bc
from brandchoice.studies.loyalty import cranberry, experiments, juice
from brandchoice.studies.loyalty.layouts import LAMBDA
from brandchoice.workbook import Study


@pytest.fixture(scope="module")
def study():
    return Study("loyalty")


def test_the_iteration_converges_at_the_rate_that_the_two_errors_imply():
    found = experiments.errors_and_rate(bc.Logit(bc.datasets.yogurt(), ["price", bc.Loyalty()]))
    assert found["rate seen"] == pytest.approx(found["implied rate"], abs=1e-3)
    assert found["implied rate"] > 0.1


def test_the_short_derivative_lacks_exactly_what_is_carried_over():
    panel, theta = bc.datasets.catsup(), np.array([0.8])
    whole = bc.Loyalty().derivatives(panel, theta)[0][0]
    short = experiments.ShortDerivative().derivatives(panel, theta)[0][0]
    np.testing.assert_allclose(short + 0.8 * panel.lag(whole), whole, atol=1e-6)


@pytest.mark.filterwarnings("ignore::brandchoice.FitWarning")
def test_a_floor_rescues_a_start_from_which_the_iteration_fails():
    model = bc.Logit(bc.datasets.cracker(), [bc.DirichletLoyalty(10.0)], constants=False)
    assert experiments.gap_to_maximum(model.iterate(), model.fit()) == np.inf
    pd.testing.assert_series_equal(
        experiments.floored(model, 0.001), model.fit().params, atol=1e-4, check_names=False
    )


@pytest.mark.parametrize("spread, least, most", [(1.0, 0.02, 0.09), (1.4, 0.95, 1.0)])
def test_the_spread_test_has_its_size_and_power(spread, least, most):
    rng, rejected = np.random.default_rng(0), []
    for _ in range(400):
        errors = rng.uniform(0.01, 0.02, 100)
        pairs = zip(rng.normal(0.8, spread * errors), errors, strict=True)
        fits = [SimpleNamespace(params={LAMBDA: x}, bse={LAMBDA: s}) for x, s in pairs]
        rejected.append(experiments.spread_test(fits)["p"] < 0.05)
    assert least <= np.mean(rejected) <= most


@pytest.mark.parametrize("heights, count", [([1, 3, 2], 1), ([3, 1, 2], 2), ([1, 2, 3], 1)])
def test_peaks_are_counted_with_the_ends(heights, count):
    assert experiments.peaks(pd.Series(heights, dtype=float)) == count


def test_without_tastes_the_juice_twin_is_the_printed_model(study):
    final, brands = study.printed("table_1")["5"], list(study.printed("table_3").index[:-1])
    twin = juice.Juice(study.inputs["juice"], final, brands)
    settings = twin.without_tastes(study.calibrate("juice", twin.pins))
    panel = twin.panel(settings, np.random.default_rng(0))
    fit = juice.smoothed(panel).fit()
    assert (len(panel), fit.nobs, len(panel.households)) == (3079, 1589, 200)
    truth = final.rename({"updated λ": LAMBDA} | {brand: f"const.{brand}" for brand in brands})
    assert ((fit.params - truth[fit.params.index]).abs() < 4 * fit.bse).all()


def test_the_cranberry_twin_has_the_stated_sizes(study):
    twin = cranberry.Cranberry(study.inputs["cranberry"], study.printed("table_4"))
    model = twin.model(study.calibrate("cranberry", twin.pins), np.random.default_rng(0))
    panel, seen = model.panel, model.variables[0].exposures
    assert (len(panel), len(panel.households), len(panel.brands)) == (1360, 194, 15)
    assert seen["exposures"].sum() == 7474 and seen["time"].between(364, 728).all()
    assert set(panel["feature"].flat) == {0, 1, 2, 3}


def test_the_search_without_derivatives_finds_newtons_maximum():
    model = bc.Logit(bc.datasets.catsup(), ["price", bc.Loyalty()])
    found = experiments.searched(model).params
    pd.testing.assert_series_equal(found, model.fit().params, atol=1e-4)
