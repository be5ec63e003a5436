"""A table as it came from a file: its columns' roles, and their cells as ids and names."""

from typing import Any

import numpy as np
import pandas as pd

from brandchoice.data.arrays import Ints
from brandchoice.data.errors import DataError, listing, suggestion
from brandchoice.data.files import cells
from brandchoice.data.files.numeric import NumericTable
from brandchoice.data.headers import split_headers
from brandchoice.data.names import fold, key, natural, position

#: The usual headers for each role, the most telling first, without case or separators.
USUAL_NAMES = {
    "household": "household householdid householdkey hh hhid hhno panelist panelistid panelid "
    "panid customer customerid custid consumer consumerid shopper shopperid respondent "
    "respondentid person personid individual id",
    "occasion": "occasion occasionid occ purchaseoccasion purchaseid purchaseno purchasenumber "
    "trip tripid chid obsid obs situation task basket basketid transactionid sequence seq t",
    "time": "date purchasedate tripdate transactiondate timestamp transactiontimestamp datetime "
    "day week time period",
    "brand": "brand brandname alternative alt altid product item option",
    "choice": "choice chosen chosenbrand brandchosen brandbought brandchoice bought purchased "
    "selected ischosen",
    "available": "available availability avail av onoffer",
}


class Table(NumericTable):
    """Columns of raw cells. Every accessor returns clean values or names the faulty cell."""

    def find(self, role: str, given: str | None, usual: str | None = None) -> str | None:
        """The column that the user named for a role, or else one with a usual header.

        An empty name says that no column has the role.
        """
        if given == "":
            return None
        if given is not None:
            return list(self.columns)[position(given, self.columns, f"column in {self.name} named")]
        headers = {key(header).replace("_", ""): header for header in self.columns}
        found = [headers[n] for n in (usual or USUAL_NAMES[role]).split() if n in headers]
        if len(found) > 1 and role in ("time", "week"):  # `weekend` can be a yes or no
            found = [column for column in found if not self.holds_flags(column)] or found
        return next(iter(found), None)

    def require(self, role: str, given: str | None, usual: str | None = None) -> str:
        column = self.find(role, given, usual)
        if column is None:
            raise self.lacks(role)
        return column

    def lacks(self, role: str) -> DataError:
        hint = suggestion(role, self.columns)
        return DataError(f"Found no {role} column in {self.name}: name it with {role}=. {hint}")

    def holds_names(self, column: str) -> bool:
        """Whether a column holds Stata's labels or texts such as 2%, which may be names too."""
        if self.columns[column].dtype.kind != "O":
            return False
        sample = self.columns[column].iloc[:200].tolist()
        coded = (isinstance(cell, cells.Labelled) and cell.is_number for cell in sample)
        return any(coded) or any(str(cell).endswith("%") for cell in sample)

    def identifiers(self, column: str) -> tuple[Ints, pd.Index]:
        """Each row's position among the sorted ids. Ids stay text unless all are plain integers."""
        raw = self.columns[column]
        if isinstance(raw.dtype, np.dtype) and raw.dtype.kind in "iu":
            return _sorted_codes(raw)
        codes, texts = self._texts(column)
        if column in texts:
            self.refuse(codes == texts.index(column), column, "repeats the header")
        if all(t.isascii() and t.isdigit() and len(t) < 19 and str(int(t)) == t for t in texts):
            order, numbers = pd.factorize(pd.Index([int(text) for text in texts]), sort=True)
            return order[codes], numbers
        ids = pd.Index(sorted(set(texts), key=lambda text: (natural(text), text)))
        return ids.get_indexer(pd.Index(texts))[codes], ids

    def labels(self, column: str) -> tuple[Ints, list[str]]:
        """Each row's position among the sorted names, in which case and spacing do not count."""
        codes, texts = self._texts(column, are_names=True)
        counts = np.bincount(codes, minlength=len(texts))
        folded = [fold(text).rstrip(".") for text in texts]
        spelling: dict[str, str] = {}
        for i in sorted(range(len(texts)), key=lambda i: (-counts[i], texts[i].swapcase())):
            spelling.setdefault(folded[i], texts[i])
        rank = {name: i for i, name in enumerate(sorted(spelling, key=lambda n: (natural(n), n)))}
        if len(rank) < len(set(texts)):
            self.note(f"Names in {column!r} that differ only in case or spacing were merged.")
        order = np.array([rank[name] for name in folded], dtype=np.int64)
        return order[codes], [spelling[name] for name in rank]

    def _texts(self, column: str, are_names: bool = False) -> tuple[Ints, list[str]]:
        self._check_precision(column)
        codes, distinct = self._distinct(column)
        marks = [cell for cell in distinct if cells.is_missing(cell)]
        names = self._marks_that_name(marks, distinct if are_names else [])
        hint = ""
        if are_names and marks and all(cells.could_be_name(cell) for cell in marks):
            hint = ". If it is a name, pass missing=[]"

        def is_missing(cell: Any) -> bool:
            return bool(marks) and cells.is_missing(cell) and cell not in names

        for is_faulty, problem in (
            (is_missing, f"is a missing value{hint}"),
            (cells.has_lost_digits, "has lost its last digits: export the column as text"),
        ):
            if any(faulty := [is_faulty(cell) for cell in distinct]):
                self.refuse(np.array(faulty)[codes], column, problem)
        return codes, [cells.name(cell) for cell in distinct]

    def _marks_that_name(self, marks: list[Any], brands: list[Any]) -> set[str]:
        """The marks such as NA that are names, as the user says or as price.NA beside price.B."""
        marks = [mark for mark in marks if cells.could_be_name(mark)]
        if self.marks_are_names or not marks or not brands:
            return set(marks) if self.marks_are_names else set()
        by_variable = split_headers(self.columns, [cells.name(each) for each in brands]).values()
        known = self.names.union(*(each for each in by_variable if len(each) > 1))
        return {mark for mark in marks if mark.strip() in known}

    def describe_roles(self, **roles: str | None) -> None:
        """Record which column played which role, and refuse one column in two roles."""
        used = {role: column for role, column in roles.items() if column is not None}
        for column in set(used.values()):
            if len(both := [role for role in used if used[role] == column]) > 1:
                raise DataError(f"Column {column!r} cannot serve as each of {listing(both)}.")
        if used:
            self.note("Columns: " + ", ".join(f"{role} is {c!r}" for role, c in used.items()) + ".")


def _sorted_codes(raw: pd.Series) -> tuple[Ints, pd.Index]:
    """Factorize integers. Most files are sorted by them already, and need no hash table."""
    values = raw.to_numpy()
    if not len(values) or (values[1:] < values[:-1]).any():
        codes, ids = pd.factorize(values, sort=True)
        return codes, pd.Index(ids)
    starts = np.flatnonzero(np.concatenate([[True], values[1:] != values[:-1]]))
    codes = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(values)))
    return codes, pd.Index(values[starts])
