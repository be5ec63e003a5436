"""Wald and likelihood-ratio tests, clusters of households, and what weights mean to each."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from scipy.stats import chi2

import brandchoice as bc
from brandchoice.estimation.restrictions import linear_system

HOUSEHOLDS, EACH = 60, 12
STORES = pd.Series([f"store {h % 12}" for h in range(HOUSEHOLDS)], name="shop")
UNEVEN = np.linspace(0.2, 3, HOUSEHOLDS)


def market(seed=0, households=HOUSEHOLDS):
    """Two brands. Households differ in their taste for `noise`, which is zero on average."""
    rng, owner = np.random.default_rng(seed), np.repeat(np.arange(households), EACH)
    price, deal, noise = rng.normal(size=(3, len(owner), 2))
    utility = -price + 0.5 * deal + 1.5 * rng.normal(size=(households, 1))[owner] * noise
    choice = 1 * (rng.random(len(owner)) < expit(utility[:, 1] - utility[:, 0]))
    variables = {"price": price, "deal": deal, "noise": noise, "town": owner % 12}
    return bc.Panel.from_arrays(owner, choice, variables, brands=["a", "b"])


PANEL = market()
SMALL, LARGE = bc.Logit(PANEL, ["price"]), bc.Logit(PANEL, ["price", "deal", "noise"])


@pytest.fixture(scope="module")
def peer():
    from statsmodels.discrete.discrete_model import Logit

    gaps = pd.DataFrame({name: np.diff(PANEL[name])[:, 0] for name in LARGE.variables})
    options = {"groups": PANEL.owner % 12, "use_correction": False}
    model = Logit(PANEL.choice, gaps.assign(constant=1.0))
    return model.fit(cov_type="cluster", cov_kwds=options, disp=False, tol=1e-12)


@pytest.mark.parametrize(
    "cluster", ["town", STORES, STORES[::-1], STORES.to_dict(), list(STORES), STORES.repeat(2)]
)
def test_clustered_errors_are_those_of_statsmodels(peer, cluster):
    for fit in (LARGE.fit(cluster=cluster), LARGE.fit().with_cov(cluster=cluster)):
        assert fit.cov_type == "cluster" and "(12 clusters)" in str(fit)
        np.testing.assert_allclose(fit.cov_params(), peer.cov_params() * 12 / 11, rtol=1e-5)
    assert fit.with_cov("cluster").bse.equals(LARGE.fit(cov_type="cluster").bse)


@pytest.mark.parametrize(
    "restrictions",
    [
        "noise",
        "deal = noise = 0",
        "(price = -1), (2 * deal - noise / 4 = 0.5)",
        ["-(price + deal) = 1e-1", "noise"],
        {"price": -1, "deal": 0.5},
        np.eye(4)[1:],
        ([[1, 2, 0, 0]], [0.2]),
    ],
)
def test_wald_tests_are_those_of_statsmodels(peer, restrictions):
    theirs = peer.wald_test(restrictions, cov_p=peer.cov_params() * 12 / 11, scalar=True)
    ours = LARGE.fit(cluster=STORES).wald_test(restrictions)
    assert ours.tolist() == pytest.approx([theirs.statistic, theirs.df_denom, theirs.pvalue], 1e-4)


def test_names_may_hold_any_character():
    names = pd.Index(["price", "price[2]", "const.7-Up, 2 (l)", "price.a=b", "2nd"])
    matrix, values = linear_system("price[2]-price=2*const.7-Up, 2 (l), price.a=b == 2nd+1", names)
    assert matrix.tolist() == [[-1, 1, -2, 0, 0], [0, 0, 0, 1, -1]] and values.tolist() == [0, 1]


@pytest.mark.parametrize(
    ("restrictions", "message"),
    [
        ("prise = 0", "no parameter 'prise'.*'price'"),
        ("price[3] = 0", "no parameter 'price\\[3\\]'"),
        ("price * deal = 1", "not linear"),
        ("price > 0", "Cannot read"),
        ("price # = 1", "Cannot read"),
        ("print(price)", "Cannot read"),
        ("price = 0, price = 1", "contradict"),
        ("price = price", "involve a parameter"),
        ([], "at least one"),
        (np.eye(3), "4 parameters"),
    ],
)
def test_bad_restrictions_are_refused(restrictions, message):
    with pytest.raises(ValueError, match=message):
        LARGE.fit().wald_test(restrictions)


def test_a_wald_test_counts_a_restriction_once_and_needs_errors():
    fit = LARGE.fit(fixed={"noise": 0})
    assert fit.wald_test("deal, 2 * deal").tolist() == pytest.approx(
        [fit.tvalues["deal"] ** 2, 1, fit.pvalues["deal"]]
    )
    with pytest.raises(bc.IdentificationError, match="'noise': no standard error"):
        fit.wald_test("deal = noise")
    with pytest.raises(bc.IdentificationError, match="singular"):
        LARGE.fit(cluster=np.arange(HOUSEHOLDS) % 2).wald_test("deal, noise")


@pytest.mark.parametrize(
    ("cluster", "message"),
    [
        (STORES[1:], "household '0' is missing"),
        (np.zeros(HOUSEHOLDS), "same cluster"),
        (np.arange(3), "each of 60 households"),
        (pd.concat([STORES, STORES + "x"]), "more than one cluster"),
        ("price", "one value a household"),
    ],
)
def test_bad_clusters_are_refused(cluster, message):
    with pytest.raises(bc.DataError, match=message):
        SMALL.fit(cluster=cluster)


def test_the_bootstrap_draws_clusters_and_zero_deletes_one():
    kept = STORES != "store 3"
    fit = SMALL.fit(cluster=STORES[kept], weights=1.0 * kept)
    deleted = SMALL._on(PANEL.select(STORES.index[kept])).fit(cluster=STORES)
    stores = PANEL.select(STORES.index[kept])
    frame = stores.to_frame().assign(household=stores["town"][:, 0].astype(int))
    merged = SMALL._on(bc.read_panel(frame.drop(columns="occasion"))).fit(cov_type="cluster")
    for other in (deleted, merged):
        np.testing.assert_allclose(fit.bse, other.bse, rtol=1e-5)
        np.testing.assert_allclose(fit.bootstrap(4).draws, other.bootstrap(4).draws, atol=1e-5)


def test_clusters_are_saved_and_not_shared(tmp_path):
    fit = SMALL.fit(cluster=STORES)
    bc.save(fit, tmp_path / "whole.json")
    again = bc.load(tmp_path / "whole.json")
    assert str(again) == str(fit) and again.bootstrap(3).draws.equals(fit.bootstrap(3).draws)
    bc.save(fit, tmp_path / "shared.json", data=False)
    assert "Clusters" not in (tmp_path / "shared.json").read_text("utf-8")
    assert bc.load(tmp_path / "shared.json").wald_test("price").equals(fit.wald_test("price"))


def test_the_adjusted_likelihood_ratio_keeps_its_size():
    """Of 150 true nulls, 5% is 7.5 ± 2.7. The classical test rejects far more."""
    rejected = np.zeros(2)
    for seed in range(150):
        model = LARGE._on(market(seed))
        fits = [model.fit(fixed=fixed, weights=UNEVEN) for fixed in ({"noise": 0}, None)]
        clustered = [fit.with_cov("cluster") for fit in fits]
        rejected += [bc.likelihood_ratio(*each)["p"] < 0.05 for each in (clustered, fits)]
    assert 1 <= rejected[0] <= 16 and rejected[1] > 30


def test_the_adjustment_is_rao_and_scott_s():
    small, large = SMALL.fit(), LARGE.fit(cluster=STORES)
    tested = np.ix_([1, 2], [1, 2])
    effects = np.linalg.inv(LARGE.fit().cov_params().to_numpy()[tested])
    effects = effects @ large.cov_params().to_numpy()[tested]
    plain, first, second = 2 * (large.llf - small.llf), effects.trace(), (effects @ effects).trace()
    expected = [2 * plain / first, 2, chi2.sf(plain * first / second, first**2 / second)]
    assert bc.likelihood_ratio(small, large).tolist() == pytest.approx(expected)
    either = bc.likelihood_ratio(small.with_cov(cluster=STORES), LARGE.fit())
    assert either.tolist() == pytest.approx(expected)


def test_a_test_that_cannot_be_adjusted_offers_a_wald_test():
    tests = []
    for scale in (1, 1000):
        options = {"weights": scale * UNEVEN, "cov_type": "cluster"}
        general = bc.Logit(PANEL, [bc.ByBrand("price")]).fit(**options)
        with pytest.warns(bc.FitWarning, match="not adjusted.*wald_test"):
            tests.append(bc.likelihood_ratio(SMALL.fit(**options), general).tolist())
    assert tests[0] == pytest.approx(tests[1])
    assert general.wald_test("price.a = price.b")["df"] == 1


def test_fits_with_different_weights_do_not_compare():
    first, second = (1.0 * (np.arange(HOUSEHOLDS) != left_out) for left_out in (0, 1))
    for one, other in [(3 * first, first), (first, second), (UNEVEN, None)]:
        fits = {"small": SMALL.fit(weights=one), "large": LARGE.fit(weights=other)}
        with pytest.raises(ValueError, match="different weights"):
            bc.likelihood_ratio(*fits.values())
        assert "different weights" in str(bc.compare(fits))
    deleted = LARGE._on(PANEL.select(range(1, HOUSEHOLDS))).fit()
    assert bc.likelihood_ratio(SMALL.fit(weights=first), deleted)["df"] == 2


@pytest.mark.filterwarnings("ignore::brandchoice.FitWarning")
def test_the_scale_of_sampling_weights_changes_no_table_interval_or_choice():
    def outcomes(scale):
        options = {"weights": scale * UNEVEN, "cov_type": "cluster"}
        fit, bounded = LARGE.fit(**options), LARGE.fit(bounds={"deal": (0.8, None)}, **options)
        choice = bc.choose_segments(LARGE, (1, 2), varying=["noise"], starts=3, **options)
        cox = bc.LinearLearning(PANEL).fit(fixed={"retention": 0.5}, starts=1, **options).cox_test()
        numbers = [*fit.profile_interval("deal"), *bounded.profile_interval("deal"), *cox]
        numbers += [*choice.table.to_numpy(float).ravel(), *fit.bootstrap(3).bse]
        return str(bc.compare({"fit": fit})), numbers

    usual = outcomes(1)
    for scale in (1e-6, 1e6):
        table, numbers = outcomes(scale)
        assert table == usual[0] and numbers == pytest.approx(usual[1], rel=1e-4, abs=1e-4)


def test_frequencies_are_copies_in_the_bootstrap():
    """Each of 120 copies is drawn with equal chance, so a household's count is binomial."""
    copies, rng = np.tile([1, 3], HOUSEHOLDS // 2), np.random.default_rng(0)
    fit = SMALL.fit(weights=copies)
    drawn = np.array([fit._resampled_weights(rng) for _ in range(1000)])
    assert (drawn.sum(axis=1) == 120).all()
    assert drawn[:, 1::2].mean() == pytest.approx(3, rel=0.02)
    assert drawn[:, 1::2].var() == pytest.approx(3 * (1 - 3 / 120), rel=0.05)


def test_weights_that_cannot_be_meant_are_named():
    with pytest.warns(bc.FitWarning, match="read them as frequencies.*cov_type='cluster'"):
        SMALL.fit(weights=1000 * UNEVEN)
    twice = pd.Series(1.0, PANEL.owner)
    with pytest.raises(bc.DataError, match="more than one weight for household '0'"):
        SMALL.fit(weights=twice)
    assert SMALL.fit(weights=twice.groupby(level=0).first()).llf == SMALL.fit().llf


@pytest.mark.filterwarnings("ignore::brandchoice.FitWarning")
def test_an_estimate_without_a_likelihood_has_a_wald_test_alone():
    squares = bc.LinearLearning(PANEL).least_squares(5, max_rounds=1)
    with pytest.raises(TypeError, match="'squares' is a LearningLeastSquares"):
        bc.compare({"squares": squares})
    z = squares.params["feedback"] / squares.bootstrap(10).bse["feedback"]
    assert squares.wald_test("feedback", draws=10)["statistic"] == pytest.approx(z**2)


def test_a_text_column_names_the_clusters():
    frame = bc.datasets.cracker().to_frame()
    frame["town"] = "t" + (frame["household"] % 40).astype(str)
    model = bc.Logit(bc.read_panel(frame), ["price"])
    by_name, by_series = (
        model.fit(cluster=each) for each in ("town", frame.groupby("household")["town"].first())
    )
    np.testing.assert_allclose(by_name.bse, by_series.bse, rtol=1e-12)
    assert "town (40 clusters)" in str(by_name)
    moved = bc.read_panel(frame.assign(town=frame["town"].mask(frame.index == 3, "elsewhere")))
    with pytest.raises(bc.DataError, match="one value a household"):
        bc.Logit(moved, ["price"]).fit(cluster="town")
