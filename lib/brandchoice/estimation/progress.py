"""A progress line for work that turns out to be long."""

import os
import sys
from contextvars import ContextVar
from typing import Any

_DELAY = 3.0
_shown: ContextVar[Any] = ContextVar("progress", default=None)


class Progress:
    """Counts steps, and shows the count in a terminal or in Jupyter after a few seconds.

    Only the outermost of nested counts shows. BRANDCHOICE_PROGRESS=0 or 1 forces it off or on.
    """

    def __init__(self, label: str, total: int | None = None) -> None:
        self._own = _line(label, total) if _shown.get() is None and _wanted() else None

    def __enter__(self) -> "Progress":
        self._token = _shown.set(_shown.get() if self._own is None else self._own)
        return self

    def __exit__(self, *_: object) -> None:
        _shown.reset(self._token)
        if self._own is not None:
            self._own.close()

    def advance(self) -> None:
        """An inner step adds nothing to the count that shows, but keeps its clock going."""
        if (line := _shown.get()) is not None:
            line.update(int(line is self._own))


def _line(label: str, total: int | None) -> Any:
    from tqdm import tqdm  # not tqdm.auto, whose widget would stay in a saved notebook

    count = "{n:,} ({elapsed})" if total is None else "{n:,} of {total:,} ({elapsed}<{remaining})"
    shape = "{desc}: " + count
    return tqdm(desc=label, total=total, bar_format=shape, delay=_DELAY, miniters=0, leave=False)


def _wanted() -> bool:
    if setting := os.environ.get("BRANDCHOICE_PROGRESS"):
        return setting != "0"
    return sys.stderr is not None and (sys.stderr.isatty() or "ipykernel" in sys.modules)
