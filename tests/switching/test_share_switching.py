from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import brandchoice as bc
from brandchoice.studies.switching.households import shoppers

MARKETING = ["price", "feature"]
EXPONENTS = {
    "receiver": lambda p: (0, p["variance.receiver"]),
    "supplier": lambda p: (p["variance.supplier"], 0),
    "both": lambda p: (p["variance.supplier"], p["variance.receiver"]),
    "ratio": lambda p: (-p["variance.ratio"], p["variance.ratio"]),
    "constant": lambda p: (0, 0),
}


def somewhere(model, seed=0):
    start = np.array([each.start for each in model.parameters])
    moved = start * np.random.default_rng(seed).uniform(0.5, 1.5, len(start))
    return pd.Series(
        np.where(start == 0, np.linspace(-1, 0.7, len(start)), moved), model.param_names
    )


def as_printed(model, params, base):
    """Equations 4.11 to 4.14, without the base brand's equation."""
    data, (gamma1, gamma2) = model.shares, EXPONENTS[model.variance](params)
    alpha = np.log([[params.get(f"odds.{a}.{b}", 1) for b in data.brands] for a in data.brands])
    alpha -= alpha[:, [base]]
    kept, total = np.arange(len(data.brands)) != base, 0
    for t in range(1, len(data)):
        m, w = data.values[t - 1], data.values[t - 1] ** gamma2
        pull = sum(params[v] * (data[v][t] - data[v][t - 1]) for v in model.variables)
        mean = m @ special.softmax(alpha + pull, axis=1)
        v = (m ** (2 + gamma1)).sum() * (np.diag(w[kept]) - np.outer(w[kept], w[kept]) / w.sum())
        total += stats.multivariate_normal.logpdf(
            data.values[t, kept], mean[kept], params["variance"] * v
        )
    return total


@pytest.mark.parametrize("variance", EXPONENTS)
def test_likelihood_is_the_printed_one_for_every_base(juice, variance):
    model = bc.ShareSwitching(juice.split(105)[0], MARKETING, variance=variance)
    params = somewhere(model)
    for base in range(4):
        assert model.loglike(params) == pytest.approx(as_printed(model, params, base), rel=1e-11)


def test_likelihood_with_an_outside_good_is_the_printed_one():
    data = bc.datasets.tuna(20, outside=True)
    assert data.brands[-1] == "No purchase" and not data["price"][:, -1].any()
    model = bc.ShareSwitching(data, ["price"], variance="both")
    params = somewhere(model)
    assert model.loglike(params) == pytest.approx(as_printed(model, params, 4), rel=1e-11)


@pytest.mark.parametrize("variance", ["both", "ratio", "constant"])
def test_derivatives_match_finite_differences(juice, variance):
    model = bc.ShareSwitching(juice, MARKETING, variance=variance)
    theta = somewhere(model).to_numpy()
    steps = 1e-6 * np.eye(len(theta))
    gradient = [(model.loglike(theta + h) - model.loglike(theta - h)) / 2e-6 for h in steps]
    hessian = [(model.score(theta + h) - model.score(theta - h)) / 2e-6 for h in steps]
    np.testing.assert_allclose(model.score(theta), gradient, rtol=1e-6, atol=1e-5)
    np.testing.assert_allclose(model.hessian(theta), hessian, rtol=1e-5, atol=1e-4)


def test_tuna_matches_an_independent_fit_and_reports_its_boundary():
    early, late = bc.datasets.tuna().split(20)
    with pytest.warns(bc.FitWarning, match="On a bound.*Chicken of the Sea.Rest"):
        fit = bc.ShareSwitching(early, ["price", "display"]).fit(starts=4)
    assert fit.converged and fit.nobs == 103 and fit.convergence.starts_at_best == 4
    assert fit.llf == pytest.approx(324.2898, abs=1e-4)
    np.testing.assert_allclose(
        fit.params.iloc[[0, 1, -2, -1]], [-9.619, -0.1555, 0.0779, 0.5272], rtol=3e-4
    )
    np.testing.assert_allclose([fit.rmspe(), fit.rmspe(late)], [0.10116, 0.10521], atol=1e-5)
    np.testing.assert_allclose(np.diag(fit.fractions()), [0.6586, 0.6131, 0.5247, 0.765], atol=1e-4)
    bands = fit.fractions(alpha=0.05)
    assert bands.index[bands["lower"].isna()].tolist() == [("Chicken of the Sea", "Rest")]
    assert fit.bse.isna().sum() == 1
    assert fit.intercepts("Star Kist").loc["Chicken of the Sea", "Rest"] == -np.inf


