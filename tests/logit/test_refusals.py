"""Models that the data cannot support get an error or a warning that names the cause."""

from dataclasses import replace

import numpy as np
import pytest

import brandchoice as bc
from logit_cases import random_exposures, random_panel

PANEL = random_panel()


@pytest.mark.parametrize("scale", [1e-6, 1.0, 1e6])
def test_a_variable_that_is_constant_across_brands(scale):
    panel = PANEL.assign(income=PANEL["income"] * scale)
    with pytest.raises(bc.IdentificationError, match=r"^'income': no variation"):
        bc.Logit(panel, ["price", "income"]).fit()
    assert "income.b0" not in bc.Logit(panel, [bc.ByBrand("income")]).fit().params


def test_a_combination_of_other_variables():
    panel = PANEL.assign(net=PANEL["price"] - 0.3 * PANEL["deal"])
    with pytest.raises(bc.IdentificationError, match="columns 'price', 'deal', 'net' are"):
        bc.Logit(panel, ["price", "deal", "net", bc.Loyalty()]).fit()


@pytest.mark.parametrize("brand", [0, 2])
def test_a_brand_that_is_never_chosen(brand):
    panel = replace(PANEL, choice=np.where(PANEL.choice == brand, 1, PANEL.choice))
    with pytest.raises(bc.IdentificationError, match=f"'b{brand}': never chosen"):
        bc.Logit(panel, ["price"]).fit()
    with pytest.raises(bc.IdentificationError, match=f"'b{brand}': never chosen"):
        bc.Logit(panel, [bc.DirichletLoyalty()], constants=False).fit()
    assert bc.Logit(panel, ["price"], constants=False).fit().converged


@pytest.mark.parametrize("terms", [[], [bc.Loyalty()]])
@pytest.mark.parametrize("rows", [3, len(PANEL)])
def test_a_variable_that_predicts_some_or_all_choices(rows, terms):
    panel = PANEL.assign(coupon=PANEL.chosen * (np.arange(len(PANEL)) < rows)[:, None])
    with pytest.raises(bc.IdentificationError, match=r"'coupon'.* perfectly"):
        bc.Logit(panel, ["price", "coupon", *terms]).fit()


def test_histories_sorted_by_brand():
    order = np.lexsort([PANEL.choice, PANEL.owner])
    sorted_panel = replace(PANEL, choice=PANEL.choice[order])
    bc.Logit(sorted_panel, ["price"])
    with pytest.warns(bc.DataWarning, match="sorted by brand"):
        bc.Logit(sorted_panel, [bc.Loyalty()])


@pytest.mark.parametrize(
    ("build", "error", "message"),
    [
        (lambda: bc.Logit(PANEL, ["prise"]), bc.DataError, "Did you mean 'price'"),
        (lambda: bc.Logit(PANEL, [], base="b9"), bc.DataError, "no brand 'b9'"),
        (lambda: bc.Logit(PANEL, [bc.Loyalty]), TypeError, "such as Loyalty"),
        (lambda: bc.Logit(PANEL, [bc.Loyalty()] * 2), bc.IdentificationError, "twice"),
        (lambda: bc.Logit(PANEL, [], warmup=99), bc.DataError, "No purchase is left"),
        (lambda: bc.Logit(PANEL, [], warmup=-1), ValueError, "at least 0"),
        (lambda: bc.Logit(PANEL, [bc.Loyalty(initial="first")]), ValueError, "needs warmup=1"),
        (lambda: bc.Logit(PANEL, [bc.Loyalty(1)]).fit(), ValueError, "smoothing' is at the end"),
        (lambda: bc.Logit(PANEL, [bc.Loyalty(1.5)]), ValueError, "between 0.0 and 1.0"),
        (lambda: bc.Logit(PANEL, [bc.Loyalty(by={"b0": 1})]), bc.DataError, "'b1', 'b2', 'b3'"),
        (lambda: bc.Logit(PANEL, [bc.Loyalty(by="price")]), bc.DataError, "one value a brand"),
        (lambda: bc.Logit(PANEL, ["price"]).fit(fixed={"pric": 1}), ValueError, "mean 'price'"),
        (lambda: bc.Logit(PANEL, ["price"]).fit(cov_type="clustr"), ValueError, "mean 'cluster'"),
        (lambda: bc.Logit(PANEL, ["price"]).fit(weights=-np.ones(40)), bc.DataError, "negative"),
        (lambda: bc.Logit(PANEL, ["price"]).fit(weights="deal"), bc.DataError, "one value a house"),
        (lambda: bc.Logit(PANEL, ["price"]).fit(starts=10**6), ValueError, "the limit is"),
        (lambda: bc.Logit(PANEL, ["price"]).iterate(), ValueError, "no free nonlinear"),
        (lambda: bc.Logit(PANEL, ["price"]).loglike({"price": 1}), ValueError, "missing for"),
        (
            lambda: bc.Logit(replace(PANEL, times=None), [bc.Adstock(random_exposures(PANEL))]),
            bc.DataError,
            "time of each purchase",
        ),
    ],
)
def test_bad_arguments(build, error, message):
    with pytest.raises(error, match=message):
        build()


def test_a_term_that_is_not_finite_names_the_purchase():
    class Broken(bc.Term):
        name = "broken"

        def values(self, panel, theta):
            return np.where((panel.turn == 1)[:, None], np.nan, panel["price"])

    with pytest.raises(bc.DataError, match="'broken' is not finite for household 0, occasion 2"):
        bc.Logit(PANEL, [Broken()]).fit()


def test_an_unfinished_fit_and_a_bound_say_so():
    model = bc.Logit(PANEL, ["price", "deal"])
    with pytest.warns(bc.FitWarning, match="did not converge"):
        assert not model.fit(max_iterations=1).converged
    with pytest.warns(bc.FitWarning, match="On a bound.*'price'"):
        bounded = model.fit(bounds={"price": (-0.1, None)})
    held = model.fit(fixed={"price": -0.1})
    assert bounded.converged and np.isnan(bounded.bse["price"])
    np.testing.assert_allclose(bounded.params, held.params, atol=1e-6)
    np.testing.assert_allclose(bounded.bse, held.bse, rtol=1e-5)
    assert held.df_model == bounded.df_model - 1
