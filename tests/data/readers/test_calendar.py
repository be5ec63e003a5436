"""Times in parts, in digits and under unusual headers, in every reader."""

import numpy as np
import pandas as pd
import pytest

import brandchoice as bc
from brandchoice.data.names import has_word

MONDAYS = ["2023-12-18", "2023-12-25", "2024-01-01"]
FORMS = {
    "year and week": ({"year": [2023, 2023, 2024], "week": [51, 52, 1]}, MONDAYS),
    "packed week": ({"week": [202351, 202352, 202401]}, MONDAYS),
    "packed period": ({"period": ["202351", "202352", "202401"]}, MONDAYS),
    "packed month": ({"period": [202311, 202312, 202401]}, ["2023-11", "2023-12", "2024-01"]),
    "day of the year": ({"year": [2023, 2023, 2024], "day": [352, 359, 1]}, MONDAYS),
    "three parts": (
        {"year": [2023, 2023, 2024], "month": ["Dec", "Dec", "Jan"], "day": [18, 25, 1]},
        MONDAYS,
    ),
    "Unix seconds": ({"date": [1702857600, 1703462400, 1704067200]}, MONDAYS),
    "Unix thousandths": ({"date": [1702857600000, 1703462400000, 1704067200000]}, MONDAYS),
    "digits": ({"date": [202312180000, 202312250000, 202401010000]}, MONDAYS),
}


def purchases(**times):
    return pd.DataFrame({"household": 1, **times, "brand": list("abc")})


def bought(panel):
    return "".join(panel.brands[j] for j in panel.choice)


def days(dates):
    return np.array(dates, dtype="datetime64[D]").astype(float).tolist()


@pytest.mark.parametrize("form", FORMS)
def test_every_reader_keeps_the_order_across_the_new_year(form):
    times, dates = FORMS[form]
    rows = purchases(**times).iloc[[2, 0, 1]]
    before = rows.copy()
    for panel in (bc.read_panel(rows), bc.build_panel(rows)):
        assert (bought(panel), panel.times.tolist(), panel.dated) == ("abc", days(dates), True)
    assert days(bc.read_exposures(rows)["date"]) == days(dates)
    sales = pd.DataFrame({**times, "sales.a": [1, 2, 3], "sales.b": [3, 2, 1]}).iloc[::-1]
    shares = bc.read_shares(sales, week=list(times)[-1])
    assert shares.values[:, 0].tolist() == [0.25, 0.5, 0.75] and shares.follows[1:].all()
    states = bc.read_states(rows, state="brand")
    assert (states.origin.tolist(), states.destination.tolist()) == ([0, 1], [1, 2])
    assert states.length.tolist() == ([7, 7] if states.dated else [1, 1])
    pd.testing.assert_frame_equal(rows, before)


def test_trips_with_a_date_in_three_parts():
    trips = pd.DataFrame({"household": 1, **FORMS["three parts"][0], "choice": ["a", None, "b"]})
    trips = trips.assign(quantity=[1, 0, 2], **{"price.a": 1.0, "price.b": 2.0})
    assert bc.read_trips(trips[::-1]).days.tolist() == days(MONDAYS)


@pytest.mark.parametrize(
    ("years", "weeks"), [([2024] * 3, [1, 2, 30]), ([2023, 2024, 2024], [10, 11, 70])]
)
def test_weeks_that_run_on_stay_numbers(years, weeks):
    panel = bc.read_panel(purchases(year=years, week=weeks))
    assert (panel.times.tolist(), panel.dated) == (weeks, False)


def test_the_same_week_of_several_years():
    assert bc.read_panel(purchases(year=[2021, 2022, 2023], week=9)[::-1]).choice.tolist() == [
        0,
        1,
        2,
    ]


@pytest.mark.parametrize(
    "times",
    [
        {"year": [23, 23, 24], "week": [51, 52, 1]},
        {"year": [2023, 2023, 2024], "week": [52, 53, 1]},  # 2023 has no ISO week 53
        {"month": [12, 12, 1], "day": [25, 31, 2]},
        {"year": [2023, 2023, 2024], "period": [12, 13, 1]},
    ],
)
def test_a_restart_that_gives_no_date_is_refused_by_every_reader(times):
    rows = purchases(**times)
    for read in (
        bc.read_panel,
        bc.build_panel,
        bc.read_exposures,
        lambda f: bc.read_states(f, state="brand"),
        lambda f: bc.read_shares(
            f[list(times)].assign(**{"sales.a": 1, "sales.b": 2}), week=list(times)[-1]
        ),
    ):
        with pytest.raises(bc.DataError, match="starts again each"):
            read(rows)


def test_a_year_under_another_header():
    rows = purchases(Jahr=[2023, 2023, 2024], week=[20, 21, 1])
    with pytest.warns(bc.DataWarning, match=r"pass time=\['Jahr', 'week'\]"):
        bc.read_panel(rows)
    assert bought(bc.read_panel(rows, time=["Jahr", "week"])) == "abc"
    with pytest.raises(bc.DataError, match="do not make dates"):
        bc.read_panel(rows, time=["week", "Jahr"])


