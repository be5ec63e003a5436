"""Tables of estimates: one fit in full, or several side by side."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from brandchoice.estimation.covariance import COV_TYPES
from brandchoice.estimation.hypotheses import require_likelihood, same_weights, used_weights
from brandchoice.estimation.tables import TextTable, format_estimate, format_number

if TYPE_CHECKING:
    from brandchoice.estimation.result import Result

FEW_CLUSTERS = 30
_SCALED = "Sampling weights are scaled to a mean of 1 in the log likelihood and the criteria."


def summarize(result: "Result[Any]") -> TextTable:
    model, interval, convergence = result.model, result.conf_int(), result.convergence
    columns = {
        "estimate": result.params.map(format_estimate),
        "std. error": _errors(result, 4),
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
        notes.append(_SCALED if result._sampled else "The weights count as frequencies.")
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


def compare(
    fits: Mapping[str, "Result[Any]"], *, holdout: Any = None, digits: int = 3
) -> TextTable:
    """Several fits side by side, as a table for a paper.

    Parameters
    ----------
    fits
        The results, by column heading.
    holdout
        Other data, such as the second part of `panel.split()`, on which each fit is scored.
    digits
        The decimals of estimates and standard errors.

    Returns
    -------
    TextTable
        With `to_latex()`, `to_html()` and `to_csv()`.
    """
    if not isinstance(fits, Mapping) or not fits:
        raise ValueError("Give the fits by name, as in compare({'plain': fit, 'loyalty': other}).")
    for label, fit in fits.items():
        require_likelihood(fit, repr(label))
    names = list(dict.fromkeys(name for fit in fits.values() for name in fit.params.index))
    columns, notes = {}, ["Standard errors are in parentheses."]
    for label, fit in fits.items():
        estimates = fit.params.map(lambda value: format_estimate(value, digits))
        errors = _errors(fit, digits).map(lambda text: f"({text})" if text else "")
        cells = [each.get(name, "") for name in names for each in (estimates, errors)]
        facts = {
            "Observations": str(fit.nobs),
            "Parameters": str(fit.df_model),
            "Log likelihood": format_number(fit._scaled_llf, 2),
            "AIC": format_number(fit.aic, 1),
            "BIC": format_number(fit.bic, 1),
        }
        if holdout is not None:
            scores, count = fit._scored(holdout)
            facts["Held-out observations"] = str(count)
            facts["Held-out log likelihood"] = format_number(scores.sum(), 2)
        kind = fit.cov_type if fit._clusters is None else f"cluster ({fit._clusters.name})"
        facts |= {"Standard errors": kind, "Converged": format_number(fit.converged)}
        columns[label] = [*cells, *facts.values()]
        notes += [f"{label}: {warning}" for warning in fit.warnings]
    if len({fit.nobs for fit in fits.values()}) > 1:
        notes.append(
            "The fits stand on different observations, so their likelihoods do not compare."
        )
    elif any((fit._weights != 1).any() for fit in fits.values()):
        first, *others = map(_weights_in_criteria, fits.values())
        if not all(same_weights(first, each) for each in others):
            notes.append("The fits have different weights, so their likelihoods do not compare.")
    if any(fit._sampled and len(set(used_weights(fit).values())) > 1 for fit in fits.values()):
        notes.append(_SCALED)
    rows = [label for name in names for label in (name, "")] + list(facts)
    return TextTable(pd.DataFrame(columns, index=rows), notes=tuple(notes))


def _weights_in_criteria(result: "Result[Any]") -> dict[str, float]:
    scale = result._mean_weight if result._sampled else 1.0
    return {household: weight / scale for household, weight in used_weights(result).items()}


def _notes_on_errors(result: "Result[Any]") -> list[str]:
    unit, advice = result.model._unit, []
    if (clusters := result._clusters) is not None:
        count = int(np.count_nonzero(clusters._totals(result._weights * result.model._counts)))
        unit = f"{clusters.name} ({count:,} clusters)"
        advice = ["With so few clusters, the errors tend to be too small."] * (count < FEW_CLUSTERS)
    return [f"Standard errors: {COV_TYPES[result.cov_type].format(unit=unit)}.", *advice]


def _errors(result: "Result[Any]", digits: int) -> pd.Series:
    errors = result.bse.map(lambda value: format_estimate(value, digits))
    return errors.mask(~result._free, "fixed").mask(result._on_bound, "on bound")


def _units(result: "Result[Any]") -> int:
    return int(np.count_nonzero(result._weights * result.model._counts))
