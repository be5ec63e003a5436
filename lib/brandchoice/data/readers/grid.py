"""The purchases-by-brands arrays that the readers of panels and of trips fill."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from brandchoice.data.arrays import Bools, Floats, Ints, check_cells
from brandchoice.data.containers.category import Category
from brandchoice.data.containers.panel import UNKNOWN, Panel, check_brands
from brandchoice.data.errors import DataError, listing, suggestion
from brandchoice.data.files.table import Table
from brandchoice.data.names import has_word, key, position
from brandchoice.data.readers.measures import warn_of_coded_names
from brandchoice.data.readers.order import Timeline
from brandchoice.data.readers.time_checks import PERIODS, warn_of_unused_times


@dataclass
class Grid:
    """The purchases-by-brands arrays, while they are being filled."""

    brands: list[str]
    choice: Ints
    available: Bools
    stack: Floats
    variables: list[str] = field(default_factory=list)
    attributes: dict[str, tuple[str, ...]] = field(default_factory=dict)
    faults: dict[str, str] = field(default_factory=dict)
    damaged: list[str] = field(default_factory=list)
    categories: dict[str, Category] = field(default_factory=dict)

    @classmethod
    def empty(cls, brands: list[str], purchases: int, variables: int) -> "Grid":
        check_brands(brands)
        check_cells(variables=max(variables, 1), brands=len(brands), purchases=purchases)
        available = np.zeros((purchases, len(brands)), dtype=bool, order="F")
        stack = np.zeros((variables, len(brands), purchases))
        return cls(brands, np.full(purchases, UNKNOWN, dtype=np.int64), available, stack)

    @property
    def next_slot(self) -> Floats:
        return np.asarray(self.stack[len(self.variables)])

    def keep(self, variable: str) -> None:
        if not self.available.all():
            self.next_slot[~self.available.T] = 0.0
        self.variables.append(variable)

    def check_on_offer(self, table: Table, choice: str, rows: Ints) -> None:
        """Refuse a chosen brand that is not on offer. `rows` are the purchases' in the table."""
        if not self.available.all():
            absent = ~self.available[np.arange(len(self.choice)), self.choice]
            if absent.any():
                first = int(np.argmax(absent))
                raise DataError(
                    f"{table.place(rows[first], choice)}: the chosen brand "
                    f"{self.brands[self.choice[first]]!r} is not on offer."
                )

    def check(self, table: Table, line: Timeline, used: str | None, *, times: bool) -> None:
        """Refuse an empty shelf and, with `times`, warn of dates that were read as variables."""
        if not self.available.all() and not (anything := self.available.any(axis=1)).all():
            place = table.place(line.first_row[np.argmin(anything)])
            raise DataError(f"{place}: nothing is on offer.")
        warn_of_coded_names(table, "brand", self.brands)
        warn_of_coded_names(table, "household", line.households)
        large = [
            v
            for i, v in enumerate(self.variables)
            if self.stack[i, :, 0].max() > 1900 or has_word(v, PERIODS)
        ]
        if times and (columns := [c for c in [*self.faults, *large] if c in table.columns]):
            owner = np.searchsorted(line.starts, line.purchase, side="right") - 1
            warn_of_unused_times(table, columns, owner, line.purchase, used)

    def panel(self, table: Table, line: Timeline, layout: str) -> Panel:
        table.note(
            f"The table is {layout}: {len(table):,} rows give {len(self.choice):,} purchases by "
            f"{len(line.households):,} households."
        )
        table.note(f"Brands: {listing(self.brands, 30)}. Variables: {listing(self.variables, 30)}.")
        for name, fault in self.faults.items():
            table.note(f"{name!r} cannot be used as a variable. {fault}")
        return Panel(
            brands=tuple(self.brands),
            households=line.households,
            starts=line.starts,
            choice=self.choice,
            available=self.available,
            variables=tuple(self.variables),
            stack=self.stack[: len(self.variables)],
            occasions=line.occasions,
            times=line.times,
            dated=line.dated,
            attributes=self.attributes,
            faults=self.faults,
            damaged=tuple(self.damaged),
            notes=tuple(table.notes),
            categories=self.categories,
        )


def meant_as_numbers(table: Table, variable: str, columns: Iterable[str]) -> bool:
    return key(variable) == "price" or any(map(table.holds_numbers, columns))


def brand_positions(
    table: Table, column: str, codes: Ints, names: list[str], brands: list[str]
) -> Ints:
    found = np.empty(len(names), dtype=np.int64)
    for i, name in enumerate(names):
        try:
            found[i] = brands.index(name) if name in brands else position(name, brands, "brand")
        except DataError:
            hint = suggestion(name, brands)
            if name.isdigit() and not any(map(str.isdigit, brands)):
                hint += " If these are codes, map them to the brands, as in brands={1: ...}."
            raise DataError(
                f"{table.place(np.argmax(codes == i), column)}: {name!r} is not one of the "
                f"brands. {hint}"
            ) from None
    return found[codes]
