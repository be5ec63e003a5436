"""A progress line for work that turns out to be long."""

import os
import sys
import time
from contextvars import ContextVar

_DELAY = 3.0
_outermost: ContextVar["Progress | None"] = ContextVar("progress", default=None)


class Progress:
    """Counts steps, and shows the count in a terminal or in Jupyter after a few seconds.

    Only the outermost of nested counts shows. BRANDCHOICE_PROGRESS=0 or 1 forces it off or on.
    """

    def __init__(self, label: str, total: int | None = None) -> None:
        self._label, self._total, self._count, self._width = label, total, 0, 0
        self._began = time.monotonic()
        self._due = self._began + _DELAY

    def __enter__(self) -> "Progress":
        self._token = _outermost.set(_outermost.get() or self)
        return self

    def __exit__(self, *_: object) -> None:
        _outermost.reset(self._token)
        if self._width:
            print("\r" + " " * self._width + "\r", end="", file=sys.stderr, flush=True)

    def advance(self) -> None:
        self._count += 1
        (_outermost.get() or self)._show()

    def _show(self) -> None:
        now = time.monotonic()
        if now >= self._due and _wanted():
            of = "" if self._total is None else f" of {self._total:,}"
            line = f"{self._label}: {self._count:,}{of} ({now - self._began:.0f} s)"
            self._due, self._width = now + 0.5, len(line)
            print("\r" + line, end="", file=sys.stderr, flush=True)


def _wanted() -> bool:
    if setting := os.environ.get("BRANDCHOICE_PROGRESS"):
        return setting != "0"
    return sys.stderr is not None and (sys.stderr.isatty() or "ipykernel" in sys.modules)