def test_a_brand_that_retains_nothing_is_a_boundary_too(juice):
    drawn, _ = shoppers(juice, np.random.default_rng(0), inertia=-8, price=-1.5, changes=True)
    with pytest.warns(bc.FitWarning) as caught:
        fit = bc.ShareSwitching(drawn, ["price"]).fit()
    assert any("Retention is zero" in str(each.message) for each in caught)
    assert fit.converged and np.diag(fit.fractions()).max() < 0.02
    bands = fit.fractions(alpha=0.05)
    assert bands["lower"].isna().equals(bands["estimate"] < 1e-5)
    assert np.isfinite(fit.bse["price"])


def test_standard_errors_are_those_of_the_thesis_s_intercepts(juice_fit):
    model = juice_fit.model

    def loglike(free):
        alpha = np.column_stack([free[2:14].reshape(4, 3), np.zeros(4)])
        odds = np.exp(alpha - np.diag(alpha)[:, None])[~np.eye(4, dtype=bool)]
        return model.loglike(np.r_[free[:2], odds, free[14:]])

    params = juice_fit.params.to_numpy()
    at = np.r_[params[:2], juice_fit.intercepts().to_numpy()[:, :3].ravel(), params[14:]]
    assert loglike(at) == pytest.approx(juice_fit.llf)
    hessian = optimize.approx_fprime(at, lambda x: optimize.approx_fprime(x, loglike, 1e-5), 1e-5)
    errors = np.sqrt(np.diag(np.linalg.inv(-hessian)))
    np.testing.assert_allclose(errors[[0, 1, 15]], juice_fit.bse.iloc[[0, 1, 15]], rtol=0.02)


def test_recovery_and_coverage_on_its_own_simulations(juice, juice_fit):
    model = bc.ShareSwitching(juice, MARKETING)
    truth = juice_fit.params
    truth["variance"] = 0.003  # small enough for no share to go negative
    true_fractions = model.fit(fixed=truth).fractions().to_numpy().ravel()
    scores, covered = [], []
    for seed in range(40):
        fit = bc.ShareSwitching(model.simulate(truth, seed=seed), MARKETING).fit()
        scores.append((fit.params - truth) / fit.bse)
        bands = fit.fractions(alpha=0.05)
        covered.append((bands["lower"] <= true_fractions) & (true_fractions <= bands["upper"]))
    assert np.abs(np.mean(scores, axis=0)).max() < 0.8
    assert 0.9 < np.mean(covered) < 0.985
    np.testing.assert_allclose(fit.with_cov("expected").bse, fit.bse, rtol=0.25)


def test_simulation_redraws_negative_shares_and_says_so(juice_fit):
    drawn = juice_fit.simulate(seed=1)
    assert drawn.values.min() > 0 and "drawn again" in drawn.notes[1]
    np.testing.assert_allclose(drawn.values.sum(axis=1), 1)
    np.testing.assert_array_equal(drawn.values, juice_fit.simulate(seed=1).values)
    wild = juice_fit.params
    wild["variance"] = 1e6
    with pytest.raises(bc.DataError, match="negative share"):
        juice_fit.model.simulate(wild)


def test_it_recovers_the_switching_of_logit_households(juice):
    weeks, homes, brands = 40, 1500, juice.brands
    market = juice.split(len(juice) - weeks)[0]
    change = np.diff(market["price"], axis=0, prepend=market["price"][:1])
    panel = bc.Panel.from_arrays(
        np.repeat(np.arange(homes), weeks),
        None,
        {"change": np.tile(change, (homes, 1))},
        brands=brands,
    )
    truth = {"change": -1.5, "loyalty": 2.0, "loyalty.smoothing": 0.0}
    logit = bc.Logit(panel, ["change", bc.Loyalty()], constants=False)
    chosen = logit.simulate(truth, seed=0).chosen.reshape(homes, weeks, 4).astype(float)
    moves = np.einsum("htl,htk->tlk", chosen[:, :-1], chosen[:, 1:])
    true = (moves / moves.sum(axis=2, keepdims=True)).mean(axis=0)
    fit = bc.ShareSwitching(replace(market, values=chosen.mean(axis=0)), ["price"]).fit()
    bands = fit.fractions(alpha=0.001)
    assert ((bands["lower"] < true.ravel()) & (true.ravel() < bands["upper"])).all()
    assert bands["std. error"].max() < 0.025
    _, direct = shoppers(market, np.random.default_rng(0), inertia=2, price=-1.5, changes=True)
    np.testing.assert_allclose(direct, true, atol=0.02)


