"""The error that ends a command with exit code 2, and advice for a reader's errors."""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager

from brandchoice.data.errors import DataError


class UsageError(ValueError):
    """Bad usage or bad input, to be shown as one message without a traceback."""


@contextmanager
def advising_columns(keywords: Collection[str]) -> Iterator[None]:
    """If a reader's error names one of its `keywords`, say that it goes in `columns`."""
    try:
        yield
    except DataError as error:
        named = [word for word in re.findall(r"\b([a-z_]+)=", str(error)) if word in keywords]
        if named:
            vars(error)["columns_keyword"] = named[0]
            error.add_note(f"In this notebook, that goes in columns = {{{named[0]!r}: ...}}.")
        raise
