"""A text column of a panel, such as the household's region or the kind of a promotion."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from brandchoice.data.arrays import Ints, freeze_arrays
from brandchoice.data.containers import checks
from brandchoice.data.storable import storable

MAX_LEVELS = 100


@storable
@dataclass(frozen=True, eq=False)
class Category:
    """`codes` are positions in `levels`, purchases by brands. Off the shelf they mean nothing."""

    levels: tuple[str, ...]
    codes: NDArray[np.signedinteger[Any]]

    def __post_init__(self) -> None:
        checks.check_names("levels", self.levels)
        freeze_arrays(self)

    def _check_values(self) -> None:
        checks.check_positions(
            "codes", self.codes.ravel(), self.codes.size, 0, len(self.levels) - 1
        )

    @property
    def texts(self) -> NDArray[Any]:
        return np.array(self.levels, dtype=object).take(self.codes)

    def take(self, rows: slice | Ints) -> "Category":
        return replace(self, codes=self.codes[rows])

    def placed(self, to: Ints, brands: int) -> "Category":
        """With its brands at the positions `to` among more."""
        codes = np.zeros((len(self.codes), brands), dtype=self.codes.dtype)
        codes[:, to] = self.codes
        return replace(self, codes=codes)

    def followed_by(self, later: "Category") -> "Category":
        levels = tuple(dict.fromkeys([*self.levels, *later.levels]))
        recoded = np.array([levels.index(each) for each in later.levels], dtype=np.int16)
        return Category(levels, np.concatenate([self.codes, recoded[later.codes]]))
