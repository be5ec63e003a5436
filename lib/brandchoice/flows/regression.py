"""The paper's estimator: a regression on the matrix logarithm of observed frequencies."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from brandchoice.data.arrays import Bools, Floats, Ints, check_cells
from brandchoice.data.containers.states import distinct
from brandchoice.data.errors import DataError, IdentificationError, listing
from brandchoice.data.files.read import TableLike
from brandchoice.data.names import position
from brandchoice.data.storable import storable
from brandchoice.data.warn import announce
from brandchoice.estimation.tables import TextTable, format_estimate
from brandchoice.flows import diagnostics
from brandchoice.flows.engine import design, period_means
from brandchoice.flows.forecast import Forecast
from brandchoice.flows.recorded import sales_warnings
from brandchoice.flows.scenario import StateShares, project

if TYPE_CHECKING:
    from brandchoice.flows.model import MarkovFlows

#: What a period's logarithm can be. The last two have none, and stay out of the regression.
KINDS = ("valid", "negative rate", "complex", "singular", "empty state")
VALID, NEGATIVE, COMPLEX, SINGULAR, EMPTY = range(5)


@storable
@dataclass(frozen=True, eq=False, repr=False)
class FlowRegression:
    """Least squares estimates of the weights (equation 15).

    Attributes
    ----------
    params, bse
        The weights and their ordinary standard errors. Those are only a guide, as the cells of a
        logarithm are correlated and of unequal variance.
    rsquared_adj, nobs
        The adjusted R², about the mean, and the number of cells in the regression.
    periods
        For each period and segment, its consumers and what its logarithm is: "valid"; real but
        with a "negative rate"; "complex", of which the real part is used; or none, because the
        matrix is "singular" or lacks the row of an "empty state".
    """

    model: "MarkovFlows"
    params: pd.Series
    bse: pd.Series
    rsquared_adj: float
    nobs: int
    periods: pd.DataFrame
    warnings: tuple[str, ...]
    _weights: Floats | None = None  # of households
    _equations: Floats | None = None  # each cell's logarithm, and then its variables

    def forecast(
        self,
        scenario: TableLike | None = None,
        *,
        start: StateShares | None = None,
        feedback: Mapping[str, str | Sequence[str]] | None = None,
        segment: str | None = None,
    ) -> Forecast:
        """The same as a fit's `forecast`, if the estimates leave no rate negative."""
        process = self.model.data._weighted(self._weights), self.model._terms, self.model._orders
        path = project(*process, self.params.to_numpy(), scenario, start, feedback or {}, segment)
        announce(self._sales_warnings)
        return path

    def f_test(self, names: str | Sequence[str]) -> pd.Series:
        """The F-test that some weights are all zero (section 6 of the paper).

        It takes the cells of the logarithms as independent and of equal variance, which they are
        not, so it can reject far too often. Prefer `likelihood_ratio` on two fits.
        """
        if self._equations is None:
            raise DataError("This regression was saved without its equations: run regress() again.")
        listed = [names] if isinstance(names, str) else list(names)
        tested = sorted({position(name, self.params.index, "weight") for name in listed})
        if not tested:
            raise ValueError(f"Name one or more of the weights {listing(self.params.index)}.")
        if self.nobs <= len(self.params):
            raise IdentificationError("An F-test needs more cells than weights.")
        statistic, p = f_test(self._equations[:, 1:], self._equations[:, 0], tested)
        spare = self.nobs - len(self.params)
        return pd.Series({"statistic": statistic, "df": len(tested), "residual df": spare, "p": p})

    @cached_property
    def _sales_warnings(self) -> list[str]:
        return sales_warnings(self.model, self.params.to_numpy(), self._weights)

    def summary(self) -> TextTable:
        """The table of estimates: text when printed, HTML in Jupyter, and `.to_latex()`."""
        cells = pd.DataFrame({"estimate": self.params, "std. error": self.bse}).map(format_estimate)
        kinds = self.periods["logarithm"].value_counts()
        notes = (
            f"{self.nobs:,} cells. Adjusted R² {self.rsquared_adj:.3f}.",
            "Logarithms: " + ", ".join(f"{kinds[k]} {k}" for k in KINDS if k in kinds) + ".",
        )
        return TextTable(cells, "Markov flows, by regression", (*notes, *self.warnings))

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary().to_html()


def logarithms(frequencies: Floats) -> tuple[Floats, Ints]:
    """The real part of E (log Λ) E⁻¹ for a stack of stochastic matrices, and each one's kind.

    Complex pairs of eigenvalues are harmless. Only one that is real and negative, or zero, leaves
    a matrix without a real principal logarithm.
    """
    singular = np.linalg.svd(frequencies, compute_uv=False)[:, -1] < 1e-13
    eye = np.eye(frequencies.shape[1], dtype=bool)
    matrices = np.where(singular[:, None, None], eye, frequencies)
    values, vectors = np.linalg.eig(matrices)
    # Rounding splits a repeated negative eigenvalue into a pair, so those need the other method.
    near_cut = (values.real < 0) & (np.abs(values.imag) < 1e-6)
    defective = np.linalg.cond(vectors) > 1e5
    inverse = np.linalg.inv(np.where(defective[:, None, None], eye, vectors))
    logs = ((vectors * np.log(values.astype(complex))[:, None, :]) @ inverse).real
    for n in np.flatnonzero(defective):
        from scipy.linalg import logm

        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            turn = 0.01 * near_cut[n].any()  # moves the branch cut, and only the imaginary part
            logs[n] = np.real(logm(matrices[n] * np.exp(-1j * turn)))
    negative = (logs[:, ~eye] < -1e-8).any(axis=1)
    kinds = np.select([singular, near_cut.any(axis=1), negative], [SINGULAR, COMPLEX, NEGATIVE])
    return np.where(singular[:, None, None], np.nan, logs), kinds


