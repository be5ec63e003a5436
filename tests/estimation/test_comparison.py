"""What a paper's table needs from `compare`."""

import pytest

import brandchoice as bc
from logit_cases import random_panel


@pytest.fixture(scope="module")
def fits():
    plain = bc.Logit(random_panel(0, households=150, brands=3), ["price", "deal"])
    return {"one": plain.fit(), "two": bc.LatentSegments(plain, 2, ["const.b1"]).fit(starts=1)}


def test_a_caption_a_label_and_rows_by_name(fits):
    options = {"rename": {"price": "Price ($)"}, "drop": ["const", "size_logit", "AIC"]}
    table = bc.compare(fits, caption="Tastes & prices", label="tab:main_1", **options)
    assert list(table.cells.index[:5]) == ["Price ($)", "", "deal", "", "Observations"]
    assert "AIC" not in table.cells.index
    latex = table.to_latex()
    assert "\\caption{Tastes \\& prices}\n\\label{tab:main_1}" in latex and r"Price (\$)" in latex


def test_stars_follow_the_p_values(fits):
    table = bc.compare({"one": fits["one"]}, stars=True)
    for name, p in fits["one"].pvalues.items():
        expected = 3 if p < 0.01 else 2 if p < 0.05 else 1 if p < 0.1 else 0
        assert table.cells.loc[name, "one"].count("*") == expected
    assert f"$-${-fits['one'].params['price']:.3f}$^{{***}}$" in table.to_latex()


def test_segments_in_columns(fits):
    cells, two = bc.compare(fits, segments="columns").cells, fits["two"]
    assert list(cells.columns) == [("one", ""), ("two", "segment 1"), ("two", "segment 2")]
    for row, values in {
        "const.b1": two.by_segment.loc["const.b1"],
        "segment size": two.sizes,
    }.items():
        assert cells.loc[row, "two"].astype(float).tolist() == pytest.approx(list(values), abs=5e-4)
    error = two.sizes.prod() * two.bse["size_logit[2]"]
    assert cells.iloc[list(cells.index).index("segment size") + 1, 2] == f"({error:.3f})"
    assert cells.loc["Log likelihood"].tolist()[1:] == [f"{two.llf:.2f}", ""]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"drop": ["prise"]}, "no row 'prise' to drop.*price"),
        ({"rename": {"prise": "P"}}, "no row 'prise' to rename"),
        ({"label": r"x}\input{y"}, "A label holds only"),
    ],
)
def test_a_mistake_is_named(fits, options, words):
    with pytest.raises(ValueError, match=words):
        bc.compare(fits, **options)
