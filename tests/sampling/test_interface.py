"""What a user gives the samplers, what they say when it is wrong, and what the result offers."""

import sys
from types import SimpleNamespace

import cloudpickle
import numpy as np
import pandas as pd
import pytest
from numba import njit
from scipy import stats

import brandchoice as bc
from brandchoice.plots.style import render

START = {"slope": 0.5, "$ off": -0.5}


def normal(x):
    return -(x**2).sum(axis=-1) / 2


def run(log_density=normal, start=START, sampler=bc.radial_sample, **options):
    size = {"lines": 400} if sampler is bc.radial_sample else {"draws": 2000}
    return sampler(log_density, start, **(size | {"vectorized": True} | options))


@pytest.fixture(scope="module")
def sample():
    return run(final_lines=4000)


@pytest.mark.parametrize("sampler", [bc.radial_sample, bc.student_t_sample])
def test_plain_compiled_and_vectorised_densities_agree(sampler):
    def plain(x):
        return -(x[0] ** 2 + x[1] ** 2) / 2

    expected = run(sampler=sampler).draws
    for density in (plain, njit(plain)):
        found = run(density, sampler=sampler, vectorized=False).draws
        pd.testing.assert_frame_equal(found, expected)
    assert not np.allclose(run(sampler=sampler, seed=1).draws[:9], expected[:9])


@pytest.mark.parametrize("sampler", [bc.radial_sample, bc.student_t_sample])
def test_the_density_is_only_asked_inside_the_region_and_is_counted(sampler):
    seen = []

    def density(x):
        assert ((x[:, 0] > 0) & (x[:, 0] < 1) & (x[:, 1] < x[:, 0])).all()
        seen.append(len(x))
        return normal(x)

    region = {"bounds": {"slope": (0, 1)}, "constraints": ([[-1, 1]], [0])}
    assert run(density, sampler=sampler, **region).evaluations == sum(seen)


def test_minus_infinity_serves_as_a_bound():
    disc = run(lambda x: np.where((x**2).sum(axis=1) < 1, 0.0, -np.inf), final_lines=2000)
    assert disc.log_integral == pytest.approx(np.log(np.pi), abs=2e-3)
    assert disc.expect(lambda draws: (draws**2).sum(axis=1) > 1)["estimate"] < 1e-3


def test_a_result_restarts_a_run_whatever_the_order_of_its_labels(sample):
    shuffled = sample.cov.iloc[::-1, ::-1]
    first, second = (run(start=sample.mean, scale=cov) for cov in (sample.cov, shuffled))
    pd.testing.assert_frame_equal(first.draws, second.draws)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"log_density": lambda x: np.where(x[:, 0] > 2, np.nan, 0)}, r"nan at slope = .*bounds="),
        ({"log_density": lambda x: np.full(len(x), np.inf)}, "is inf at"),
        ({"log_density": lambda x: np.full(len(x), -np.inf)}, "zero at all 400 lines"),
        ({"log_density": lambda x: -(x**2).sum()}, "one number a row"),
        ({"log_density": lambda x: -(x**2), "vectorized": False}, "unless vectorized=True"),
        ({"log_density": lambda x: "high", "vectorized": False}, "must be numbers"),
        ({"bounds": {"slope": (1, 2)}}, "'slope', 0.5, is not strictly inside"),
        ({"bounds": {"slope": (1, 0)}}, "leave no room"),
        ({"bounds": {"slop": (0, 1)}}, "Did you mean 'slope'"),
        ({"bounds": (0, 1)}, "pair for each of the 2"),
        ({"constraints": ([[0, 1], [1, 0]], [1, 0])}, "breaks row 1"),
        ({"constraints": ([1, 0, 0], 0)}, "A has 2 columns"),
        ({"start": {"a": 0, "b": np.nan}}, "'b' is not a finite"),
        ({"start": np.zeros((4, 2))}, "one point"),
        ({"start": pd.Series([0, 0], ["a", "a"])}, "more than once"),
        ({"scale": 0}, "positive"),
        ({"scale": [1, 1, 1]}, "shape"),
        ({"scale": [[1, 1], [1, 1]]}, "positive definite"),
        ({"scale": [[1, 0.5], [0, 1]]}, "symmetric"),
    ],
)
def test_bad_input_names_its_cause(options, message):
    with pytest.raises(bc.DataError, match=message):
        run(**options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lines": 10**9}, "the limit is"),
        ({"final_lines": 10**9}, "the limit is"),
        ({"lines": 5}, "at least 20"),
        ({"start": np.zeros(201)}, "the limit is 200"),
        ({"method": "metropolys"}, "Did you mean 'metropolis'"),
        ({"accuracy": 0}, "accuracy"),
        ({"tolerance": np.nan}, "tolerance"),
        ({"sampler": bc.student_t_sample, "df": 0}, "df must"),
    ],
)
def test_limits_refuse_before_any_work(options, message):
    with pytest.raises(ValueError, match=message):
        run(lambda x: pytest.fail("The density was evaluated."), **options)


