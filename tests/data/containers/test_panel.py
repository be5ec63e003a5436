"""The Panel container."""

import pickle

import numpy as np
import pandas as pd
import pytest

import brandchoice as bc


@pytest.fixture
def panel(wide):
    return bc.read_panel(wide)


def test_structure(panel):
    assert repr(panel).splitlines() == [
        "Panel of 6 purchases by 2 households",
        "  brands: heinz, hunts, store",
        "  variables: price, feature",
    ]
    assert panel.lengths.tolist() == [3, 3]
    assert panel.owner.tolist() == [0, 0, 0, 1, 1, 1]
    assert panel.turn.tolist() == [0, 1, 2, 0, 1, 2]
    assert panel.chosen[3].tolist() == [False, False, True]
    assert panel.index.tolist() == [(7, 1), (7, 2), (7, 3), (12, 1), (12, 2), (12, 3)]


def test_arrays_are_read_only(panel):
    for copy in (panel, pickle.loads(pickle.dumps(panel))):
        for array in (copy["price"], copy.choice, copy.available, copy.starts):
            with pytest.raises(ValueError, match="read-only"):
                array[0] = 0


def test_shares_and_means_while_on_offer(long):
    table = bc.read_panel(long.drop(index=[2, 5, 8, 15, 16, 17])).describe()
    assert table["share"].tolist() == [0.4, 0.2, 0.4]
    assert table.loc["store", "mean price"] == pytest.approx((1.5 + 1.55) / 2)


def test_marketing_variables_vary_by_brand_and_purchase(panel):
    more = panel.assign(income=np.arange(6), size=[[14, 28, 32]])
    assert more.marketing_variables() == ["price", "feature"]


def test_lag_stays_within_the_household(panel):
    assert panel.lag(np.arange(6), fill=-1).tolist() == [-1, 0, 1, -1, 3, 4]
    assert panel.lag(panel["price"])[1].tolist() == [2.5, 2.25, 1.75]


def test_assign_copies(panel, assert_clean):
    cents = panel.assign(Price=100 * panel["price"], weight=[1, 1, 1, 2, 2, 2])
    assert cents.variables == ("price", "feature", "weight")
    assert cents["price"][0].tolist() == [250, 225, 175]
    assert cents["weight"][3].tolist() == [2, 2, 2]
    assert_clean(panel)
    with pytest.raises(bc.DataError, match="household 7, occasion 2, brand 'hunts'"):
        panel.assign(bad=np.where(panel["feature"] > 0, np.nan, 0))
    with pytest.raises(bc.DataError, match="6 purchases by 3 brand"):
        panel.assign(bad=np.zeros((5, 3)))


def test_select(panel):
    one = panel.select([12])
    assert (one.households.tolist(), one.choice.tolist()) == ([12], [2, 2, 1])
    assert one["price"][0].tolist() == [2.5, 2.35, 1.5]
    assert one.times.tolist() == panel.times[3:].tolist()
    with pytest.raises(bc.DataError, match="not in the panel: '8'"):
        panel.select([7, 8])


def test_split_is_a_seeded_partition():
    panel = bc.datasets.yogurt()
    kept, held = panel.split(0.25, seed=3)
    assert (len(held.households), len(kept) + len(held)) == (25, len(panel))
    assert sorted([*kept.households, *held.households]) == panel.households.tolist()
    assert held.households.equals(panel.split(0.25, seed=3)[1].households)
    assert not held.households.equals(panel.split(0.25, seed=4)[1].households)
    with pytest.raises(bc.DataError, match="leaves a side empty"):
        panel.split(0.001)


@pytest.mark.parametrize("layout", ["wide", "long"])
def test_to_frame_reads_back(layout, panel, assert_clean):
    assert_clean(bc.read_panel(panel.to_frame(layout)))


def test_save_and_load(panel, tmp_path, assert_clean):
    bc.save(panel, tmp_path / "panel.zip")
    loaded = bc.load(tmp_path / "panel.zip")
    assert_clean(loaded)
    assert loaded.notes == panel.notes


def test_from_arrays_gathers_households(panel, wide, assert_clean):
    rows = [3, 0, 1, 4, 5, 2]
    built = bc.Panel.from_arrays(
        wide["household"][rows],
        panel.choice[rows],
        {name: panel[name][rows] for name in panel.variables},
        brands=panel.brands,
        times=pd.to_datetime(wide["date"][rows]),
    )
    assert_clean(built)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"choice": [0, 2]}, "position 0 to 1"),
        ({"household": [1, None]}, "must give an id"),
        ({"brands": ["a", "a"]}, "distinct brands"),
        ({"available": [[1, 1], [1, 0]]}, "Row 1: the chosen brand is not on offer"),
        ({"times": [2, 1]}, "Row 1: the time is missing or goes back"),
    ],
)
def test_from_arrays_refuses(change, message):
    given = {"household": [1, 1], "choice": [0, 1], "variables": {}, "brands": ["a", "b"]}
    with pytest.raises(bc.DataError, match=message):
        bc.Panel.from_arrays(**given | change)
