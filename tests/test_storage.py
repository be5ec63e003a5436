"""Saved results open whole, in this release and in every later one."""

import json
import os

import numpy as np
import pandas as pd
import pytest

import brandchoice as bc
from logit_cases import Recency, random_exposures, random_panel

PANEL = random_panel(households=150, gaps=True)


def reloaded(result, tmp_path, **options):
    bc.save(result, tmp_path / "fit.json")
    return bc.load(tmp_path / "fit.json", **options)


def test_a_logit_with_every_kind_of_term(tmp_path):
    frame = PANEL.to_frame().assign(household=lambda f: f["household"].map("{:04d}".format))
    panel = bc.read_panel(frame)
    seen = random_exposures(panel)
    terms = [
        bc.ByBrand("price"),
        bc.Loyalty(by=dict(zip(panel.brands, "xxyz", strict=True))),
        bc.Adstock(seen),
    ]
    options = {
        "weights": np.linspace(1, 2, 150),
        "cov_type": "cluster",
        "fixed": {"adstock.retention": 0.8},
    }
    fit = bc.Logit(panel, terms, warmup=1, base="b2", offset="deal").fit(**options)
    again = reloaded(fit, tmp_path)
    assert str(again) == str(fit) and again.convergence == fit.convergence
    pd.testing.assert_frame_equal(again.cov_params(), fit.cov_params(), check_exact=True)
    pd.testing.assert_frame_equal(
        again.predict(frame.head(9)), fit.predict(frame.head(9)), check_exact=True
    )
    pd.testing.assert_frame_equal(again.simulate().to_frame(), fit.simulate().to_frame())
    assert again.profile_interval("loyalty") == fit.profile_interval("loyalty")


def test_an_iteration_and_a_bootstrap_share_one_copy_of_the_data(tmp_path):
    iteration = bc.Logit(bc.datasets.yogurt(), ["price", bc.Loyalty()]).iterate()
    stored = {
        "iteration": iteration,
        "fit": iteration.result,
        "draws": iteration.result.bootstrap(3),
    }
    again = reloaded(stored, tmp_path)
    pd.testing.assert_frame_equal(again["iteration"].history, iteration.history, check_exact=True)
    pd.testing.assert_frame_equal(again["draws"].draws, stored["draws"].draws, check_exact=True)
    assert again["fit"] is again["iteration"].result


def test_a_users_term_is_passed_again_and_checked(tmp_path):
    class Other(Recency):
        def values(self, panel, theta):
            return super().values(panel, theta) ** 2

    fit = bc.Logit(PANEL, ["price", Recency()]).fit(fixed={"recency.rate": 0.5})
    assert reloaded(fit, tmp_path, terms=[Recency()]).predict().equals(fit.predict())
    with pytest.raises(bc.DataError, match="needs your term 'recency'"):
        reloaded(fit, tmp_path)
    with pytest.raises(bc.DataError, match="not the terms that were fitted"):
        reloaded(fit, tmp_path, terms=[Other()])


def test_damaged_and_newer_files_are_refused_and_a_failed_save_loses_nothing(tmp_path):
    path = tmp_path / "fit.json"
    bc.save(bc.Logit(PANEL, ["price"]).fit(), path)
    text = path.read_text("utf-8")
    with pytest.raises(TypeError, match="cannot be saved"):
        bc.save(object(), path)
    assert path.read_text("utf-8") == text
    unsigned = json.dumps({k: v for k, v in json.loads(text).items() if k != "sha256"})
    for damaged, message in [
        (text[:-50], "damaged"),
        (text.replace('"llf"', '"lf"'), "damaged"),
        (unsigned.replace('"llf"', '"lf"'), "damaged"),
        (unsigned.replace('"Logit"', '"Popen"'), "does not know 'Popen'"),
        ('{"format": Infinity, "result": 1}', "damaged"),
        ('{"format": 1, "result": ' + "[" * 900 + "]" * 900 + "}", "damaged"),
        (json.dumps(json.loads(text) | {"format": 2}), "upgrade"),
    ]:
        path.write_text(damaged, "utf-8")
        with pytest.raises(bc.DataError, match=message):
            bc.load(path)


@pytest.mark.skipif(os.name != "posix", reason="Windows has no modes, and restricts links.")
def test_saving_keeps_a_files_permissions_and_a_link_to_it(tmp_path):
    path, link = tmp_path / "fit.json", tmp_path / "latest.json"
    path.touch(0o600)
    link.symlink_to(path)
    bc.save([1], link)
    assert (path.stat().st_mode & 0o777, link.is_symlink(), bc.load(path)) == (0o600, True, [1])
