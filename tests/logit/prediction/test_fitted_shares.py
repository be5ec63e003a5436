import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import brandchoice as bc
from brandchoice.logit import design
from brandchoice.logit.prediction import occasions

METHODS = ("deterministic", "stochastic", "bootstrap")


@pytest.fixture(scope="module")
def panel():
    catsup = bc.datasets.catsup()
    return catsup.select(catsup.households[:40])


@pytest.fixture(scope="module")
def fit(panel):
    return bc.Logit(panel, ["price", "feat", "disp"]).fit()


@pytest.fixture(scope="module")
def loyal(panel):
    return bc.Logit(panel, ["price", "feat", bc.Loyalty()], warmup=1).fit()


@pytest.fixture(scope="module")
def shelf(panel):
    columns = {"price": [4.0, 3.0, 5.0, 3.5], "feat": [0, 1, 0, 0], "disp": 0}
    return pd.DataFrame({"brand": panel.brands, **columns})


def test_utilities_are_equations_2_1_and_2_2(fit, shelf):
    x = np.column_stack([shelf[["price", "feat", "disp"]], np.eye(4)[:, 1:]])
    mean, cov = fit.utilities(shelf)
    np.testing.assert_allclose(mean, x @ fit.params)
    np.testing.assert_allclose(cov, x @ fit.cov_params().to_numpy() @ x.T)
    with pytest.raises(bc.DataError, match="one purchase occasion"):
        fit.utilities(fit.model.panel)


def test_one_occasion_agrees_with_quadrature(fit, shelf):
    exact = bc.stochastic_shares(*fit.utilities(shelf), method="quadrature")
    ours = fit.shares(shelf)
    assert ((ours["share"] - exact["share"]).abs() < 5 * ours["numerical error"]).all()
    np.testing.assert_allclose(ours["std. error"], exact["std. error"], rtol=0.01)
    np.testing.assert_allclose(fit.predict(shelf).iloc[0], exact["deterministic"])


def test_a_market_agrees_with_drawing_parameters(fit):
    shifts = np.random.default_rng(0).multivariate_normal(0 * fit.params, fit.cov_params(), 400)
    theta = fit.params.to_numpy() + np.array([shifts, -shifts])
    drawn = np.array(
        [[fit.model.predict(t).to_numpy().mean(axis=0) for t in side] for side in theta]
    )
    ours, pairs = fit.shares(), drawn.mean(axis=0)
    assert (np.abs(ours["share"] - pairs.mean(axis=0)) < 4 * stats.sem(pairs)).all()
    np.testing.assert_allclose(ours["std. error"], drawn.std(axis=(0, 1)), rtol=0.12)
    inside = (drawn > ours["lower"].to_numpy()) & (drawn < ours["upper"].to_numpy())
    assert inside.mean() == pytest.approx(0.95, abs=0.02)


def test_deterministic_errors_are_the_delta_method_with_a_nonlinear_term(loyal, panel):
    counted = panel.turn >= 1
    plain = loyal.delta(lambda params: loyal.model.predict(params)[counted].mean())
    ours = loyal.shares(method="deterministic")
    np.testing.assert_allclose(ours["share"], plain["estimate"])
    np.testing.assert_allclose(ours["std. error"], plain["std. error"], rtol=1e-4)
    np.testing.assert_allclose(loyal.shares()["std. error"], plain["std. error"], rtol=0.06)


def test_bootstrap_shares_are_the_mean_over_refits(fit, shelf):
    refits = fit.bootstrap(20, seed=3).draws
    plain = pd.concat([fit.model.predict(row, shelf) for _, row in refits.iterrows()])
    ours = fit.shares(shelf, method="bootstrap", draws=20, seed=3)
    np.testing.assert_allclose(ours["share"], plain.mean())
    np.testing.assert_allclose(ours["numerical error"], plain.sem())
    np.testing.assert_allclose(ours["upper"], plain.quantile(0.975))


@pytest.mark.parametrize("method", METHODS)
def test_predict_shares_and_changes_fit_together(fit, panel, method):
    options = {"method": method, "draws": 16, "seed": 1}
    dearer = panel.assign(price=panel["price"] * [1.1, 1, 1, 1])
    probabilities = fit.predict(dearer, **options)
    assert probabilities.index.equals(panel.index)
    np.testing.assert_allclose(probabilities.sum(axis=1), 1)
    before, after = fit.shares(**options), fit.shares(dearer, **options)
    np.testing.assert_allclose(after["share"], probabilities.mean())
    change = fit.shares(dearer, versus=panel, **options)
    np.testing.assert_allclose(change["change"], after["share"] - before["share"], atol=1e-12)
    assert change["upper"].iloc[0] < 0 < change["lower"].iloc[1]
    assert fit.shares(panel, versus=panel, **options).abs().max(axis=None) < 1e-12


def test_intervals_cover_the_true_share():
    rng = np.random.default_rng(0)
    market = bc.Panel.from_arrays(range(300), None, {"x": rng.normal(size=(300, 3))}, brands="ABC")
    shelf = bc.Panel.from_arrays([0], None, {"x": [[1.0, 0.0, -1.0]]}, brands="ABC")
    model, truth, covered = bc.Logit(market, ["x"]), [1.0, 0.5, -0.5], []
    share = special.softmax([1.0, 0.5, -1.5])
    for seed in range(150):
        fit = bc.Logit(model.simulate(truth, seed=seed), ["x"]).fit()
        tables = [fit.shares(shelf, method=method, draws=256, seed=seed) for method in METHODS[:2]]
        covered.append([(table["lower"] < share) & (share < table["upper"]) for table in tables])
    assert np.mean(covered, axis=(0, 2)) == pytest.approx(0.95, abs=0.04)


