"""Matching names as people type them."""

import re
import unicodedata
from collections.abc import Iterable

from brandchoice.data.errors import DataError, suggestion

SEPARATORS = r"[\s._:-]+"
#: Words that headers often run together with another, as in `weekending` or `unitprice`.
_ACCOUNTS = "cost costs cogs margin margins markup wholesale profit revenue"
_JOINED = (
    "day|week|month|year|date|of|period|trip|purchase|transaction|shop|order|visit|unit|shelf|paid|"
    "ending|no|num|number|id"
)


def fold(name: object) -> str:
    """A label without regard to case, spacing or the way its accents are encoded."""
    return " ".join(unicodedata.normalize("NFKC", str(name)).casefold().split())


def key(name: object) -> str:
    """A header without regard to case or separators: `Price Heinz` is `price.heinz`."""
    return re.sub(SEPARATORS, "_", fold(name)).strip("_")


def has_word(header: object, words: str) -> bool:
    """Whether a header has one of some words: `WeekEnd` has "end", and `calendar` has not."""
    found = re.findall(r"[^\W\d_]+", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(header))))
    pattern = rf"(?:{_JOINED})*(?:{'|'.join(words.split())})(?:{_JOINED})*"
    return any(re.fullmatch(pattern, word) for word in found)


def accounts(variables: Iterable[str]) -> list[str]:
    """The variables that seem to be a seller's costs and margins beside the price."""
    names = list(variables)
    found = [name for name in names if has_word(name, _ACCOUNTS)]
    return found if any(has_word(name, "price") for name in names if name not in found) else []


def natural(name: object) -> list[tuple[int, str]]:
    """A sort key under which `brand2` comes before `brand10`."""
    parts = re.split(r"([0-9]+)", fold(name))
    return [(len(p.lstrip("0")), p.lstrip("0")) if i % 2 else (0, p) for i, p in enumerate(parts)]


def position(name: object, known: Iterable[object], what: str) -> int:
    """Where a name stands among the known ones: exactly, or else as people type it."""
    names = list(known)
    for form in (str, fold, key):
        found = [i for i, each in enumerate(names) if form(each) == form(name)]
        if len(found) == 1:
            return found[0]
    raise DataError(f"There is no {what} {str(name)!r}. {suggestion(name, names)}")
