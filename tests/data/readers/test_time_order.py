"""Dates, and the order of each household's purchases."""

import numpy as np
import pandas as pd
import pytest

import brandchoice as bc
from brandchoice.data.files.read import read_table
from brandchoice.data.readers.order import warn_if_sorted_by_brand


def shuffled(frame):
    return frame.sample(frac=1, random_state=1)


def per_purchase(frame, values):
    return np.repeat(values, len(frame) // 6)


@pytest.mark.parametrize(
    "pattern",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m/%d/%y"),
        *("%d %b %Y", "%B %d, %Y", "%d%b%Y", "%d-%b-%y", "%a, %d %b %Y"),
        *("%Y-%m-%dT23:30:00-05:00", "%Y-%m-%d 08:15:00.250", "%m/%d/%Y 1:05 PM"),
    ],
)
def test_dates_order_the_rows(pattern, frame, assert_clean):
    frame["date"] = pd.to_datetime(frame["date"]).dt.strftime(pattern)
    assert_clean(bc.read_panel(shuffled(frame)))


def test_dates_as_a_spreadsheet_counts_them(wide, assert_clean):
    wide["date"] = [45296, 45310, 45324, 45294, 45336, 45352]
    assert_clean(bc.read_panel(shuffled(wide)))


def test_iso_weeks_are_their_mondays():
    times, dated = read_table(pd.DataFrame({"week": ["1970-W02", "1970W01"]})).times("week")
    assert (times.tolist(), dated) == ([4, -3], True)


def test_clock_times():
    cells = [
        "1970-01-02 12:00 AM",
        "1970-01-02 6:00 am",
        "1970-01-02 12:00 PM",
        "1970-01-02T18:00Z",
    ]
    times, dated = read_table(pd.DataFrame({"t": cells})).times("t")
    assert (times.tolist(), dated) == ([1, 1.25, 1.5, 1.75], True)


@pytest.mark.parametrize(("dayfirst", "day"), [(True, "2024-02-01"), (False, "2024-01-02")])
def test_ambiguous_dates_need_an_answer(dayfirst, day, wide):
    wide["date"] = [f"01/0{month}/2024" for month in (2, 3, 4, 2, 3, 4)]
    with pytest.raises(
        bc.DataError, match=r"row 0, column 'date': '01/02/2024' could be day-first"
    ):
        bc.read_panel(wide)
    assert bc.read_panel(wide, dayfirst=dayfirst).to_frame()["date"][0] == pd.Timestamp(day)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["13/01/2024", "14/01/2024", "01/15/2024"], "row 2, .* is not a date"),
        (["2024-01-05", "2024-02-30", "2024-03-01"], "row 1, .* is not a date"),
        (["2024-01-05", "March 2024", "2024-03-01"], "row 1, .* is not a date"),
        (["2024-01-05", "2024-01-06 25:00", "2024-03-01"], "row 1, .* is not a date"),
        (["2024-01-05", None, "2024-03-01"], "row 1, .*the cell is empty, and so is not a date"),
        (["24/01/05", "24/01/19", "24/02/02"], "could start or end with its year"),
        ([12312023, 1052024, 2012024], "seems to end in its year"),
        ([20240105, 20241305, 20240301], "row 1, .* is not a date"),
    ],
)
def test_doubtful_dates_are_refused(cells, message):
    with pytest.raises(bc.DataError, match=message):
        read_table(pd.DataFrame({"id": 1, "date": cells})).times("date")


@pytest.mark.parametrize(
    "occasions",
    [
        [1, 2, 3, 1, 2, 3],
        [9, 10, 111, 5, 60, 70],
        ["trip 9", "trip 10", "trip 11", "trip 1", "trip 2", "trip 10"],
        ["008", "009", "010", "001", "002", "003"],
        [-2, -1, 0, -3, 0, 1],
        ["0.5", "0.75", "1.25", "0.15", "0.2", "1"],
        ["2023-W52", "2024-W01", "2024-W10"] * 2,
        ["31/12/2023", "01/01/2024", "13/01/2024"] * 2,
        ["Dec 31, 2023", "Jan 1, 2024", "Feb 2, 2024"] * 2,
    ],
)
def test_occasions_order_the_rows(occasions, frame, assert_clean):
    frame = frame.drop(columns="date").assign(occasion=per_purchase(frame, occasions))
    assert_clean(bc.read_panel(shuffled(frame).astype({"occasion": str})), dated=False)


