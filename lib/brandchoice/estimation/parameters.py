"""A model's parameters, and the problem that one call of `fit` poses."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd

from brandchoice.data.arrays import Bools, Floats, Ints

if TYPE_CHECKING:
    from brandchoice.estimation.clusters import Clusters

Named: TypeAlias = Mapping[str, float] | pd.Series
Params: TypeAlias = Named | Floats


@dataclass(frozen=True)
class Parameter:
    """A parameter's name, starting value and closed bounds."""

    name: str
    start: float = 0.0
    lower: float = -math.inf
    upper: float = math.inf

    def __post_init__(self) -> None:
        if not (math.isfinite(self.start) and self.lower <= self.start <= self.upper):
            raise ValueError(
                f"{self.name!r} cannot start at {self.start}: it lies between {self.lower} and "
                f"{self.upper}."
            )


@dataclass(frozen=True, eq=False)
class Problem:
    """Where a search starts, what it may move, and how it weighs households.

    `given` marks the parameters whose start came from the user and should be left as it is.
    `clusters` play no part in the search: they are for the covariance.
    """

    start: Floats
    lower: Floats
    upper: Floats
    free: Bools
    given: Bools
    weights: Floats
    max_iterations: int = 200
    clusters: "Clusters | None" = None

    def but(self, **changes: Any) -> "Problem":
        return replace(self, **changes)

    def part(self, positions: Ints) -> "Problem":
        """The problem in some of the parameters."""
        arrays = ("start", "lower", "upper", "free", "given")
        return self.but(**{name: getattr(self, name)[positions] for name in arrays})
