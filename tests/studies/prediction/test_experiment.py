import warnings

import numpy as np
import pytest
from scipy import stats

import brandchoice as bc
from brandchoice.estimation.bootstrap import resample
from brandchoice.studies.prediction.experiment import (
    PredictionDesign,
    _not_normal,
    as_panel,
    matching_attributes,
)
from brandchoice.studies.prediction.refit import refit

EXPERIMENT = PredictionDesign(3, 5, [0, 6], [0, 0.5, 1.5], [0.8, 0.2], [1000])


def both_bootstraps(fit, draws):
    weights = bc.repeat(lambda _, rng: resample(fit._weights * (fit.model._counts > 0), rng), draws)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bc.FitWarning)
        plain = fit.bootstrap(draws).draws.reindex(range(draws))
    return refit(fit, np.array(weights)), plain.to_numpy()


def test_compiled_refits_equal_plain_ones_and_fail_on_the_same_resamples():
    fit, _ = EXPERIMENT._fit(60, np.random.default_rng(0))
    fast, plain = both_bootstraps(fit, 100)
    assert 0 < np.isnan(plain[:, 0]).sum() < 100
    np.testing.assert_allclose(fast, plain, rtol=1e-4, atol=1e-4)


def test_compiled_refits_with_households_a_warmup_and_an_offset():
    model = bc.Logit(bc.datasets.catsup(), ["price"], offset="feat", warmup=2, base="hunts32")
    np.testing.assert_allclose(*both_bootstraps(model.fit(), 5), atol=1e-6)
    with pytest.raises(ValueError, match="linear logit"):
        refit(model.fit(fixed={"price": -1}), np.ones((1, 300)))


def test_scenarios_follow_the_papers_rejection_rule():
    rng = np.random.default_rng(0)
    means, covs = map(np.array, zip(*(EXPERIMENT.scenario(rng) for _ in range(3000)), strict=True))
    variances = covs.diagonal(axis1=1, axis2=2)
    assert stats.kstest(means.ravel(), stats.uniform(0, 6).cdf).pvalue > 0.001
    density = stats.rv_histogram(([1.6, 0.2], [0, 0.5, 1.5]), density=True)
    assert stats.kstest(variances.ravel(), density.cdf).pvalue > 0.001
    a, b, c = rng.uniform(-1, 1, (3, 6000))
    determinant = 1 + 2 * a * b * c - a**2 - b**2 - c**2
    correlation = covs[:, 0, 1] / np.sqrt(variances[:, 0] * variances[:, 1])
    assert stats.ks_2samp(correlation, a[determinant > 0]).pvalue > 0.001
    ours = np.linalg.det(covs) / variances.prod(axis=1)
    assert stats.ks_2samp(ours, determinant[determinant > 0]).pvalue > 0.001


def test_matched_attributes_give_the_target_utilities_and_variances():
    rng = np.random.default_rng(1)
    fit, _ = EXPERIMENT._fit(1000, rng)
    mean, cov = fit.utilities(
        as_panel(matching_attributes(fit, [-2, 0.5, 1.5], [0.4, 1e-9, 1.2], rng))
    )
    np.testing.assert_allclose(mean, [-2, 0.5, 1.5])
    np.testing.assert_allclose(np.diag(cov)[[0, 2]], [0.4, 1.2])
    assert 1e-3 < cov.iloc[1, 1] < 0.1


def test_the_normality_count_is_scipys():
    columns = np.random.default_rng(0).gamma(np.geomspace(2, 200, 30), size=(500, 30))
    tests = [stats.kstest(stats.zscore(each, ddof=1), "norm").pvalue for each in columns.T]
    assert 0 < _not_normal(columns) == (np.array(tests) < 0.05).sum() < 30
