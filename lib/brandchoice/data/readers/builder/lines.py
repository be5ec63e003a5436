"""The lines of a purchase export, checked and grouped into baskets."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from brandchoice.data.arrays import Floats, Ints
from brandchoice.data.errors import DataError, listing
from brandchoice.data.files.table import USUAL_NAMES, Table
from brandchoice.data.headers import split_headers
from brandchoice.data.names import has_word, key
from brandchoice.data.readers.builder.amounts import amount_as_quantity, warn_of_doubtful_amounts
from brandchoice.data.readers.calendar import TimeColumns, settle_time
from brandchoice.data.readers.measures import measured, warn_of_coded_names
from brandchoice.data.readers.order import timeline
from brandchoice.data.readers.time_checks import check_count_of_time, warn_of_unused_times

USUAL = {
    "brand": "brand brandname chosenbrand brandchosen brandbought brandchoice choice manufacturer "
    "manufacturerid maker product productname item",
    "store": "store storeid storeno storenumber storecode storename shop shopid outlet outletid "
    "retailer",
    "week": "week weekno weeknumber weekid",
    "price": "price unitprice priceperunit pricepaid paidprice shelfprice",
    "spend": "spend spending spent expenditure salesvalue sales totalprice totalpricepaid "
    "linetotal total amountpaid amount dollars revenue paid",
    "quantity": "quantity qty units unitsbought packs volume",
}
PROMOTIONS = "promotion promo onpromotion onpromo feature feat display disp mailer deal".split()


@dataclass(frozen=True)
class Visits:
    """Who shopped when and where, with an entry for each row."""

    owner: Ints  # a position among the export's households
    time: Floats | None
    week: Floats | None
    store: Ints | None  # a position among the stores

    def take(self, rows: Ints) -> "Visits":
        return Visits(
            self.owner[rows],
            None if self.time is None else self.time[rows],
            None if self.week is None else self.week[rows],
            None if self.store is None else self.store[rows],
        )


@dataclass(frozen=True)
class Lines:
    """The rows of an export that are purchases."""

    table: Table
    visits: Visits
    households: pd.Index
    stores: pd.Index
    time_columns: tuple[str, ...]  # those that the user named
    dated: bool
    daily: bool  # whether the time counts days
    basket: Ints  # numbered by household and in time order
    brand: Ints
    brands: list[str]
    quantity: Floats
    spend: Floats
    variables: dict[str, Floats]  # NaN where a line says nothing of the shelf
    traits: dict[str, Floats]  # one value a household


def read_lines(
    table: Table,
    given: dict[str, str | None],
    times: TimeColumns,
    variables: Sequence[str] | None,
    by_day: bool,
) -> Lines:
    """Read an export. With `by_day`, a household's baskets of one day are joined."""
    column, unit = settle_time(table, times)
    roles = _roles(table, {"household": None, "time": column or ""} | given)
    if given["quantity"] is None:
        roles["quantity"] = roles["quantity"] or amount_as_quantity(table, roles)
    table, quantity, spend = _without_returns(table, roles)
    owner, households = table.identifiers(str(roles["household"]))
    brand, brands = table.labels(str(roles["brand"]))
    warn_of_coded_names(table, "household", households)
    warn_of_coded_names(table, "brand", brands)
    time, dated = table.times(roles["time"]) if roles["time"] else (None, False)
    daily = unit in (None, "day") if dated else counts_days(roles["time"])
    if by_day and not daily:
        raise DataError(
            f"To be matched with trips, {table.name} needs dates: name them with time=."
        )
    store, stores = table.identifiers(roles["store"]) if roles["store"] else (None, pd.Index([]))
    week, weeks_dated = table.times(roles["week"]) if roles["week"] else (None, False)
    others = [column for column in table.columns if column not in roles.values()]
    _refuse_panel(table, others, brands)
    shelf = [column for column in others if is_wanted(column, variables)]
    place = [each for each in (store, None if time is None else np.floor(time)) if each is not None]
    shelf = [c for c in shelf if not _is_trait(table, c, owner, brand, place)]
    values = {column: measured(table, column).astype(np.float64) for column in shelf}
    if roles["price"] or roles["spend"]:
        price = table.numbers(roles["price"]) if roles["price"] else spend / quantity
        warn_of_doubtful_amounts(table, roles, given, others, brand, price)
        if free := np.count_nonzero(price == 0):
            table.warn(f"{free:,} free line(s) count as purchases, but not towards any price.")
        values = {"price": np.where(price > 0, price, np.nan), **values}
        if not roles["price"]:
            per = f" divided by {roles['quantity']!r}" if roles["quantity"] else ""
            table.note(f"A line's price is {roles['spend']!r}{per}.")
    if by_day and roles["quantity"] and (parts := quantity % 1 != 0).any():
        table.refuse(parts, roles["quantity"], "is not a whole number of packages, as trips need")
    traits = _traits(table, [column for column in others if column not in shelf], owner)
    if unused := [column for column in others if column not in shelf and column not in traits]:
        table.note(f"Columns left out: {listing(unused)}. To keep one, name it in variables=.")
    basket, time = _baskets(table, roles, owner, time, daily, by_day)
    if not dated and times != "":
        series = owner if roles["time"] else np.zeros_like(owner)
        warn_of_unused_times(table, others, series, basket, roles["time"])
    return Lines(
        table=table,
        visits=Visits(owner, time, None if weeks_dated else week, store),
        households=households,
        stores=stores,
        time_columns=(times,) if isinstance(times, str) else tuple(times or ()),
        dated=dated,
        daily=daily,
        basket=basket,
        brand=brand,
        brands=brands,
        quantity=quantity,
        spend=spend,
        variables=values,
        traits=traits,
    )


