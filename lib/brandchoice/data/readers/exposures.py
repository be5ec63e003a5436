"""Read a table of advertising exposures."""

from typing import Unpack

import numpy as np
import pandas as pd

from brandchoice.data.files.read import FileOptions, TableLike, read_table
from brandchoice.data.readers.order import refuse_restarts

_SIZES = "exposures exposure exposed impressions spots views grps grp count"


def read_exposures(
    source: TableLike,
    *,
    household: str | None = None,
    brand: str | None = None,
    time: str | None = None,
    exposures: str | None = None,
    **options: Unpack[FileOptions],
) -> pd.DataFrame:
    """Read a row for each exposure of a household to a brand's advertising, for `Adstock`.

    The keywords name the columns, where their headers are not usual ones. `exposures` is the size
    of a row, and is 1 if there is no such column. The options are those of `read_panel`.
    """
    table = read_table(source, **options)
    household, brand = table.require("household", household), table.require("brand", brand)
    time = table.require("time", time)
    owner, households = table.identifiers(household)
    column, brands = table.labels(brand)
    times, dated = table.times(time)
    if not dated:
        refuse_restarts(table, time, times)
    size = table.find("exposures", exposures, _SIZES)
    table.describe_roles(household=household, brand=brand, time=time, exposures=size)
    sizes = table.numbers(size) if size else np.ones(len(table))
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
