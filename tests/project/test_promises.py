"""What was released keeps working: the public surface, and the files that users stored.

Never edit or remove an entry of tests/released. Run this file as a script to add new public names.
"""

import inspect
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import brandchoice as bc
from brandchoice.cli import _parser, main
from brandchoice.data.storable import STORABLE
from brandchoice.workbook import Source, Study
from brandchoice.workbook.folder import RunFolder, read_scorecard
from brandchoice.workbook.parameters import defaults_of
from brandchoice.workbook.published import papers

RELEASED = Path(__file__).parents[1] / "released"


def arguments(function):
    """Positional arguments in order, then `*`, then the keywords."""
    listed = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    keywords = [p.name for p in listed if p.kind in (p.KEYWORD_ONLY, p.VAR_KEYWORD)]
    return " ".join([*(p.name for p in listed if p.name not in keywords), "*", *keywords])


def surface():
    found = {}
    modules = {"": bc, "plots.": bc.plots, "datasets.": bc.datasets}
    public = {at + name: getattr(m, name) for at, m in modules.items() for name in m.__all__}
    public |= {"Study": Study, "Source": Source}
    for name, item in (STORABLE | public).items():
        if inspect.ismodule(item) or (inspect.isclass(item) and issubclass(item, Exception)):
            found[name] = "*"
            continue
        found[name] = arguments(item) if name in public and name != "Panel" else "*"
        members = dir(item) if inspect.isclass(item) else []
        described = " ".join(c.__doc__ or "" for c in getattr(item, "__mro__", ())).replace(
            ",", " "
        )
        fields = set(getattr(item, "__dataclass_fields__", ()))
        for member in {*members} - fields | fields & set(described.split()):
            if not member.startswith("_"):
                value = getattr(item, member, None)
                found[f"{name}.{member}"] = (
                    arguments(value) if inspect.isroutine(value) and callable(value) else "*"
                )
    for name, command in _parser()._subparsers._group_actions[0].choices.items():
        found[f"brandchoice {name}"] = " ".join(["*", *command._option_string_actions])
    for paper in papers():
        found[f"notebook {paper.name}"] = " ".join(["*", *defaults_of(paper)])
    return found


def released_surface():
    return json.loads((RELEASED / "surface.json").read_bytes())


def test_every_released_call_still_works():
    now, broken = surface(), []
    for name, then in released_surface().items():
        old_positional, old_keywords = (part.split() for part in then.split("*"))
        positional, keywords = (part.split() for part in now.get(name, "*").split("*"))
        in_place = positional[: len(old_positional)] == old_positional
        if not (name in now and in_place and set(old_keywords) <= {*positional, *keywords}):
            broken.append(name)
    assert broken == []


def test_no_name_becomes_public_unnoticed():
    assert sorted(surface().keys() - released_surface().keys()) == []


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


if __name__ == "__main__":
    earlier = released_surface() if (RELEASED / "surface.json").exists() else {}
    text = json.dumps(surface() | earlier, indent=0, sort_keys=True)
    (RELEASED / "surface.json").write_text(text + "\n", "utf-8")
