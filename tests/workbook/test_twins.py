"""A twin of a normal sample, whose settings are known in closed form."""

import json

import numpy as np
import pandas as pd
import pytest

import brandchoice as bc
from brandchoice.data.resources import ROOT_VARIABLE
from brandchoice.workbook import Source, Study
from brandchoice.workbook.folder import OUTPUT_VARIABLE, RECORD

PUBLISHED = """
order = 1
title = "A toy"
source = "A test"
notebook = "toy.ipynb"
retired = ["old"]
[tables.t]
title = "As printed"
columns = ["a", "b"]
rows = { x = ["1.50", "2"], y = ["0.1", ""] }
[twins.sample]
about = "a normal sample"
[twins.sample.settings]
mean = { about = "the mean", start = 0, lower = -10, upper = 10 }
spread = { about = "the spread", start = 1, lower = 0.1, upper = 10 }
"""
CLAIMS = {
    "mean": ("3.00", "pinned = true\nnote = 'Sets the mean.'"),
    "error": ("0.100", "pinned = true\nnote = 'Sets the spread.'"),
    "upper": ("5.56", "headline = true\ncontrol = 'a uniform sample'"),  # 3 + 1.28 * 2
    "lower": ("2.00", "cause = 'setting'"),
    "least": ("-2.9", "headline = true\ncontrol = 'a uniform sample'"),
}


def moments(settings, rng, uniform=False):
    draws = rng.uniform(-(3**0.5), 3**0.5, 400) if uniform else rng.normal(size=400)
    x = settings["mean"] + settings["spread"] * draws
    lower, upper = np.quantile(x, [0.1, 0.9])
    return {
        "mean": x.mean(),
        "error": x.std() / 20,
        "upper": upper,
        "lower": lower,
        "least": min(x),
    }


@pytest.fixture
def study(tmp_path, monkeypatch):
    text = PUBLISHED
    for name, (number, more) in CLAIMS.items():
        text += f"[claims.{name}]\nexhibit = 'Twin'\nbasis = 'simulated'\ntwin = 'sample'\n"
        text += f"about = 'The {name}'\npublished = '{number}'\n{more}\n"
    (tmp_path / "data/published").mkdir(parents=True)
    (tmp_path / "data/published/toy.toml").write_text(text, "utf-8")
    monkeypatch.setenv(ROOT_VARIABLE, str(tmp_path))
    monkeypatch.setenv(OUTPUT_VARIABLE, str(tmp_path))
    return Study("toy")


def judged(study, settings, folder):
    repeats = bc.repeat(lambda _, rng: moments(settings, rng), 100, seed=1)
    wrong = bc.repeat(lambda _, rng: moments(settings, rng, uniform=True), 100, seed=2)
    study.claim_twin("Twin", "sample", settings, repeats, control=wrong)
    study.finish()
    return {c["id"]: c for c in json.loads((folder / "toy" / RECORD).read_bytes())["claims"]}


def test_it_is_solved_once_and_judged_on_what_was_left_out(study, tmp_path):
    settings = study.calibrate("sample", moments)
    assert settings == pytest.approx({"mean": 3, "spread": 2}, abs=0.09)  # four Monte Carlo errors
    assert study.calibrate("sample", None) == settings  # stored, so nothing is simulated
    assert study.calibrate("sample", moments, again=True) == settings
    claims = judged(study, settings, tmp_path)
    assert [claims[pin]["behind"] for pin in ("mean", "error")] == [{"pin met": 1}] * 2
    verdicts = [claims[name]["verdict"] for name in ("mean", "lower", "least")]
    assert verdicts == ["shown", "differs", "consistent"]


def test_settings_that_miss_a_pin_are_noticed(study, tmp_path):
    claims = judged(study, {"mean": 3.2, "spread": 2}, tmp_path)
    assert [claims[pin]["behind"]["pin met"] for pin in ("mean", "error")] == [0, 1]


def test_a_solution_for_other_pins_is_refused(study, tmp_path):
    study.calibrate("sample", moments)
    file = tmp_path / "data/twins/toy_sample.json"
    file.write_text(file.read_text("utf-8").replace('"3.00"', '"4.00"'), "utf-8")
    with pytest.raises(ValueError, match="other pins"):
        study.calibrate("sample", moments)


def test_a_retired_claim_is_only_named(study, capsys):
    study.claim("old", 1.0)
    assert "no longer makes the claim old" in capsys.readouterr().out


def test_a_printed_table_and_ours_are_one_exhibit(study, tmp_path):
    ours = pd.DataFrame({"a": [1.4449, 0.26], "b": [2.2, np.nan]}, ["x", "y"])
    study.beside("Table 1", "t", ours, on=Source("simulated", "a toy"), title="Both")
    rows = (tmp_path / "toy/table_1.tex").read_text("utf-8").replace(" ", "")
    assert "x&1.50&1.44&2&2" in rows and "y&0.1&0.3&&" in rows


def test_an_exhibit_after_the_record_is_refused(study, tmp_path):
    judged(study, {"mean": 3, "spread": 2}, tmp_path)
    with pytest.raises(ValueError, match="comes after finish"):
        study.table("Late", pd.Series([1.0]), on=Source("simulated", "a toy"), title="Too late")
