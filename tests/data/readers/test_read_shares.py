import numpy as np
import pandas as pd
import pytest

import brandchoice as bc


@pytest.fixture
def sales():
    return pd.DataFrame(
        {
            "week": np.repeat([1, 2, 3, 4], 3),
            "brand": ["Acme", "Best Buy", "Crème"] * 4,
            "sales": [60, 30, 10, 50, 20, 30, 20, 70, 10, 40, 40, 20],
            "price": [1.0, 2.0, 4.0, 1.1, 2.5, 3.0, 1.5, 1.5, 4.0, 1.2, 2.0, 3.5],
        }
    )


def wide(long):
    frame = long.pivot(index="week", columns="brand")
    return frame.set_axis([f"{b} {v.title()}" for v, b in frame.columns], axis=1).reset_index()


@pytest.mark.filterwarnings("ignore:.*Windows-1252 was assumed")
def test_sales_become_shares_in_either_layout(sales, tmp_path):
    before = sales.copy()
    wide(sales).iloc[::-1].to_csv(tmp_path / "w.csv", sep=";", decimal=",", encoding="cp1252")
    for source in (sales, sales.iloc[::-1], tmp_path / "w.csv"):
        data = bc.read_shares(source)
        assert data.brands == ("Acme", "Best Buy", "Crème") and list(data.weeks) == [1, 2, 3, 4]
        np.testing.assert_allclose(data.values.ravel(), sales["sales"] / 100)
        np.testing.assert_allclose(data["price"].ravel(), sales["price"])
    pd.testing.assert_frame_equal(sales, before)


def test_pooling_weighs_variables_by_sales(sales):
    for keep in (1, ["acme"], {"Acme": ["Acme"]}):
        data = bc.read_shares(sales, keep=keep)
        assert data.brands == ("Acme", "Rest")
        np.testing.assert_allclose(data.values[:, 1], [0.4, 0.5, 0.8, 0.6])
        np.testing.assert_allclose(data["price"][:2, 1], [2.5, 2.8])
    with pytest.raises(bc.DataError, match="no item twice"):
        bc.read_shares(sales, keep={"a": ["Acme"], "b": ["Acme"]})


@pytest.mark.filterwarnings("ignore::brandchoice.data.errors.DataWarning")
def test_a_zero_share_is_refused_pooled_or_raised(sales):
    unsold = sales.assign(sales=sales["sales"].mask(sales.index == 5, 0))
    for frame in (unsold, sales.drop(5)):
        with pytest.raises(bc.DataError, match="week 2: 'Crème' has no sales"):
            bc.read_shares(frame)
        assert bc.read_shares(frame, keep=["Acme"])["price"][1, 1] == 2.5
    raised = bc.read_shares(unsold, floor=0.01)
    np.testing.assert_allclose(raised.values[1], np.array([5 / 7, 2 / 7, 0.01]) / 1.01)
    with pytest.raises(bc.DataError, match="no 'price' for 'Crème' in week 2"):
        bc.read_shares(sales.drop(5), floor=0.01)["price"]


def test_a_missing_week_is_refused_or_skipped(sales):
    with pytest.raises(bc.DataError, match="from week 2 to 4"):
        bc.read_shares(sales[sales["week"] != 3])
    assert list(bc.read_shares(sales[sales["week"] != 3], gaps="skip").follows) == [0, 1, 0]


def test_months_are_evenly_spaced(sales):
    months = pd.date_range("2023-01-01", periods=4, freq="MS")
    assert bc.read_shares(sales.assign(week=months.repeat(3))).follows[1:].all()


