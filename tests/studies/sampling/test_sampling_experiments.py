"""The study's samplers, its reference for GNP, and the tests by which it judges printed runs."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import brandchoice as bc
from brandchoice.studies.sampling import comparisons, reference
from brandchoice.studies.sampling.examples import NormalMixture, TwoRegimes
from brandchoice.studies.sampling.experiments import ACCEPTANCE, Experiment, separate_t
from brandchoice.studies.sampling.mixture_figures import trace

NORMAL = NormalMixture(np.zeros((1, 4)))
SETUP = pd.DataFrame({"min.": -30.0, "max.": 30.0, "start": 0.5, "start s.d.": 2.0}, list("abcd"))
SIZES = {"lines": 200, "draws_per_line": 5, "draws": 4000, "df": 5}
EXPERIMENT = Experiment(NORMAL, SETUP, SIZES | {"max_rounds": 8, "tolerance": 0.02})


@pytest.mark.filterwarnings("ignore::brandchoice.FitWarning")
@pytest.mark.parametrize("name", ["ARMHS", "ARIS", "MH", "IS"])
def test_the_experiment_runs_the_librarys_own_samplers(name):
    options = {"bounds": [(-30, 30)] * 4, "vectorized": True, "temper": False, "max_rounds": 8}
    options |= {"method": "metropolis" if "MH" in name else "importance", "seed": 3}
    if name in ("MH", "IS"):
        public = bc.student_t_sample(NORMAL, SETUP["start"], 2.0, draws=4000, **options)
    else:
        options |= {"lines": 200, "stratified": False}
        public = bc.radial_sample(NORMAL, SETUP["start"], 2.0, **options)
    pd.testing.assert_frame_equal(EXPERIMENT.sample(name, 3).draws, public.draws)

    rounds = trace(EXPERIMENT, name, 3)
    assert len(rounds) == len(public.history)
    np.testing.assert_allclose(rounds[-1].mean(axis=0), public.mean, atol=0.2)


def test_separate_t_has_independent_t_coordinates():
    draws = separate_t(np.random.default_rng(0), 5, 2, 50_000)
    assert stats.kstest(draws.ravel(), stats.t(5).cdf).pvalue > 0.001
    assert abs(stats.spearmanr(*np.abs(draws)).statistic) < 0.02  # about 0.1 if multivariate


def test_the_fault_samples_the_target_times_the_ratio_of_the_two_densities():
    points = np.random.default_rng(1).standard_normal((200_000, 4))
    joint = stats.multivariate_t(np.zeros(4), df=5).logpdf(points)
    ratio = np.exp(stats.t.logpdf(points, 5).sum(axis=1) - joint)
    biased = np.average((points**2).mean(axis=1), weights=ratio)
    assert abs(biased - 1) > 0.025

    options = {"start": SETUP["start"] * 0, "scale": 1.0, "max_rounds": 1, "draws": 200_000}
    for faulty, variance in [(False, 1.0), (True, biased)]:
        sample = replace(EXPERIMENT, faulty=faulty).sample("IS", 2, **options)
        assert (sample.std**2).mean() == pytest.approx(variance, abs=0.01)


def test_the_reference_agrees_with_draws_from_the_prior():
    rng = np.random.default_rng(5)
    series = 0.8 + 0.6 * rng.standard_normal(15)  # so short that the prior is a fair candidate
    limits = {"min.": [-2, -1, -2, -1, 0, 0], "max.": [2, 1, 2, 1, 2, 1]}
    setup = pd.DataFrame(limits, ["β11", "β12", "β21", "β22", "σ", "p"])
    ours, errors = reference.two_regimes(series, setup, 300_000, 6).moments()

    points = rng.uniform(setup["min."], setup["max."], (800_000, 6))
    points = points[points[:, 0] < points[:, 2]]
    weights = special.softmax(TwoRegimes(series)(points))
    brute, noise = reference.Reference(pd.DataFrame(points, columns=setup.index), weights).moments()
    margin = 4 * np.hypot(errors, noise)
    assert ((ours - brute).abs() < margin).all(axis=None) and margin.max().max() < 0.08


def test_the_references_errors_are_those_of_independent_normal_draws():
    draws = pd.DataFrame({"x": np.random.default_rng(7).normal(0, 3, 40_000)})
    errors = reference.Reference(draws, np.ones(40_000)).moments()[1]
    np.testing.assert_allclose(errors.loc["x"], [3 / 200, 3 / 200 / 2**0.5], rtol=0.03)


def test_a_share_from_the_same_source_passes_nineteen_times_in_twenty():
    passed = []
    for shares in special.expit(np.random.default_rng(8).normal(-2, 0.4, (200, 105))):
        interval = comparisons.shares_test({"MH": pd.Series(shares[:5])})["interval"]
        low, high = (end.loc[ACCEPTANCE, "MH"] / 100 for end in interval)
        passed.append(np.mean((low < shares[5:]) & (shares[5:] < high)))
    assert np.mean(passed) == pytest.approx(0.95, abs=0.025)


def test_a_printed_error_is_judged_among_the_successful_runs_only():
    errors = pd.DataFrame({"ARIS": [*np.linspace(0.05, 0.2, 90), *[4.0] * 10]})
    holds = [
        comparisons.errors_test(errors, {"ARIS": e}, 0.5)["computed"] for e in (0.02, 0.1, 0.4)
    ]
    assert holds == [False, True, False]


def test_pooled_successes_tell_three_in_ten_from_eight():
    succeeded = pd.DataFrame({"MH": [True] * 7 + [False] * 3, "IS": [True] * 9 + [False]})
    test = comparisons.rate_test(succeeded, 10)
    assert test["computed"] == 80 and 30 < test["interval"][0] < 80