def test_it_finds_retention_where_households_have_none(juice):
    drawn, true = shoppers(juice, np.random.default_rng(0), inertia=0, price=-1.5)
    fit = bc.ShareSwitching(drawn, ["price"]).fit()
    assert np.diag(true).mean() < 0.3 and np.diag(fit.fractions()).mean() > 0.6


def test_elasticities_are_derivatives_of_expected_shares(juice, juice_fit):
    week = juice_fit.model.shares.split(1)[1]
    one = bc.ShareSwitching(week, MARKETING).fit(fixed=juice_fit.params)
    for j in range(4):
        price = week["price"].copy()
        price[1, j] *= 1 + 1e-7
        other = bc.ShareSwitching(week.assign(price=price), MARKETING).fit(fixed=juice_fit.params)
        response = (other.predict() / one.predict() - 1).iloc[0] / 1e-7
        np.testing.assert_allclose(one.elasticities().iloc[j], response, rtol=1e-5)
        retained = (
            np.diag(other.portions() - one.portions()) / (other.predict() - one.predict()).iloc[0]
        )
        np.testing.assert_allclose(one.retention_shares().iloc[j], retained, rtol=1e-5)


def test_flow_elasticities_are_derivatives_of_the_portions(juice_fit):
    week = juice_fit.model.shares.split(1)[1]
    one = bc.ShareSwitching(week, MARKETING).fit(fixed=juice_fit.params)
    for j, brand in enumerate(week.brands):
        price = week["price"].copy()
        price[1, j] *= 1 + 1e-7
        other = bc.ShareSwitching(week.assign(price=price), MARKETING).fit(fixed=juice_fit.params)
        moved = (other.portions() - one.portions()) / 1e-7
        flows, parts = (one.flow_elasticities(weighted=w).loc[brand] for w in (False, True))
        np.testing.assert_allclose(flows, moved / one.portions(), rtol=1e-5)
        np.testing.assert_allclose(parts, moved / one.portions().sum(), rtol=1e-5)


def test_weighted_flow_elasticities_add_up_and_have_intervals(juice_fit):
    parts = juice_fit.flow_elasticities("feature", weighted=True)
    sums = parts.groupby("changes", sort=False).sum()
    np.testing.assert_allclose(sums, juice_fit.elasticities("feature"))
    table = juice_fit.flow_elasticities("feature", weighted=True, alpha=0.05)
    np.testing.assert_allclose(table["estimate"], parts.stack()[table.index])
    assert (table["std. error"] > 0).all()


def test_intervals_agree_with_the_bootstrap_of_a_well_specified_market(juice, juice_fit):
    model = bc.ShareSwitching(juice, MARKETING)
    truth = juice_fit.params
    truth["variance"] = 0.003
    fit = bc.ShareSwitching(model.simulate(truth, seed=0), MARKETING).fit(cov_type="robust")
    draws = fit.bootstrap(60).draws
    fits = [fit.model.fit(fixed=row) for _, row in draws.iterrows()]
    for measure in ("portions", "elasticities", "retention_shares"):
        spread = np.std([getattr(each, measure)().to_numpy().ravel() for each in fits], axis=0)
        ratio = spread / getattr(fit, measure)(alpha=0.05)["std. error"]
        assert 0.8 < ratio.median() < 1.3


