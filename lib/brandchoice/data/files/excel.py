"""Reading a sheet of an Excel workbook."""

import io
import re
import zipfile
from datetime import date, datetime
from typing import Any

import pandas as pd
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from brandchoice.data.errors import DataError, listing
from brandchoice.data.files import cells
from brandchoice.data.files.columns import from_rows
from brandchoice.data.files.table import Table
from brandchoice.data.names import position

_DAYS_FROM_1900_TO_1904 = 1462
_FROM_1904 = re.compile(rb"""date1904=["'](1|true)""")
_ERROR = re.compile(rb"""t=["']e["'](?=[^<>]*>)""")
# A formula whose result is the empty text has the type "str", and was calculated.
_UNCALCULATED = re.compile(
    rb'<(\w+:|)c( r="\w+"|)(?![^>]*t="str")[^>]*(?<!/)><\1f\b[^>]*(?:/>|>[^<]*</\1f>)'
    rb"(?:<\1v ?/>|<\1v></\1v>)?</\1c>"
)


def from_excel(raw: bytes, name: str, sheet: str | None) -> Table:
    content, from_1904 = _with_faults_as_text(raw)
    with CalamineWorkbook.from_filelike(content) as book:
        listed = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        if not listed:
            raise DataError(f"{name} has no sheet of cells.")
        names = [each.name for each in listed]
        if sheet is not None:
            names = [names[position(sheet, names, f"sheet in {name} named")]]
        sheets = {each: book.get_sheet_by_name(each) for each in names}
    tables = [title for title, each in sheets.items() if each.end and min(each.end) > 0]
    unseen = [each.name for each in listed if each.visible == SheetVisibleEnum.VeryHidden]
    tables = [title for title in tables if title not in unseen] or tables
    if len(tables) > 1:
        raise DataError(f"{name} has the sheets {listing(tables)}: name one with sheet=.")
    sheet = (tables or names)[0]
    rows = [list(map(_cell, row)) for row in sheets[sheet].to_python(skip_empty_area=False)]
    block = pd.DataFrame(rows, index=pd.RangeIndex(1, len(rows) + 1), dtype=object)
    table = from_rows([block], name, "row")
    table.notes.insert(0, f"{name} is an Excel file; its sheet {sheet!r} was read.")
    table.serial_offset = _DAYS_FROM_1900_TO_1904 if from_1904 else 0
    return table


def _with_faults_as_text(raw: bytes) -> tuple[io.BytesIO, bool]:
    """The workbook with its faulty cells retyped, and whether its dates count from 1904.

    calamine gives an error such as #REF!, and a formula that was never calculated, as an empty
    cell. An empty cell can mean that nothing was bought, so they must stay apart.
    """
    content, settings = io.BytesIO(), []
    marked = rb'<\1c\2 t="str"><\1v>' + cells.UNCALCULATED.encode() + rb"</\1v></\1c>"
    with zipfile.ZipFile(io.BytesIO(raw)) as source, zipfile.ZipFile(content, "w") as copy:
        for member in source.namelist():
            part = source.read(member)
            if member.lower().endswith("workbook.xml"):
                settings.append(part)
            elif b"sheetData" in part:
                if b"</f>" in part or b":f>" in part:
                    part = _UNCALCULATED.sub(marked, part)
                if b'"e"' in part or b"'e'" in part:
                    part = _ERROR.sub(b't="str"', part)
            copy.writestr(member, part)
    if not settings:
        raise ValueError("it is a zip archive, but no .xlsx workbook. Unpack it, or save as .xlsx.")
    content.seek(0)
    return content, bool(_FROM_1904.search(settings[0]))


def _cell(cell: Any) -> Any:
    """Whole numbers as integers, and all dates of one type."""
    if type(cell) is float:
        return int(cell) if cell.is_integer() and abs(cell) < 2**53 else cell
    return datetime(cell.year, cell.month, cell.day) if type(cell) is date else cell
