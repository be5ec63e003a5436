"""Files that must give the clean file's values."""

import bz2
import gzip
import lzma
from contextlib import nullcontext
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pytest

import brandchoice as bc
from brandchoice.data.files.read import read_table


def csv(frame, **options):
    return frame.to_csv(**{"index": False, "lineterminator": "\n", **options})


def r_table(frame):
    return csv(frame.set_axis(range(1, len(frame) + 1)), index=True, index_label=False, sep=" ")


TEXTS = {
    "commas": csv,
    "tabs": lambda f: csv(f, sep="\t"),
    "bars": lambda f: csv(f, sep="|"),
    "semicolons and decimal commas": lambda f: csv(f, sep=";", decimal=","),
    "quoted decimal commas": lambda f: csv(f, decimal=","),
    "all quoted": lambda f: csv(f, quoting=1),
    "spaces after commas": lambda f: csv(f).replace(",", ", "),
    "byte-order mark": lambda f: csv(f).encode("utf-8-sig"),
    "UTF-16": lambda f: csv(f, sep="\t").encode("utf-16"),
    "UTF-16 without a mark": lambda f: csv(f).encode("utf-16-be"),
    "CRLF": lambda f: csv(f, lineterminator="\r\n"),
    "CR": lambda f: csv(f, lineterminator="\r"),
    "gzip": lambda f: gzip.compress(csv(f).encode()),
    "bzip2": lambda f: bz2.compress(csv(f).encode()),
    "xz": lambda f: lzma.compress(csv(f).encode()),
    "quoted after a space": lambda f: csv(f, quoting=1).replace(",", ", "),
    "aligned by spaces": lambda f: f.to_string(index=False),
    "title": lambda f: "Catsup panel, spring 2024\n\n" + csv(f),
    "padded title": lambda f: "Catsup" + "," * (f.shape[1] - 1) + "\n" + csv(f),
    "export details": lambda f: "Report,Catsup\nExported,2024-04-01\n" + csv(f),
    "separator hint": lambda f: "sep=;\n" + csv(f, sep=";"),
    "empty rows": lambda f: csv(f).replace("\n", "\n\n", 3) + ",,,,,\n   \n",
    "trailing separator": lambda f: csv(f).replace("\n", ",\n"),
    "pandas index": lambda f: csv(f, index=True),
    "pandas index saved twice": lambda f: csv(
        f.rename_axis("Unnamed: 0").reset_index(), index=True
    ),
    "reset index": lambda f: csv(f.reset_index()),
    "R index": lambda f: '""' + csv(f, index=True, quoting=2)[2:],
    "R index saved twice": lambda f: csv(f.rename_axis("X").reset_index()),
    "R write.table": r_table,
    "upper-case headers": lambda f: csv(f.rename(columns=lambda c: f" {c.upper()} ")),
    "reversed columns": lambda f: csv(f.iloc[:, ::-1]),
    "ids as 7.0": lambda f: csv(f.astype({"household": float})),
}


@pytest.mark.parametrize("form", TEXTS)
def test_text_file(form, frame, write, assert_clean):
    assert_clean(bc.read_panel(write(TEXTS[form](frame))))


@pytest.mark.parametrize("suffix", ["xlsx", "parquet", "dta"])
@pytest.mark.parametrize("index", [True, False])
def test_binary_file(suffix, index, frame, tmp_path, assert_clean):
    frame = frame.assign(date=pd.to_datetime(frame["date"])).sample(frac=1, random_state=0)
    path = tmp_path / f"data.{suffix}"
    if suffix == "dta":
        frame.rename(columns=lambda c: c.replace(".", "_")).to_stata(path, write_index=index)
    else:
        (frame.to_excel if suffix == "xlsx" else frame.to_parquet)(path, index=index)
    assert_clean(bc.read_panel(path))


def test_parquet_types_and_row_groups(wide, tmp_path, assert_clean):
    typed = wide.assign(
        choice=pd.Categorical(wide["choice"], ["store", "unused", "hunts", "heinz"]),
        date=pd.to_datetime(wide["date"]).dt.date,
    )
    typed["price.heinz"] = [Decimal(f"{price:.2f}") for price in wide["price.heinz"]]
    typed["feature.hunts"] = wide["feature.hunts"].astype(bool)
    typed.set_index("household").to_parquet(tmp_path / "data.parquet", row_group_size=4)
    assert_clean(bc.read_panel(tmp_path / "data.parquet"))


def test_parquet_index_that_is_stored_as_a_range(wide, tmp_path):
    indexed = wide.drop(columns="household").set_axis(pd.RangeIndex(10, 16, name="household"))
    indexed.to_parquet(tmp_path / "data.parquet")
    assert bc.read_panel(tmp_path / "data.parquet").households.tolist() == list(range(10, 16))


