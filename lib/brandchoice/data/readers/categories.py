"""Keep the text columns that can serve as categories."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from brandchoice.data.containers.category import MAX_LEVELS, Category
from brandchoice.data.errors import DataError
from brandchoice.data.files.table import Table
from brandchoice.data.names import fold, natural


def read_category(table: Table, columns: Sequence[str]) -> Category | None:
    """Some columns' names on common levels, with a row for each of the table's.

    None if they are meant as numbers, lack a name in some row, or hold too many names.
    """
    for column in columns:
        numeric = table.holds_numbers(column) and not table.holds_names(column)
        if numeric or table.codes(column).max() > 10 * MAX_LEVELS:  # with room for spellings
            return None
    try:
        read = [replace(table, notes=[]).labels(column) for column in columns]
    except DataError:
        return None
    spelling = {fold(name): name for _, names in reversed(read) for name in names}
    if not 0 < len(spelling) <= MAX_LEVELS:
        return None
    order = sorted(spelling, key=natural)
    codes = [
        np.array([order.index(fold(name)) for name in names], dtype=np.int8)[own]
        for own, names in read
    ]
    return Category(tuple(spelling[each] for each in order), np.column_stack(codes))
