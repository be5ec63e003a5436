"""The linear learning model, fitted by minimum chi square (Massy, Montgomery and Morrison)."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from brandchoice.data.arrays import Floats
from brandchoice.data.errors import listing
from brandchoice.data.storable import storable
from brandchoice.estimation.tables import TextTable, format_estimate
from brandchoice.learning import sequences
from brandchoice.learning.classical import ClassicalResult, long_enough
from brandchoice.learning.kernel import WINDOW, moment_jets
from brandchoice.learning.operators import OPERATORS

if TYPE_CHECKING:
    from brandchoice.learning.model import LinearLearning

_RULES = pd.Index(
    ["intercept = 0", "intercept + feedback + retention = 1", "feedback = 0", "retention = 0"]
)


@storable
@dataclass(frozen=True, eq=False, repr=False)
class LearningChiSquare(ClassicalResult):
    """What `LinearLearning.minimum_chi_square` returns. Its errors come from `bootstrap`.

    Attributes
    ----------
    sequences
        Which of a household's sequences were counted.
    statistic
        Pearson's χ² at its minimum.
    """

    sequences: str
    statistic: float
    _estimates: Floats
    _counts: Floats

    @property
    def operators(self) -> pd.Series:
        """α, β and λ of equation 4, named `intercept`, `feedback` and `retention`."""
        return pd.Series(sequences.operators_at(self._estimates), OPERATORS, name="estimate")

    @property
    def moments(self) -> pd.Series:
        """The first four moments about zero of the probability at a sequence's start."""
        values = moment_jets(self._estimates[3:].copy())[1:, 0]
        return pd.Series(values, pd.RangeIndex(1, WINDOW + 1, name="order"), name="moment")

    @property
    def frequencies(self) -> pd.DataFrame:
        """The observed and expected count of each sequence: oldest purchase first, 1 the brand."""
        expected = self._counts.sum() * sequences.sequence_probabilities(self._estimates)
        index = pd.Index(sequences.LABELS, name="sequence")
        return pd.DataFrame({"observed": self._counts.copy(), "expected": expected}, index)

    @property
    def df(self) -> int:
        """The degrees of freedom: 15 free frequencies, less seven unknowns."""
        return len(sequences.LABELS) - 1 - sequences.UNKNOWNS

    @property
    def pvalue(self) -> float:
        """The tail of χ². It assumes independent sequences, as only `sequences="first"` gives."""
        from scipy.special import chdtrc

        return float(chdtrc(self.df, self.statistic))

    def summary(self) -> TextTable:
        """The table of estimates: text when printed, HTML in Jupyter, and `.to_latex()`."""
        values = pd.concat([self.params, self.moments.rename(lambda order: f"moment {order}")])
        notes = [
            f"χ² {self.statistic:.2f} on {self.df} degrees of freedom (p = {self.pvalue:.3f}), "
            f"from {self._counts.sum():,.0f} sequences in the first {self.history} purchases."
        ]
        if self.sequences != "first":
            notes.append("A household's sequences are not independent, so p is only a guide.")
        cells = values.map(format_estimate).to_frame("estimate")
        return self._table("minimum chi square", cells, notes)

    def _refit(self, weights: Floats) -> Floats | None:
        histories = self.model._histories.head(self.history)
        counts = sequences.count_sequences(histories, weights, self.sequences)
        optimum = sequences.minimize_chi_square(counts)
        return None if optimum.failure else sequences.operators_at(optimum.point)


def fit_chi_square(
    model: "LinearLearning", history: int, scheme: str, weights: Floats
) -> LearningChiSquare:
    weights = long_enough(model, weights, WINDOW, "Minimum chi square")
    histories = model._histories.head(history)
    histories.check_switching(weights, model.brand)
    counts = sequences.count_sequences(histories, weights, scheme)
    optimum = sequences.minimize_chi_square(counts)
    messages = [f"The fit did not converge: {optimum.failure}."] if optimum.failure else []
    on_bound = np.append(optimum.point[:3] == 0, optimum.point[2] == 1)
    if on_bound.any():
        messages.append(f"On a bound: {listing(_RULES[on_bound])}.")
    return LearningChiSquare(
        model=model,
        history=history,
        converged=not optimum.failure,
        warnings=tuple(messages),
        _weights=weights,
        sequences=scheme,
        statistic=sequences.chi_square(counts, optimum.point),
        _estimates=optimum.point,
        _counts=counts,
    )