def test_weeks_that_wrap_without_a_year():
    with pytest.warns(bc.DataWarning, match="start again at the new year.*Add a column 'year'"):
        bc.read_panel(purchases(week=[51, 52, 1]))
    weeks = np.random.default_rng(0).permutation([*range(45, 53), *range(1, 9)])
    with pytest.warns(bc.DataWarning, match="start again at the new year"):
        bc.read_shares(pd.DataFrame({"week": weeks, "sales.a": 1, "sales.b": 2}), gaps="skip")
    year = np.random.default_rng(0).permutation(52) + 1
    assert len(bc.read_shares(pd.DataFrame({"week": year, "sales.a": 1, "sales.b": 2}))) == 52


@pytest.mark.parametrize("read", [bc.read_panel, bc.build_panel])
@pytest.mark.parametrize("more", [{}, {"time": [1900, 800, 1200]}])
@pytest.mark.parametrize(
    "dates", [MONDAYS, pd.to_datetime(MONDAYS), [20231218, 20231225, 20240101]]
)
def test_dates_that_were_passed_over(read, more, dates):
    rows = purchases(shop_date=dates, **more).assign(**{f"price.{b}": 1.0 for b in "abc"})[::-1]
    rows = rows if read is bc.read_panel else rows.drop(columns=rows.filter(like="price"))
    with pytest.warns(bc.DataWarning, match="pass time='shop_date'"):
        read(rows)
    assert bought(read(rows, time="shop_date")) == "abc"
    assert bought(read(rows, time="")) == "cba"


@pytest.mark.parametrize("times", [{"week_no": [4, 5, 6]}, {"yw": [202351, 202352, 202401]}])
def test_periods_that_were_passed_over(times):
    rows, header = (
        purchases(**times).assign(**{f"price.{b}": 1.0 for b in "abc"}),
        next(iter(times)),
    )
    with pytest.warns(bc.DataWarning, match=f"pass time='{header}'"):
        bc.read_panel(rows[::-1])
    assert bought(bc.read_panel(rows[::-1], time=header)) == bought(bc.read_panel(rows)) == "abc"


def test_months_by_name():
    sales = pd.DataFrame({"year": 2024, "month": ["Mar", "Jan", "Feb"], "sales.a": 1, "sales.b": 2})
    assert bc.read_shares(sales).weeks.month.tolist() == [1, 2, 3]


def test_dates_that_say_nothing_new_give_no_warning(wide):
    born = wide.drop(columns="date").assign(born=["1970-05-01"] * 3 + ["1981-02-03"] * 3)
    agree = wide.rename(columns={"date": "monday"}).assign(week=[1, 3, 5, 1, 7, 9])
    assert len(bc.read_panel(born)) == len(bc.read_panel(agree)) == 6


def test_clock_times_in_a_column_of_their_own(wide):
    wide = wide.assign(date="2024-01-05", time=["9:00", "8:00", "10:00"] * 2)
    with pytest.warns(bc.DataWarning, match="Sort the table by 'time'"):
        bc.read_panel(wide)
    assert bc.read_panel(wide.iloc[[1, 0, 2, 4, 3, 5]]).choice.tolist() == [1, 0, 0, 2, 2, 1]


def test_a_market_is_counted_like_the_states():
    rows = purchases(year=2024, week=[1, 2, 3])
    market = pd.DataFrame({"year": [2023, 2024, 2024], "week": [52, 1, 2], "deal": [9, 1, 2]})
    data = bc.read_states(rows.drop(columns="brand").assign(state=list("aba")), market=market)
    assert (data.begin.tolist(), data["deal"].tolist()) == ([1, 2], [1, 2])


def test_prices_by_year_and_week():
    prices = pd.DataFrame(FORMS["year and week"][0])
    prices = prices.assign(**{f"price.{b}": [1, 2, 3] for b in "abc"})
    dated = purchases(date=["2023-12-20", "2023-12-31", "2024-01-01"])
    for rows in (dated, purchases(**FORMS["year and week"][0]), dated.assign(week=[51, 52, 1])):
        assert bc.build_panel(rows, prices=prices)["price"][:, 0].tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("header", "price"),
    [("calendar_date", 1), ("spend_date", 1), ("WeekEnd", 2), ("weekending", 2)],
)
def test_only_the_word_end_makes_a_date_the_last(header, price):
    rows = pd.DataFrame({"household": [1, 2], header: "2024-01-03", "brand": ["a", "b"]})
    prices = pd.DataFrame({header: ["2024-01-01", "2024-01-08"], "price.a": [1, 2], "price.b": 3})
    assert bc.build_panel(rows, prices=prices, time=header)["price"][0, 0] == price


def test_whole_words():
    assert all(has_word(header, "day") for header in ("Day No", "tripDay", "dayno", "day2"))
    assert not any(has_word(header, "day") for header in ("holiday_week", "monday", "payday"))


def test_a_weekend_flag_is_not_the_week():
    sales = pd.DataFrame({"weekend": [0, 1, 0], "week": [1, 2, 3], "sales.a": 1, "sales.b": 2})
    assert bc.read_shares(sales).weeks.tolist() == [1, 2, 3]