def counts_days(column: str | None) -> bool:
    """Whether a column of numbers counts days, and not weeks or other periods."""
    return has_word(column, "day days") or (
        has_word(column, "date") and key(column).endswith("date")
    )


def is_wanted(column: str, variables: Sequence[str] | None) -> bool:
    """Whether a column besides the price describes the shelf."""
    if variables is None:
        return key(column).replace("_", "") in PROMOTIONS
    return key(column) in map(key, variables)


def match_ids(ids: pd.Index, known: pd.Index) -> Ints:
    """Where one table's ids stand among another's, or -1. A spreadsheet may have made 007 a 7."""
    found = np.full(len(ids), -1, dtype=np.int64)
    for form in (str, lambda each: key(each).lstrip("0")):
        forms = pd.Index([form(each) for each in known])
        alone = np.flatnonzero(~forms.duplicated(keep=False))
        match = forms[alone].get_indexer(pd.Index([form(each) for each in ids]))
        found = np.where(found < 0, np.append(alone, -1)[match], found)
    return found


def find_like(table: Table, role: str, given: str | None, usual: str | None = None) -> str | None:
    """A role's column in a further table: named as in the export, or else in a usual way."""
    same = [column for column in table.columns if given and key(column) == key(given)]
    return same[0] if same else table.find(role, None, usual or USUAL.get(role))


def settle_like(
    table: Table, lines: Lines, usual: str | None = None, *, always: bool
) -> str | None:
    """The times of a further table: named as in the export, or else in a usual way."""
    named = lines.time_columns
    if not named or not set(map(key, named)) <= set(map(key, table.columns)):
        return settle_time(table, None, usual, always=always)[0]
    return settle_time(table, named if len(named) > 1 else named[0], always=always)[0]


def _roles(table: Table, given: dict[str, str | None]) -> dict[str, str | None]:
    roles = {role: table.find(role, name) for role, name in given.items() if name is not None}
    for role in [*given, "week"]:
        if role not in roles:
            column = table.find(role, None, USUAL.get(role) or USUAL_NAMES[role])
            roles[role] = None if column in roles.values() else column
    for role in ("household", "brand"):
        if roles[role] is None:
            raise table.lacks(role)
    table.describe_roles(**roles)
    return roles


