"""Formulas, against columns made by hand and against formulaic's own matrices."""

import formulaic
import numpy as np
import pandas as pd
import pytest

import brandchoice as bc
from brandchoice.logit.formula.cells import Cells
from logit_cases import random_panel

CURVED = "log(price) + price:center(income) + deal"


@pytest.fixture(scope="module")
def frame():
    frame = random_panel(1, households=120, brands=3, gaps=True).to_frame("long")
    return frame.assign(
        price=frame["price"].abs() + 0.1,
        region=np.array(["north", "south", "west"])[frame["household"] % 3],
        maker=frame["brand"].map({"b0": "acme", "b1": "acme", "b2": "zed"}),
        promo=np.random.default_rng(0).choice(["aisle", "flyer", "plain"], len(frame)),
        size=frame["household"] % 2 + 1,
    )


@pytest.fixture(scope="module")
def panel(frame):
    return bc.read_panel(frame)


def fitted(panel, formula, *others, **options):
    return bc.Logit(panel, [bc.Formula(formula), *others], **options).fit()


def by_hand(panel):
    price, income = np.where(panel.available, panel["price"], 1.0), panel["income"]
    return panel.assign(a=np.log(price), b=price * (income - income[panel.available].mean()))


def test_it_fits_as_stored_columns_do(panel):
    fit = fitted(panel, CURVED, bc.Loyalty(), warmup=1)
    stored = bc.Logit(by_hand(panel), ["a", "b", "deal", bc.Loyalty()], warmup=1).fit()
    assert list(fit.params.index[:3]) == ["log(price)", "price:center(income)", "deal"]
    np.testing.assert_allclose(fit.params, stored.params, rtol=1e-7)
    np.testing.assert_allclose(fit.bse, stored.bse, rtol=1e-7)


def test_a_fit_computes_the_columns_once(panel, monkeypatch):
    model, made = bc.Logit(panel, [bc.Formula("log(price)"), bc.Loyalty()], warmup=1), []
    columns = Cells.columns
    monkeypatch.setattr(Cells, "columns", lambda *given: made.append(1) or columns(*given))
    model.fit()
    assert len(made) == 1


@pytest.mark.parametrize(
    "formula",
    [
        "I(price**2 / (1 + deal)) + sqrt(price) + {-exp(deal)} + I(price > 2)",
        "scale(price) + poly(income, 2):deal",
        "bs(price, df=5) + bs(income, knots=[0], degree=1):deal",
        "promo + price + price:region",
        "price:region + deal:C(size)",
        "(price + deal)*promo",
    ],
)
def test_the_columns_are_formulaics(frame, panel, formula):
    ours = bc.Formula(formula).values(panel, [])[:, panel.available]
    theirs = formulaic.model_matrix(formula, frame, context={"sqrt": np.sqrt})
    theirs = theirs.drop(columns="Intercept").to_numpy(float).T
    assert ours.shape == theirs.shape
    assert np.abs(ours[:, None] - theirs).max(axis=2).min(axis=0).max() < 1e-12


def test_a_base_is_left_out_where_the_logit_needs_one(panel):
    fit = fitted(panel, "income:brand + maker:C(region, base='west') + price:maker")
    expected = "income:brand.b1 income:brand.b2 maker.zed:region.north maker.zed:region.south"
    assert list(fit.params.index[:6]) == [*expected.split(), "price:maker.acme", "price:maker.zed"]
    same = bc.Logit(panel, [bc.ByBrand("income")]).fit()
    assert fitted(panel, "income:brand").llf == pytest.approx(same.llf)


@pytest.mark.parametrize("formula", [CURVED, "bs(price, df=4)", "log(5 - price):region"])
def test_elasticities_are_those_of_scenarios(panel, formula):
    fit = fitted(panel, formula)
    up, down = (fit.predict(panel.reprice("b1", np.exp(h))).mean() for h in (1e-4, -1e-4))
    np.testing.assert_allclose(fit.elasticities().loc["b1"], np.log(up / down) / 2e-4, atol=1e-6)


def test_a_step_has_no_elasticity(panel):
    fit = fitted(panel, "price + I(price > 2) + deal")
    with pytest.raises(bc.DataError, match="jumps as 'price' changes"):
        fit.elasticities()
    assert fit.elasticities("deal").notna().all(axis=None)


