"""Read a table of advertising exposures."""

from typing import Unpack

import numpy as np
import pandas as pd

from brandchoice.data.arrays import Ints
from brandchoice.data.errors import listing
from brandchoice.data.files.read import FileOptions, TableLike, read_table
from brandchoice.data.files.table import Table
from brandchoice.data.names import has_word
from brandchoice.data.readers.calendar import TimeColumns, settle_time
from brandchoice.data.readers.measures import measured
from brandchoice.data.readers.time_checks import check_count_of_time, warn_of_unused_times

_SIZES = "exposures exposure exposed impressions spots views grps grp count"


def read_exposures(
    source: TableLike,
    *,
    household: str | None = None,
    brand: str | None = None,
    time: TimeColumns = None,
    exposures: str | None = None,
    **options: Unpack[FileOptions],
) -> pd.DataFrame:
    """Read a row for each exposure of a household to a brand's advertising, for `Adstock`.

    The keywords name the columns, where their headers are not usual ones. `exposures` is the size
    of a row, and is 1 if there is no such column. The options are those of `read_panel`.
    """
    table = read_table(source, **options)
    household, brand = table.require("household", household), table.require("brand", brand)
    if (time := settle_time(table, time)[0]) is None:
        raise table.lacks("time")
    owner, households = table.identifiers(household)
    column, brands = table.labels(brand)
    times, dated = table.times(time)
    size = table.find("exposures", exposures, _SIZES)
    table.describe_roles(household=household, brand=brand, time=time, exposures=size)
    others = [column for column in table.columns if column not in (household, brand, time, size)]
    if not dated:
        check_count_of_time(table, time, times, owner * len(brands) + column)
        warn_of_unused_times(table, others, owner, times, time)
    if size is None and exposures is None:
        _warn_of_unused_sizes(table, others, owner)
    sizes = measured(table, size).astype(np.float64) if size else np.ones(len(table))
    if size and (sizes < 0).any():
        table.refuse(sizes < 0, size, "is a negative number of exposures")
    frame = pd.DataFrame(
        {
            "household": households[owner],
            "brand": np.array(brands, dtype=object)[column],
            "date" if dated else "time": np.round(times * 86400).astype("M8[s]")
            if dated
            else times,
            "exposures": sizes,
        }
    )
    return frame.iloc[np.lexsort([sizes, column, times, owner])].reset_index(drop=True)


def _warn_of_unused_sizes(table: Table, columns: list[str], owner: Ints) -> None:
    unused = [
        column
        for column in columns
        if not has_word(column, "year month week day hour time date id")
        and table.holds_numbers(column)
        and (table.varies_within(column, owner) or owner.max() + 1 == len(table))
    ]
    if unused:
        table.warn(
            f"Each row of {table.name} counts as one exposure: {listing(unused)} was not used.",
            f"Pass exposures={unused[0]!r} if that is a row's size, or else exposures=''.",
        )
