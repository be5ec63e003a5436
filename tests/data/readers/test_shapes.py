"""Layouts that the cells decide, and the remedies that the readers' messages give."""

import ast
import re

import numpy as np
import pandas as pd
import pytest

import brandchoice as bc

NAMES = ["heinz", "hunts", "store"]
CHOICE = [0, 1, 0, 2, 2, 1]


def follow(read, table, keyword):
    """Read a table with the value that its refusal proposes for a keyword."""
    with pytest.raises(bc.DataError) as caught:
        read(table)
    value = re.search(rf"{keyword}=('[^']*'|{{.*}})", str(caught.value))[1]
    return read(table, **{keyword: ast.literal_eval(value)})


@pytest.mark.parametrize("named", [False, True])
@pytest.mark.parametrize("interacted", [False, True])
def test_dummies_do_not_make_a_long_table_wide(named, interacted, wide, long):
    dummies = pd.get_dummies(long["brand"], prefix="is", dtype=float)
    table = long.join(dummies.mul(long["price"], axis=0) if interacted else dummies)
    if named:
        table["chosen"] = wide["choice"].repeat(3).to_numpy()
    assert bc.read_panel(table).choice.tolist() == CHOICE


def test_rivals_prices_on_every_row_of_a_long_table(wide, long):
    rivals = wide.filter(like="price").add_prefix("rival ").loc[np.arange(18) // 3]
    table = long.join(rivals.reset_index(drop=True))
    assert bc.read_panel(table).choice.tolist() == CHOICE
    named = table.assign(chosen=wide["choice"].repeat(3).to_numpy())
    assert bc.read_panel(named).choice.tolist() == CHOICE


def test_a_table_that_could_be_wide_or_long(wide):
    table = wide.rename(columns={"choice": "brand"}).assign(selected=[0, 1, 0, 0, 1, 1])
    assert follow(bc.read_panel, table, "choice").choice.tolist() == CHOICE


def test_unusual_headers_of_a_long_table(wide, long, assert_clean):
    assert_clean(
        follow(
            bc.read_panel,
            long.rename(columns={"chosen": "y"})
            .drop(columns="feature")
            .assign(feature=long["feature"]),
            "choice",
        )
    )
    modes = long.rename(columns={"brand": "mode"})
    assert_clean(follow(bc.read_panel, modes, "brand"))
    assert_clean(
        follow(bc.read_panel, modes.assign(chosen=wide["choice"].repeat(3).array), "brand")
    )


@pytest.mark.parametrize("header", ["P{}", "{}_COST", "price.{}"])
def test_numbered_choices_beside_named_headers(header, wide):
    prices = {header.format(name.title()): wide[f"price.{name}"] for name in NAMES}
    table = wide[["household", "date"]].assign(choice=np.add(CHOICE, 1), **prices)
    trips = follow(bc.read_trips, table.assign(quantity=1), "brands")
    for data in (follow(bc.read_panel, table, "brands"), trips.shelf):
        assert (data.brands, data.choice.tolist()) == (("Heinz", "Hunts", "Store"), CHOICE)
        assert data[data.variables[0]][:, 1].tolist() == wide["price.hunts"].tolist()


def test_codes_in_any_order_in_headers_and_in_a_long_table(wide, long, assert_clean):
    brands, codes = {30: "heinz", 10: "hunts", 20: "store"}, {"heinz": 30, "hunts": 10, "store": 20}
    coded = wide.assign(choice=wide["choice"].map(codes).astype(float))
    numbered = coded.rename(columns=lambda c: re.sub(r"\.(\w+)", lambda m: str(codes[m[1]]), c))
    for table in (coded, numbered, long.assign(brand=long["brand"].map(codes))):
        assert_clean(bc.read_panel(table, brands=brands))
    with pytest.raises(bc.DataError, match="row 3, column 'choice': '20' is not one of the brands"):
        bc.read_panel(coded, brands={30: "heinz", 10: "hunts", 2: "store"})


def test_one_column_of_marks_a_brand(wide, assert_clean):
    marks = pd.get_dummies(wide, columns=["choice"], prefix_sep=".")
    assert_clean(bc.read_panel(marks))
    assert_clean(
        bc.read_panel(marks.rename(columns=lambda c: c.replace("choice", "y")), choice="y")
    )
    for stem in ("", "brand_"):
        assert_clean(bc.read_panel(marks.rename(columns=lambda c, s=stem: c.replace("choice.", s))))
    assert_clean(
        follow(bc.read_panel, marks.rename(columns=lambda c: c.replace("choice", "y")), "choice")
    )
    assert "zest" in bc.read_panel(marks.assign(**{"price.zest": 2, "feature.zest": 0})).brands
    none = marks.assign(**{"choice.hunts": False})
    with pytest.raises(bc.DataError, match="row 1: 0 of the columns"):
        bc.read_panel(none)
    trips = bc.read_trips(none.assign(quantity=[1, 0, 1, 2, 1, 0]))
    assert (trips.brands, trips.choice.tolist()) == (tuple(NAMES), [0, -1, 0, 2, 2, -1])


def test_one_choice_a_person(wide, long):
    single = long.drop(columns=["household", "date"]).assign(id=np.arange(18) // 3 + 1)
    panels = [
        bc.read_panel(single),
        bc.read_panel(single, household="id", occasion="id"),
        follow(bc.read_panel, single.rename(columns={"id": "chid"}), "household"),
        follow(bc.read_panel, wide.drop(columns=["household", "date"]), "household"),
        bc.read_panel(
            wide.drop(columns="household").assign(rownames=range(1, 7)), household="rownames"
        ),
    ]
    for panel in panels:
        assert (panel.households.tolist(), panel.choice.tolist()) == ([1, 2, 3, 4, 5, 6], CHOICE)
    with pytest.raises(bc.DataError, match="no occasion column"):
        bc.read_panel(long.drop(columns="date"))


def test_a_variable_that_only_some_brands_have(wide, long):
    expected = bc.read_panel(wide.assign(**{"feature.store": 0}))["feature"].tolist()
    for table in (
        wide.drop(columns="feature.store"),
        wide.assign(**{"feature.store": np.nan}),
        long.assign(feature=long["feature"].mask(long["brand"] == "store")),
    ):
        with pytest.warns(bc.DataWarning, match="'feature' was taken as 0 for 'store'"):
            assert bc.read_panel(table)["feature"].tolist() == expected
    sales = pd.DataFrame({"week": [1, 2], "sales.a": 1, "sales.b": 2, "coupon.a": [0, 1]})
    with pytest.warns(bc.DataWarning, match="'coupon' was taken as 0 for 'b'"):
        assert bc.read_shares(sales)["coupon"].tolist() == [[0, 0], [1, 0]]


@pytest.mark.parametrize("mark", [np.nan, "", 0, "?"])
def test_placeholder_choices_in_a_scenario(mark, frame):
    column = "choice" if "choice" in frame else "chosen"
    scenario = bc.read_panel(frame.assign(**{column: mark}), brands=NAMES, scenario=True)
    assert scenario.choice.tolist() == [-1] * 6 and scenario.variables == ("price", "feature")
    with pytest.raises(bc.DataError, match="drop the column"):
        bc.read_panel(frame.assign(**{column: frame[column][:3]}), brands=NAMES, scenario=True)


def test_a_wide_scenario_whose_choices_are_headed_brand(wide, assert_clean):
    table = wide.rename(columns={"choice": "brand"})
    assert_clean(bc.read_panel(table, brands=NAMES, scenario=True))


def test_a_new_brand_in_a_wide_scenario(wide):
    plan = wide.drop(columns="choice").assign(**{"price.Nova": 0.5})
    for read in (bc.read_panel, bc.read_trips):
        with pytest.warns(bc.DataWarning, match="name 'Nova' like brands"):
            read(plan, brands=NAMES, scenario=True)
    weeks = plan.filter(like="price").assign(week=range(6))
    with pytest.warns(bc.DataWarning, match="name 'Nova' like brands"):
        bc.read_shares(weeks, brands=NAMES, scenario=True)


def test_a_brand_that_nobody_chose_can_be_left_out(long):
    table = long[np.repeat(np.array(CHOICE) != 2, 3)]
    panel = bc.read_panel(table, brands=NAMES[:2])
    assert (panel.brands, panel.choice.tolist()) == (("heinz", "hunts"), [0, 1, 0, 1])
    for faulty, brands in ((long, NAMES[:2]), (long.replace({"brand": {"store": "stoer"}}), NAMES)):
        with pytest.raises(bc.DataError, match="is not one of the brands"):
            bc.read_panel(faulty, brands=brands)


def test_the_price_paid_is_no_brand(wide):
    table = wide.drop(columns=wide.filter(like="feature"))
    paid = wide.filter(like="price").to_numpy()[range(6), CHOICE]
    assert bc.read_panel(table.assign(price_paid=paid)).brands == tuple(NAMES)


@pytest.mark.parametrize("code", [9999, -99, 99.99, -1])
def test_codes_for_missing_values(code, wide, long):
    wide.loc[1, "price.heinz"] = long.loc[3, "price"] = code
    sales = long.assign(week=np.arange(18) // 3, sales=5)[["week", "brand", "sales", "price"]]
    states = wide[["household", "date", "choice", "price.heinz"]].rename(
        columns={"choice": "state"}
    )
    for read, table in (
        (bc.read_panel, wide),
        (bc.read_panel, long),
        (bc.read_trips, wide.assign(quantity=1)),
        (bc.read_shares, sales),
        (bc.read_states, states),
    ):
        with pytest.warns(bc.DataWarning, match=rf"1 cell\(s\) hold {code}.*missing=\[{code}\]"):
            read(table)


@pytest.mark.parametrize("column", ["household", "choice", "week"])
def test_codes_among_ids_names_and_times(column):
    table = pd.DataFrame({"household": 1, "choice": [1, 2, 1], "week": [1, 2, 3]})
    table.loc[2, column] = -99
    for read in (bc.read_panel, bc.build_panel):
        with pytest.warns(bc.DataWarning, match=r"missing=\[-99\]"):
            read(table)
        with pytest.raises(bc.DataError, match=f"row 2, column '{column}'"):
            read(table, missing=[-99])


@pytest.mark.parametrize("name", ["All Other", "Market Pantry", "Total Other"])
def test_a_large_brand_is_no_total(name, sales):
    assert name in bc.read_shares(sales.assign(**{f"sales.{name}": 500})).brands


def test_nines_among_their_like_are_no_codes(long):
    cents = long.assign(price=np.resize([99, 299, 999], 18), contrast=np.resize([-1, 0, 1], 18))
    assert bc.read_panel(cents)["price"].max() == 999


@pytest.fixture
def sales():
    sold = np.random.default_rng(0).integers(10, 90, (12, 3))
    return pd.DataFrame(sold, columns=["sales.a", "sales.b", "sales.c"]).assign(week=range(12))


@pytest.mark.parametrize(
    ("name", "parts"), [("TOTAL YOGURT", "abc"), ("Gesamt", "abc"), ("All", "abc"), ("Maker", "ab")]
)
def test_a_sum_of_brands_is_no_brand(name, parts, sales):
    table = sales.assign(**{f"sales.{name}": sum(sales[f"sales.{b}"] for b in parts)})
    long = pd.wide_to_long(table, "sales", "week", "brand", sep=".", suffix=".+")
    for source in (table, long):
        with pytest.warns(bc.DataWarning, match=f"'{name}' was taken as a sum"):
            assert bc.read_shares(source).values.tolist() == bc.read_shares(sales).values.tolist()
        assert bc.read_shares(source, brands=list("cab")).brands == ("c", "a", "b")
        assert len(bc.read_shares(source, brands=[*"abc", name]).brands) == 4


def test_a_brand_called_total_and_a_total_of_more_brands(sales):
    with pytest.warns(bc.DataWarning, match="'Total' in the DataFrame is no sum"):
        assert "Total" in bc.read_shares(sales.assign(**{"sales.Total": 20})).brands
    larger = sales.assign(**{"sales.Total Market": 500})
    with pytest.raises(bc.DataError, match=r"a brand or a total.*brands="):
        bc.read_shares(larger)
    assert bc.read_shares(larger, brands=list("abc")).brands == ("a", "b", "c")


def test_the_margins_of_a_crosstab_are_no_states():
    counts = pd.crosstab(pd.Series(list("aabbb")), pd.Series(list("abbba")), margins=True)
    counts = counts.rename_axis(index="from", columns="to").stack().rename("count").reset_index()
    with pytest.raises(bc.DataError, match="'All' only adds up the other rows"):
        bc.read_states(counts)
    inner = counts[(counts[["from", "to"]] != "All").all(axis=1)]
    assert bc.read_states(inner).crosstab().to_numpy().tolist() == [[1, 1], [1, 2]]


def test_a_seller_s_accounts_beside_the_price(sales):
    table = sales.assign(
        **{f"{v}.{b}": np.arange(12) + 1 for v in ("price", "cost") for b in "abc"}
    )
    with pytest.warns(bc.DataWarning, match="'cost' .* the seller's accounts"):
        shares = bc.read_shares(table)
    uneven = np.arange(36.0).reshape(12, 3)
    assert shares.assign(price=uneven, cost=uneven / 2).marketing_variables() == ["price"]
    assert bc.read_shares(table.drop(columns=table.filter(like="price"))).variables == ("cost",)


def test_a_panel_keeps_a_margin_and_says_so():
    panel = bc.datasets.yogurt()
    with pytest.warns(bc.DataWarning, match="'margin' counts as a variable"):
        assert "margin" in panel.assign(margin=panel["price"] / 3).marketing_variables()


@pytest.mark.parametrize(
    ("weeks", "second"),
    [
        (45292 + 7 * np.arange(12), "2024-01-08"),
        (pd.period_range("2024-01-01", periods=12, freq="W").astype(str), "2024-01-08"),
        (pd.period_range("2024-01-01", periods=12, freq="Q").astype(str), "2024-04-01"),
    ],
)
def test_weeks_as_a_spreadsheet_or_pandas_saves_them(sales, weeks, second):
    assert bc.read_shares(sales.assign(week=weeks)).weeks[1] == pd.Timestamp(second)


def test_several_markets_under_an_unusual_header(sales):
    both = pd.concat([sales.assign(region="n"), sales.assign(region="s")])
    with pytest.raises(bc.DataError, match="call their column 'store', and choose one with store="):
        bc.read_shares(both)
    assert len(bc.read_shares(both.rename(columns={"region": "store"}), store="s")) == 12


def test_too_many_brands_are_refused_before_they_are_matched(monkeypatch):
    monkeypatch.setattr("brandchoice.data.readers.long.brand_positions", None)
    rows = np.arange(1200)
    table = pd.DataFrame({"id": rows // 2, "item": rows.astype(str), "chosen": rows % 2})
    with pytest.raises(bc.DataError, match="1,200 brands, and the limit is 1,000"):
        bc.read_panel(table)


def test_sizes_of_exposures_under_an_unusual_header():
    table = pd.DataFrame({"id": 1, "day": [1, 2], "brand": "a", "n_ads": [3, 1]})
    with pytest.warns(bc.DataWarning, match="Pass exposures='n_ads'"):
        bc.read_exposures(table)
    assert bc.read_exposures(table, exposures="n_ads")["exposures"].tolist() == [3, 1]
    assert bc.read_exposures(table, exposures="")["exposures"].tolist() == [1, 1]


@pytest.mark.parametrize(
    "names", [("Acme", "store brand"), ("Acme", "Best Choice"), ("a brand", "b brand")]
)
@pytest.mark.parametrize("variables", [("price", "feat"), ("disp", "feat")])
def test_a_brand_whose_name_ends_like_a_choice_column(names, variables):
    cells = {"price": [1.5, 2.5], "feat": [0, 1], "disp": [1, 0]}
    shelf = pd.DataFrame({f"{v}.{b}": cells[v] for v in variables for b in names}).assign(
        household=1
    )
    panel = bc.read_panel(shelf, brands=names, scenario=True)
    assert (panel.brands, set(panel.variables)) == (names, set(variables))
    assert panel.choice.tolist() == [-1, -1]
