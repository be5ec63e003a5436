"""What the results of least squares and of minimum chi square share."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from brandchoice.data.arrays import Floats, Seed, freeze_arrays
from brandchoice.data.containers.panel import Panel
from brandchoice.data.errors import DataError
from brandchoice.data.files.read import TableLike
from brandchoice.estimation.bootstrap import Bootstrap, bootstrap, resample
from brandchoice.estimation.hypotheses import wald_test
from brandchoice.estimation.restrictions import Restrictions
from brandchoice.estimation.tables import TextTable, format_number
from brandchoice.learning.cox import cox_test
from brandchoice.learning.operators import OPERATORS, Learned
from brandchoice.learning.regression import next_probability

if TYPE_CHECKING:
    from brandchoice.learning.model import LinearLearning


@dataclass(frozen=True, eq=False, repr=False)
class ClassicalResult(Learned):
    """An estimate that assumes no shape for the initial probabilities. It cannot be changed.

    Attributes
    ----------
    model
        The model that was fitted, with its data.
    history
        The paper's k: the purchases from which the next is predicted.
    converged
        Whether the method met its stopping rule.
    warnings
        What it warned of.
    """

    model: "LinearLearning"
    history: int
    converged: bool
    warnings: tuple[str, ...]
    _weights: Floats  # zero for a household with too few purchases

    def __post_init__(self) -> None:
        freeze_arrays(self)

    @property
    def params(self) -> pd.Series:
        """The estimates, by name: the same as `operators`."""
        return self.operators

    @property
    def nobs(self) -> int:
        """The households used: those with enough purchases and a positive weight."""
        return int(np.count_nonzero(self._weights))

    def predict(self, data: Panel | TableLike | None = None) -> pd.Series:
        """Each household's probability of the brand after its first `history` purchases.

        This is equation 17, with the posterior mode of the initial probability. Households with
        fewer purchases get NaN. Estimates with `violations` can predict outside [0, 1].
        """
        model = self.model if data is None else self.model._on(data)
        past, who = model._first(self.history).block(self.history)
        values = np.full(len(model.households), np.nan)
        values[who] = next_probability(past, self.operators.to_numpy())
        return pd.Series(values, model.households.rename("household"), name=model.brand)

    def cox_test(self, data: Panel | TableLike | None = None) -> pd.Series:
        """Cox's tests of `predict`, on the model's own households or on held-out ones.

        Returns
        -------
        The mean squared error, S1 and S2, and their p-values. S1 is positive if the probabilities
        are too low, and S2 if they are too clustered. Both take the estimates as known, so on the
        purchases that least squares has fitted they almost never reject.
        """
        model = self.model if data is None else self.model._on(data)
        block, who = model._first(self.history + 1).block(self.history + 1)
        if not len(who):
            raise DataError(f"Cox's tests need a household with {self.history + 1} purchases.")
        weights = self._weights[who] if data is None else np.ones(len(who))
        predicted = next_probability(block[:, :-1], self.operators.to_numpy())
        return cox_test(block[:, -1], predicted, weights)

    def bootstrap(self, draws: int = 200, *, seed: Seed = 0, jobs: int | None = None) -> Bootstrap:
        """Repeat the whole method on households drawn with replacement."""
        return bootstrap(self._resampled, OPERATORS, draws, seed, jobs)

    def wald_test(
        self,
        restrictions: Restrictions,
        *,
        draws: int = 200,
        seed: Seed = 0,
        jobs: int | None = None,
    ) -> pd.Series:
        """The Wald test of linear restrictions, with the covariance of `bootstrap`."""
        covariance = self.bootstrap(draws, seed=seed, jobs=jobs).cov_params()
        return wald_test(self.params, covariance.to_numpy(), restrictions)

    def _resampled(self, rng: np.random.Generator) -> Floats | None:
        return self._refit(resample(self._weights, rng))

    @abstractmethod
    def summary(self) -> TextTable:
        """The table of estimates: text when printed, HTML in Jupyter, and `.to_latex()`."""

    @abstractmethod
    def _refit(self, weights: Floats) -> Floats | None:
        """α, β and λ under other weights, or None if there is no estimate."""

    def _table(self, method: str, cells: pd.DataFrame, notes: list[str]) -> TextTable:
        values = (*self.limits, self.long_run_share)
        floor, ceiling, share = (format_number(value) or "none" for value in values)
        implied = f"Floor {floor}, ceiling {ceiling}, long-run share {share}."
        used = f"{self.nobs:,} of {len(self._weights):,} households are used."
        title = f"{self.model._title}, by {method}" + " (NOT CONVERGED)" * (not self.converged)
        return TextTable(cells, title, (used, implied, *notes, *self.warnings))

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary().to_html()


def long_enough(model: "LinearLearning", weights: Floats, purchases: int, method: str) -> Floats:
    """The weights, with zero for each household that has fewer purchases."""
    lengths = model._histories.lengths * (weights > 0)
    if np.count_nonzero(lengths >= purchases) < 4:
        raise DataError(
            f"{method} needs at least 4 households with {purchases} purchases, and has "
            f"{np.count_nonzero(lengths >= purchases)}. The longest history has {lengths.max()}."
        )
    return np.where(lengths >= purchases, weights, 0.0)
