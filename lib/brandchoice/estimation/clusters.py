"""Households in groups whose errors may correlate."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from brandchoice.data.arrays import Bools, Floats, Ints, freeze_arrays
from brandchoice.data.containers.checks import check_positions
from brandchoice.data.storable import storable


@storable
@dataclass(frozen=True, eq=False)
class Clusters:
    """The name of a trait, and the number of each household's cluster."""

    name: str
    codes: Ints

    def __post_init__(self) -> None:
        freeze_arrays(self)

    def _check(self, households: int) -> None:
        check_positions("The clusters", self.codes, households, 0, households - 1)

    def _of(self, kept: Bools) -> "Clusters":
        return Clusters(self.name, pd.factorize(self.codes[kept])[0].astype(np.int64))

    def _totals(self, values: Floats) -> Floats:
        """Rows by household, added up by cluster."""
        totals = np.zeros((self.codes.max() + 1, *values.shape[1:]))
        np.add.at(totals, self.codes, values)
        return totals
