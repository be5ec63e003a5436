import numpy as np
import pandas as pd
import pytest

import brandchoice as bc

WIDE = """household,date,choice,quantity,price.Dannon,price.Yoplait,price.own
007,2024-01-13,Dannon,2,0.5,0.6,0.4
007,2024-01-20,,0,0.45,0.6,0.4
12,2024-01-15,,0,0.5,0.65,0.4
007,2024-01-16,Yoplait,6,0.5,0.55,0.35
12,2024-01-29,Dannon,1,0.5,0.6,0.4
"""


@pytest.fixture
def read(tmp_path):
    def from_text(text, **options):
        (tmp_path / "trips.csv").write_text(text, encoding="utf-8")
        return bc.read_trips(tmp_path / "trips.csv", **options)

    return from_text


def is_right(trips):
    assert trips.brands == ("Dannon", "own", "Yoplait")
    assert list(trips.households) == ["007", "12"]
    assert list(trips.choice) == [0, 2, -1, -1, 0]
    assert list(trips.quantity) == [2, 6, 0, 0, 1]
    assert list(trips.days - trips.days[0]) == [0, 3, 7, 2, 16]
    assert list(trips["price"][:, 0]) == [0.5, 0.5, 0.45, 0.5, 0.5]
    return True


@pytest.mark.parametrize(
    "text",
    [
        WIDE,
        WIDE.replace(",,0,", ",none,0,"),
        WIDE.replace(",,0,", ",NA,NA,"),
        WIDE.replace(",,0,", ",,,"),
        WIDE.replace("choice,quantity", "Brand,Units"),
        WIDE.replace(",", ";").replace("0.", "0,"),
        WIDE.replace("Dannon,1", "DANNON ,1.0"),
    ],
)
def test_wide_tables(read, text):
    assert is_right(read(text))


def test_long_tables_with_and_without_a_choice_column(read):
    trips = read(WIDE)
    long = trips.to_frame("long").drop(columns="occasion")
    on_every_row = long.groupby(["household", "date"])["quantity"].transform("sum")
    named = long["brand"].where(long["quantity"] > 0).groupby(long.index // 3).transform("first")
    for frame in (
        long,
        long.iloc[::-1],
        long.assign(chosen=long["quantity"] > 0),
        long.assign(chosen=np.where(long["quantity"] > 0, "yes", "no"), quantity=on_every_row),
        long.assign(choice=named, quantity=on_every_row),
    ):
        before = frame.copy()
        assert is_right(bc.read_trips(frame))
        pd.testing.assert_frame_equal(frame, before)
    assert is_right(bc.read_trips(trips.to_frame()))
    assert not bc.read_trips(long.drop(index=1)).shelf.available[0, 1]
    with pytest.raises(bc.DataError, match=r"row 0.*several brands"):
        bc.read_trips(long.assign(quantity=long["quantity"].mask(long.index == 1, 3)))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Dannon,2", "Dannon,0", "line 2, column 'quantity'.*no quantity"),
        ("Dannon,2", "Dannon,", "line 2, column 'quantity'.*no quantity"),
        ("Dannon,2", ",2", "line 2, column 'quantity'.*no such purchase"),
        ("Dannon,2", "Dannon,2.5", "line 2.*whole number"),
        ("Dannon,2", "Dannon,-2", "line 2.*whole number"),
        ("Dannon,2", "Dannon,two", "line 2.*not a finite number"),
        ("Dannon,2", "Danon,2", "line 2.*Did you mean 'Dannon'"),
        ("01-16", "01-13", "line 5 has the same household and time.*line 2"),
        ("date", "week", "no time column"),
        ("quantity", "cups", "no quantity column"),
    ],
)
def test_faults_are_named(read, old, new, message):
    with pytest.raises(bc.DataError, match=message.replace("line", "(line|row)")):
        read(WIDE.replace(old, new))


def test_a_raw_export_is_sent_to_the_builder(read):
    text = "household,date,brand,quantity,price\n1,2024-01-13,a,2,0.5\n1,2024-01-20,b,1,0.6\n"
    with pytest.raises(bc.DataError, match="build_panel"):
        read(text)


def test_a_brand_that_is_not_on_offer_cannot_be_bought(read):
    frame = read(WIDE).to_frame().assign(**{"available.Dannon": [1, 1, 0, 1, 0]})
    with pytest.raises(bc.DataError, match=r"row 4.*'Dannon' is not on offer"):
        bc.read_trips(frame)


@pytest.mark.filterwarnings("ignore::brandchoice.data.errors.DataWarning")
def test_a_damaged_file_gives_trips_or_a_data_error(read):
    rng, outcomes = np.random.default_rng(0), set()
    long = read(WIDE).to_frame("long").to_csv(index=False)
    for text in [WIDE, long] * 75:
        at = rng.integers(len(text))
        damage = rng.choice(["", ",", "\n", "x", "-", "9", ".", '"', "e99"])
        try:
            trips = read(text[:at] + damage + text[at + rng.integers(3) :])
        except bc.DataError:
            outcomes.add("refused")
        else:
            outcomes.add("read")
            assert (trips.bought == (trips.choice >= 0)).all() and trips.quantity.min() >= 0
    assert outcomes == {"read", "refused"}


def test_selections_keep_quantities_with_their_trips(read):
    trips = read(WIDE)
    assert list(trips.select(["12"]).quantity) == [0, 1]
    assert sorted(map(len, trips.split(0.5))) == [2, 3]
    assert list(trips.purchases().choice) == [0, 2, 0]
    assert trips.describe().loc["Dannon", "mean quantity"] == 1.5
    assert list(trips.regular_buyers(2, purchases=1).households) == ["007"]
    assert len(trips.regular_buyers(2, purchases=1, gap=9)) == 3
    with pytest.raises(bc.DataError, match="a trip every 8 days"):
        trips.regular_buyers(2, purchases=1, gap=8)
