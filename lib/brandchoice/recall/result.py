"""A fitted recall model, with or without latent segments."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from brandchoice.data.containers.panel import Panel
from brandchoice.data.files.read import TableLike
from brandchoice.data.storable import storable
from brandchoice.estimation.prediction.result import ChoiceResult
from brandchoice.estimation.segments.result import SegmentResult

if TYPE_CHECKING:
    from brandchoice.recall.model import PriceRecall  # noqa: F401


@storable
@dataclass(frozen=True, eq=False, repr=False)
class RecallResult(ChoiceResult["PriceRecall"]):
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
        model: Any = self.model.model
        first, *others = (model.recall(own, data) for _, own in self.by_segment.items())
        shares = self.posterior(data).loc[first.index.get_level_values(0)].to_numpy().T
        total: pd.DataFrame = first.mul(shares[0], axis=0)
        for each, share in zip(others, shares[1:], strict=True):
            total += each.mul(share, axis=0)
        return total
