"""What a workbook holds besides values."""

import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

import brandchoice as bc
from brandchoice.data.files.read import read_table


@pytest.fixture
def book(wide):
    book = openpyxl.Workbook()
    for row in [list(wide), *wide.to_numpy().tolist()]:
        book.active.append(row)
    return book


@pytest.fixture
def saved(book, tmp_path):
    def save():
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save


@pytest.mark.parametrize(
    ("cell", "message"),
    [("#REF!", "'#REF!' is not"), ("=1+1", "the formula has no saved value.* and save it")],
)
def test_a_faulty_cell_is_not_an_empty_one(cell, message, book, saved):
    book.active["D3"] = cell
    assert not read_table(saved()).blank("price.heinz").any()
    with pytest.raises(bc.DataError, match=f"row 3, column 'price.heinz': {message}"):
        bc.read_panel(saved())["price"]


def test_a_formatted_cell_in_the_last_row(book, saved, assert_clean):
    book.active["XFD1048576"].number_format = "0.0"
    assert_clean(bc.read_panel(saved()))


def test_a_very_hidden_sheet_is_no_second_table(book, saved, assert_clean):
    copy = book.copy_worksheet(book.active)
    copy.sheet_state, copy["D2"] = "veryHidden", 9
    assert_clean(bc.read_panel(saved()))
    assert bc.read_panel(saved(), sheet=copy.title)["price"][0, 0] == 9


@pytest.mark.parametrize("formatted", [True, False])
def test_dates_that_count_from_1904(formatted, wide, book, saved, assert_clean):
    book.epoch = CALENDAR_MAC_1904
    for row, day in enumerate(pd.to_datetime(wide["date"]), 2):
        serial = (day - pd.Timestamp("1904-01-01")).days
        book.active.cell(row, 2, day.to_pydatetime() if formatted else serial)
    assert_clean(bc.read_panel(saved()))
