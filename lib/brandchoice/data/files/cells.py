"""What the text of one cell means: a number, a yes or no, a name, or nothing."""

import re
import unicodedata
from decimal import Decimal
from typing import Any, Self

import pandas as pd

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
_WIDE_DIGITS = str.maketrans("０１２３４５６７８９．，－", "0123456789.,-")
_SIGNS = _WIDE_DIGITS | str.maketrans("−％\xa0\u202f", "-%  ", "$€£¥")
_WITH_UNIT = re.compile(r"(?:[A-Z]{3} ?)?[+-]?[$€£¥]?\d+(?:[.,]\d+)? ?[^\d\s]{0,8}")
# "None" is not among these, as it can be a brand's or a state's name.
_MISSING = re.compile(r"NA|NaN|nan|NaT|<NA>|[Nn]/[Aa]|NULL|null|\.|#N/A|#[A-Z/0]+[!?]")
_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\u200b\u200e\u200f\u2060\ufeff\xad]")
_WHOLE = re.compile(r"(0|[1-9]\d*)[.,]00?|[1-9](?:[.,]\d+)?[eE]\+\d\d?", re.ASCII)

#: What stands for a spreadsheet's formula whose value was never saved.
UNCALCULATED = "#UNCALCULATED!"


class Labelled(str):
    """A Stata value: its label as a name, and its code as a number if it `is_number`."""

    code: float
    is_number: bool

    def __new__(cls, label: str, code: float = 0, is_number: bool = False) -> Self:
        cell = super().__new__(cls, label)
        cell.code, cell.is_number = code, is_number
        return cell


def is_blank(cell: Any) -> bool:
    return not cell.strip() if isinstance(cell, str) else bool(pd.isna(cell))


def is_missing(cell: Any) -> bool:
    """Whether a cell is empty, or holds R's, pandas', Stata's or Excel's mark for that."""
    return is_blank(cell) or (isinstance(cell, str) and bool(_MISSING.fullmatch(cell.strip())))


def could_be_name(mark: Any) -> bool:
    """Whether a mark for a missing value, such as NA, could also be what something is called."""
    return isinstance(mark, str) and mark.strip()[:1].isalpha()


def number(text: str, mark: str) -> float | None:
    """The number that the text is when `mark` is the decimal mark, if it is one."""
    text = text.translate(_SIGNS).strip()
    if text.startswith("(") and text.endswith(")"):  # an accountant's negative
        text = "-" + text[1:-1].strip()
    bare = text.removesuffix("%").rstrip()
    if not _NUMBER[mark].fullmatch(bare):
        return None
    digits = re.sub(rf"[^0-9eE+{mark}-]", "", bare).replace(mark, ".")
    if bare == text:
        return float(digits)
    mantissa, _, exponent = digits.lower().partition("e")
    return float(f"{mantissa}e{int(exponent[:9] or 0) - 2}")  # a division would round twice


def is_meant_as_number(cell: Any) -> bool:
    """Whether a cell is a number under either mark, a yes or no, or a number with a unit."""
    text = str(cell).strip()
    if text.casefold() in FLAGS or _WITH_UNIT.fullmatch(text):
        return True
    return any(number(text, mark) is not None for mark in ".,")


def name(cell: Any) -> str:
    """A cell as an id or a label, in one spelling: 12.0 is 12, and stray spaces do not count."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    text = str(cell)
    if not (text.isascii() and text.isalnum()):
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).translate(_WIDE_DIGITS)
        text = " ".join(text.split())
        if _WHOLE.fullmatch(text) and (value := Decimal(text.replace(",", "."))) == int(value):
            return str(int(value))
    return text


def has_lost_digits(cell: Any) -> bool:
    """Whether a long id was rounded, as a spreadsheet turns 123456789012 into 1.23457E+11."""
    if isinstance(cell, float):
        return abs(cell) >= 2**53
    found = (
        re.fullmatch(r"\s*\d(?:[.,](\d+))?[eE]\+(\d{2,3})\s*", cell)
        if isinstance(cell, str)
        else None
    )
    return found is not None and int(found[2]) > max(len(found[1] or ""), 10)