def test_arbitrary_codes_keep_the_order_of_the_file(frame, assert_clean):
    codes = ["f3a9", "0c71e", "b2", "zz", "9e1x", "a07"]
    panel = bc.read_panel(frame.drop(columns="date").assign(trip=per_purchase(frame, codes)))
    assert_clean(panel, dated=False)
    assert panel.occasions.tolist() == codes


def test_interleaved_households_keep_the_order_of_the_file(wide, assert_clean):
    assert_clean(bc.read_panel(wide.drop(columns="date").iloc[[3, 0, 4, 1, 2, 5]]), dated=False)


def test_dates_outrank_occasions(frame, assert_clean):
    assert_clean(bc.read_panel(frame.assign(basket=per_purchase(frame, [9, 4, 6, 3, 2, 1]))))


def test_occasions_that_start_again_each_week(frame, assert_clean):
    weeks, trips = per_purchase(frame, [1, 1, 2, 1, 2, 2]), per_purchase(frame, [1, 2, 1, 1, 1, 2])
    frame = frame.drop(columns="date").assign(week=weeks, trip=trips)
    assert_clean(bc.read_panel(shuffled(frame)), dated=False)


def test_counted_occasions_outrank_a_week_that_goes_back(wide, assert_clean):
    wide = wide.drop(columns="date").assign(week=[51, 52, 1] * 2, occasion=[1, 2, 3] * 2)
    with pytest.warns(bc.DataWarning, match="'week' goes back.*time=''"):
        panel = bc.read_panel(shuffled(wide))
    assert_clean(panel, dated=False)
    assert panel.times is None
    assert bc.read_panel(shuffled(wide), time="").choice.tolist() == panel.choice.tolist()


def test_basket_numbers_against_weeks_give_a_warning(wide, assert_clean):
    wide = wide.drop(columns="date").assign(week=[1, 2, 3] * 2, basket=[90, 40, 60, 30, 20, 10])
    with pytest.warns(bc.DataWarning, match="give different orders"):
        assert_clean(bc.read_panel(wide), dated=False)
    assert bc.read_panel(wide, time="").choice.tolist() == [1, 0, 0, 1, 2, 2]


@pytest.mark.parametrize(
    ("time", "cycle"), [("week", "year"), ("day", "month"), ("day", "week"), ("day", "year")]
)
def test_time_that_starts_again_is_refused(time, cycle, wide):
    wide = wide.drop(columns="date").assign(**{time: [2, 6, 1, 3, 2, 5], cycle: [1, 1, 2, 1, 2, 2]})
    with pytest.raises(
        bc.DataError, match=f"'{time}' in the DataFrame starts again each '{cycle}'"
    ):
        bc.read_panel(wide)


def test_running_days_beside_a_month_are_accepted(wide):
    wide = wide.drop(columns="date").assign(day=[5, 40, 370, 9, 50, 400], month=[1, 2, 1, 1, 2, 2])
    assert bc.read_panel(shuffled(wide)).choice.tolist() == [0, 1, 0, 2, 2, 1]


def test_histories_sorted_by_brand_give_a_warning():
    frame = bc.datasets.catsup().to_frame().drop(columns="occasion")
    warn_if_sorted_by_brand(bc.read_panel(frame))
    panel = bc.read_panel(frame.sort_values(["household", "choice"]))
    with pytest.warns(bc.DataWarning, match="sorted by brand"):
        bc.Logit(panel, ["price", bc.Loyalty()])
