"""The twin has the printed numbers that it is built from, and the identities are exact."""

import numpy as np
import pandas as pd
import pytest

from brandchoice.data.datasets import store_orange_juice
from brandchoice.studies.switching import identities, tables, twin, twin_tables
from brandchoice.switching import measures
from brandchoice.switching.model import ShareSwitching
from brandchoice.workbook import Study


@pytest.fixture(scope="module")
def study():
    return Study("switching")


@pytest.fixture(scope="module")
def simulated(study):
    markets, settings = twin.printed_markets(study, 0.1), study.calibrate("markets", None)
    return twin_tables.simulated_tables(markets, settings, np.random.default_rng(0))


def test_the_twin_has_the_printed_marketing_and_fractions(study, simulated):
    gaps = (simulated["table_4_1"] - study.printed("table_4_1")).abs().max()
    assert gaps[["price", "s.d. of price"]].max() < 1e-12 and gaps["display"] <= 0.5 / 124
    printed = study.printed("table_4_5_fractions")
    rescaled = 100 * printed.div(printed.sum(axis=1), axis=0)
    pd.testing.assert_frame_equal(simulated["table_4_5_fractions"], rescaled, atol=1e-6)


def test_equation_4_23_is_the_logit_s_elasticity_of_retention():
    week = store_orange_juice(54).split(1)[1]
    model = ShareSwitching(week, ["price"])
    fit = model.fit(fixed=pd.Series(0.3, model.param_names))
    expected = 0.3 * week["price"][1][:, None] * (np.eye(4) - fit.fractions().to_numpy().T)
    np.testing.assert_allclose(twin_tables.retention_only(fit), expected)


def test_shares_have_the_model_s_mean_and_total_variance():
    mean, variances = np.array([0.5, 0.3, 0.2]), np.array([0.006, 0.004, 0.002])
    uniforms = np.random.default_rng(0).random((5000, 3))
    draws = np.array([twin.next_shares(mean, variances, each) for each in uniforms])
    covariance = np.diag(variances) - np.outer(variances, variances) / variances.sum()
    np.testing.assert_allclose(draws.mean(axis=0), mean, atol=0.003)  # four Monte Carlo errors
    assert draws.var(axis=0).sum() == pytest.approx(np.trace(covariance), rel=0.06)


def test_at_rest_the_own_share_of_retention_has_a_closed_form():
    fractions, portions = identities.random_chains(20, 4, (0.4, 0.85), np.random.default_rng(0))
    np.testing.assert_allclose(portions.sum(axis=1), portions.sum(axis=2))
    np.testing.assert_allclose(portions.sum(axis=(1, 2)), 1)
    inflows, kept = portions * (1 - np.eye(4)), np.einsum("mkk->mk", fractions)
    arriving = (inflows * fractions).sum(axis=1) / inflows.sum(axis=1)
    shares = np.einsum("mkk->mk", measures.retention_shares(fractions, portions))
    np.testing.assert_allclose(shares, kept / (kept + 1 - arriving))


def test_cross_elasticities_are_in_the_ratio_of_revenues():
    rng = np.random.default_rng(0)
    fractions, price = rng.dirichlet(np.ones(4), size=4), rng.uniform(1, 2, 4)
    portions = rng.dirichlet(np.ones(4))[:, None] * fractions
    effects = measures.elasticities(fractions, portions, -3 * price)[0]
    revenue = price * portions.sum(axis=0)
    np.testing.assert_allclose(effects / effects.T, revenue[:, None] / revenue)


def test_standings_count_markets_and_not_ties(study):
    assert tables.standings(study.printed("table_4_3")[["catsup 1", "catsup 2"]]) == (1, 1)
