"""Input that gets an error naming the cause and the place."""

import gzip

import numpy as np
import pandas as pd
import pytest

import brandchoice as bc
from brandchoice.data import arrays
from brandchoice.data.files.read import read_table


def changed(frame, row, column, cell):
    frame = frame.astype({column: object})
    frame.loc[row, column] = cell
    return frame


def refused(message):
    return pytest.raises(bc.DataError, match=message)


@pytest.mark.parametrize("cell", ["", "NA", "n/a", "inf", "#DIV/0!", "about 2", "-", "no", "2.5.1"])
def test_faulty_cell_is_named_when_its_variable_is_used(cell, frame, write):
    column = "price" if "price" in frame else "price.hunts"
    panel = bc.read_panel(write("Title\n" + changed(frame, 4, column, cell).to_csv(index=False)))
    assert len(panel) == 6
    assert panel["feature"].sum() == 4
    for use in (
        lambda: panel["Price"],
        panel.marketing_variables,
        lambda: bc.Logit(panel, ["price"]),
    ):
        with refused(rf"data.csv, line 7, column '{column}': .* is not a finite number"):
            use()


def test_place_in_a_long_file_and_in_excel(long, write, tmp_path):
    many = pd.concat([long.assign(household=long["household"] + 20 * i) for i in range(30)])
    many = changed(many.reset_index(drop=True), 500, "chosen", 2)
    with refused("data.csv, line 504, column 'chosen': '2' is not 0/1"):
        bc.read_panel(write("Title\n\n" + many.to_csv(index=False)))
    changed(long, 4, "chosen", 2).to_excel(tmp_path / "book.xlsx", index=False, startrow=2)
    with refused("book.xlsx, row 8, column 'chosen'"):
        bc.read_panel(tmp_path / "book.xlsx")


@pytest.mark.parametrize(
    "damage",
    [lambda f: f["feature"].astype(str) + " ads", lambda f: f["feature"].replace(0, "NA")],
    ids=["units", "mostly missing"],
)
def test_default_model_never_drops_a_damaged_variable(damage, long):
    with refused("row 0, column 'feature'"):
        bc.read_panel(long.assign(feature=damage(long))).marketing_variables()


def test_faults_in_unused_columns_do_not_stop_a_default_model(frame):
    extra = frame.assign(income=frame["household"].map({7: 52.0}), comment="fine")
    assert bc.read_panel(extra).marketing_variables() == ["price", "feature"]


def test_price_that_one_brand_lacks_and_misspelt_header(wide):
    with refused("no column of 'price' for 'store'"):
        bc.read_panel(wide.drop(columns="price.store"))["price"]
    with refused("no column of 'feature' for 'store', but has one for 'stoer'"):
        bc.read_panel(wide.rename(columns={"feature.store": "feature.stoer"}))["feature"]


@pytest.mark.parametrize(
    ("row", "column", "cell", "message"),
    [
        (4, "chosen", 0, "row 3: this occasion has 0 chosen brands"),
        (5, "chosen", 1, "row 3: this occasion has 2 chosen brands"),
        (5, "chosen", "maybe", "row 5, column 'chosen': 'maybe' is not 0/1"),
        (5, "chosen", None, "row 5, column 'chosen': the cell is empty, and so is not 0/1"),
        (5, "brand", "hunts", "row 5 has the same household, occasion and brand as row 4"),
        (5, "brand", None, "row 5, column 'brand': the cell is empty, and so is a missing value"),
        (5, "household", "#N/A", "row 5, column 'household': '#N/A' is a missing value"),
        (5, "household", "1.23457E+11", "row 5, column 'household': .* has lost its last digits"),
    ],
)
def test_long_table(row, column, cell, message, long):
    with refused(message):
        bc.read_panel(changed(long, row, column, cell))


def test_named_choices_in_a_long_table(wide, long):
    long["chosen"] = wide["choice"].repeat(3).to_numpy()
    with refused("row 2, column 'chosen': 'hunts' is a second chosen brand"):
        bc.read_panel(changed(long, 2, "chosen", "hunts"))
    with refused("row 3, column 'chosen': 'hunts' is chosen, but not on offer"):
        bc.read_panel(long.drop(index=4))


def test_chosen_brand_unknown_missing_or_not_on_offer(wide, long):
    with refused("row 2, column 'choice': 'hienz' is not one of the brands. Did you mean 'heinz'"):
        bc.read_panel(changed(wide, 2, "choice", "hienz"))
    with refused("row 2, column 'choice': the cell is empty, and so is a missing value"):
        bc.read_panel(changed(wide, 2, "choice", None))
    with refused("row 3, column 'choice': the chosen brand 'store' is not on offer"):
        bc.read_panel(wide.assign(**{"available.store": [1, 1, 1, 0, 1, 1]}))
    with refused("row 4, column 'chosen': the chosen brand 'hunts' is not on offer"):
        bc.read_panel(long.assign(available=long.index != 4))


def test_numbered_choices_under_named_headers(wide):
    with refused("numbers the brands, and the headers name them"):
        bc.read_panel(wide.assign(choice=[1, 2, 1, 3, 3, 2]))


