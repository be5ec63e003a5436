"""Percent signs, Periods, names such as NA, and codes for missing values."""

import numpy as np
import pandas as pd
import pytest

import brandchoice as bc
from brandchoice.data.files.read import read_table


def test_shares_with_percent_signs():
    table = pd.DataFrame({"week": [1, 1, 2, 2], "brand": list("ABAB"), "share": ["35%", "65%"] * 2})
    np.testing.assert_allclose(bc.read_shares(table).values, [[0.35, 0.65]] * 2)


def test_a_number_without_the_percent_sign_of_its_column():
    with pytest.raises(bc.DataError, match="row 1, column 'a': '40' has no percent sign"):
        read_table(pd.DataFrame({"a": ["35%", "40"]})).numbers("a")


def test_a_percentage_for_each_brand_is_an_attribute(long):
    fat = long["brand"].map({"heinz": "1%", "hunts": "2%", "store": "2%"})
    assert bc.read_panel(long.assign(fat=fat)).attributes["fat"] == ("1%", "2%", "2%")


@pytest.mark.parametrize(
    ("header", "frequency", "days"),
    [
        ("week", "W", ["2024-01-01", "2024-01-08"]),
        ("week_ending", "W", ["2024-01-07", "2024-01-14"]),
        ("period", "M", ["2024-01-01", "2024-02-01"]),
        ("period", "Q", ["2024-01-01", "2024-04-01"]),
    ],
)
def test_periods_are_dates(header, frequency, days, tmp_path):
    frame = pd.DataFrame({header: pd.period_range("2024-01-01", periods=2, freq=frequency)})
    frame.to_parquet(path := tmp_path / "data.parquet")
    for source in (frame, frame.astype(object), frame.astype("category"), path):
        times, dated = read_table(source).times(header)
        assert dated
        assert times.astype("datetime64[D]").astype(str).tolist() == days


def test_a_brand_called_na(wide, long, write, assert_clean):
    brands = ["heinz", "hunts", "NA"]
    for frame, ways in ((wide, [{}]), (long, [{"brands": brands}, {"missing": []}])):
        path = write(frame.to_csv(index=False).replace("store", "NA"))
        for options in ways:
            assert_clean(bc.read_panel(path, **options), brands=brands)
    with pytest.raises(bc.DataError, match=r"'NA' is a missing value. If .* pass missing=\[\]"):
        bc.read_panel(path)


def test_a_header_that_only_ends_in_na_makes_no_brand(wide):
    wide.loc[2, "choice"] = "NA"
    with pytest.raises(bc.DataError, match="'NA' is a missing value"):
        bc.read_panel(wide.assign(income_na=0))


def test_a_state_called_na():
    table = pd.DataFrame({"id": [1, 1, 2, 2], "period": [1, 2, 1, 2], "state": ["NA", "B"] * 2})
    assert bc.read_states(table, states=["NA", "B"]).states == ("NA", "B")


@pytest.mark.parametrize("missing", [[-99], ["-99"], -99, {"price": [-99]}])
def test_a_stated_code_is_missing(missing, frame, write):
    column = "price" if "price" in frame else "price.hunts"
    frame.loc[4, column] = -99
    for source in (frame, write(frame.to_csv(index=False, sep=";", decimal=","))):
        panel = bc.read_panel(source, missing=missing)
        assert panel["feature"].sum() == 4
        with pytest.raises(bc.DataError, match=f"column '{column}': .* a code in missing="):
            panel["price"]


def test_codes_for_one_variable_leave_the_others_alone():
    frame = pd.DataFrame({"id": [98, 99], "size": np.float32([99.9, 99]), "note": ["?", "a"]})
    table = read_table(frame, missing={"size": [99, 99.9], "note": "?"})
    assert [table.missing(header).tolist() for header in frame] == [[0, 0], [1, 1], [1, 0]]


def test_the_builder_fills_a_coded_shelf_price():
    lines = pd.DataFrame({"household": 1, "week": [1, 2], "brand": ["A", "B"]})
    shelf = pd.DataFrame({"week": [1, 2], "price.A": [2.0, 999], "price.B": [3.0, 4.0]})
    panel = bc.build_panel(lines, prices=shelf, missing=[999], fill="chain")
    assert panel["price"].tolist() == [[2, 3], [2, 4]]
