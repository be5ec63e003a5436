"""What must leave a fit unchanged, what must be refused, and saving."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import brandchoice as bc
from brandchoice.plots.style import render

each_method = pytest.mark.parametrize("method", ["fit", "least_squares", "minimum_chi_square"])
pytestmark = pytest.mark.filterwarnings("ignore::brandchoice.FitWarning")


@pytest.fixture(scope="module")
def panel():
    return bc.datasets.cracker()


def fitted(data, method, brand="nabisco", **options):
    return getattr(bc.LinearLearning(data, brand), method)(**options)


def same(first, second):
    np.testing.assert_allclose(first.operators, second.operators, atol=1e-6)


@each_method
def test_layout_names_and_order_change_nothing(panel, method):
    reference, rng = fitted(panel, method), np.random.default_rng(0)
    long = panel.to_frame("long").sample(frac=1, random_state=0)
    ids = dict(zip(panel.households, rng.permutation(len(panel.households)), strict=True))
    long["household"] = long["household"].map(ids)
    long["brand"] = long["brand"].replace({"nabisco": "Zé $1"})
    long["price"] *= 1e6
    same(fitted(long, method, "zé $1"), reference)
    same(fitted(panel.to_frame()[["household", "choice"]], method), reference)


@each_method
def test_the_rest_mirror_the_brand(panel, method):
    two = bc.Panel.from_arrays(panel.owner, (panel.choice == 1) * 1, {}, brands=["rest", "ours"])
    ours, rest = fitted(two, method, "ours"), fitted(two, method, "rest")
    if method == "least_squares":  # its first round puts zero for the initial probability of both
        ours, rest = (fitted(two, method, brand, max_rounds=1) for brand in two.brands)
    np.testing.assert_allclose(rest.operators[1:], ours.operators[1:], atol=1e-5)


@each_method
def test_weights_delete_and_repeat_households(panel, method):
    counts = np.random.default_rng(1).integers(3, size=len(panel.households))
    frame = panel.to_frame()[["household", "choice"]]
    copies = [
        frame[counts[panel.owner] > n].eval(f"household = household + {n}000") for n in (0, 1)
    ]
    weighted, repeated = fitted(panel, method, weights=counts), fitted(pd.concat(copies), method)
    same(weighted, repeated)
    np.testing.assert_allclose(weighted.cox_test()[1:], repeated.cox_test()[1:], atol=1e-4)
    if method != "minimum_chi_square":
        np.testing.assert_allclose(weighted.bse, repeated.bse, rtol=1e-4)


@each_method
def test_saving_and_loading(panel, method, tmp_path):
    kept, held = panel.split(seed=0)
    fit = fitted(kept, method)
    bc.save(fit, tmp_path / "fit.json")
    loaded = bc.load(tmp_path / "fit.json")
    assert str(loaded) == str(fit) and "nabisco" in loaded.summary().to_latex()
    pd.testing.assert_series_equal(loaded.predict(held), fit.predict(held))
    pd.testing.assert_frame_equal(loaded.bootstrap(3).draws, fit.bootstrap(3).draws)


@each_method
def test_histories_that_show_no_learning_are_refused(panel, method):
    never = replace(panel, choice=np.where(panel.choice == 1, 0, panel.choice))
    with pytest.raises(bc.IdentificationError, match="'nabisco' is never chosen"):
        fitted(never, method)
    with pytest.raises(bc.IdentificationError, match="No household switches"):
        fitted(replace(panel, choice=panel.owner % 2), method)
    with pytest.raises(ValueError, match="longest history has 2"):
        getattr(bc.LinearLearning(panel, purchases=2), method)()
    with pytest.raises(bc.DataError, match="without choices"):
        fitted(replace(panel, choice=np.full(len(panel), -1)), method)


def test_short_histories_are_counted_out(panel):
    fit = bc.LinearLearning(panel).least_squares(20)
    assert fit.nobs == (panel.lengths > 20).sum()
    assert f"{fit.nobs} of 136 households" in str(fit)
    np.testing.assert_array_equal(fit.predict().isna(), panel.lengths < 20)


def test_bad_arguments_are_named(panel):
    with pytest.raises(bc.DataError, match="Did you mean 'nabisco'"):
        bc.LinearLearning(panel, "nabsico")
    with pytest.raises(bc.DataError, match="after the warm-up"):
        bc.LinearLearning(panel, warmup=100)
    with pytest.raises(ValueError, match="limit is 50"):
        bc.LinearLearning(panel).least_squares(10**9)
    with pytest.raises(ValueError, match="Did you mean 'first'"):
        bc.LinearLearning(panel).minimum_chi_square(sequences="frist")
    endless = bc.Panel.from_arrays([1] * 3000, np.arange(3000) % 2, {}, brands=["a", "b"])
    with pytest.raises(bc.DataError, match="limit is 2,000"):
        bc.LinearLearning(endless).fit()


def test_histories_sorted_by_brand_get_a_warning(panel):
    ordered = replace(panel, choice=panel.choice[np.lexsort([panel.choice, panel.owner])])
    with pytest.warns(bc.DataWarning, match="sorted by brand"):
        bc.LinearLearning(ordered)


@each_method
def test_tiny_panels_give_an_answer_or_a_named_error(method):
    answers = 0
    for seed in range(40):
        rng = np.random.default_rng(seed)
        owner = np.sort(rng.integers(6, size=40))
        choice = (rng.random(40) < rng.beta(0.5, 0.5, 6)[owner]) * 1
        tiny = bc.Panel.from_arrays(owner, choice, {}, brands=["a", "b"])
        try:
            fit = fitted(tiny, method, "b", **({} if method == "fit" else {"history": 4}))
        except (bc.DataError, bc.IdentificationError):
            continue
        assert np.isfinite(fit.operators).all() and (fit.converged or fit.warnings)
        assert str(fit)
        answers += 1
    assert answers > 20


def test_the_chart_draws_the_operators(panel):
    fit = fitted(replace(panel, brands=("a", "$^_$", "c", "d")), "fit", "$^_$")
    fig = bc.plots.learning_operators(fit)
    _, purchase, rejection, *_ = fig.axes[0].lines
    assert purchase.get_ydata()[1] == pytest.approx(fit.operators.sum())
    assert rejection.get_ydata()[0] == pytest.approx(fit.operators["intercept"])
    assert render(fig, "png").startswith(b"\x89PNG")
