"""Seeded property tests: changes that should leave a fit as it was."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import brandchoice as bc
from logit_cases import random_panel

SLOPES = ["price", "deal", "loyalty", "loyalty.smoothing"]
seeded = settings(max_examples=10, derandomize=True, deadline=None, database=None)
seeds = st.integers(0, 10_000)


def fitted(panel, **options):
    return bc.Logit(panel, ["price", "deal", bc.Loyalty()]).fit(**options)


def panel_of(seed):
    return random_panel(seed, households=120, longest=16, gaps=True)


def assert_same(left, right):
    assert left.llf == pytest.approx(right.llf, abs=1e-8)
    np.testing.assert_allclose(left.params[SLOPES], right.params[SLOPES], atol=1e-6)
    np.testing.assert_allclose(left.bse[SLOPES], right.bse[SLOPES], rtol=1e-5)


@seeded
@given(seeds, st.permutations(["Émile", "a.b", "z z", "$5"]))
def test_relabelling_brands(seed, names):
    panel = panel_of(seed)
    long = panel.to_frame("long")
    long["brand"] = long["brand"].map(dict(zip(panel.brands, names, strict=True)))
    assert_same(fitted(bc.read_panel(long)), fitted(panel))


@seeded
@given(seeds, st.sampled_from(["wide", "long"]))
def test_layout_and_the_order_of_households_and_rows(seed, layout):
    panel = panel_of(seed)
    frame = panel.to_frame(layout).sample(frac=1, random_state=seed)
    frame["household"] = "h" + (frame["household"] * 37 % 127).astype(str)
    assert_same(fitted(bc.read_panel(frame), cov_type="cluster"), fitted(panel, cov_type="cluster"))


@seeded
@given(seeds, st.sampled_from([1e-9, 1e-3, 100.0, 1e9]), st.sampled_from([0.0, 1e3]))
def test_rescaling_and_shifting_a_variable(seed, factor, shift):
    panel = panel_of(seed)
    plain, scaled = fitted(panel), fitted(panel.assign(price=(panel["price"] + shift) * factor))
    assert scaled.llf == pytest.approx(plain.llf, abs=1e-7)
    assert scaled.params["price"] * factor == pytest.approx(plain.params["price"], abs=1e-6)
    np.testing.assert_allclose(scaled.tvalues, plain.tvalues, rtol=1e-4, atol=1e-5)


@seeded
@given(seeds, st.sampled_from(["observed", "expected", "robust", "cluster"]))
def test_a_weight_of_zero_deletes_a_household(seed, cov_type):
    panel = panel_of(seed)
    weights = pd.Series(np.arange(120) % 4 > 0, panel.households, dtype=float)
    weighted = fitted(panel, weights=weights.sample(frac=1, random_state=0), cov_type=cov_type)
    deleted = fitted(panel.select(weights.index[weights > 0]), cov_type=cov_type)
    assert_same(weighted, deleted)
    assert (weighted.nobs, weighted.bic) == (deleted.nobs, pytest.approx(deleted.bic))


def test_a_weight_of_two_repeats_a_household_and_may_be_a_column():
    panel = panel_of(0)
    frame = panel.to_frame().assign(w=lambda f: 1 + (f["household"] < 30))
    again = frame[frame["w"] == 2].assign(household=lambda f: f["household"] + 1000)
    assert_same(
        fitted(bc.read_panel(frame), weights="w"), fitted(bc.read_panel(pd.concat([frame, again])))
    )


def test_the_scale_of_sampling_weights_does_not_matter():
    panel, weights = panel_of(0), np.linspace(1, 2, 120)
    small, large = (fitted(panel, weights=weights * k, cov_type="cluster") for k in (1e-8, 1e8))
    np.testing.assert_allclose(small.params, large.params, atol=1e-6)
    np.testing.assert_allclose(small.bse, large.bse, rtol=1e-5)