def test_forecasts_chain_the_expected_shares(juice, juice_fit):
    late = juice.split(20)[1]
    forecast = juice_fit.forecast(late, draws=200)
    path = forecast["estimate"].to_numpy().reshape(20, 4)
    chained = replace(late, values=np.vstack([late.values[:1], path]))
    np.testing.assert_allclose(juice_fit.predict(chained), path)
    assert forecast["estimate"].between(forecast["lower"], forecast["upper"]).all()
    plan = late.to_frame("long").drop(columns="share").iloc[4:]
    pd.testing.assert_frame_equal(juice_fit.forecast(plan, draws=200), forecast)
    with pytest.raises(bc.DataError, match="from week 140"):
        juice_fit.forecast(plan.iloc[4:])


def test_a_scenario_is_the_difference_of_two_forecasts(juice_fit):
    early = juice_fit.model.shares
    plan = pd.DataFrame({"week": [141, 142, 143]})
    for v in MARKETING:
        plan[[f"{v}.{brand}" for brand in early.brands]] = [early[v][-1]] * 3
    plan["price.Tropicana"] -= [0.3, 0.3, 0]
    effect = juice_fit.scenario({"tropicana": -0.3}, duration=2, horizon=3)
    gap = juice_fit.forecast(plan, draws=2)["estimate"] - juice_fit.forecast(3, draws=2)["estimate"]
    np.testing.assert_allclose(effect["estimate"], gap, atol=1e-12)
    assert effect.loc[(1, "Tropicana"), "lower"] > 0 > effect.loc[(3, "Tropicana"), "upper"]
    with pytest.raises(bc.DataError, match="Did you mean 'Tropicana'"):
        juice_fit.scenario({"Tropicano": -0.3})


def test_a_plan_needs_no_columns_for_the_outside_good():
    early, late = bc.datasets.tuna(outside=True).split(3)
    with pytest.warns(bc.FitWarning):
        fit = bc.ShareSwitching(early, ["price"]).fit()
    assert fit.retention_shares().isna().all(axis=1).tolist() == [False] * 4 + [True]
    plan = late.to_frame().filter(regex="week|price")
    pd.testing.assert_frame_equal(fit.forecast(plan, draws=20), fit.forecast(late, draws=20))


def test_a_weight_of_zero_and_a_gap_both_delete_weeks(juice):
    frame = juice.to_frame()
    gapped = bc.ShareSwitching(
        bc.read_shares(frame[frame["week"] != 70], gaps="skip"), MARKETING
    ).fit()
    weighted = juice.assign(weight=~juice.weeks.isin([70, 71]))
    fit = bc.ShareSwitching(weighted, MARKETING).fit(weights="weight")
    assert fit.nobs == gapped.nobs == 118
    assert fit.llf == pytest.approx(gapped.llf) == fit.loglike_by_household().sum()
    assert fit.rmspe() == pytest.approx(gapped.rmspe())
    pd.testing.assert_frame_equal(fit.portions(), gapped.portions(), check_like=True, atol=1e-7)


def test_what_cannot_be_identified_is_named(juice):
    odd = juice.assign(holiday=np.arange(len(juice)) % 2, twice=2 * juice["price"])
    with pytest.raises(bc.IdentificationError, match="'holiday': the weekly change is the same"):
        bc.ShareSwitching(odd, ["price", "holiday"]).fit()
    with pytest.raises(bc.IdentificationError, match="tell apart 'price', 'twice'"):
        bc.ShareSwitching(odd, ["price", "twice"]).fit()
    with pytest.raises(bc.IdentificationError, match="too few for 15 parameters"):
        bc.ShareSwitching(juice.split(116)[0], ["price"]).fit()
    with pytest.raises(bc.IdentificationError, match="odds"):
        bc.ShareSwitching(replace(juice, values=np.full((121, 4), 0.25))).fit()
    with pytest.raises(bc.DataError, match="Did you mean 'price'"):
        bc.ShareSwitching(juice, ["prise"])


def test_shares_without_noise_are_not_reported_as_converged(juice_fit):
    exact = juice_fit.params
    exact["variance"] = 1e-30
    with pytest.warns(bc.FitWarning):
        fit = bc.ShareSwitching(
            juice_fit.model.simulate(exact), MARKETING, variance="constant"
        ).fit()
    assert not fit.converged


def test_too_many_brands_are_refused_at_once():
    rows = [(week, f"b{j}", 1 + j) for week in range(3) for j in range(31)]
    with pytest.raises(bc.DataError, match="limit is 30"):
        bc.ShareSwitching(pd.DataFrame(rows, columns=["week", "brand", "sales"]))
