"""The panel builder, on cases small enough to check by hand."""

import io

import numpy as np
import pandas as pd
import pytest

import brandchoice as bc

# What the default rules change is warned of: see test_builder_warnings.py.
pytestmark = pytest.mark.filterwarnings("ignore::brandchoice.data.errors.DataWarning")


def table(text):
    return pd.read_csv(io.StringIO(text), sep=r"\s+")


def said(result, text):
    return any(text in note for note in result.notes)


def bought(panel):
    return "".join(panel.brands[j][0] for j in panel.choice)


@pytest.fixture
def lines():
    """Three weeks from Monday 1 January. Nobody buys b in the first, or a in the last."""
    return table("""
        household date       store brand quantity spend
        1         2024-01-01 north a     2        4.0
        1         2024-01-08 north b     1        5.0
        1         2024-01-15 north b     1        7.0
        2         2024-01-07 south a     1        3.0
        2         2024-01-14 south a     1        1.0
    """)


@pytest.fixture
def prices():
    return table("""
        store week_start brand price display sold
        north 2024-01-01 a     2.0   1       40
        north 2024-01-01 b     4.0   0       10
        south 2024-01-01 a     3.0   0       20
        east  2024-01-01 b     5.0   1       30
        north 2024-01-08 a     2.5   0       25
        north 2024-01-08 b     5.0   0       15
        south 2024-01-08 a     1.0   1       80
        south 2024-01-08 b     6.0   0       5
    """)


LISTED = [[2, 4], [2.5, 5], [1.75, 5.5], [3, 4.5], [1, 6]]


def test_prices_are_weekly_means_for_chosen_and_rival_alike(lines):
    panel = bc.build_panel(lines)
    assert (bought(panel), panel.households.tolist()) == ("abbaa", [1, 2])
    assert panel["price"].tolist() == [[2.5, 5], [1, 5], [1, 7], [2.5, 5], [1, 5]]
    assert panel.to_frame()["date"].astype(str).tolist() == lines["date"].tolist()
    assert said(
        panel,
        "Of its 10 values: 7 from all stores in the same week, 1 from the latest earlier week, "
        "2 from the first later week.",
    )


def test_fill_within_the_store(lines):
    assert bc.build_panel(lines, fill="store")["price"][[0, 3], 0].tolist() == [2, 3]


def test_table_of_prices(lines, prices):
    panel = bc.build_panel(lines, prices=prices)
    assert panel.variables == ("price", "display")
    assert panel["price"].tolist() == LISTED
    assert panel["display"][3].tolist() == [0, 0.5]
    assert said(panel, "7 from the same store and week, 1 from all stores in the same week, 2 from")
    assert said(panel, "In the table of prices: Columns left out: 'sold'")
    assert bc.build_panel(lines, prices=prices, variables=["Sold"]).variables == ("price", "sold")


def test_wide_table_of_prices(lines, prices):
    wide = prices.pivot(index=["store", "week_start"], columns="brand", values=["price", "display"])
    assert bc.build_panel(lines, prices=wide)["price"].tolist() == LISTED


def test_weeks_by_their_end_or_number(lines, prices):
    starts = prices.pop("week_start")
    ends = prices.assign(week_ending=pd.to_datetime(starts) + pd.Timedelta(days=6))
    assert bc.build_panel(lines, prices=ends)["price"].tolist() == LISTED
    numbered = prices.assign(week=[1] * 4 + [2] * 4)
    with pytest.raises(bc.DataError, match="Give both tables dates, or both a column 'week'"):
        bc.build_panel(lines, prices=numbered)
    lines["week"] = [1, 2, 3, 1, 2]
    assert bc.build_panel(lines, prices=numbered)["price"].tolist() == LISTED
    assert bc.build_panel(lines.drop(columns="date"), prices=numbered)["price"].tolist() == LISTED
    lines.loc[3, "date"] = "2025-01-03"
    with pytest.raises(bc.DataError, match="Week 1 of the DataFrame recurs in another year"):
        bc.build_panel(lines, prices=numbered)


def test_stores_whose_weeks_start_on_different_days(lines):
    prices = table("""
        store date       price.a price.b
        north 2024-01-01 1       10
        north 2024-01-08 2       20
        north 2024-01-15 3       30
        south 2024-01-03 4       40
        south 2024-01-10 5       50
    """)
    assert bc.build_panel(lines, prices=prices)["price"][:, 0].tolist() == [1, 2, 3, 4, 5]


def test_store_ids_match_without_their_zeros(lines, prices):
    lines["store"] = lines["store"].map({"north": "001", "south": "002"})
    prices["store"] = prices["store"].map({"north": 1, "south": 2, "east": 3})
    assert bc.build_panel(lines, prices=prices)["price"].tolist() == LISTED


@pytest.mark.parametrize("gap", [None, "NA", 0])
def test_gaps_in_the_table_are_filled(gap, lines, prices):
    prices = prices.astype({"price": object})
    prices.loc[0, "price"] = gap
    assert bc.build_panel(lines, prices=prices)["price"][0].tolist() == [3, 4]


