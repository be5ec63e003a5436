"""The table of one fit's estimates."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from brandchoice.estimation.covariance import COV_TYPES
from brandchoice.estimation.tables import TextTable, format_estimate, format_number

if TYPE_CHECKING:
    from brandchoice.estimation.result import Result

FEW_CLUSTERS = 30
SCALED = "Sampling weights are scaled to a mean of 1 in the log likelihood and the criteria."


def summarize(result: "Result[Any]") -> TextTable:
    model, interval, convergence = result.model, result.conf_int(), result.convergence
    columns = {
        "estimate": result.params.map(format_estimate),
        "std. error": error_cells(result, 4),
        "z": result.tvalues.map(lambda z: format_number(z, 2)),
        "p": result.pvalues.map(format_number),
        "2.5%": interval["lower"].map(format_estimate),
        "97.5%": interval["upper"].map(format_estimate),
    }
    size = f"{_units(result):,} {model._unit}s"
    size = size if _units(result) == result.nobs else f"{result.nobs:,} observations of {size}"
    notes = [
        f"{size}. Log likelihood {result._scaled_llf:.3f}, AIC {result.aic:.1f}, "
        f"BIC {result.bic:.1f}.",
        *_notes_on_errors(result),
        *model._summary_notes(),
    ]
    if (result._weights != 1).any():
        notes.append("The likelihood is weighted.")
    if result._mean_weight != 1:
        notes.append(SCALED if result._sampled else "The weights count as frequencies.")
    if result.converged:
        starts, best = len(convergence.llfs), convergence.starts_at_best
        how_many = "all" if best == starts else f"{best} of"
        notes.append(f"Converged from {how_many} {starts} starts." if best > 1 else "Converged.")
    title = model._title if result.converged else f"{model._title} (NOT CONVERGED)"
    return TextTable(pd.DataFrame(columns), title, (*notes, *result.warnings))


def doubts_of_weights(result: "Result[Any]") -> list[str]:
    """Weights that cannot be frequencies, on a scale that distorts classical errors."""
    mean = result._mean_weight
    if result._sampled or 0.5 <= mean <= 2 or not (result._weights % 1).any():
        return []
    return [
        f"The weights are not whole numbers and average {mean:.4g}, but {result.cov_type!r} "
        "errors, tests and criteria read them as frequencies. For sampling weights, pass "
        "cov_type='cluster'."
    ]


def _notes_on_errors(result: "Result[Any]") -> list[str]:
    unit, advice = result.model._unit, []
    if (clusters := result._clusters) is not None:
        count = int(np.count_nonzero(clusters._totals(result._weights * result.model._counts)))
        unit = f"{clusters.name} ({count:,} clusters)"
        advice = ["With so few clusters, the errors tend to be too small."] * (count < FEW_CLUSTERS)
    return [f"Standard errors: {COV_TYPES[result.cov_type].format(unit=unit)}.", *advice]


def error_cells(result: "Result[Any]", digits: int) -> pd.Series:
    errors = result.bse.map(lambda value: format_estimate(value, digits))
    return errors.mask(~result._free, "fixed").mask(result._on_bound, "on bound")


def _units(result: "Result[Any]") -> int:
    return int(np.count_nonzero(result._weights * result.model._counts))
