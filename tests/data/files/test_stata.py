"""Stata's labelled values, and its 4-byte floats."""

import numpy as np
import pandas as pd
import pytest

import brandchoice as bc
from brandchoice.data.files.read import read_table

NAMES = {1: "heinz", 2: "hunts", 3: "store"}
CODES = {name: code for code, name in NAMES.items()}


@pytest.fixture
def saved(tmp_path):
    def save(frame, **labels):
        frame = frame.rename(columns=lambda header: header.replace(".", "_"))
        frame.to_stata(tmp_path / "data.dta", write_index=False, value_labels=labels)
        return tmp_path / "data.dta"

    return save


def test_codes_are_numbers_and_labels_are_names(long, saved, assert_clean):
    labels = {"feature": {0: "Plain", 1: "Featured"}, "chosen": {0: "Left", 1: "Chosen"}}
    path = saved(long.assign(brand=long["brand"].map(CODES)), brand=NAMES, **labels)
    assert_clean(bc.read_panel(path))


@pytest.mark.parametrize("numbered", [True, False])
def test_labelled_choice_beside_numbered_or_named_headers(numbered, wide, saved, assert_clean):
    if numbered:
        parts = [header.split(".") for header in wide if "." in header]
        wide = wide.rename(columns={f"{v}.{b}": f"{v}{CODES[b]}" for v, b in parts})
    path = saved(wide.assign(choice=wide["choice"].map(CODES)), choice=NAMES)
    assert_clean(bc.read_panel(path))


def test_encoded_texts_are_read_as_the_texts(long, saved, assert_clean):
    long["feature"] = long["feature"].map({0: "no", 1: "yes"})
    backwards = {c: sorted(set(long[c].astype(str)), reverse=True) for c in long}
    encoded = pd.DataFrame({c: pd.Categorical(long[c].astype(str), backwards[c]) for c in long})
    assert_clean(bc.read_panel(saved(encoded)))


def test_a_label_on_two_codes_leaves_two_values(saved):
    table = read_table(saved(pd.DataFrame({"a": [1, 2, 3]}), a={1: "x", 2: "other", 3: "other"}))
    assert table.numbers("a").tolist() == [1, 2, 3]
    assert table.labels("a")[1] == ["other (2)", "other (3)", "x"]


def test_a_labelled_maker_is_an_attribute(long, saved):
    long["maker"] = np.where(long["brand"] == "store", 2, 1)
    panel = bc.read_panel(saved(long, maker={1: "national", 2: "private"}))
    assert panel.attributes["maker"] == ("national", "national", "private")
    assert panel.marketing_variables() == ["price", "feature"]


def test_a_labelled_refusal_is_no_number_but_the_ends_of_a_scale_are(saved):
    frame = pd.DataFrame({"income": [30, 45, -99], "liking": [1, 2, 3]})
    path = saved(frame, income={-99: "Refused"}, liking={1: "Low", 3: "High"})
    assert read_table(path).numbers("liking").tolist() == [1, 2, 3]
    with pytest.raises(bc.DataError, match="row 3, column 'income': 'Refused' is not a finite"):
        read_table(path).numbers("income")
    assert read_table(path, missing=[-99]).missing("income").tolist() == [False, False, True]


@pytest.mark.parametrize("column", ["household", "date"])
@pytest.mark.parametrize("dtype", ["float32", "Float32", "float32[pyarrow]"])
def test_ids_and_dates_too_long_for_their_floats(column, dtype, wide, saved):
    digits = wide["date"].str.replace("-", "").astype(float)
    wide[column] = (digits if column == "date" else wide[column] + 3e7).astype(dtype)
    for source in (wide, saved(wide.astype({column: "float32"}))):
        with pytest.raises(bc.DataError, match=f"column '{column}': .* a 4-byte float"):
            bc.read_panel(source)


def test_short_ids_in_floats(wide, saved, assert_clean):
    assert_clean(bc.read_panel(saved(wide.astype({"household": "float32"}))))
