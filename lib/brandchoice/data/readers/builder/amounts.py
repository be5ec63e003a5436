"""Checking the columns that were taken for the price, the spending and the quantity."""

from functools import partial

import numpy as np
import pandas as pd

from brandchoice.data.arrays import Floats, Ints
from brandchoice.data.files.table import Table

_MOST_UNITS = 1000


def amount_as_quantity(table: Table, roles: dict[str, str | None]) -> str | None:
    """A column `amount` beside another that holds the spend, if its cells count units."""
    column = table.find("quantity", None, "amount")
    if roles["price"] or not roles["spend"] or column in roles.values():
        return None
    units = None if column is None else table.numbers_if_all(column)
    if units is None or not _could_count(units):
        return None
    spend, brand = table.numbers(roles["spend"]), table.codes(str(roles["brand"]))
    if _spread(spend / units, brand) > _spread(spend, brand):
        return None
    table.warn(
        f"{column!r} in {table.name} was read as the number of units.",
        f"To say so, pass quantity={column!r}; if it is not, pass quantity=''.",
    )
    return column


def warn_of_doubtful_amounts(
    table: Table,
    roles: dict[str, str | None],
    given: dict[str, str | None],
    others: list[str],
    brand: Ints,
    price: Floats,
) -> None:
    """Warn if another reading of the amounts gives each brand a steadier price of a unit."""
    paid, quantity = roles["price"] or roles["spend"], roles["quantity"]

    spread = partial(_spread, brand=brand)

    if quantity is None and given["quantity"] is None and not roles["price"]:
        for column in others:
            units = table.numbers_if_all(column)
            if units is not None and _could_count(units) and spread(price / units) <= spread(price):
                table.warn(
                    f"Each line of {table.name} counts as one unit at the price {paid!r}, but "
                    f"{column!r} looks like the number of units.",
                    f"Pass quantity={column!r}, or else quantity=''.",
                )
                return
    if quantity is not None and given["price"] is None and given["spend"] is None:
        units = table.numbers(quantity)
        other, role = (price / units, "spend") if roles["price"] else (price * units, "price")
        if len(price) >= 20 and spread(other) < spread(price) / 2:
            meaning = "what the whole line cost" if role == "spend" else "the price of one unit"
            table.warn(
                f"Beside {quantity!r}, {paid!r} in {table.name} looks like {meaning}, but was not "
                "read as that.",
                f"Say which it is, with price={paid!r} or spend={paid!r}.",
            )


def _spread(prices: Floats, brand: Ints) -> float:
    """The variance of log prices within brands."""
    logs = pd.Series(np.log(prices[prices > 0]))
    return float((logs - logs.groupby(brand[prices > 0]).transform("mean")).pow(2).mean())


def _could_count(units: Floats) -> bool:
    return bool((units % 1 == 0).all() and 1 <= units.min() < units.max() <= _MOST_UNITS)
