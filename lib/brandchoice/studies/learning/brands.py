"""Tables with a row for each focal brand, on data that may not support every one of them."""

from collections.abc import Callable, Mapping
from typing import TypeVar

import pandas as pd

from brandchoice.data.errors import DataError
from brandchoice.studies.learning.exhibits import Row
from brandchoice.workbook.study import Study

_Item = TypeVar("_Item")
_Found = TypeVar("_Found")


def for_each(
    study: Study, name: str, compute: Callable[[_Item], _Found], items: Mapping[str, _Item]
) -> dict[str, _Found]:
    """`compute` for each brand. On a user's data, one that cannot support it is skipped."""
    done = {}
    for label, item in items.items():
        with study.optional(f"{name} for {label}"), study.quietly():  # the tables report failures
            done[label] = compute(item)
    return done


def rows(
    study: Study, name: str, compute: Callable[[_Item], Row], items: Mapping[str, _Item]
) -> pd.DataFrame:
    """The results of `for_each` as a table."""
    if not (done := for_each(study, name, compute, items)):
        raise DataError("No brand supports it.")
    return pd.DataFrame.from_dict(done, orient="index")