def test_excel_sheets_titles_and_offsets(wide, tmp_path, assert_clean):
    book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Panel")
    for row in [[None, "Catsup"], [], [None, *wide], *([None, *r] for r in wide.to_numpy())]:
        sheet.append(row)
    book.save(path)
    assert_clean(bc.read_panel(path))
    book.copy_worksheet(sheet)
    book.save(path)
    with pytest.raises(bc.DataError, match=r"'Panel', 'Panel Copy': name one with sheet="):
        bc.read_panel(path)
    assert_clean(bc.read_panel(path, sheet="panel"))


FRAMES = {
    "plain": lambda f: f,
    "named index": lambda f: f.set_index(["household", "date"]),
    "repeated index": lambda f: f.set_axis([0] * len(f)),
    "nullable": lambda f: f.convert_dtypes(),
    "arrow": lambda f: f.assign(date=pd.to_datetime(f["date"])).convert_dtypes(
        dtype_backend="pyarrow"
    ),
    "objects": lambda f: f.astype(object),
    "text": lambda f: f.astype(str),
    "categories": lambda f: f.astype("category"),
    "time zone": lambda f: f.assign(date=pd.to_datetime(f["date"]).dt.tz_localize("Asia/Tokyo")),
    "empty row": lambda f: f.reindex([-1, *f.index]),
}


@pytest.mark.parametrize("form", FRAMES)
def test_frame_is_read_and_left_unchanged(form, frame, assert_clean):
    given = FRAMES[form](frame)
    before = given.copy(deep=True)
    assert_clean(bc.read_panel(given))
    pd.testing.assert_frame_equal(given, before)


def test_panel_does_not_change_with_its_frame(wide, assert_clean):
    panel = bc.read_panel(wide)
    wide.iloc[0, 0], wide.iloc[0, 3] = 99, 0.0
    assert_clean(panel)


@pytest.mark.parametrize(
    "header", ["{v}.{b}", "{v}_{b}", "{b}_{v}", "{b} {v}", "{v}: {b}", "{v}-{b}"]
)
@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_brand_names_in_headers(header, encoding, wide, write, assert_clean):
    names = {"heinz": "Dr. Müller", "hunts": "Dr. Müller 1.5 l", "store": "Élan"}
    parts = {c: c.split(".") for c in wide if "." in c}
    wide = wide.rename(columns={c: header.format(v=v, b=names[b]) for c, (v, b) in parts.items()})
    text = csv(wide.assign(choice=wide["choice"].map(names)))
    with pytest.warns(bc.DataWarning) if encoding == "cp1252" else nullcontext():
        assert_clean(bc.read_panel(write(text.encode(encoding))), brands=names.values())


def test_camel_case_and_numbered_headers(wide, assert_clean):
    camel = wide.rename(columns=lambda c: c.title().replace(".", ""))
    assert_clean(bc.read_panel(camel))
    numbers = {"heinz": "1", "hunts": "2", "store": "11"}
    headers = {f"{v}.{b}": v + n for b, n in numbers.items() for v in ("price", "feature")}
    numbered = wide.rename(columns=headers).assign(choice=wide["choice"].map(numbers).astype(int))
    assert_clean(bc.read_panel(numbered), brands=numbers.values())


def test_choice_in_any_case(wide, assert_clean):
    wide["choice"] = ["heinz", "hunts", " HEINZ ", "store", "store.", "Hunts\u200b"]
    assert_clean(bc.read_panel(wide))


@pytest.mark.parametrize(
    "marks", [("0", "1"), ("FALSE", "TRUE"), ("no", "Yes"), ("0.0", "1.0"), (False, True)]
)
def test_choice_as_yes_or_no(marks, long, write, assert_clean):
    long["chosen"] = [marks[each] for each in long["chosen"]]
    assert_clean(bc.read_panel(long))
    assert_clean(bc.read_panel(write(csv(long))))


def test_choice_as_a_name_on_every_row(wide, long, assert_clean):
    assert_clean(bc.read_panel(long.assign(chosen=wide["choice"].str.upper().repeat(3).to_numpy())))


def test_brands_called_zero_and_one():
    table = {"id": 1, "occasion": [1, 1, 2, 2], "alt": [0, 1, 0, 1], "price": [3, 4, 5, 2]}
    assert bc.read_panel(pd.DataFrame({**table, "choice": [1, 1, 0, 0]})).choice.tolist() == [1, 0]
    assert bc.read_panel(pd.DataFrame({**table, "choice": [1, 0, 0, 1]})).choice.tolist() == [0, 1]


@pytest.mark.parametrize("ids", [("007", "7"), ("h9", "h10"), ("1.1", "1.10"), ("A", "a")])
def test_household_ids_stay_text(ids, frame, write, assert_clean):
    frame["household"] = frame["household"].map({7: ids[0], 12: ids[1]})
    assert_clean(bc.read_panel(write(csv(frame))), households=ids)


