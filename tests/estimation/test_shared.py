"""A fit saved with data=False keeps its estimates, and nothing of any household."""

import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import brandchoice as bc
from logit_cases import random_exposures, random_panel

RELEASED = Path(__file__).parents[1] / "released" / "results_format_1.json"


def shared(item, tmp_path):
    bc.save(item, tmp_path / "shared.json", data=False)
    return bc.load(tmp_path / "shared.json")


def array_shapes(node):
    if isinstance(node, dict) and node.get("type") == "array":
        yield node["shape"]
    elif isinstance(node, dict | list):
        for each in node.values() if isinstance(node, dict) else node:
            yield from array_shapes(each)


def test_every_family_keeps_its_estimates_and_predicts_or_refuses(tmp_path):
    fits, predicted = bc.load(RELEASED)["fits"], 0
    for name, again in shared(fits, tmp_path).items():
        fit, data = fits[name], fits[name].model._data
        assert str(again) == str(fit) and again.bic == fit.bic, name
        assert again.cov_params().equals(fit.cov_params())
        assert again.conf_int(0.1).equals(fit.conf_int(0.1))
        assert again.delta(lambda p: p.iloc[:2] ** 2).equals(fit.delta(lambda p: p.iloc[:2] ** 2))
        if again._specification is None:
            with pytest.raises(bc.DataError, match="cannot be rebuilt"):
                again.predict(data)
            continue
        some = data.select(data.households[::2])
        expected = fit.predict().loc[list(some.households)]
        np.testing.assert_allclose(again.predict(some), expected, rtol=1e-9, err_msg=name)
        scores = fit.loglike_by_household(weights=np.ones(len(data.households)))
        np.testing.assert_allclose(again.loglike_by_household(some), scores.iloc[::2], rtol=1e-9)
        predicted += 1
    assert predicted >= 3


@pytest.mark.parametrize("exposed", [False, True])
def test_nothing_of_a_household_is_in_the_file(tmp_path, exposed):
    panel = random_panel(households=60)
    panel = replace(panel, households=pd.Index([f"secret {i}" for i in range(60)]))
    terms = ["price", bc.Adstock(random_exposures(panel)) if exposed else bc.Loyalty()]
    fixed = {"adstock.retention": 0.8} if exposed else None
    fit = bc.Logit(panel, terms).fit(weights=np.linspace(1, 2, 60), cov_type="cluster", fixed=fixed)
    said = ("Odd: household secret 7, occasion 2.", "It's 'secret 9'.", "On a bound: 'price'.")
    again = shared(replace(fit, warnings=said), tmp_path)
    text = (tmp_path / "shared.json").read_text("utf-8")
    assert "secret" not in text and again.warnings[2] == said[2]
    assert max(max(shape) for shape in array_shapes(json.loads(text))) < 10


def test_what_needs_the_data_is_refused_by_name(tmp_path):
    panel = random_panel(households=40)
    fit = bc.Logit(panel, ["price"]).fit()
    again = shared(fit, tmp_path)
    for call in (again.predict, lambda: again.bootstrap(), lambda: again.model):
        with pytest.raises(bc.DataError, match="saved without its data"):
            call()
    with pytest.raises(TypeError, match="Panel cannot be saved with data=False"):
        shared({"fit": fit, "panel": panel}, tmp_path)
    code = (
        "import brandchoice as bc, sys; print(bc.load(sys.argv[1]).predict(sys.argv[2]).iat[0,0])"
    )
    panel.to_frame().to_csv(tmp_path / "new.csv", index=False)
    command = [sys.executable, "-c", code, tmp_path / "shared.json", tmp_path / "new.csv"]
    assert float(subprocess.check_output(command)) == pytest.approx(fit.predict().iat[0, 0])
