"""A fitted recall model, with or without latent segments."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from brandchoice.data.containers.panel import Panel
from brandchoice.data.files.read import TableLike
from brandchoice.data.storable import storable
from brandchoice.estimation.result import Result
from brandchoice.estimation.segments.result import SegmentResult

if TYPE_CHECKING:
    from brandchoice.recall.model import PriceRecall  # noqa: F401


@storable
@dataclass(frozen=True, eq=False, repr=False)
class RecallResult(Result["PriceRecall"]):
    """A fit of `PriceRecall`."""

    def recall(self, data: Panel | TableLike | None = None) -> pd.DataFrame:
        """What was recalled at each purchase in the likelihood: see `PriceRecall.recall`."""
        return self.model.recall(self._estimates.copy(), data)


@storable
@dataclass(frozen=True, eq=False, repr=False)
class RecallSegmentResult(SegmentResult):
    """A fit of `LatentSegments` of a `PriceRecall`."""

    def recall(self, data: Panel | TableLike | None = None) -> pd.DataFrame:
        """`PriceRecall.recall`, averaged over each household's posterior segments (eq. 3.27)."""
        mixture = self.model if data is None else self.model._on(data)
        return mixture._by_posterior(self._estimates.copy(), mixture.model.recall)  # type: ignore[attr-defined]
