"""What must hold of a container's arrays, whether it is built or loaded.

The kernels do not check their indices, so a wrong shape or position would read foreign memory.
"""

from typing import Any

import numpy as np
import pandas as pd

from brandchoice.data.errors import DataError

_KINDS = {"whole numbers": "i", "numbers": "fi", "true or false": "b", "labels": "biufOUSMm"}


def check_array(name: str, array: Any, holds: str, *shape: int) -> None:
    if not isinstance(array, np.ndarray) or array.dtype.kind not in _KINDS[holds]:
        raise DataError(f"{name} must be an array of {holds}.")
    if array.shape != shape:
        raise DataError(f"{name} has the shape {array.shape}, not {shape}.")


def check_positions(name: str, array: Any, rows: int, least: int, most: int) -> None:
    check_array(name, array, "whole numbers", rows)
    if rows and (array.min() < least or array.max() > most):
        row = np.argmax((array < least) | (array > most))
        raise DataError(f"{name} is {array[row]} in row {row}, outside {least} to {most}.")


def check_starts(starts: Any, households: int, rows: int) -> None:
    check_array("starts", starts, "whole numbers", households + 1)
    if starts[0] != 0 or starts[-1] != rows or (starts[1:] <= starts[:-1]).any():
        raise DataError(f"starts must rise from 0 to the number of rows, {rows:,}.")


def check_names(name: str, names: Any) -> None:
    texts = isinstance(names, tuple | list) and all(isinstance(each, str) for each in names)
    if not texts or len(set(names)) < len(names):
        raise DataError(f"The {name} must be distinct names.")


def check_index(name: str, labels: Any) -> None:
    if not isinstance(labels, pd.Index):
        raise DataError(f"The {name} must be a pandas Index.")


def check_finite(name: str, array: np.ndarray) -> None:
    if not np.isfinite(array).all():
        raise DataError(f"{name} holds a value that is not finite.")