@pytest.mark.parametrize("method", METHODS)
def test_a_brand_that_is_not_on_offer_has_no_share(fit, shelf, method):
    table = fit.shares(shelf.iloc[1:], method=method, draws=8)
    assert (table.iloc[0] == 0).all() and table["share"].sum() == pytest.approx(1)
    assert list(fit.utilities(shelf.iloc[1:])[0].index) == list(shelf["brand"][1:])


def test_a_weight_of_zero_deletes_the_household(panel):
    weights = pd.Series(np.arange(40) >= 10, panel.households).astype(float)
    weighted = bc.Logit(panel, ["price"]).fit(weights=weights)
    deleted = bc.Logit(panel.select(panel.households[10:]), ["price"]).fit()
    pd.testing.assert_frame_equal(weighted.shares(), deleted.shares(), atol=1e-8)
    pd.testing.assert_frame_equal(weighted.shares(panel), deleted.shares(), atol=1e-8)
    pd.testing.assert_frame_equal(weighted.elasticities(), deleted.elasticities())


def test_units_layout_and_order_change_nothing(fit, panel):
    long = panel.assign(price=panel["price"] * 1e6).to_frame("long").sample(frac=1, random_state=0)
    other = bc.Logit(
        bc.read_panel(long, brands=panel.brands[::-1]), ["price", "feat", "disp"]
    ).fit()
    for method, tolerance in (("deterministic", 1e-7), ("stochastic", 3e-3)):
        ours, theirs = (each.shares(method=method).sort_index() for each in (fit, other))
        pd.testing.assert_frame_equal(ours, theirs, atol=tolerance)
        np.testing.assert_allclose(ours["share"], theirs["share"], atol=5e-5)
    np.testing.assert_allclose(other.elasticities().iloc[::-1, ::-1], fit.elasticities(), atol=1e-6)


def test_chunks_change_nothing(monkeypatch):
    model = bc.Logit(bc.datasets.catsup(), ["price", bc.Loyalty()])
    whole = model.fit()
    shares, elasticities = whole.predict(method="stochastic", draws=16), whole.elasticities()
    monkeypatch.setattr(design, "_CHUNK_CELLS", 10)
    monkeypatch.setattr(occasions, "_CELLS", 9000)
    pd.testing.assert_frame_equal(whole.predict(model.panel, method="stochastic", draws=16), shares)
    pd.testing.assert_frame_equal(whole.elasticities("price", model.panel), elasticities)


def test_a_next_purchase_follows_the_households_history(loyal, panel, shelf):
    following = shelf.assign(household=panel.households[3], occasion=999)
    utility, _ = loyal.utilities(following)
    np.testing.assert_allclose(special.softmax(utility), loyal.predict(following).iloc[0])
    np.testing.assert_allclose(
        loyal.shares(following)["share"], special.softmax(utility), atol=0.02
    )


def test_fixed_parameters_are_known(panel, shelf):
    model = bc.Logit(panel, ["price"], constants=False)
    table = model.fit(fixed={"price": -1.0}).shares(shelf)
    np.testing.assert_allclose(table["share"], special.softmax(-shelf["price"]))
    assert (table["std. error"] < 1e-12).all()


def test_a_fit_that_did_not_converge_says_so(panel):
    with pytest.warns(bc.FitWarning):
        rough = bc.Logit(panel, ["price"]).fit(max_iterations=1)
    with pytest.warns(bc.FitWarning, match="did not converge"):
        rough.shares()


def test_bad_requests_are_named(fit, shelf):
    with pytest.raises(ValueError, match="Did you mean 'stochastic'"):
        fit.predict(method="stochastik")
    with pytest.raises(ValueError, match="limit"):
        fit.shares(draws=10**9)
    with pytest.raises(bc.DataError, match="disp"):
        fit.shares(shelf.drop(columns="disp"))
    alone = bc.Panel.from_arrays([1, 1, 1], [0, 1, 0], {}, brands="AB")
    with pytest.raises(bc.DataError, match="only one"):
        bc.Logit(alone).fit().shares(method="bootstrap")


def test_a_loaded_fit_predicts_the_same(loyal, tmp_path):
    bc.save(loyal, tmp_path / "fit.json")
    loaded = bc.load(tmp_path / "fit.json")
    pd.testing.assert_frame_equal(loaded.shares(draws=64), loyal.shares(draws=64))
    pd.testing.assert_frame_equal(loaded.elasticities(), loyal.elasticities())


def test_the_chart_draws_each_interval(fit, panel):
    table = fit.shares(draws=64).rename(index={panel.brands[0]: "$5 ^_ $"})
    fig = bc.plots.share_intervals({"_now": table, "fit": fit})
    ends = np.array(fig.axes[0].collections[0].get_segments()[:4])[:, :, 0]
    np.testing.assert_allclose(ends, table[["lower", "upper"]])
    assert fig._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(bc.DataError, match="all of changes"):
        bc.plots.share_intervals({"a": table, "b": fit.shares(versus=panel, draws=8)})
