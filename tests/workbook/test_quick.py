"""The quick profile runs, judges nothing, and says what it is on every table."""

import json

import pytest

from brandchoice.cli import main
from brandchoice.workbook.published import study_names


@pytest.mark.notebooks
@pytest.mark.parametrize("name", study_names())
def test_a_quick_run(name, tmp_path):
    assert main(["run", name, "--profile", "quick", "--out", str(tmp_path)]) == 0
    card = json.loads((tmp_path / "scorecard.json").read_bytes())
    assert card["profile"] == "quick"
    assert {claim["verdict"] for claim in card["studies"][name]["claims"]} <= {"shown"}
    tables = list((tmp_path / name).glob("*.csv"))
    assert tables and all("Quick profile" in table.read_text("utf-8") for table in tables)
    assert main(["check", str(tmp_path)]) == 2
