"""Controls, pins, causes, findings and outcomes."""

import numpy as np
import pytest

from brandchoice.workbook.claims import Evidence, judge
from brandchoice.workbook.outcomes import findings, outcome
from brandchoice.workbook.published import Claim, Paper, Twin
from brandchoice.workbook.verdicts import totals

PAPER = Paper("toy", 1, "", "", "", twins={"late": Twin("", {}, post_hoc=True)})
NUMBER = {"published": "0.81", "about": "x"}
HEADLINE = NUMBER | {"headline": True, "control": "no learning"}


def record(fields, given, basis="printed", name="c"):
    return judge(PAPER, Claim(name, "Table 1", basis, **fields), basis, given, False)[0][0]


@pytest.mark.parametrize(
    ("given", "verdict", "failed"),
    [
        (Evidence(0.81, control=0.5), "reproduced", True),
        (Evidence(0.81, control=0.812), "shown", False),
        (Evidence(0.81, margin=0.4, control=0.5), "shown", False),
        (Evidence(0.81, control=np.nan), "shown", False),  # a control that broke proves nothing
        (Evidence(0.81), "shown", False),
        (Evidence(0.7, control=0.5), "differs", True),
        (Evidence(0.81, control={"computed": 0.5, "interval": (0, 1)}), "shown", False),
    ],
)
def test_a_claim_is_judged_only_if_its_control_fails(given, verdict, failed):
    judged = record(HEADLINE, given)
    assert judged["verdict"] == verdict
    assert judged["control"] == {"about": "no learning", "failed": failed}


def test_a_fact_about_one_data_set_is_judged_on_no_other():
    fact = {"statement": "The lag is four.", "particular": True}
    verdicts = [record(fact, Evidence(False), b)["verdict"] for b in ("original", "substitute")]
    assert verdicts == ["differs", "shown"]


def test_a_pin_is_shown_and_a_late_twin_is_post_hoc():
    pin = record(NUMBER | {"twin": "late", "pinned": True, "note": "why"}, Evidence(0.81))
    assert (pin["verdict"], pin["pinned"], pin["post_hoc"]) == ("shown", True, True)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"headline": True}, "needs a control"),
        ({"declared": "erratum", "note": "n", "cause": "transcription"}, "is no erratum"),
        ({"pinned": True, "twin": "late"}, "a note on why"),
        ({"cause": "luck"}, "cause"),
    ],
)
def test_a_claim_that_breaks_a_rule_is_refused(fields, words):
    with pytest.raises(ValueError, match=words):
        Claim("c", "Table 1", "printed", **NUMBER, **fields)


@pytest.mark.parametrize(
    ("computed", "controls", "expected"),
    [
        ((0.81, 0.81), (0, 0), ("replicated", "printed")),
        ((0.81, 0.5), (0, 0), ("partly replicated", "printed")),
        ((0.81, 0.81), (0, 0.81), ("partly replicated", "simulated")),
        ((0.5, 0.5), (0, 0), ("not replicated", "printed")),
        ((0.81, 0.81), (0.81, 0.81), (None, None)),
    ],
)
def test_the_outcome_follows_the_headlines_alone(computed, controls, expected):
    claims = [
        record(HEADLINE, Evidence(value, control=control), basis, basis)
        for value, control, basis in zip(computed, controls, ("simulated", "printed"), strict=True)
    ]
    claims.append(record(NUMBER, Evidence(9.0), "original"))
    assert tuple(outcome(claims).values()) == expected


def test_one_cause_is_one_finding_across_studies_and_arithmetic_is_apart():
    unit = NUMBER | {"finding": "unit", "cause": "paper"}
    claims = [record(unit, Evidence(8.1), name=name) for name in "ab"]
    claims.append(record(NUMBER | {"kind": "arithmetic"}, Evidence(0.9)))
    study = {"claims": claims, "findings": {"unit": "Prices are in dimes."}}
    found = findings({"one": study, "two": study})
    assert [(f.cause, len(f.claims)) for f in found] == [
        ("paper", 4),
        ("unknown", 1),
        ("unknown", 1),
    ]
    assert totals([study]) == {"printed": {"differs": 2}, "arithmetic": {"differs": 1}}
