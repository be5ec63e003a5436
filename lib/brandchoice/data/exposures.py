"""Read a table of advertising exposures."""

from typing import Unpack

import numpy as np
import pandas as pd

from brandchoice.data.files import FileOptions, Source, read_table


def read_exposures(
    source: Source,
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
    owner, households = table.identifiers(table.require("household", household))
    column, brands = table.labels(table.require("brand", brand))
    times, dated = table.times(table.require("time", time))
    size = table.find("exposures", exposures, "exposures count")
    frame = pd.DataFrame(
        {
            "household": households[owner],
            "brand": np.array(brands, dtype=object)[column],
            "date" if dated else "time": np.round(times * 86400).astype("M8[s]")
            if dated
            else times,
            "exposures": table.numbers(size) if size else 1.0,
        }
    )
    return frame.iloc[np.lexsort([times, owner])].reset_index(drop=True)