def test_brand_that_the_table_lacks_is_priced_from_purchases(lines, prices):
    only_a = prices[prices["brand"] == "a"].drop(columns="display")
    panel = bc.build_panel(lines, prices=only_a)
    assert panel["price"].tolist() == [[2, 5], [2.5, 5], [1.75, 7], [3, 5], [1, 5]]
    with pytest.raises(bc.DataError, match="two units"):
        bc.build_panel(lines, prices=only_a.assign(price=100 * only_a["price"]))
    with pytest.raises(bc.DataError, match="No table gives any 'display' for 'b'"):
        bc.build_panel(lines, prices=only_a.assign(display=0))


def test_availability(lines, prices):
    panel = bc.build_panel(lines, prices=prices.assign(available=[1, 0, 0, 1, 1, 1, 1, 1]))
    assert np.argwhere(~panel.available).tolist() == [[0, 1]]
    assert said(panel, "1 purchase(s) of a brand listed as not available")


@pytest.fixture
def basket():
    """On the first day, a has most spending and b most units."""
    return table("""
        household date             brand quantity price
        1         2024-01-01T09:00 b     3        1.0
        1         2024-01-01T09:00 a     1        2.0
        1         2024-01-01T17:00 a     1        2.0
        1         2024-01-02T09:00 b     1        1.0
    """)


@pytest.mark.parametrize(
    ("mixed", "choices"), [("spend", "ab"), ("quantity", "bb"), ("split", "abb"), ("drop", "b")]
)
def test_mixed_baskets(mixed, choices, basket):
    panel = bc.build_panel(basket, mixed=mixed)
    assert bought(panel) == choices
    assert said(panel, "1 of the 2 baskets hold several brands")


def test_a_column_of_baskets_splits_the_day(basket):
    assert bought(bc.build_panel(basket.assign(basket_id=[8, 8, 3, 1]))) == "bab"


def test_without_days_each_line_is_a_purchase(basket):
    assert bought(bc.build_panel(basket.drop(columns="date"))) == "baab"
    assert bought(bc.build_panel(basket.drop(columns="date").assign(week=[2, 1, 1, 2]))) == "aabb"
    assert bought(bc.build_panel(basket.drop(columns="date").assign(day=[2, 1, 1, 2]))) == "ab"


@pytest.fixture
def market():
    counts = {"a": 60, "b": 37, "c": 2, "d": 1, "e": 1, "f": 3}
    brands = np.repeat(list(counts), list(counts.values()))
    price = pd.Series(brands).map({"a": 1, "b": 2, "c": 4, "d": 8, "e": 8, "f": 5})
    return pd.DataFrame({"id": range(104), "week": 1, "brand": brands, "price": price})


def test_small_brands_are_pooled(market):
    panel = bc.build_panel(market)
    assert panel.brands == ("a", "b", "f", "other")
    assert panel["price"][0].tolist() == [1, 2, 5, 6]
    assert said(panel, "3 brand(s) under 2% each, with 4 of the 104 lines, were pooled as 'other'")
    assert bc.build_panel(market, brands=1).brands == ("a", "other")
    assert bc.build_panel(market, brands=["F", "a"]).brands == ("f", "a", "other")
    assert bc.build_panel(market.replace({"b": "Other"})).brands == ("a", "f", "Other")


def test_pooled_prices_are_weighted_by_lines(market):
    prices = pd.DataFrame({"week": 1, "brand": list("abcdefg"), "price": [1, 2, 3, 5, 9, 4, 99]})
    panel = bc.build_panel(market, prices=prices)
    assert panel["price"][0].tolist() == [1, 2, 4, (2 * 3 + 5 + 9) / 4]
    assert said(panel, "Brands that nobody bought were left out: 'g'")


def test_small_brands_can_be_dropped(market):
    panel = bc.build_panel(market, brands=2, rest="drop")
    assert (panel.brands, len(panel)) == (("a", "b"), 97)
    assert said(panel, "7 of the 104 lines, were left out")
    assert said(panel, "7 household(s) had no purchase left")


def test_returns_and_free_lines(lines):
    lines.loc[5] = [2, "2024-01-16", "south", "b", -1, -7.0]
    lines.loc[6] = [2, "2024-01-17", "south", "b", 1, 0.0]
    panel = bc.build_panel(lines)
    assert bought(panel) == "abbaab"
    assert panel["price"][-1].tolist() == [1, 7]
    assert said(panel, "left out as returns. The first is the DataFrame, row 5.")
    assert said(panel, "1 free line(s)")


def test_further_columns(lines):
    more = lines.assign(
        Promo=["yes", "no", "no", "no", "yes"], weight=[2, 2, 2, 3, 3], upc=range(5)
    )
    panel = bc.build_panel(more)
    assert panel.variables == ("price", "Promo", "weight")
    assert panel["promo"][:, 0].tolist() == [0.5, 1, 1, 0.5, 1]
    assert panel["weight"][:, 1].tolist() == [2, 2, 2, 3, 3]
    assert said(panel, "Columns left out: 'upc'")


