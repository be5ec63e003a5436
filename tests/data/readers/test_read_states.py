"""Observed states from files, counts and dated purchases."""

import contextlib

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import brandchoice as bc

CLEAN = "household,time,state,deal\n1,0,a,0.5\n1,1,b,1\n1,3,a,\n2,0,b,0\n2,2,b,\n"
COUNTS = "time,from,to,count,deal\n1,a,a,6,0\n1,a,b,4,0\n1,b,b,7,0\n3,a,b,2,1\n3,b,a,0,1\n"


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "states.csv").write_text(text, encoding=encoding)
        return bc.read_states(tmp_path / "states.csv", **options)

    return read


def essence(data):
    return [list(each) for each in (data.origin, data.destination, data.length, data["deal"])]


def test_a_row_holds_its_variables_until_the_next(read):
    assert essence(read(CLEAN)) == [[0, 1, 1], [1, 0, 1], [1, 2, 2], [0.5, 1, 0]]


def test_an_untidy_file_reads_as_the_clean_one(read):
    untidy = (
        "Survey\n\nPanelist ID;Date;Status;DEAL\n002;15.01.2024;B;\n001;16.01.2024;a;\n"
        "001;13.01.2024;A;0,5\n002;13.01.2024;b;0\n001;14.01.2024;b;1\n007;13.01.2024;a;0\n"
    )
    with pytest.warns(bc.DataWarning, match="seen once"):
        data = read(untidy, "utf-16")
    assert essence(data) == essence(read(CLEAN))
    assert any("seen once" in note and "007" in note for note in data.notes)
    assert essence(bc.read_states(data.to_frame())) == essence(data)


def test_counts(read):
    data = read(COUNTS)
    assert data.crosstab().to_numpy().tolist() == [[6, 6], [0, 7]]
    assert set(data.length) == {2.0}
    assert data.periods()["deal"].tolist() == [0, 1]
    assert essence(bc.read_states(data.to_frame())) == essence(data)
    assert [part.count.sum() for part in data.split_at(3)] == [17, 2]


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (CLEAN + "2,2,a,1\n", {}, "line 7 has the same household and time as line 6"),
        (CLEAN.replace("1,1,b", "1,1,"), {}, "line 3, column 'state'"),
        (CLEAN.replace("b,1", "b,x"), {}, "line 3, column 'deal'"),
        (CLEAN.replace("b,1", "b,"), {}, "line 3, column 'deal'"),
        (CLEAN, {"states": ["a", "c"]}, "line 3, column 'state'.* not one of"),
        (CLEAN, {"state": "stat"}, "Did you mean 'state'"),
        (CLEAN.replace("state", "brand"), {}, "build_panel"),
        (CLEAN.replace(",a,", ",b,"), {}, "two or more distinct states"),
        (COUNTS.replace("b,4", "b,-4"), {}, "line 3, column 'count'.* negative"),
        (COUNTS.replace("b,4,0", "b,4,1"), {}, "line 3, column 'deal'.* another move"),
        (COUNTS.replace("1,a,b", "1,a,"), {}, "line 3, column 'to'"),
        (COUNTS + "1,a,b,1,0\n", {}, "same period, segment and move"),
        (COUNTS + "4,a,b,1,0\n", {}, "unevenly spaced"),
        ("id,time,state\n" + "".join(f"1,{n},s{n}\n" for n in range(101)), {}, "limit is 100"),
    ],
)
def test_faults_are_named_with_their_place(read, text, options, words):
    with pytest.raises(bc.DataError, match=words):
        read(text, **options)["deal"]


@pytest.mark.parametrize("text", [CLEAN, COUNTS])
@pytest.mark.filterwarnings("ignore::brandchoice.data.errors.DataWarning")
def test_a_damaged_file_gives_a_sound_model_or_a_data_error(read, text):
    rng, flows, built = np.random.default_rng(0), [bc.Flow("x"), bc.Flow("y", variable="deal")], 0
    for _ in range(100):
        at = rng.integers(len(text))
        damaged = text[:at] + rng.choice([*',\n";-9e é', "", "inf"]) + text[at + rng.integers(3) :]
        with contextlib.suppress(bc.DataError):
            model = bc.MarkovFlows(read(damaged), flows)
            assert_allclose(model.predict([0.1, 0.2]).sum(axis=1), 1)
            built += 1
    assert built


def test_the_brand_last_bought_and_a_market_calendar():
    prices = np.array([[1.0, 2.0]]) * np.arange(1, 7)[:, None]
    panel = bc.Panel.from_arrays(
        [1, 1, 1, 1, 2, 2],
        [0, 1, 0, 1, 1, 0],
        {"price": prices, "size": [3, 3, 3, 3, 5, 5]},
        brands=["a", "b"],
        times=[0, 11, 12, 29, 15, 33],
    )
    data = bc.read_states(panel, length=10)
    assert data.to_frame()["state"].tolist() == list("aabbb")
    assert data["purchases.b"].tolist() == [1, 1, 0]
    assert_allclose(data["price.a"], [10 / 3, 4, 4])
    assert data["size"].tolist() == [3, 3, 5]
    long = pd.DataFrame({"week": [0, 14, 28] * 2, "brand": list("aaabbb"), "price": np.arange(6.0)})
    wide = long.pivot(index="week", columns="brand", values="price").add_prefix("price_")
    for market in (long, wide):
        assert_allclose(bc.read_states(panel, length=10, market=market)["price.a"], [0.6, 1.2, 1.2])
    with pytest.raises(bc.DataError, match="does not cover the period at household 1, time 10"):
        bc.read_states(panel, length=10, market=wide[1:])
    with pytest.raises(bc.DataError, match="how often"):
        bc.read_states(panel)


def observed(*states):
    rows = np.arange(len(states))
    return pd.DataFrame({"household": rows // 2, "time": rows % 2, "state": states})


@pytest.mark.parametrize("slip", ["awrae", "awar", "awaare", "awsre"])
def test_a_misspelt_state_is_pointed_out(slip):
    frame = observed(*["unaware", "aware"] * 4, "unaware", slip)
    with pytest.warns(bc.DataWarning, match=f"row 9, column 'state': '{slip}'.* of 'aware'"):
        bc.read_states(frame)
    moves = {"from": ["aware"] * 2 + ["new"] * 2, "to": ["aware", "new", slip, "new"], "count": 5}
    with pytest.warns(bc.DataWarning, match="row 2, column 'to'.* of 'aware'"):
        bc.read_states(pd.DataFrame(moves))


@pytest.mark.parametrize(
    ("common", "rare"), [("aware", "unaware"), ("brand 1", "brand 2"), ("Brand A", "Brand B")]
)
@pytest.mark.filterwarnings("error")
def test_a_rare_state_of_its_own_is_not(common, rare):
    assert len(bc.read_states(observed(*[common] * 19, rare)).states) == 2
