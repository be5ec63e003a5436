"""A user's file with several stores, and what its report says."""

import json

import pandas as pd
import pytest

import brandchoice as bc
from brandchoice.cli import main
from brandchoice.studies.switching import caveats
from brandchoice.studies.switching.markets import reader


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    stores = [bc.datasets.store_orange_juice(n).to_frame("long").assign(store=n) for n in (54, 101)]
    path = tmp_path_factory.mktemp("stores") / "stores.csv"
    pd.concat(stores).to_csv(path, index=False)
    return path


def test_every_store_is_read_and_named(file):
    markets = reader(["101", "54"])(file)
    assert "2 markets" in markets.notes[0] and markets.notes[0].endswith("shows '101'.")
    for store in (101, 54):
        alone = bc.read_shares(file, store=store)
        assert (markets[str(store)].values == alone.values).all()
        assert {f"For '{store}': {note}" for note in alone.notes} <= set(markets.notes)


def test_each_store_can_keep_its_own_brands(file):
    markets = reader({"54": ["Tropicana"], "101": ["Minute Maid"]})(file)
    assert [each.brands[0] for each in markets.values()] == ["Tropicana", "Minute Maid"]


def test_the_advice_names_the_notebook_s_parameter(file):
    with pytest.raises(bc.DataError, match="choose it with `stores`") as refusal:
        reader(None)(file)
    assert "store=" not in str(refusal.value)


def test_a_store_among_the_columns_is_read_or_else_warned_of(file):
    assert len(reader(None)(file, store=54)) == 1
    with pytest.warns(UserWarning, match="is not used"):
        assert list(reader(["101"])(file, store=54)) == ["101"]


@pytest.mark.notebooks
def test_the_report_names_its_stores_and_carries_the_caveats(file, tmp_path):
    command = ["run", "switching", "--data", str(file), "--out", str(tmp_path)]
    assert main([*command, "-p", "stores", '["54", "101"]']) == 0
    study = json.loads((tmp_path / "scorecard.json").read_bytes())["studies"]["switching"]
    assert "'54'" in study["reading"][0] and "'101'" in study["reading"][0]
    titles = {exhibit["files"][0]: exhibit["title"] for exhibit in study["exhibits"]}
    for figure in ("the_data", "table_4_4_heat_maps", "table_4_5_flows", "a_promotion"):
        assert "54, the first of 2 markets" in titles[f"switching/{figure}.png"]
    values = {key: entry["value"] for key, entry in study["values"].items()}
    parts = [value for key, value in values.items() if key.endswith("contribution_(4.22)")]
    own = next(value for key, value in values.items() if key.startswith("table_4_4."))
    assert len(parts) == 4 and sum(parts) == pytest.approx(own)
    report = (tmp_path / "index.html").read_text("utf-8")
    assert caveats.RETENTION in report and caveats.DIP in report
