"""A parameter's range holds in Jupyter and in the command, from one declaration."""

import math
from types import SimpleNamespace

import nbformat
import pytest

from brandchoice.workbook import check_ranges
from brandchoice.workbook.errors import UsageError
from brandchoice.workbook.parameters import assign

RANGES = {"cut": "(0, 1)", "warmup": "[0, inf)", "bands": "[1, 9]", "kind": ["plain", "robust"]}
PARAMETERS = """cut: float = 0.1
warmup: int | str = 1
bands: list[int] | None = None
kind: str | None = None"""


@pytest.fixture
def paper(tmp_path):
    keywords = ", ".join(f"{name}={allowed!r}" for name, allowed in RANGES.items())
    cells = [
        nbformat.v4.new_code_cell(PARAMETERS, metadata={"tags": ["parameters"]}),
        nbformat.v4.new_code_cell(f"%precision 3\ncheck_ranges(globals(), {keywords})"),
    ]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), tmp_path / "toy.ipynb")
    return SimpleNamespace(name="toy", path=tmp_path / "toy.ipynb")


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("cut", 20.0, "cut must be above 0 and below 1, and is 20"),
        ("cut", -1.0, "above 0"),
        ("cut", 1.0, "below 1"),
        ("warmup", -1, "warmup must be at least 0, and is -1"),
        ("bands", [1, 10], "at least 1 and at most 9, and is 10"),
        ("kind", "robbust", "robust"),
    ],
)
def test_a_value_out_of_range_is_refused_both_ways(paper, name, value, message):
    with pytest.raises(UsageError, match=message):
        check_ranges({name: value}, **{name: RANGES[name]})
    with pytest.raises(UsageError, match=message):
        assign([paper], {name: value}, {})


@pytest.mark.parametrize(
    ("name", "value"), [("cut", 0.99), ("warmup", 0), ("warmup", "early"), ("bands", [1, 9])]
)
def test_a_value_in_range_passes(paper, name, value):
    check_ranges({name: value}, **{name: RANGES[name]})
    assert assign([paper], {name: value}, {}) == {"toy": {name: value}}


def test_nan_is_in_no_range():
    with pytest.raises(UsageError):
        check_ranges({"cut": math.nan}, cut="(0, 1)")