def test_named_columns_in_untidy_files(lines, prices, write):
    names = {"household": "Kunde", "date": "Tag", "store": "Filiale", "brand": "Marke"}
    files = [
        write("Export\n" + each.rename(columns=names).to_csv(sep=";", decimal=","), name)
        for each, name in ((lines, "lines.csv"), (prices, "prices.csv"))
    ]
    roles = {"household": "Kunde", "time": "Tag", "store": "Filiale", "brand": "Marke"}
    assert bc.build_panel(files[0], prices=files[1], **roles)["price"].tolist() == LISTED


def test_trips(lines, prices):
    shopping = table("""
        household date       store
        1         2024-01-01 north
        1         2024-01-03T18:00 south
        1         2024-01-03T09:00 east
        1         2024-01-08 north
        1         2024-01-15 north
        2         2024-01-07 south
        3         2024-01-07 south
    """)
    lines.loc[5] = [1, "2024-01-01", "north", "b", 1, 3.0]
    trips = bc.build_panel(lines.assign(weight=lines["household"]), prices=prices, trips=shopping)
    assert trips.households.tolist() == [1, 2]
    assert trips.choice.tolist() == [0, -1, 1, 1, 0, 0]
    assert trips.quantity.tolist() == [3, 0, 1, 1, 1, 1]
    assert trips["price"].tolist() == [LISTED[0], [2.5, 5], *LISTED[1:]]
    assert trips["weight"][:, 0].tolist() == [1, 1, 1, 1, 2, 2]
    for text in ("1 household(s) that never bought", "1 trip(s) were joined", "1 purchase(s) fell"):
        assert said(trips, text)
    with pytest.raises(bc.DataError, match="no trip in the table of trips: '2'"):
        bc.build_panel(lines, trips=shopping[:5])
    with pytest.raises(bc.DataError, match=r"row 1, column 'quantity': '0.5' is not a whole"):
        bc.build_panel(lines.assign(quantity=lines["quantity"] / 2), trips=shopping)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"spend": [4, None, 7, 3, 1]}, {}, "row 1, column 'spend': the cell is empty"),
        ({"brand": "a"}, {}, "two or more distinct brands"),
        ({"chosen": [1, 0, 1, 0, 1]}, {}, "a panel already.*read_panel"),
        ({"price.a": 1, "price.b": 2}, {}, "a panel already.*read_panel"),
        ({}, {"brands": ["a", "bb"]}, "Did you mean 'b'"),
        ({"shelf": 1}, {"variables": ["shlef"]}, "Did you mean 'shelf'"),
        ({}, {"mixed": "splt"}, "Did you mean 'split'"),
    ],
)
def test_faulty_purchases(change, options, message, lines):
    with pytest.raises(ValueError, match=message):
        bc.build_panel(lines.assign(**change), **options)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda p: p.replace({"east": "north"}),
            "row 3 has the same store, time and brand as row 1",
        ),
        (lambda p: p.assign(brand="x" + p["brand"]), "none of the brands"),
        (lambda p: p.assign(store="x" + p["store"]), "none of the stores"),
        (lambda p: p.replace({"2024": "2023"}, regex=True), "for the time of any purchase"),
        (lambda p: p.replace({2.5: "call"}), "row 4, column 'price': 'call' is not a finite"),
        (lambda p: p.replace({2.5: -9}), "row 4, column 'price': '-9.0' is a negative price"),
        (lambda p: p.drop(columns="brand"), "needs a column 'brand'"),
        (lambda p: p.drop(columns=["price", "display"]), "no price and no usual promotion"),
    ],
)
def test_faulty_prices(change, message, lines, prices):
    with pytest.raises(bc.DataError, match=message):
        bc.build_panel(lines, prices=change(prices))


@pytest.mark.parametrize("seed", range(4))
def test_against_a_plain_calculation_in_any_row_order(seed):
    rng, size = np.random.default_rng(seed), 300
    lines = pd.DataFrame(
        {
            "household": rng.integers(8, size=size),
            "date": np.datetime64("2024-01-01") + rng.integers(90, size=size),
            "brand": rng.choice(list("abc"), size, p=[0.6, 0.3, 0.1]),
            "price": rng.uniform(1, 2, size),
        }
    )
    panel = bc.build_panel(lines.sample(frac=1, random_state=seed))
    spending = lines.groupby(["household", "date", "brand"])["price"].sum().unstack()
    weekly = lines.groupby([lines["date"].dt.to_period("W"), "brand"])["price"].mean().unstack()
    weeks = spending.index.get_level_values("date").to_period("W")
    assert bought(panel) == "".join(spending.idxmax(axis=1))
    np.testing.assert_allclose(panel["price"], weekly.ffill().bfill().loc[weeks], rtol=1e-12)
