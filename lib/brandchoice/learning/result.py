"""The linear learning model, fitted by maximum likelihood."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from brandchoice.data.containers.panel import Panel
from brandchoice.data.errors import check_count
from brandchoice.data.files.read import TableLike
from brandchoice.data.storable import storable
from brandchoice.estimation.result import Result
from brandchoice.learning.cox import cox_test
from brandchoice.learning.operators import OPERATORS, Learned, from_limits, long_run_share

if TYPE_CHECKING:
    from brandchoice.learning.model import LinearLearning  # noqa: F401


@storable
@dataclass(frozen=True, eq=False, repr=False)
class LearningResult(Result["LinearLearning"], Learned):
    """What `LinearLearning.fit` returns."""

    @property
    def operators(self) -> pd.Series:
        """α, β and λ of equation 4, named `intercept`, `feedback` and `retention`."""
        return pd.Series(from_limits(self._estimates), OPERATORS, name="estimate")

    def derived(self, alpha: float = 0.05) -> pd.DataFrame:
        """α, β, λ and the long-run share, with delta-method errors and intervals."""

        def quantities(params: pd.Series) -> pd.Series:
            operators = from_limits(params.to_numpy())
            values = [*operators, long_run_share(operators)]
            return pd.Series(values, [*OPERATORS, "long-run share"])

        return self.delta(quantities, alpha)

    def cox_test(
        self, data: Panel | TableLike | None = None, *, history: int | None = None
    ) -> pd.Series:
        """Cox's tests of each purchase's probability, given the household's earlier purchases.

        Parameters
        ----------
        data
            Held-out households, or later purchases of the fitted ones, which follow their earlier
            ones. By default, the model's own purchases.
        history
            Test only the purchase that follows this many, even if it lies past the model's
            `purchases`. By default, test those in the likelihood.

        Returns
        -------
        The mean squared error, S1 and S2, and their p-values. S1 is positive if the probabilities
        are too low, and S2 if they are too clustered. Both take the estimates as known.
        """
        model, earlier = self.model, np.zeros(len(self.model.households), dtype=np.int64)
        if data is not None:
            whole, _, own = model._continued(data)
            model = model._on(whole)
            added = model._contested.copy()
            added[slice(None) if own is None else own] = False
            earlier = np.bincount(whole.owner, added).astype(np.int64)
        histories, weights = (
            model._histories,
            self._weights if data is None else model._weights(None),
        )
        least = model.warmup
        if history is not None:
            least = check_count("history", history, least=0)
            histories = model._first(least + 1)
        upcoming = histories.likelihoods(self._estimates, prefixes=True)[2]
        rows = np.flatnonzero(histories.turn >= np.maximum(least, earlier[histories.owner]))
        owner = histories.owner[rows]
        return cox_test(
            histories.bought[rows], upcoming[rows + owner], weights[owner], self._sampled
        )
