import numpy as np
import pandas as pd
import pytest

from brandchoice.studies.prediction import layouts
from brandchoice.studies.prediction.aggregate import AggregateDesign
from brandchoice.studies.prediction.experiment import PredictionDesign, as_panel, errors
from brandchoice.studies.prediction.refit import fit_by_brand

STATED = PredictionDesign(3, 5, [0, 6], [0, 0.5, 1.5], [0.8, 0.2], [1000])
DESIGN = AggregateDesign(STATED, {"SS": 100, "LS": 1000}, 4)


@pytest.mark.parametrize("size", ["SS", "LS"])
def test_a_samples_utilities_are_the_librarys_at_the_mean_attributes(size):
    sample = DESIGN.sample(size, 0.5, np.random.default_rng(0))
    mean, cov = sample.fit().utilities(as_panel(sample.attributes.mean(axis=1, keepdims=True)))
    np.testing.assert_allclose(sample.utilities, mean, atol=1e-4)
    np.testing.assert_allclose(sample.covariance, cov, atol=1e-4)


def test_no_variance_is_above_the_stated_range():
    rng = np.random.default_rng(0)
    samples = [DESIGN.sample("SS", 0.5, rng) for _ in range(60)]
    assert 0.5 < max(each.covariance.diagonal().max() for each in samples) <= 1.5


def test_a_brand_that_is_never_chosen_has_no_estimates():
    x = np.random.default_rng(0).standard_normal((1, 50, 3))
    assert fit_by_brand(x, np.arange(50) % 2, np.zeros(6)) is None


def test_signed_errors_cancel_and_absolute_ones_do_not():
    found = errors("m", np.array([0.3, 0.7]), np.array([0.2, 0.8]))
    assert found == pytest.approx({("error", "m"): 31.25, ("signed error", "m"): 18.75})


@pytest.mark.parametrize(("mean", "sizes"), [(1, (0.8, 1.2)), (-1, (0.8, 1.2)), (0.1, (0, 0.3))])
def test_the_range_of_a_means_size(mean, sizes):
    values = pd.Series(mean + np.tile([-1.0, 1.0], 50))
    assert layouts.size_of_mean(values, seed=0)["interval"] == pytest.approx(sizes, abs=0.03)
