"""Notice a state that is only another one, mistyped in a cell or two."""

import difflib
import re
from collections.abc import Mapping, Sequence

import numpy as np

from brandchoice.data.arrays import Ints
from brandchoice.data.files.table import Table
from brandchoice.data.names import key


def warn_of_misspelt_states(table: Table, codes: Mapping[str, Ints], names: Sequence[str]) -> None:
    """Warn of each rare name that resembles a common one. `codes` has each column's states."""
    cells = np.bincount(np.concatenate(list(codes.values())), minlength=len(names))
    for rare in np.flatnonzero(cells <= 3).tolist():
        enough = 3 if cells[rare] == 1 else 10 * cells[rare]
        for common in np.flatnonzero(cells >= enough).tolist():
            if _alike(names[rare], names[common]):
                column = next(name for name, own in codes.items() if rare in own)
                table.warn(
                    f"{table.place(np.argmax(codes[column] == rare), column)}: {names[rare]!r} was "
                    f"read as a state of its own, but may be a misspelling of {names[common]!r}.",
                    "If it is not, list the states in states=.",
                )
                break


def _alike(rare: str, common: str) -> bool:
    """A slip of one key. A number, a lone letter or a prefix such as "un" marks another state."""
    marks = [re.findall(r"\d+|\b[^\W\d]\b", n.casefold().replace("_", " ")) for n in (rare, common)]
    one, other = key(rare), key(common)
    if len(other) < 3 or abs(len(one) - len(other)) > 1 or marks[0] != marks[1]:
        return False
    return sorted(one) == sorted(other) or difflib.SequenceMatcher(None, one, other).ratio() >= 0.75