def test_missing_row_means_not_on_offer(long):
    panel = bc.read_panel(long.drop(index=[2, 9]))
    assert np.argwhere(~panel.available).tolist() == [[0, 2], [3, 0]]
    assert panel["price"][0].tolist() == [2.5, 2.25, 0.0]


def test_availability_columns(wide, long):
    wide["available.store"] = [0, 1, 1, 1, 1, 1]
    wide.loc[0, "price.store"] = np.nan
    long["available"] = long.index != 2
    long.loc[2, "price"] = np.nan
    for panel in map(bc.read_panel, (wide, long)):
        assert np.argwhere(~panel.available).tolist() == [[0, 2]]
        assert panel["price"][0].tolist() == [2.5, 2.25, 0.0]


def test_brand_that_nobody_bought_is_kept(wide):
    panel = bc.read_panel(wide.assign(**{"price.acme": 9.0, "feature.acme": 0, "price_paid": 1.0}))
    assert panel.brands == ("acme", "heinz", "hunts", "store")
    assert panel.variables == ("price", "feature", "price_paid")


def test_wide_table_with_a_column_of_products(wide):
    panel = bc.read_panel(wide.assign(product="catsup"))
    assert panel.choice.tolist() == [0, 1, 0, 2, 2, 1]


def test_row_ids_are_no_variable_of_a_long_table(long, assert_clean):
    assert_clean(bc.read_panel(long.assign(id=range(100, 118))))


def test_named_columns_and_order_of_brands(long):
    long.columns = ["Familie", "Tag", "Marke", "Kauf", "price", "feature"]
    named = {"household": "familie", "time": "Tag", "brand": "Marke", "choice": "Kauf"}
    panel = bc.read_panel(long, brands=["store", "Heinz", "hunts"], **named)
    assert panel.choice.tolist() == [1, 2, 1, 0, 0, 2]
    assert panel["price"][0].tolist() == [1.75, 2.5, 2.25]


def test_bare_sequences_may_carry_a_weight(wide):
    panel = bc.read_panel(wide[["household", "choice"]].assign(weight=[2, 2, 2, 1, 1, 1]))
    assert panel.choice.tolist() == [0, 1, 0, 2, 2, 1]
    assert panel["weight"][:, 0].tolist() == [2, 2, 2, 1, 1, 1]


def test_scenario_needs_no_choices(long):
    panel = bc.read_panel(long.drop(columns="chosen"), scenario=True)
    assert panel.choice.tolist() == [-1] * 6
    assert panel["price"][5].tolist() == [2.5, 1.85, 1.9]


@pytest.mark.parametrize(
    ("cells", "options", "values"),
    [
        (["1,234.5", "2,000"], {}, [1234.5, 2000]),
        (["1.234,5", "2.000"], {}, [1234.5, 2000]),
        (["1 234,5", "1'000"], {}, [1234.5, 1000]),
        (["1,234", "2,000"], {"decimal": ","}, [1.234, 2]),
        (["1,234", "2,000"], {"decimal": "."}, [1234, 2000]),
        (["1.234", "2.000"], {}, [1.234, 2]),
        (["$2.50", "(1.25)"], {}, [2.5, -1.25]),
        (["2.5E+06", "−3"], {}, [2.5e6, -3]),
        (["２．５", ".5"], {}, [2.5, 0.5]),
        (["35%", "0.7 %", "0"], {}, [0.35, 0.007, 0]),
        (["12,5%", "(5%)"], {}, [0.125, -0.05]),
        (["yes", "0"], {}, [1, 0]),
    ],
)
def test_numbers(cells, options, values):
    assert read_table(pd.DataFrame({"a": cells}), **options).numbers("a").tolist() == values


@pytest.mark.parametrize("form", TEXTS)
def test_long_files_are_read_as_short_ones_are(form, long, write):
    """The separator and the header come from the first few hundred lines alone."""
    many = pd.concat([long.assign(household=long["household"] + 20 * i) for i in range(25)])
    table = read_table(write(TEXTS[form](many.reset_index(drop=True))))
    assert table.numbers(table.require("price", "price")).tolist() == many["price"].tolist()


def test_notes_say_how_the_file_was_read(wide, write):
    text = "Catsup\n" + csv(wide.rename(columns={"household": "Ménage"}), sep=";", decimal=",")
    with pytest.warns(bc.DataWarning, match="Windows-1252 was assumed"):
        panel = bc.read_panel(write(text.encode("cp1252")), household="ménage")
    assert panel.notes == (
        "data.csv is Windows-1252 text, separated by semicolons.",
        "1 line(s) above the header were taken as a title.",
        "data.csv is not UTF-8, so Windows-1252 was assumed. That gives 'Ménage'.",
        "Columns: household is 'Ménage', time is 'date', choice is 'choice'.",
        "Commas in numbers were read as decimal marks.",
        "The table is wide: 6 rows give 6 purchases by 2 households.",
        "Brands: 'heinz', 'hunts', 'store'. Variables: 'price', 'feature'.",
    )