def test_shares_must_sum_to_one_or_leave_an_outside_good(sales):
    percent = sales.rename(columns={"sales": "Market share"})
    assert "The shares are in percent." in bc.read_shares(percent).notes
    partial = percent[percent["brand"] != "Crème"]
    with pytest.raises(bc.DataError, match="week 1: the shares sum to 90, not 100"):
        bc.read_shares(partial)
    data = bc.read_shares(partial, market_size=100)
    np.testing.assert_allclose(data.shares()["No purchase"], [0.1, 0.3, 0.1, 0.2])
    with pytest.raises(bc.DataError, match="week 1: the market size 90 does not exceed"):
        bc.read_shares(partial.assign(visits=90), market_size="visits")
    with pytest.raises(bc.DataError, match="differs between brands"):
        bc.read_shares(partial, market_size="price")


def test_totals_and_outcomes_are_neither_brands_nor_variables(sales):
    total = sales.groupby("week", as_index=False)["sales"].sum().assign(brand="Total", price=1.0)
    frame = pd.concat([sales, total]).assign(revenue=lambda f: f["sales"] * f["price"])
    for source in (frame, wide(frame)):
        with pytest.warns(bc.DataWarning, match="'Total' was taken as a sum"):
            data = bc.read_shares(source)
        assert len(data.brands) == 3 and len(data.marketing_variables()) == 1
        assert any("'Total' was taken as a sum" in note for note in data.notes)


def test_one_store_is_read_at_a_time(sales):
    both = pd.concat([sales.assign(store=7), sales.assign(store=12, sales=1)])
    with pytest.raises(bc.DataError, match="holds '7', '12'"):
        bc.read_shares(both)
    np.testing.assert_allclose(bc.read_shares(both, store=12).values, 1 / 3)


@pytest.mark.parametrize(
    ("column", "cell", "message"),
    [
        ("sales", -3, "row 4, column 'sales': '-3' is negative"),
        ("sales", None, "row 4, column 'sales': the cell is empty"),
        ("price", "n/a", "row 4, column 'price': 'n/a' is not a finite number"),
        ("brand", "Acme", "row 4 has the same week and brand as row 3"),
    ],
)
def test_a_faulty_cell_is_named(sales, column, cell, message):
    frame = sales.astype(object)
    frame.loc[4, column] = cell
    with pytest.raises(bc.DataError, match=message):
        bc.read_shares(frame).marketing_variables()


def test_a_wide_brand_without_sales_is_not_lost(sales):
    with pytest.raises(bc.DataError, match="Crème"):
        bc.read_shares(wide(sales).drop(columns="Crème Sales"))


def test_a_misspelt_column_gets_a_suggestion(sales):
    with pytest.raises(bc.DataError, match="Did you mean 'sales'"):
        bc.read_shares(sales, sales="salse")


@pytest.mark.parametrize("layout", ["long", "wide"])
@pytest.mark.filterwarnings("ignore::brandchoice.data.errors.DataWarning")
def test_a_damaged_file_gives_valid_shares_or_a_data_error(sales, tmp_path, layout):
    text = (sales if layout == "long" else wide(sales)).to_csv(index=False)
    rng, path, refused = np.random.default_rng(0), tmp_path / "damaged.csv", 0
    for _ in range(100):
        at, junk = rng.integers(len(text)), rng.choice(["", ",", "\n", '"', "x", "-", "e999", "0"])
        path.write_text(text[:at] + junk + text[at + rng.integers(4) :], encoding="utf-8")
        try:
            data = bc.read_shares(path)
        except bc.DataError:
            refused += 1
        else:
            assert data.values.min() > 0 and np.allclose(data.values.sum(axis=1), 1)
            assert all(np.isfinite(data[v]).all() for v in data.variables)
    assert 20 < refused < 100


def test_the_dominick_s_data_carry_their_terms():
    juice = bc.datasets.store_orange_juice(54)
    whole = bc.datasets.tuna(338)
    assert len(juice) == 121 and whole.follows[1:210].all() and not whole.follows[210]
    for data, name in ((whole, "tuna"), (juice, "store_orange_juice")):
        assert "academic research only" in data.notes[0]
        assert "academic research only" in bc.datasets.provenance(name)["licence"]
