"""Finding the header among the first rows of a sheet or a text file."""

from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

from brandchoice.data.files import cells

#: How many rows are looked at.
ROWS = 200


def find(rows: list[list[Any]]) -> tuple[list[str], range]:
    """The columns' names, and the rows that hold them. Those above are a title."""
    top = _header_row(rows)
    for i in range(max(top - 3, 0), min(top + 1, len(rows) - 2)):
        if names := _joined(rows[i], rows[i + 1]):
            taken = range(i, i + 2)
            third = [cells.name(cell) for cell in rows[i + 2]]
            if len(third) == len(names) and not any(map(all, zip(names, third, strict=True))):
                names = [a or b for a, b in zip(names, third, strict=True)]
                taken = range(i, i + 3)  # pandas writes the names of an index on a third row
            if _filled(names) >= _filled(rows[top]) - 1:
                return names, taken
    return [str(cell) for cell in rows[top]], range(top, top + 1)


def _header_row(rows: list[list[Any]]) -> int:
    """The first row that is about as full as most."""
    usual = Counter(map(_filled, rows)).most_common(1)[0][0]
    widest = Counter(map(len, rows)).most_common(1)[0][0]
    fits = (
        i
        for i, row in enumerate(rows)
        if _filled(row) >= max(usual - 1, min(usual, 2)) and len(row) >= min(usual, widest - 1)
    )
    top = next(fits, 0)
    # "Exported, 2024-03-01" is nearly as full as the header of a narrow table.
    for i in range(top + 1, min(top + 10, len(rows))):
        if _filled(rows[i - 1]) >= usual or _filled(rows[i - 1]) > 3:
            break
        if _filled(rows[i]) == usual and not any(map(_could_be_data, rows[i])):
            return i
    return top


def _joined(first: list[Any], second: list[Any]) -> list[str] | None:
    """Names such as `price.Alba`, if a row of headings stands over a row of their parts.

    Neither row may serve as the header alone: the lower one repeats its names, or has none
    under the first heading.
    """
    pairs = [(cells.name(a), cells.name(b)) for a, b in zip_longest(first, second, fillvalue="")]
    upper, lower = [a for a, _ in pairs], [b if b != a else "" for a, b in pairs]
    heading = list(upper)
    for i in range(1, len(pairs)):
        if not upper[i] and lower[i] and lower[i - 1]:
            heading[i] = heading[i - 1]
    spans = Counter(a for a, b in zip(heading, lower, strict=True) if a and b)
    if max(spans.values(), default=0) < 2:
        return None
    start = next(i for i, pair in enumerate(pairs) if any(pair))
    if _could_be_data(lower[start]):
        return None
    if lower[start]:
        repeated = [i for i, part in enumerate(lower) if part and lower.count(part) > 1]
        if not repeated or any(spans[heading[i]] < 2 for i in repeated):
            return None
        shared = {heading[i] for i in repeated}
        for i in range(len(pairs)):  # a heading reaches no further than the parts that repeat
            beyond = i > repeated[-1] and not upper[i]
            if lower[i] and (beyond or heading[i] not in shared):
                heading[i] = ""
    else:
        parts = {b for a, b in zip(heading, lower, strict=True) if spans[a] > 1}
        if not parts.issuperset(filter(None, lower)):
            return None
    names = [".".join(filter(None, pair)) for pair in zip(heading, lower, strict=True)]
    return names if max(Counter(filter(None, names)).values()) == 1 else None


def _filled(row: Sequence[Any]) -> int:
    return sum(bool(str(cell).strip()) for cell in row)


def _could_be_data(cell: Any) -> bool:
    return str(cell).strip()[:1].isdigit()
