"""What a fit with latent segments adds to a result."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from brandchoice.data.errors import check_count
from brandchoice.data.storable import storable
from brandchoice.estimation.result import Result, interval_table

if TYPE_CHECKING:
    from brandchoice.estimation.segments.model import LatentSegments  # noqa: F401


@storable
@dataclass(frozen=True, eq=False, repr=False)
class SegmentResult(Result["LatentSegments"]):
    """A fit of `LatentSegments`."""

    @property
    def sizes(self) -> pd.Series:
        """Each segment's share of the households."""
        return pd.Series(self.model._shares(self._estimates), self._labels, name="size")

    @property
    def by_segment(self) -> pd.DataFrame:
        """The parameters of the one-segment model, with a column for each segment."""
        values = self._estimates[self.model._slots].T
        return pd.DataFrame(values, self.model.model.param_names, self._labels)

    def segment(self, label: int, alpha: float = 0.05) -> pd.DataFrame:
        """The estimates of segment 1, 2, ..., with their errors and intervals."""
        slots = self.model._slots[check_count("segment", label, most=self.model.segments) - 1]
        table = interval_table(self.params, self.bse, alpha).take(slots)
        return table.set_axis(self.model.model.param_names)

    def averages(self, alpha: float = 0.05) -> pd.DataFrame:
        """Each parameter averaged over segments by size, with its delta-method error.

        A parameter that is on a bound in some segment has no error. A fixed one counts as known.
        """
        model = self.model

        def average(params: pd.Series) -> pd.Series:
            theta = params.to_numpy()
            values = theta[model._slots]
            mean = values[0] + model._shares(theta) @ (values - values[0])
            return pd.Series(mean, model.model.param_names)

        table = self.delta(average, alpha)
        errors = table["std. error"].mask(np.asarray(self._on_bound[model._slots].any(axis=0)))
        return interval_table(table["estimate"], errors, alpha)

    def posterior(self, data: Any = None) -> pd.DataFrame:
        """Each household's probabilities of membership, given all that it did."""
        model = self.model if data is None else self.model._on(data)
        posterior = model._mixture(self._estimates.copy(), False).posterior
        return pd.DataFrame(posterior.T, model.households, self._labels)

    @property
    def _labels(self) -> pd.Index:
        return pd.RangeIndex(1, self.model.segments + 1, name="segment")
