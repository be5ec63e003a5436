import numpy as np
import pytest
from scipy import stats

import brandchoice as bc


class RelativePrice(bc.Term):
    """Depends on the rivals' prices."""

    name = "relative"

    def values(self, panel, theta):
        return (panel["price"] / panel["price"].mean(axis=1, keepdims=True)) ** 2


class TwoBack(bc.Term):
    """Depends on the price two purchases ago, and not on the one between."""

    name = "two back"

    def values(self, panel, theta):
        return panel["price"] * panel.lag(panel.lag(panel["price"]))


SPECIFICATIONS = {
    "common": ["price", "feat"],
    "by brand": [bc.ByBrand("price"), bc.Loyalty()],
    "rivals": ["price", RelativePrice()],
    "two back": ["price", TwoBack()],
    "previous": ["price", bc.PreviousPrice()],
    "only reference": [bc.PreviousPrice(symmetric=True)],
    "smoothed": ["price", bc.ReferencePrice()],
}


@pytest.fixture(scope="module")
def panel():
    catsup = bc.datasets.catsup()
    return catsup.select(catsup.households[catsup.lengths <= 7])


def by_brute_force(fit, panel, groups):
    """Change one brand's price in each group of purchases in turn, and predict those purchases."""
    change = np.zeros((4, 4))
    for rows in groups:
        for j in range(4):
            step = 1e-6 * np.outer(rows, np.arange(4) == j)
            up, down = (
                fit.predict(panel.assign(price=panel["price"] * (1 + s))) for s in (step, -step)
            )
            change[j] += (up - down).to_numpy()[rows].sum(axis=0) / 2e-6
    return change / fit.predict().to_numpy().sum(axis=0)


@pytest.mark.parametrize("name", SPECIFICATIONS)
def test_any_specification_against_brute_force(panel, name):
    fixed = {"reference.smoothing": 0.6} if name == "smoothed" else None
    fit = bc.Logit(panel, SPECIFICATIONS[name]).fit(fixed=fixed)
    afresh = by_brute_force(fit, panel, [panel.turn == turn for turn in range(7)])
    np.testing.assert_allclose(fit.elasticities(), afresh, atol=1e-4)
    lasting = by_brute_force(fit, panel, [panel.turn >= 0])
    np.testing.assert_allclose(fit.elasticities(lasting=True), lasting, atol=1e-4)
    assert np.allclose(afresh, lasting, atol=1e-3) == (name in ("common", "by brand", "rivals"))


def test_one_occasion_has_the_closed_form(panel):
    fit, price = bc.Logit(panel, ["price"]).fit(), np.array([4.0, 3.0, 5.0, 3.5])
    offered = [[True, True, True, False]]
    shelf = bc.Panel.from_arrays(
        [0], None, {"price": [price]}, brands=panel.brands, available=offered
    )
    p = fit.predict(shelf).to_numpy()[0]
    expected = (fit.params["price"] * price)[:, None] * (np.eye(4) - p[:, None])
    expected[3] = expected[:, 3] = np.nan
    np.testing.assert_allclose(fit.elasticities("price", shelf), expected)


def test_a_logged_price(panel):
    class LogPrice(bc.Term):
        def values(self, panel, theta):
            return np.log(panel["price"])

    logged = bc.Logit(panel.assign(log_price=np.log(panel["price"])), ["log_price"]).fit()
    expected = bc.Logit(panel, [LogPrice()]).fit().elasticities()
    np.testing.assert_allclose(logged.elasticities("log_price", logged=True), expected, atol=1e-7)
    with pytest.raises(bc.DataError, match="logged=True"):
        logged.elasticities("price")


def test_elasticity_errors_agree_with_drawing_parameters(panel):
    fit = bc.Logit(panel, ["price"]).fit()
    table = fit.elasticity_intervals()
    np.testing.assert_allclose(table["estimate"], fit.elasticities().stack())
    own = []
    for theta in np.random.default_rng(0).multivariate_normal(fit.params, fit.cov_params(), 400):
        p = fit.model.predict(theta).to_numpy()[:, 0]
        own.append(theta[0] * (panel["price"][:, 0] * p * (1 - p)).sum() / p.sum())
    assert table["std. error"].iloc[0] == pytest.approx(np.std(own), rel=0.12)


def test_willingness_to_pay_and_fiellers_interval(panel):
    fit = bc.Logit(panel, ["price", "feat", bc.Loyalty()]).fit()
    table = fit.willingness_to_pay()
    assert "loyalty.smoothing" not in table.index and "price" not in table.index
    plain = fit.delta(lambda params: -params[table.index] / params["price"])
    np.testing.assert_allclose(table.iloc[:, :2], plain.iloc[:, :2], rtol=1e-5)
    pair = ["feat", "price"]
    for end in table.loc["feat", ["lower", "upper"]]:
        contrast = np.array([1, end])
        variance = contrast @ fit.cov_params().loc[pair, pair].to_numpy() @ contrast
        assert (contrast @ fit.params[pair]) ** 2 / variance == pytest.approx(
            stats.chi2.isf(0.05, 1)
        )


def test_willingness_to_pay_needs_a_clear_price_effect(panel):
    fit = bc.Logit(panel, [bc.ByBrand("price"), "feat"]).fit()
    name = f"price.{panel.brands[0]}"
    beyond = fit.willingness_to_pay(name, alpha=fit.pvalues[name] / 2)
    assert np.isinf(beyond[["lower", "upper"]]).all(axis=None)
    with pytest.raises(bc.DataError, match=r"price\."):
        fit.willingness_to_pay()
    with pytest.raises(bc.DataError, match="negative"):
        fit.willingness_to_pay("feat")
