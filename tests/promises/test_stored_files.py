"""What users stored with a release opens whole, in a process that has imported nothing yet."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import brandchoice as bc
from brandchoice.cli import main
from brandchoice.workbook.folder import RunFolder, read_scorecard

RELEASED = Path(__file__).parents[1] / "released"


@pytest.fixture(scope="module")
def saved():
    return bc.load(RELEASED / "results_format_1.json")


def test_results_of_format_1_open_whole_and_predict(saved):
    assert len(saved["fits"]) >= 9
    for name, fit in saved["fits"].items():
        expected = saved["expected"][name]
        assert fit.params.equals(expected["params"]) and fit.bse.equals(expected["bse"]), name
        assert fit.loglike_by_household().sum() == pytest.approx(fit.llf, rel=1e-9), name
        np.testing.assert_allclose(
            fit.predict().head(), expected["predicted"], rtol=1e-8, atol=1e-12
        )
        assert str(fit.summary())
    for name, item in saved["others"].items():
        assert type(item).__name__ == name and repr(item)


def test_every_stored_object_gives_its_released_numbers_in_a_fresh_process():
    recorded = RELEASED / "numbers_format_1.json"
    script = Path(__file__).with_name("stored_numbers.py")
    command = [sys.executable, script, RELEASED / "results_format_1.json", recorded]
    now = json.loads(subprocess.check_output(command))
    for name, members in json.loads(recorded.read_bytes()).items():
        assert members, name
        for member, numbers in members.items():
            assert now[name][member] == pytest.approx(numbers, rel=1e-6, abs=1e-9), (name, member)


def test_a_run_folder_of_format_1_opens_whole(tmp_path, capsys):
    shutil.copy(RELEASED / "scorecard_format_1.json", tmp_path / "scorecard.json")
    before = read_scorecard(tmp_path)["studies"]["loyalty"]
    assert (
        main(["check", str(tmp_path), "--against", str(RELEASED / "scorecard_format_1.json")]) == 0
    )
    assert f"{len(before['values'])} values" in capsys.readouterr().out
    RunFolder(tmp_path).begin({"tour": {}})  # a later run into the same folder
    assert read_scorecard(tmp_path)["studies"]["loyalty"] == before
    assert before["claims"][0]["about"] in (tmp_path / "index.html").read_text("utf-8")
