"""What the text of one cell means: a number, a yes or no, a date, or nothing."""

import re
from datetime import date, datetime

from dateutil import parser

FLAGS = {
    **dict.fromkeys(["true", "yes", "y", "t", "wahr", "vrai", "ja", "oui"], 1.0),
    **dict.fromkeys(["false", "no", "n", "f", "falsch", "faux", "nein", "non"], 0.0),
}

_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, group in ((".", ","), (",", "."))
}
_SIGNS = str.maketrans({"−": "-", "\xa0": " ", "\u202f": " ", "$": "", "€": "", "£": "", "¥": ""})
_DAY_AND_MONTH = re.compile(r"(\d{1,2})[/.-] ?(\d{1,2})[/.-] ?(\d{4}|\d{2})(?!\d)", re.ASCII)
_YEAR_FIRST = re.compile(r"\d{4}[/.-]\d{1,2}[/.-]\d{1,2}(?!\d)", re.ASCII)


def number(text: str, mark: str) -> float | None:
    """The number that the text is when `mark` is the decimal mark, if it is one."""
    text = text.translate(_SIGNS).strip()
    if text.startswith("(") and text.endswith(")"):  # an accountant's negative
        text = "-" + text[1:-1].strip()
    if not _NUMBER[mark].fullmatch(text):
        return None
    return float(re.sub(rf"[^0-9eE+{mark}-]", "", text).replace(mark, "."))


def day_and_month(text: str) -> tuple[int, int] | None:
    """The first two fields of a date like 01/02/2024, which does not say which is the day."""
    found = _DAY_AND_MONTH.match(text)
    return (int(found[1]), int(found[2])) if found else None


def moment(cell: object, dayfirst: bool) -> datetime | None:
    """A cell as a date and local clock time, if it gives at least a year, month and day."""
    if isinstance(cell, datetime):
        return cell.replace(tzinfo=None)
    if isinstance(cell, date):
        return datetime(cell.year, cell.month, cell.day)
    text = str(cell).strip()
    fields = day_and_month(text)
    if not (fields or _YEAR_FIRST.match(text) or re.search(r"[A-Za-z]{3}|^\d{8}", text)):
        return None
    try:  # two defaults, so that a missing field shows as a disagreement
        first, second = (
            parser.parse(text, default=default, dayfirst=dayfirst and bool(fields), ignoretz=True)
            for default in (datetime(2000, 1, 1), datetime(2004, 3, 2))
        )
    except (ValueError, OverflowError, ArithmeticError):
        return None
    if first != second or (fields and first.month != fields[dayfirst]):
        return None
    return first