def least_squares(x: Floats, y: Floats) -> tuple[Floats, Floats, float]:
    """The coefficients, their standard errors and the adjusted R², without an intercept."""
    from statsmodels.regression.linear_model import OLS

    scale = np.linalg.norm(x, axis=0)
    ols = OLS(y, x / scale, hasconst=False).fit()
    if len(y) == x.shape[1]:
        return ols.params / scale, np.full(len(scale), np.nan), np.nan
    fit = 1 - ols.scale / y.var(ddof=1) if y.var() > 0 else np.nan  # about the mean
    return ols.params / scale, ols.bse / scale, float(fit)


def f_test(x: Floats, y: Floats, tested: Sequence[int]) -> tuple[float, float]:
    """The F statistic and its p-value, for leaving some columns out of the regression."""
    from statsmodels.regression.linear_model import OLS

    ols = OLS(y, x / np.linalg.norm(x, axis=0), hasconst=False).fit()
    test = ols.f_test(np.eye(x.shape[1])[list(tested)])
    return float(test.fvalue), float(test.pvalue)


def regress(model: "MarkovFlows", weights: Floats) -> FlowRegression:
    data, terms, size = model.data._weighted(weights), model._terms, len(model.data.states)
    if model._engine.hidden:
        raise IdentificationError(
            "With Erlang timing the states that are seen are not Markov, so the logarithm of their "
            "matrix does not give the rates. Use fit()."
        )
    count, permitted = data.count, terms.permitted()
    seen = data.doubled | (terms.origin != terms.destination)
    permitted[terms.origin[seen], terms.destination[seen]] = True
    width = size * (1 + data.doubled)
    by_segment = model.average != "period" or terms.by_segment
    period, first = distinct(data.begin, data.length, data.segment * by_segment)
    check_cells(periods=len(first), moves=width * width)
    table = np.zeros((len(first), size, width))
    np.add.at(table, (period, data.origin, data._ends()), count)
    totals = table.sum(axis=2, keepdims=True)
    empty: Bools = ((totals[:, :, 0] == 0) & permitted.any(axis=1)).any(axis=1)
    frequencies = np.where(totals > 0, table / (totals + (totals == 0)), np.eye(size, width))
    if data.doubled:  # the second copy's rows mirror the first's
        frequencies = np.concatenate([frequencies, np.roll(frequencies, size, axis=2)], axis=1)
    logs, kinds = logarithms(frequencies)
    logs = logs[:, :size, -size:]
    kinds[empty] = EMPTY
    if not (used := kinds < SINGULAR).any():
        raise IdentificationError(
            "No period has a logarithm: each has a singular matrix, or a state in which nobody "
            "starts. The regression needs periods that many consumers share. Use fit()."
        )
    values = period_means(terms, data, *design(terms, data, None), period, count)[used]
    diagnostics.check_weights(terms, values, seen, np.ones(len(model.parameters), dtype=bool))
    x = terms.matrices(values)[:, :, permitted].transpose(0, 2, 1)
    y = (logs / data.length[first, None, None])[used][:, permitted]
    x, y = x.reshape(y.size, -1), y.ravel()
    estimates, errors, fit = least_squares(x, y)
    segments = pd.Index(data.segments)[data.segment[first]] if by_segment else ["all"] * len(first)
    periods = pd.DataFrame(
        {
            "length": data.length[first],
            "consumers": totals.sum(axis=(1, 2)),
            "logarithm": np.array(KINDS, dtype=object)[kinds],
        },
        pd.MultiIndex.from_arrays([data._clock(first), segments], names=["time", "segment"]),
    )
    messages = []
    if (faulty := kinds >= COMPLEX).any():
        messages.append(
            f"{faulty.sum()} of {len(kinds)} periods have no real logarithm: "
            f"{(kinds == COMPLEX).sum()} enter by their real part, and {(~used).sum()} are left "
            "out. See `periods`, or use fit()."
        )
    if (negative := estimates < [each.lower - 1e-12 for each in model.parameters]).any():
        messages.append(
            f"The regression gives {listing(model.param_names[negative])} a negative weight."
        )
    announce(messages)
    params = pd.Series(estimates, model.param_names, name="estimate")
    bse = pd.Series(errors, model.param_names, name="std. error")
    kept = weights, np.column_stack([y, x])
    return FlowRegression(model, params, bse, fit, y.size, periods, tuple(messages), *kept)
