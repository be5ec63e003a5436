"""Join the purchases with the shopping trips on which nothing in the category was bought."""

from typing import Any

import numpy as np
import pandas as pd

from brandchoice.data.arrays import Ints
from brandchoice.data.errors import DataError, listing
from brandchoice.data.files.table import Table
from brandchoice.data.readers.builder.lines import Lines, Visits, find_like, match_ids, settle_like


def join_trips(
    table: Table, lines: Lines, bought: Visits, given: dict[str, str | None]
) -> tuple[Visits, Ints, pd.Index]:
    """A visit for each household and day, its purchase or -1, and the stores of both tables."""
    roles = {
        "household": find_like(table, "household", given["household"]),
        "time": settle_like(table, lines, always=lines.dated),
        "store": find_like(table, "store", given["store"]),
    }
    for role in ("household", "time"):
        if roles[role] is None:
            raise DataError(
                f"Found no {role} column in {table.name}: give it the header that it has in "
                f"{lines.table.name}. The columns are: {listing(table.columns)}."
            )
    table.describe_roles(**roles)
    codes, ids = table.identifiers(str(roles["household"]))
    known = match_ids(ids, lines.households)
    known[~np.isin(known, bought.owner)] = -1
    if len(absent := np.setdiff1d(bought.owner, known)):
        raise DataError(
            f"{len(absent):,} household(s) of {lines.table.name} have no trip in {table.name}: "
            f"{listing(lines.households[absent], 6)}."
        )
    if (known < 0).any():
        table.warn(
            f"{np.count_nonzero(known < 0):,} household(s) that never bought were left out, with "
            f"their {np.count_nonzero(known[codes] < 0):,} trip(s)."
        )
    times, dated = table.times(str(roles["time"]))
    if dated != lines.dated:
        raise DataError(f"Only one of {table.name} and {lines.table.name} has dates as its times.")
    trips: dict[str, Any] = {"owner": known[codes], "time": np.floor(times), "clock": times}
    purchases: dict[str, Any] = {"owner": bought.owner, "time": bought.time}
    stores = lines.stores
    if roles["store"]:
        shop, shops = table.identifiers(roles["store"])
        stores = pd.Index([*stores, *shops[match_ids(shops, stores) < 0]], dtype=object)
        trips["store"] = match_ids(shops, stores)[shop]
    if bought.store is not None:
        purchases["store"] = bought.store
    week = find_like(table, "week", None)
    if bought.week is not None and week and week != roles["time"]:
        trips["week"], purchases["week"] = table.numbers(week), bought.week
    days = pd.DataFrame(trips)[known[codes] >= 0]
    days = days.sort_values(list(trips)).drop(columns="clock")
    if again := int(days.duplicated(["owner", "time"]).sum()):
        table.warn(f"{again:,} trip(s) were joined with the household's first trip of that day.")
    days = days.drop_duplicates(["owner", "time"]).set_index(["owner", "time"])
    purchases["purchase"] = np.arange(len(bought.owner))
    joined = pd.DataFrame(purchases).set_index(["owner", "time"]).combine_first(days)
    if added := len(joined) - len(days):
        table.warn(f"{added:,} purchase(s) fell on a day without a trip, and were added as trips.")
    joined = joined.sort_index().reset_index()
    visits = Visits(
        joined["owner"].to_numpy(np.int64),
        joined["time"].to_numpy(np.float64),
        joined["week"].to_numpy(np.float64) if "week" in joined else None,
        joined["store"].fillna(-1).to_numpy(np.int64) if "store" in joined else None,
    )
    return visits, joined["purchase"].fillna(-1).to_numpy(np.int64), stores
