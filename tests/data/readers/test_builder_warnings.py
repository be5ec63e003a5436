"""What the panel builder changes without being asked, and the keywords that ask for it."""

import numpy as np
import pandas as pd
import pytest

import brandchoice as bc

LINES = pd.DataFrame({"household": [1, 2, 3, 4], "date": "2024-01-03", "brand": list("aabb")})
PRICES = pd.DataFrame({"date": ["2024-01-01"], "price.a": 2.0, "price.b": 3.0})
RARE = pd.DataFrame({"household": range(102), "brand": [*"ab" * 50, "c", "d"]})


@pytest.mark.parametrize(
    ("lines", "given", "message", "rule"),
    [
        (LINES.assign(price=2.0), {}, "imputed as a mean", {"fill": "chain"}),
        (
            LINES.assign(date=["2024-01-03", "2024-01-10"] * 2),
            {"prices": PRICES},
            "latest earlier week",
            {"fill": "chain"},
        ),
        (LINES.assign(household=[1, 2, 2, 3]), {}, "hold several brands", {"mixed": "spend"}),
        (RARE, {}, "were pooled as 'other'", {"rest": "pool"}),
        (RARE, {}, "were pooled as 'other'", {"brands": 2}),
    ],
)
def test_a_default_rule_warns_until_it_is_stated(lines, given, message, rule):
    with pytest.warns(bc.DataWarning, match=message):
        panel = bc.build_panel(lines, **given)
    stated = bc.build_panel(lines, **given, **rule)
    pd.testing.assert_frame_equal(stated.to_frame(), panel.to_frame())
    assert any(message in note for note in stated.notes)


def test_complete_tables_give_no_warning():
    assert bc.build_panel(LINES, prices=PRICES)["price"].tolist() == [[2, 3]] * 4


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"quantity": [1, -1, 1, 1]}, "left out as returns"),
        ({"price": [2, 0, 3, 3]}, "free line"),
        ({"price": [2, 9999, 3, 3]}, "hold 9999"),
    ],
)
def test_odd_lines(change, message):
    with pytest.warns(bc.DataWarning, match=message):
        bc.build_panel(LINES.assign(**change), fill="chain")


def test_a_household_s_trait_is_not_averaged_over_a_brand_s_buyers():
    panel = bc.build_panel(LINES.assign(income=[10, 30, 50, 90]), variables=["income"])
    assert panel["income"].T.tolist() == [[10, 30, 50, 90]] * 2
    sizes = bc.build_panel(LINES.assign(size=[6, 6, 8, 8]), variables=["size"], fill="chain")
    assert sizes["size"].tolist() == [[6, 8]] * 4


def test_units_under_an_unusual_header():
    lines = LINES.assign(amount=[3, 1, 1, 2], spend=[6.0, 2.0, 3.0, 6.0])
    with pytest.warns(bc.DataWarning, match="'amount' .* was read as the number of units"):
        assert bc.build_panel(lines, fill="chain")["price"][0].tolist() == [2, 3]
    with pytest.warns(bc.DataWarning, match="Pass quantity='menge'"):
        bc.build_panel(lines.rename(columns={"amount": "menge"}), fill="chain")
    assert bc.build_panel(lines, quantity="amount", fill="chain")["price"][0].tolist() == [2, 3]
    family = lines.assign(spend=[2.0, 2.0, 3.0, 3.0]).rename(columns={"amount": "members"})
    assert bc.build_panel(family, fill="chain")["price"][0].tolist() == [2, 3]


def test_a_price_that_is_the_whole_line_s():
    units = np.resize([1, 2, 3], 24)
    lines = pd.concat([LINES] * 6).assign(household=range(24), quantity=units, price=2.0 * units)
    with pytest.warns(bc.DataWarning, match="the whole line cost.*spend='price'"):
        bc.build_panel(lines, fill="chain")
    assert bc.build_panel(lines, spend="price", fill="chain")["price"][0].tolist() == [2, 2]


def test_lines_of_one_numbered_week_are_not_one_basket():
    lines = LINES.drop(columns="date").assign(household=1, week=[202352, 202401, 202352, 202401])
    assert bc.build_panel(lines).choice.tolist() == [0, 1, 0, 1]