def test_what_was_learnt_holds_for_other_data_and_saved_fits(frame, panel, tmp_path):
    formula = (
        "bs(price, df=4) + poly(income, 2):deal + scale(deal * price):region + deal:maker + promo"
    )
    fit = fitted(panel, formula, bc.Loyalty(), warmup=1)
    bc.save(fit, tmp_path / "whole.json")
    bc.save(fit, tmp_path / "bare.json", data=False)
    few = frame[frame["household"].isin([2, 5])].drop(columns="maker")
    later = few[few["occasion"] > 1]
    whole, bare = bc.load(tmp_path / "whole.json"), bc.load(tmp_path / "bare.json")
    reordered = bc.read_panel(few, brands=["b2", "b0", "b1"])
    wide = panel.select([2, 5]).to_frame()
    for copy, data in [(fit, later), (fit, reordered), (fit, wide), (whole, few), (bare, few)]:
        predicted = copy.predict(data)
        np.testing.assert_allclose(predicted, fit.predict().loc[predicted.index], atol=1e-12)


def test_a_wide_table_has_categories_too(panel):
    wide = panel.to_frame().drop(columns=[f"region.{brand}" for brand in panel.brands])
    wide["Region"] = np.array(["north", "South ", "west"])[wide["household"] % 3]
    both = (fitted(each, "price:region + promo").params for each in (panel, bc.read_panel(wide)))
    np.testing.assert_allclose(*both, rtol=1e-9)


def test_faults_in_the_data_have_their_place(frame, panel):
    cracker = bc.datasets.cracker()
    place = cracker._place(*np.argwhere(cracker["price"] == 0)[0])
    with pytest.raises(bc.DataError, match=rf"log\(price\) is not finite for {place}. 3 value"):
        bc.Logit(cracker, [bc.Formula("center(log(price))")])
    fit = fitted(panel, "log(price):region")
    with pytest.raises(bc.DataError, match="not finite for household 0, occasion 1, brand 'b1'"):
        fit.predict(panel.reprice("b1", 0.0))
    with pytest.raises(bc.DataError, match=r"'region' is 'east' for household 2, .* knows only"):
        fit.predict(frame.replace({"region": {"west": "east"}}))
    with pytest.raises(bc.DataError, match="Did you mean 'region'"):
        fitted(panel, "price:regoin")
    with pytest.raises(bc.DataError, match="must lie between"):
        fitted(panel, "bs(price, knots=[40])")
    spoilt = frame.assign(price=frame["price"].round().astype(str).mask(frame.index == 7, "oops"))
    with pytest.raises(bc.DataError, match="oops"):
        fitted(bc.read_panel(spoilt), "price")


@pytest.mark.parametrize(
    "formula",
    [
        "open('made', 'w')",
        "I(open('made', 'w'))",
        "bs(price, df=open('made', 'w'))",
        "{price.sum()}",
        "np.log(price)",
        "I(price[0])",
        "I([x for x in price])",
        "I(lambda: 1)",
        "center(price, _state=1)",
        "log(price, deal)",
        "log(bs(price, df=4))",
        "poly(price, 1000000)",
        "price + price**2",
        "price/size",
        "price - cost",
        "2:price",
        "choice ~ price",
        "log(price",
        "(price",
        "price deal",
        "price +",
        "",
    ],
)
def test_only_the_listed_syntax_is_read(formula, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ValueError, match="formula"):
        bc.Formula(formula)
    assert not list(tmp_path.iterdir())


def test_a_name_may_hold_spaces(panel):
    fit = fitted(
        panel.assign(**{"shelf price": panel["price"]}), "`shelf price` + log(`shelf price`)"
    )
    assert fit.llf == pytest.approx(fitted(panel, "price + log(price)").llf)
    assert "log(shelf price)" in fit.params


@pytest.mark.filterwarnings("ignore::brandchoice.FitWarning")
@pytest.mark.parametrize("kind", ["segments", "random"])
def test_it_works_inside_a_mixture(panel, kind):
    def mixture(model):
        first = model.param_names[0]
        if kind == "segments":
            return bc.LatentSegments(model, 2, [first, "const.b1"]).fit(starts=1)
        return bc.RandomCoefficients(model, {first: "normal"}, draws=32).fit()

    fit = mixture(bc.Logit(panel, [bc.Formula(CURVED)]))
    stored = mixture(bc.Logit(by_hand(panel), ["a", "b", "deal"]))
    np.testing.assert_allclose(fit.params, stored.params, atol=1e-6)
    up, down = (
        stored.predict(by_hand(panel.reprice("b1", np.exp(h)))).mean() for h in (1e-4, -1e-4)
    )
    expected = pd.Series(np.log(up / down) / 2e-4)
    np.testing.assert_allclose(fit.elasticities().loc["b1"], expected, atol=1e-3)
