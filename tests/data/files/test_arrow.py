"""Arrow tables, and folders of Parquet parts."""

import pandas as pd
import pyarrow as pa
import pytest

import brandchoice as bc
from brandchoice.data.files.read import read_table


class Exporter:
    """Offers nothing but the Arrow stream, through which polars and DuckDB are read."""

    def __init__(self, table):
        self.__arrow_c_stream__ = table.__arrow_c_stream__


@pytest.mark.parametrize("text", [pa.string(), pa.string_view(), pa.binary()], ids=str)
@pytest.mark.parametrize("categories", [True, False])
def test_arrow_table(text, categories, wide, assert_clean):
    choice = pa.array(wide["choice"].tolist(), text)
    table = pa.table(wide.drop(columns="choice"))
    table = table.append_column("choice", choice.dictionary_encode() if categories else choice)
    assert_clean(bc.read_panel(table))
    assert_clean(bc.read_panel(Exporter(table)))


def test_names_stored_as_bytes(wide, tmp_path, assert_clean):
    wide["choice"] = [name.encode() for name in wide["choice"]]
    wide.to_parquet(tmp_path / "data.parquet")
    assert_clean(bc.read_panel(wide))
    assert_clean(bc.read_panel(tmp_path / "data.parquet"))


def test_parts_are_read_in_the_order_of_their_numbers(wide, tmp_path, assert_clean):
    for row in range(6):
        wide.drop(columns="date").iloc[[row]].to_parquet(tmp_path / f"part.{row + 8}.parquet")
    for other in ("_SUCCESS", ".part.8.parquet.crc", "README.md"):
        (tmp_path / other).touch()
    assert_clean(bc.read_panel(tmp_path), dated=False)


@pytest.mark.parametrize("by", [["household"], ["choice", "date"]])
def test_partitioned_folder(by, wide, tmp_path, assert_clean):
    wide["household"] = wide["household"].map({7: "007", 12: "7"})
    wide.to_parquet(tmp_path, partition_cols=by)
    assert_clean(bc.read_panel(tmp_path), households=["007", "7"])


def test_partitions_that_lose_the_order_are_a_warning(wide, tmp_path):
    wide.drop(columns="date").to_parquet(tmp_path, partition_cols=["choice"])
    with pytest.warns(bc.DataWarning, match="split into folders by 'choice'"):
        bc.read_panel(tmp_path)


def test_parts_may_differ_in_their_types_but_not_in_their_columns(tmp_path):
    pd.DataFrame({"a": [1]}).to_parquet(tmp_path / "1.parquet")
    pd.DataFrame({"a": [2.5]}).to_parquet(tmp_path / "2.parquet")
    assert read_table(tmp_path).numbers("a").tolist() == [1, 2.5]
    pd.DataFrame({"a": [3], "b": [4]}).to_parquet(tmp_path / "3.parquet")
    with pytest.raises(bc.DataError, match=r"3.parquet have different columns.*'b'"):
        read_table(tmp_path)
    (tmp_path / "3.parquet").write_bytes(b"")
    with pytest.raises(bc.DataError, match=r"3.parquet cannot be read as a Parquet file"):
        read_table(tmp_path)
    (tmp_path / "_delta_log").mkdir()
    with pytest.raises(bc.DataError, match="is a Delta table"):
        read_table(tmp_path)
