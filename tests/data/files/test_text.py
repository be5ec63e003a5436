"""Encodings, quoting, ragged rows and headers of two rows."""

import csv
import io
import random

import pandas as pd
import pytest

import brandchoice as bc
from brandchoice.data.files import delimited
from brandchoice.data.files.read import read_table


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("name", ["Alba", "Café €", "Ÿ™", "Łaciate", "明治"])
def test_a_small_unicode_file_is_never_garbled(name, encoding, write):
    table = read_table(write(f"id,brand\n1,{name}\n".encode(encoding)))
    assert table.labels("brand")[1] == [name]


@pytest.mark.parametrize(
    ("name", "encoding", "garbled"),
    [("Łaciate", "cp1250", "£aciate"), ("Мир", "cp1251", "Ìèð"), ("Müller", "mac_roman", "MŸller")],
)
def test_an_assumed_encoding_is_a_warning(name, encoding, garbled, write):
    path = write(f"id,brand\n1,{name}\n2,Alba\n".encode(encoding))
    with pytest.warns(bc.DataWarning, match=f"Windows-1252 was assumed. That gives '{garbled}'"):
        read_table(path)
    assert name in read_table(path, encoding=encoding).labels("brand")[1]


def test_a_currency_sign_is_no_affected_name(write):
    table = read_table(write("id,price\n1,€2.50\n".encode("cp1252")))
    assert table.numbers("price").tolist() == [2.5]


@pytest.mark.parametrize("options", [{}, {"encoding": "utf-8"}, {"encoding": "klingon"}])
def test_bytes_in_no_accepted_encoding_are_refused(options, write):
    with pytest.raises(bc.DataError, match=r"is not text in .* encoding="):
        read_table(write("id,brand\n1,Ťuk\n".encode("cp1250")), **options)


@pytest.mark.parametrize(
    ("content", "message"),
    [(b"id,a\n1,b\n2,c\0\n", "line 3 holds a NUL"), (b"\xef\xbb\xbf", "data.csv is empty")],
)
def test_what_is_no_text_is_named(content, message, write):
    with pytest.raises(bc.DataError, match=message):
        read_table(write(content))


@pytest.mark.parametrize("seed", range(40))
def test_rows_and_lines_agree_with_pythons_own_parser(seed):
    rng = random.Random(seed)
    choices = ["a", "", " b", ' "c, d"', '"e""f"', 'g"h', '"i\nj"', '"k" l', "é "]
    rows = [rng.choices(choices, k=rng.choice([3, 3, 3, 4, 5])) for _ in range(12)]
    text = "".join(",".join(row) + rng.choice(["\n", "\r\n", "\r"]) for row in rows)
    reader, expected, line = csv.reader(io.StringIO(text, ""), skipinitialspace=True), {}, 1
    for row in reader:
        expected[line], line = row, reader.line_num + 1
    blocks, _ = delimited.split(text.encode(), "text")
    assert {n: row.tolist() for block in blocks for n, row in block.iterrows()} == expected


def test_the_line_of_a_short_row_counts_line_ends_within_cells(write):
    with pytest.raises(bc.DataError, match="line 5: the row has 2 cells"):
        read_table(write('id,note,n\n1,"a\nb",1\n2,c,1\n3,d\n4,e,1\n'))


@pytest.mark.parametrize(
    "header",
    [
        "household,date,choice,price,,,feature,,\n,,,{0},{0}",
        "household,date,choice,price,price,price,feature,feature,feature\n,,,{0},{0}",
        ",,,price,,,feature,,\nhousehold,date,choice,{0},{0}",
        "Catsup\n\nWho,,,price,,,feature\nhousehold,date,choice,{0},{0}",
    ],
)
def test_two_header_rows(header, wide, write, assert_clean):
    text = header.format("heinz,hunts,store") + "\n" + wide.to_csv(index=False, header=False)
    assert_clean(bc.read_panel(write(text)))


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize("indexed", [True, False])
def test_two_levels_of_columns_as_pandas_saves_them(suffix, indexed, wide, tmp_path, assert_clean):
    wide.columns = pd.MultiIndex.from_tuples([(*c.split("."), "")[:2] for c in wide])
    wide = wide.set_index("date") if indexed else wide
    (wide.to_csv if suffix == "csv" else wide.to_excel)(tmp_path / f"data.{suffix}")
    assert_clean(bc.read_panel(tmp_path / f"data.{suffix}"))


@pytest.mark.parametrize("title", [",,,Prices,,,Features,,", "Report,Catsup,\n,from,to"])
def test_a_title_is_not_joined_to_a_whole_header(title, wide, write, assert_clean):
    assert_clean(bc.read_panel(write(f"{title}\n{wide.to_csv(index=False)}")))
