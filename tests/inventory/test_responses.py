import numpy as np
import pandas as pd
import pytest

import brandchoice as bc


def sales(fit, trips):
    """Expected quantities by trip and brand, with segments weighted by posterior membership."""
    if not hasattr(fit, "posterior"):
        return fit.predict(trips)["quantity"]
    members, model = fit.posterior(), fit.model.model
    own = {s: model.predict(params, trips)["quantity"] for s, params in fit.by_segment.items()}
    return sum(own[s].mul(members[s], axis=0, level="household") for s in own)


def slope(fit, trips, j, summary):
    moved = (trips["price"] * np.exp(step * np.eye(3)[j]) for step in (1e-5, -1e-5))
    up, down = (summary(sales(fit, trips.assign(price=prices))) for prices in moved)
    return (up - down).to_numpy() / 2e-5


@pytest.mark.parametrize("quantity", ["printed", "corrected"])
def test_elasticities_match_differences(trips, specify, truth, quantity):
    model = specify(trips, quantity=quantity, sizes={"a": 1, "b": 2, "c": 1})
    fit = model.fit(fixed=truth, starts=1)
    plain, by_sales = bc.split_elasticities(fit), bc.split_elasticities(fit, by_sales=True)
    for j, brand in enumerate("abc"):
        each_trip = slope(fit, trips, j, lambda sold: np.log(sold).mean())
        np.testing.assert_allclose(plain.loc["total", brand], each_trip, rtol=1e-5)
        in_all = slope(fit, trips, j, lambda sold: np.log(sold.sum()))
        np.testing.assert_allclose(by_sales.loc["total", brand], in_all, rtol=1e-5)
    assert np.trace(plain.loc["choice"]) == pytest.approx(-2 * truth["price_sensitivity"])
    assert (np.diag(plain.loc["quantity"]) < 0).all() and (plain.loc["incidence"] < 0).all(
        axis=None
    )


def test_elasticities_with_segments_match_differences(two_segments):
    fit = two_segments[0]
    in_all = slope(fit, fit.model.model.trips, 1, lambda sold: np.log(sold.sum()))
    found = bc.split_elasticities(fit, by_sales=True).loc["total", "b"]
    np.testing.assert_allclose(found, in_all, rtol=1e-5)


def test_hit_rates_match_a_count_in_pandas(trips, fit):
    frame = trips.to_frame().set_index(["household", "occasion"])
    bought = frame["quantity"] > 0
    last = frame[["choice", "quantity"]][bought].reindex(frame.index).ffill().shift()
    predicted, late = fit.predict(), frame["day"] >= 105
    was, chosen = bought[late], frame[late & bought]
    says = predicted["probability"].sum(axis=1) > was.mean()
    means = (predicted["quantity"] / predicted["probability"]).loc[chosen.index]
    mean = [means.loc[row, brand] for row, brand in chosen["choice"].items()]
    guesses = {
        "model": (says, predicted["probability"].idxmax(axis=1)[was], mean),
        "habit": (
            bought.shift()[late],
            last["choice"][late & bought],
            last["quantity"][late & bought],
        ),
    }
    table = bc.hit_rates(fit)
    for who, (buys, brand, amount) in guesses.items():
        expected = {
            "incidence hit rate": 100 * (buys == was).mean(),
            "brand hit rate": 100 * (brand == chosen["choice"]).mean(),
            "quantity RMSPE": np.sqrt(((chosen["quantity"] - amount) ** 2).mean()),
            "no purchase, one predicted": 100 * (buys.astype(bool) & ~was).mean(),
            "purchases caught": 100 * buys[was].mean(),
        }
        assert dict(table[who][list(expected)]) == pytest.approx(expected)
    assert bc.hit_rates(fit, threshold=1).loc["purchases caught", "model"] == 0


def test_membership_for_hit_rates_uses_only_earlier_trips(two_segments):
    fit = two_segments[0]
    frame = fit.model.model.trips.select([7]).to_frame()
    bound = fit.model.model._bind(frame)
    members = fit.model._members(fit.params.to_numpy(), bound.panel)
    so_far = members.weights(bound, "past")[:, bound.rows]
    np.testing.assert_allclose(so_far[:, 0], fit.sizes)
    np.testing.assert_allclose(so_far[:, -1], fit.posterior(frame[:-1]).iloc[0])
    rates = bc.hit_rates(fit).loc["brand hit rate"]
    assert rates["model"] > rates["habit"]


def test_quantity_shares_fit_when_the_model_is_right(two_segments):
    shares = bc.quantity_shares(two_segments[0])
    assert shares.sum().to_numpy() == pytest.approx(1)
    assert (shares["observed"] - shares["model"]).abs().max() < 0.03


def test_no_cut_changes_nothing(fit):
    assert (bc.promotion_experiment(fit, 0.0, repeats=2) == 0).all(axis=None)


def test_the_experiment_matches_whole_simulations(market, specify, truth):
    """With two weeks after the warm-up, the one promotion week can be simulated directly."""
    frame = market(4, 300).to_frame().query("day < 119")
    params = truth.where(truth.index != "dampening", 0.97) + truth.index.str.startswith("const")
    trips = specify(bc.read_trips(frame)).simulate(params)
    fit = specify(trips).fit(fixed=params, starts=1)
    found = bc.promotion_experiment(fit, 0.3, weeks=1, repeats=30)
    cut = trips.assign(price=trips["price"] * np.where(trips.days < 112, 0.7, 1)[:, None])
    week = (trips.days[trips.days >= 105] >= 112) * 1

    def sold(shelves, seed):
        expected = fit.predict(specify(shelves).simulate(params, seed=seed))["quantity"]
        return np.bincount(week, expected.sum(axis=1))

    direct = np.array([100 * (sold(cut, seed) / sold(trips, seed) - 1) for seed in range(30)])
    error = np.hypot(found["Monte Carlo error"], direct.std(axis=0) / np.sqrt(30))
    assert ((found["change"] - direct.mean(axis=0)).abs() < 4 * error).all()
    assert found["change"][0] > 20 and found["change"][1] < -8 * error[1]


def test_the_experiment_with_segments_is_seeded_and_drawn(two_segments):
    fit = two_segments[0]
    first, again = (bc.promotion_experiment(fit, weeks=1, repeats=2, seed=5) for _ in range(2))
    pd.testing.assert_frame_equal(first, again)
    assert 0 < first["change"][0] < 100 * (0.9 ** -fit.params["price_sensitivity"] - 1)
    bars = bc.plots.promotion_response(first).axes[0].patches
    assert [bar.get_height() for bar in bars] == list(first["change"])


def test_the_consumption_chart():
    line = bc.plots.consumption({"$ours": {"dampening": 0.5, "horizon": 0}}, 2).axes[0].lines[0]
    assert line.get_ydata()[-1] == pytest.approx(8 / 7)
    assert line.get_label() == r"\$ours"


def test_refusals(fit, trips):
    with pytest.raises(TypeError, match="a fit of InventoryChoice"):
        bc.hit_rates(bc.Logit(trips.purchases(), ["price"]).fit())
    with pytest.raises(bc.DataError, match="needs 31 whole weeks"):
        bc.promotion_experiment(fit, weeks=30)
    with pytest.raises(ValueError, match="share of the price"):
        bc.promotion_experiment(fit, 10)
