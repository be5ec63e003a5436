"""The errors and warnings that users meet, and the wording that they share."""

import difflib
import operator
from collections.abc import Iterable
from typing import Any


class DataError(ValueError):
    """The data cannot be used as given. The message names the cause and the place."""


class IdentificationError(ValueError):
    """The data cannot identify the model. The message names the parameters at fault."""


class DataWarning(UserWarning):
    """The data can be used, but look wrong for the model."""


class FitWarning(UserWarning):
    """A fit did not converge, ended on a boundary, or is doubtful in another stated way."""


def listing(names: Iterable[object], most: int = 12) -> str:
    """Quote names for a message, cutting a long list short."""
    quoted = [repr(str(name)) for name in names]
    more = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + more if quoted else "none"


def suggestion(name: object, known: Iterable[object]) -> str:
    """A sentence that offers the nearest known name, or else lists them all."""
    by_folded = {str(each).casefold(): str(each) for each in known}
    nearest = difflib.get_close_matches(str(name).casefold(), by_folded, n=1)
    if nearest:
        return f"Did you mean {by_folded[nearest[0]]!r}?"
    return f"The choices are: {listing(by_folded.values())}."


def check_count(name: str, value: Any, least: int = 1, most: int | None = None) -> int:
    """Return a whole-number argument, refusing one outside its stated limits."""
    try:
        count = operator.index(value)
    except TypeError:
        raise ValueError(f"{name} must be a whole number, not {value!r}.") from None
    if count < least:
        raise ValueError(f"{name} must be at least {least}, not {count}.")
    if most is not None and count > most:
        raise ValueError(f"{name} is {count:,}, and the limit is {most:,}.")
    return count


def check_option(name: str, value: object, options: Iterable[str]) -> None:
    """Refuse an argument that is not one of its options."""
    allowed = list(options)
    if value not in allowed:
        raise ValueError(f"{name} cannot be {value!r}. {suggestion(value, allowed)}")
