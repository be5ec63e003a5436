"""Warnings that point at the user's own line, however deep in the library they arise."""

import inspect
import warnings
from collections.abc import Iterable

from brandchoice.data.errors import FitWarning


def warn(message: str, category: type[Warning] = FitWarning) -> None:
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith("brandchoice."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)


def announce(messages: Iterable[str]) -> None:
    """Warn of all that is wrong with a fit."""
    for message in messages:
        warn(message)
