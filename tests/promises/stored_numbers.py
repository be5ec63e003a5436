"""Print, as JSON, a digest of the numbers that each object in a saved file gives.

`python stored_numbers.py SAVED` tries every public attribute, and every method that needs no
argument. With an earlier digest as a second argument, it gives the members that are listed there.
"""

import inspect
import json
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import brandchoice as bc

REFITS = ("bootstrap", "homogeneity", "choose_orders")


def numbers_in(value):
    if isinstance(value, pd.Series):
        value = value.to_frame()
    if isinstance(value, pd.DataFrame):
        return value.select_dtypes(["number", "bool"]).to_numpy(dtype=float).ravel()
    if isinstance(value, tuple | list):
        return np.concatenate([[], *map(numbers_in, value)])
    if isinstance(value, int | float | np.number | np.bool_ | np.ndarray):
        if np.asarray(value).dtype.kind in "biuf":
            return np.asarray(value, dtype=float).ravel()
    return np.empty(0)


def digest(item, member):
    """How many finite numbers the member gives, their size, and a sum that knows their order."""
    value = getattr(item, member)
    numbers = numbers_in(value() if inspect.ismethod(value) else value)
    numbers = numbers[np.isfinite(numbers)]
    return [len(numbers), np.abs(numbers).sum(), numbers @ np.linspace(1, 2, len(numbers))]


def numeric_members(item):
    for member in dir(item):
        if not member.startswith("_") and member not in REFITS:
            try:
                if digest(item, member)[0]:
                    yield member
            except (TypeError, ValueError):  # it needs arguments, or other data
                continue


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    saved = bc.load(sys.argv[1])
    items = saved["fits"] | saved["others"]
    if len(sys.argv) > 2:
        wanted = json.loads(Path(sys.argv[2]).read_bytes())
    else:
        wanted = {name: list(numeric_members(item)) for name, item in items.items()}
    found = {
        name: {member: digest(items[name], member) for member in members}
        for name, members in wanted.items()
    }
    print(json.dumps(found, indent=1))
