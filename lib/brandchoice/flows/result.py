"""What a fit of consumer flows adds to a result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from brandchoice.data.arrays import Floats, Seed
from brandchoice.data.containers.states import distinct
from brandchoice.data.errors import DataError
from brandchoice.data.files.read import TableLike
from brandchoice.data.storable import storable
from brandchoice.data.warn import announce
from brandchoice.estimation.bootstrap import Bootstrap
from brandchoice.estimation.grouping import Cluster
from brandchoice.estimation.result import Result
from brandchoice.flows.forecast import Forecast
from brandchoice.flows.recorded import sales_warnings
from brandchoice.flows.scenario import StateShares, project

if TYPE_CHECKING:
    from brandchoice.estimation.model import Weights
    from brandchoice.flows.model import MarkovFlows


@storable
@dataclass(frozen=True, eq=False, repr=False)
class FlowResult(Result["MarkovFlows"]):
    """A fit of `MarkovFlows`. The parameters are the weights w_l."""

    def forecast(
        self,
        scenario: TableLike | None = None,
        *,
        start: StateShares | None = None,
        feedback: Mapping[str, str | Sequence[str]] | None = None,
        segment: str | None = None,
    ) -> Forecast:
        """`MarkovFlows.forecast` at the estimates, with households counted by the fit's weights.

        Warns
        -----
        FitWarning
            If the data record `purchases.<state>`, and the model's sales are far from them.
        """
        model = self.model
        process = model.data._weighted(self._weights), model._terms, model._orders
        path = project(*process, self._estimates, scenario, start, feedback or {}, segment)
        announce(self._sales_warnings)
        return path

    def with_cov(self, cov_type: str = "cluster", *, cluster: Cluster = None) -> Self:
        """The same fit with "observed", "expected", "robust" or "cluster" standard errors."""
        check_cov_type(self.model, cov_type if cluster is None else "cluster")
        return super().with_cov(cov_type, cluster=cluster)

    def bootstrap(self, draws: int = 200, *, seed: Seed = 0, jobs: int | None = None) -> Bootstrap:
        """Refit on households drawn with replacement.

        For counts, consumers are drawn within each period, segment and starting state.
        """
        if self.model.data.counted:
            _check_whole(self.model, "The bootstrap needs")
        return super().bootstrap(draws, seed=seed, jobs=jobs)

    @cached_property
    def _sales_warnings(self) -> list[str]:
        return sales_warnings(self.model, self._estimates, self._weights)

    def _scored(self, data: Any, weights: "Weights" = None) -> tuple[pd.Series, int]:
        values, count = super()._scored(data, weights)
        if np.isinf(values).any():  # say so if no weights at all could explain a move
            model = self.model if data is None else self.model._on(data)
            model._check_moves(np.isinf(values.to_numpy()) * 1.0)
        return values, count

    def _resampled_weights(self, rng: np.random.Generator) -> Floats:
        data = self.model.data
        if not data.counted:
            return super()._resampled_weights(rng)
        group = distinct(data.begin, data.length, data.segment, data.origin)[0]
        table = np.zeros((group.max() + 1, len(data.states)))
        table[group, data.destination] = data.count * (self._weights > 0)
        total = table.sum(axis=1)
        drawn = rng.multinomial(total.astype(np.int64), table / np.maximum(total, 1)[:, None])
        return np.asarray(self._weights * drawn[group, data.destination] / data.count)


@storable
@dataclass(frozen=True, eq=False)
class OrderChoice:
    """Fits by Erlang order. All have the same weights, so their likelihoods compare directly."""

    fits: Mapping[int, FlowResult]

    @property
    def order(self) -> int:
        """The order with the highest likelihood, among the fits that converged if any did."""
        return max(self.fits, key=lambda order: (self.fits[order].converged, self.fits[order].llf))

    @property
    def best(self) -> FlowResult:
        """The fit of that order."""
        return self.fits[self.order]

    @property
    def table(self) -> pd.DataFrame:
        """Each order's log likelihood, and whether its fit converged."""
        rows = [(fit.llf, fit.converged) for fit in self.fits.values()]
        index = pd.Index(list(self.fits), name="order")
        return pd.DataFrame(rows, index, ["llf", "converged"])

    def __repr__(self) -> str:
        return f"{self.table.round(2)}\nThe best order is {self.order}."


def check_cov_type(model: "MarkovFlows", cov_type: str) -> None:
    if model.data.counted and cov_type == "cluster":
        raise DataError("Counts follow no household, so errors cannot be clustered by one.")
    if cov_type == "robust":
        _check_whole(model, "Robust errors need")


def _check_whole(model: "MarkovFlows", what: str) -> None:
    if (broken := model.data.count % 1 != 0).any():
        place = model.data._place(np.argmax(broken))
        raise DataError(f"{what} whole counts of consumers, and one at {place} is not.")