def _refuse_panel(table: Table, others: list[str], brands: list[str]) -> None:
    marks = table.find("choice", None)
    if marks in others and set(np.unique(table.numbers(marks, needed=False))) == {0, 1}:
        evidence = f"{marks!r} marks only some rows as chosen"
    elif any(len(v) > 1 and key(k) == "price" for k, v in split_headers(others, brands).items()):
        evidence = "it has a column of prices for each brand"
    else:
        return
    raise DataError(
        f"{table.name} looks like a panel already: {evidence}. Read it with brandchoice.read_panel."
    )


def _without_returns(table: Table, roles: dict[str, str | None]) -> tuple[Table, Floats, Floats]:
    quantity, price, spend = (
        measured(table, column).astype(np.float64) if column else np.ones(len(table))
        for column in (roles["quantity"], roles["price"], roles["spend"])
    )
    spend = spend if roles["spend"] else quantity * price
    kept = (quantity > 0) & (spend >= 0)
    if kept.all():
        return table, quantity, spend
    if not kept.any():
        raise DataError(f"No row of {table.name} has a positive quantity and a price of 0 or more.")
    table.warn(
        f"{np.count_nonzero(~kept):,} line(s) with no positive quantity or with a negative amount "
        f"were left out as returns. The first is {table.place(np.argmin(kept))}."
    )
    return table.select(kept), quantity[kept], spend[kept]


def _is_trait(table: Table, column: str, owner: Ints, brand: Ints, place: list[Any]) -> bool:
    """Whether a column that was taken for the shelf's describes the household, as income does.

    It never changes within a household, and differs between buyers of a brand at one place and
    time, or is the same for every brand that a household bought.
    """
    if key(column).replace("_", "") in PROMOTIONS or table.varies_within(column, owner):
        return False
    if not table.varies_within(column, brand):
        return False
    shelf = np.unique(np.column_stack([brand, *place]), axis=0, return_inverse=True)[1].ravel()
    switches = len(np.unique(owner * (brand.max() + 1) + brand)) > owner.max() + 1
    return bool(switches) or table.varies_within(column, shelf)


def _traits(table: Table, columns: list[str], owner: Ints) -> dict[str, Floats]:
    """The columns of numbers that never change within a household, such as a weight."""
    traits = {}
    for column in columns:
        try:
            values = table.numbers(column)
        except DataError:
            continue
        of_household = np.empty(owner.max() + 1)
        of_household[owner] = values
        if (of_household[owner] == values).all() and key(column) != "price":
            traits[column] = of_household
            measured(table, column)  # for its warning
    return traits


def _baskets(
    table: Table,
    roles: dict[str, str | None],
    owner: Ints,
    time: Floats | None,
    daily: bool,
    by_day: bool,
) -> tuple[Ints, Floats | None]:
    """Each line's basket, and that basket's time."""
    occasion = None if by_day else roles["occasion"]
    if occasion:
        table.note(f"A household's lines with the same {occasion!r} are one basket.")
    else:
        table.note(
            "A household's lines of one day are one basket." if daily else "Each line is a basket."
        )
    if time is None or not daily:
        line = timeline(table, roles["household"], occasion, roles["time"], group=bool(occasion))
        return line.purchase, time
    check_count_of_time(table, str(roles["time"]), time, owner)
    day = np.floor(time)
    turn = table.identifiers(occasion)[0] if occasion else np.zeros_like(owner)
    start = pd.Series(time).groupby([owner, day, turn]).transform("min") if occasion else day
    keys = pd.DataFrame({"owner": owner, "start": start, "turn": turn})
    return np.asarray(keys.groupby(list(keys)).ngroup(), np.int64), keys["start"].to_numpy()