def test_misspelt_brand_in_a_long_table_gives_a_warning(long):
    many = pd.concat([long, long.assign(household=long["household"] + 1)], ignore_index=True)
    with pytest.warns(
        bc.DataWarning, match="row 3, column 'brand': 'hienz' .* misspelling of 'heinz'"
    ):
        bc.read_panel(changed(many, 3, "brand", "hienz"))
    assert "heinz light" in bc.read_panel(changed(many, 5, "brand", "heinz light")).brands


def test_duplicated_keys_and_headers(wide, write):
    with refused("row 2 has the same household and occasion as row 1"):
        bc.read_panel(wide.drop(columns="date").assign(occasion=[1, 2, 2, 1, 2, 3]))
    with refused("both named 'Choice'"):
        bc.read_panel(wide.assign(Choice="heinz"))
    with refused("'price.heinz' and 'heinz_price' both hold 'price'"):
        bc.read_panel(wide.assign(heinz_price=1.0))
    with refused("line 8, column 'household': 'household' repeats the header"):
        bc.read_panel(write(wide[["household", "choice"]].to_csv(index=False) * 2))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('id,a\n1,"1,234"\n2,"2,500"\n', "line 2, column 'a': '1,234' could have a decimal or a"),
        ("id;a\n1;1.234\n2;2.500\n", "line 2, column 'a': '1.234' could have a decimal or a"),
        ("id;a\n1;1,5\n2;2,5\n3;2.5\n", "line 4, column 'a': '2.5' has another decimal mark"),
    ],
)
def test_comma_that_could_be_either_mark(text, message, write):
    with refused(message):
        read_table(write(text)).numbers("a")


def test_other_text_settles_the_mark_but_typed_cells_do_not(write):
    assert read_table(write("a;b\n1.234;0,5\n2.500;1\n")).numbers("a").tolist() == [1234, 2500]
    with refused("could have a decimal or a thousands mark"):
        read_table(pd.DataFrame({"a": ["1,234", 1.5], "b": [0.5, 1.5]}, dtype=object)).numbers("a")


def test_misspelt_names_get_a_suggestion(wide, long, write, tmp_path):
    with refused("no column in the DataFrame named 'houshold'. Did you mean 'household'"):
        bc.read_panel(wide, household="houshold")
    with refused("name it with household=. Did you mean 'houshold'"):
        bc.read_panel(wide.rename(columns={"household": "houshold"}))
    with refused("Did you mean choice='chosn'"):
        bc.read_panel(long.rename(columns={"chosen": "chosn"}))
    with refused("no variable 'prise'. Did you mean 'price'"):
        bc.read_panel(wide)["prise"]
    write("", "purchases.csv")
    with refused("Did you mean 'purchases.csv'"):
        bc.read_panel(tmp_path / "purchase.csv")


@pytest.mark.parametrize(
    "form",
    [
        lambda f: f,
        lambda f: f.drop(columns="chosen"),
        lambda f: f.drop(columns="chosen").rename(columns={"brand": "choice"}),
        lambda f: f.drop(columns=["chosen", "date"]).assign(basket=[1, 1, 2, 3, 4, 4]),
        lambda f: f.assign(date="2024-01-05"),
    ],
)
def test_raw_export_points_to_the_builder(form, long):
    with refused("raw purchase export.*build_panel"):
        bc.read_panel(form(long[long["chosen"] == 1]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "data.csv is empty"),
        ("id,choice\n", "no rows of data"),
        ("id,choice,n\n1,a,1\n1,b\n1,a,1\n", "line 3: the row has 2 cells and the header has 3"),
        ("id,choice,n\n1,a,2,5\n1,b,3,5\n", "line 2: the row has 4 cells and the header has 3"),
        ('id,choice\n1,"a\n1,b\n2,a\n', "line 2: a quotation mark opens here"),
        (bytes(range(256)), "is not text"),
        (b"\xd0\xcf\x11\xe0 and so on", "old or encrypted Excel file"),
        (b"PK\x03\x04 and so on", "cannot be read as an Excel file"),
        (b"PAR1 and so on", "cannot be read as a Parquet file"),
        (b"<stata_dta> and so on", "cannot be read as a Stata file"),
        (gzip.compress(b"id,choice\n1,a\n", mtime=0)[:-6], "damaged gzip"),
    ],
    ids=lambda each: each if isinstance(each, str) else "bytes",
)
def test_broken_files(content, message, write):
    with refused(message):
        bc.read_panel(write(content))


def test_wrong_arguments(wide, tmp_path):
    for source, options, message in [
        (wide.to_numpy(), {}, "not a ndarray"),
        (tmp_path, {}, "Cannot open"),
        (wide, {"decimal": ";"}, "decimal must be"),
        (wide, {"dayfirst": "no"}, "dayfirst must be"),
        (wide, {"brands": "heinz"}, "a list of names"),
        (wide, {"brands": ["a", "b"]}, "names any of the brands 'a', 'b'"),
        (wide, {"occasion": "household"}, "cannot serve as each of"),
        (wide.assign(household=[[1]] * 6), {}, "holds lists or records"),
    ]:
        with refused(message):
            bc.read_panel(source, **options)


def test_limits_refuse_before_allocating(long, monkeypatch):
    with refused("1,001 brands, and the limit is 1,000"):
        bc.read_panel(pd.DataFrame({"id": 1, "choice": np.arange(1001)}))
    monkeypatch.setattr(arrays, "MAX_CELLS", 35)
    with refused("2 variables by 3 brands by 6 purchases make 36 cells, and the limit is 35"):
        bc.read_panel(long)
