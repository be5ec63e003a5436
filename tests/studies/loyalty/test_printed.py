"""The curve that is rebuilt from four printed points, against closed forms and exact profiles."""

import numpy as np
import pandas as pd
import pytest

import brandchoice as bc
from brandchoice.studies.loyalty import experiments, printed
from brandchoice.workbook import Study
from brandchoice.workbook.published import paper

POINTS = np.array([0.7, 0.75, 0.83, 0.9])
NORMAL = pd.Series(-100 - (POINTS - 0.83) ** 2 / (2 * 0.02**2), POINTS)


@pytest.mark.parametrize("degree", [3, 4])
def test_a_normal_likelihood_gives_the_wald_interval(degree):
    curve = printed.Curve.through(NORMAL, degree)
    assert curve.error == pytest.approx(0.02)
    assert curve.interval(printed.CRITICAL / 2) == pytest.approx((0.7908, 0.8692), abs=1e-5)


def test_the_path_shrinks_by_the_rate_which_is_zero_if_the_errors_agree():
    curve = printed.Curve.through(NORMAL)
    away = np.array(curve.path(0.75, [0.01] * 3)) - 0.83
    assert away == pytest.approx(-0.08 * 0.75 ** np.arange(1, 4))
    assert curve.path(0.75, [0.02]) == pytest.approx([0.83])


def test_the_published_rate_is_that_of_the_printed_steps():
    study = Study("loyalty")
    rate, _ = printed.printed_rate(study.printed("table_1"), study.rounding("table_1"))
    assert f"{rate:.2f}" == paper("loyalty").claims["table_1.rate"].published


def test_the_margins_cover_any_rounding_of_the_tables():
    study, rng = Study("loyalty"), np.random.default_rng(0)
    tables = [study.printed(name) for name in ("table_1", "table_2")]
    roundings = [study.rounding(name) for name in ("table_1", "table_2")]
    centre, margin = printed.implied(*tables), printed.margins(tables, roundings)
    roundings[0].loc["initial λ", "0"] = 0  # the start was chosen, and not rounded
    for _ in range(20):
        moved = [
            t + r * rng.uniform(-1, 1, r.shape) for t, r in zip(tables, roundings, strict=True)
        ]
        assert ((printed.implied(*moved) - centre).abs() <= margin + 1e-12).all()


def test_four_points_give_the_exact_interval_of_a_real_panel():
    model = bc.Logit(bc.datasets.cracker(), ["price", "feat", "disp", bc.Loyalty()])
    misses = experiments.rebuilding_errors(model, [-0.13, -0.08, 0, 0.07])
    assert max(map(abs, misses.values())) < 0.002  # a sixth of what the factor of two does
