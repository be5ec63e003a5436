"""Every study that fits data runs on a user's file, through papermill with changed parameters."""

import json
from pathlib import Path

import pytest

from brandchoice.cli import main
from brandchoice.workbook.parameters import defaults_of
from brandchoice.workbook.published import papers

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"
RELEASED = Path(__file__).parents[1] / "released" / "own_data"
RUNS = {
    "heterogeneity": ("purchases_long.csv",),
    "tour": ("raw_purchases.csv", "-p", "raw", "true"),
    "loyalty": ("purchases_wide.csv", "-p", "warmup", "2", "-p", "cov_type", "cluster"),
    "prediction": ("purchases_long.csv",),
    "learning": ("purchases_long.csv",),
    "flows": ("states.csv",),
    "inventory": ("trips.csv",),
    "recall": ("purchases_wide.csv",),
    "switching": ("weekly_sales.csv",),
}


def test_every_study_but_sampling_takes_data():
    assert {paper.name for paper in papers() if "data" not in defaults_of(paper)} == {"sampling"}
    assert {paper.name for paper in papers()} == {*RUNS, "sampling"}


@pytest.mark.notebooks
@pytest.mark.parametrize("name", RUNS)
def test_a_study_on_an_example_file(name, tmp_path):
    file, *options = RUNS[name]
    command = ["run", name, "--data", str(EXAMPLES / file), "--out", str(tmp_path), *options]
    assert main([*command, "--profile", "quick", "-p", "seed", "1"]) == 0
    study = json.loads((tmp_path / "scorecard.json").read_bytes())["studies"][name]
    own = [exhibit for exhibit in study["exhibits"] if exhibit["basis"] == "user"]
    assert study["claims"] == [] and study["reading"] and len(own) >= 3
    assert "substitute" not in {exhibit["basis"] for exhibit in study["exhibits"]}
    report = (tmp_path / "index.html").read_text("utf-8")
    assert report.index(f"How {file} was read") < report.index("<figure>")
    assert "Quick profile" in report
    assert main(["check", str(tmp_path), "--against", str(RELEASED / f"{name}.json")]) == 0
