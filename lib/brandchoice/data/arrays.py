"""Array types, and the limit on dense arrays."""

import math
from dataclasses import fields
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from brandchoice.data.errors import DataError

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
Seed: TypeAlias = int | np.random.SeedSequence | np.random.Generator | None

MAX_CELLS = 1_000_000_000
_Array = TypeVar("_Array", bound=NDArray[Any])


def check_cells(**sizes: int) -> None:
    """Refuse a dense array past the limit, before it is allocated."""
    cells = math.prod(sizes.values())
    if cells > MAX_CELLS:
        shape = " by ".join(f"{size:,} {name}" for name, size in sizes.items())
        raise DataError(
            f"{shape} make {cells:,} cells, and the limit is {MAX_CELLS:,}. "
            "Pool small brands, or leave out columns that the model does not use."
        )


def frozen(array: _Array) -> _Array:
    """A view that cannot be written to."""
    view = array.view()
    view.flags.writeable = False
    return view


def freeze_arrays(instance: Any) -> None:
    """Make the array fields of a frozen dataclass read-only too."""
    for each in fields(instance):
        if isinstance(value := getattr(instance, each.name), np.ndarray):
            object.__setattr__(instance, each.name, frozen(value))
