import pandas as pd
import pytest

import brandchoice as bc


def test_untidy_file(write):
    text = "Ads\nHH;Datum;Marke;GRPs\n9;14.02.2024;Alba;0,5\n7;02.03.2024;alba.;1\n"
    text += "7;01.03.2024;Brio;2\n"
    frame = bc.read_exposures(write(text + "9;15.02.2024;Alba;1\n"), time="Datum", brand="Marke")
    assert frame.astype({"date": str}).to_dict("list") == {
        "household": [7, 7, 9, 9],
        "brand": ["Brio", "Alba", "Alba", "Alba"],
        "date": ["2024-03-01", "2024-03-02", "2024-02-14", "2024-02-15"],
        "exposures": [2, 1, 0.5, 1],
    }
    pd.testing.assert_frame_equal(bc.read_exposures(frame), frame)


def test_numeric_times_and_unit_sizes():
    frame = bc.read_exposures(pd.DataFrame({"id": ["b", "a"], "week": [3, 4], "brand": "x"}))
    assert frame.to_numpy().tolist() == [["a", "x", 4, 1], ["b", "x", 3, 1]]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"exposures": [1, -1, 1, 1]}, "row 1, column 'exposures': '-1' is a negative"),
        ({"exposures": [1, 1, None, 1]}, "row 2, column 'exposures': the cell is empty"),
        ({"year": [23, 23, 24, 24]}, "'week' in the DataFrame starts again each 'year'"),
    ],
)
def test_refusals(columns, message):
    frame = pd.DataFrame({"id": 1, "week": [3, 50, 2, 9], "brand": "x", **columns})
    with pytest.raises(bc.DataError, match=message):
        bc.read_exposures(frame)