NOISE = np.random.default_rng(0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": [9, 9], "max_rounds": 1}, "still moving"),
        ({"lines": 50}, "too few to trust"),
        ({"log_density": lambda x: 0 * x[:, 0], "max_rounds": 3}, "no finite integral"),
        (
            {"log_density": lambda x: normal(x) + NOISE.normal(0, 3, len(x)), "max_rounds": 1},
            "may be noisy",
        ),
        (
            {"sampler": bc.student_t_sample, "scale": 1e4, "temper": False, "max_rounds": 2},
            "covariance kept",
        ),
        (
            {
                "sampler": bc.student_t_sample,
                "log_density": lambda x: normal(x / 3),
                "start": 0,
                "df": 1e6,
                "max_rounds": 1,
                "draws": 500_000,
            },
            "heavy tail",
        ),
    ],
)
def test_a_doubtful_sample_says_so(options, message):
    with pytest.warns(bc.FitWarning, match=message):
        doubtful = run(**options)
    assert message in str(doubtful)


def test_tempering_rescues_a_collapse():
    rescued = run(sampler=bc.student_t_sample, scale=1e4)
    assert rescued.history["recovery"].iloc[0] == "weights tempered"
    assert rescued.converged
    assert ((rescued.std - 1).abs() < 4 * rescued.std_error).all()


def test_quantiles_expectations_and_resampling(sample):
    assert sample.history["candidates"].iloc[-1] == 4000
    assert sample.weights.sum() == pytest.approx(1)
    points = sample.quantiles([0.05, 0.5]).loc["slope"]
    assert ((points["estimate"] - stats.norm.ppf([0.05, 0.5])).abs() < 4 * points["MC error"]).all()
    estimate, error = sample.expect(lambda draws: draws["slope"] > 1)
    assert abs(estimate - stats.norm.sf(1)) < 4 * error
    skewed = run(lambda x: -x.sum(axis=1), [1, 1], bounds=[(0, None)] * 2, lines=3000)
    np.testing.assert_allclose(skewed.resample().mean(), skewed.mean, atol=0.02)
    with pytest.raises(bc.DataError, match="one number for each"):
        sample.expect(lambda draws: draws)


def test_saving_and_loading(sample, tmp_path):
    bc.save(sample, tmp_path / "sample.json")
    for copy in (bc.load(tmp_path / "sample.json"), cloudpickle.loads(cloudpickle.dumps(sample))):
        assert str(copy) == str(sample)
        pd.testing.assert_frame_equal(copy.resample(50), sample.resample(50))
        pd.testing.assert_frame_equal(copy.history, sample.history)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_export_to_arviz(sample):
    pytest.importorskip("arviz")
    slope = sample.to_arviz(500).posterior["slope"]
    np.testing.assert_array_equal(slope, [sample.resample(500)["slope"]])


def test_export_to_the_newer_arviz_and_without_it(sample, monkeypatch):
    newer = SimpleNamespace(__version__="1.0.0", from_dict=lambda data: data)
    monkeypatch.setitem(sys.modules, "arviz", newer)
    assert sample.to_arviz(7)["posterior"]["slope"].shape == (1, 7)
    monkeypatch.setitem(sys.modules, "arviz", None)
    with pytest.raises(ImportError, match=r"brandchoice\[arviz\]"):
        sample.to_arviz()


def test_marginals_draw_the_density(sample):
    fig = bc.plots.marginals({"_ours $": sample}, bins=20)
    x, height = fig.axes[1].lines[0].get_data()
    np.testing.assert_allclose(height, stats.norm.pdf(x), atol=0.03)
    assert render(fig, "png")
    with pytest.raises(ValueError, match="Did you mean 'slope'"):
        bc.plots.marginals(sample, ["slop"])


def test_mass_that_hides_at_a_bound_is_a_warning_and_the_remedy_works():
    options = {"vectorized": True, "lines": 300}
    with pytest.warns(bc.FitWarning, match="steeply at a bound"):
        bc.radial_sample(
            lambda x: -0.9 * np.log(x[:, 0]) - x[:, 0], [1.0], bounds=[(0, None)], **options
        )
    logged = bc.radial_sample(
        lambda z: 0.1 * z[:, 0] - np.exp(z[:, 0].clip(max=50)), [0.0], **options
    )
    assert logged.log_integral == pytest.approx(2.25271, abs=2e-3)  # ln Γ(0.1)


def test_arviz_gets_every_parameter_whatever_its_name():
    pytest.importorskip("arviz")
    start = dict.fromkeys(["draw", "a/b", "a_b"], 0.0)
    sample = bc.radial_sample(lambda x: -(x**2).sum(axis=1) / 2, start, vectorized=True, lines=500)
    with pytest.warns(bc.DataWarning, match="ArviZ cannot take the name"):
        posterior = sample.to_arviz().posterior
    for old, new in {"draw": "draw_", "a/b": "a_b_", "a_b": "a_b"}.items():
        np.testing.assert_array_equal(posterior[new].values[0], sample.resample()[old])
