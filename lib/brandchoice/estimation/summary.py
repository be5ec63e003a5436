"""Tables of estimates: one fit in full, or several side by side."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from brandchoice.estimation.covariance import COV_TYPES
from brandchoice.estimation.tables import TextTable, format_estimate, format_number

if TYPE_CHECKING:
    from brandchoice.estimation.result import Result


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
        f"{size}. Log likelihood {result.llf:.3f}, AIC {result.aic:.1f}, BIC {result.bic:.1f}.",
        f"Standard errors: {COV_TYPES[result.cov_type].format(unit=model._unit)}.",
    ]
    if (result._weights != 1).any():
        notes.append("The likelihood is weighted.")
    if result.converged:
        several = len(convergence.llfs) > 1 and convergence.starts_at_best == len(convergence.llfs)
        notes.append(
            f"Converged from all {len(convergence.llfs)} starts." if several else "Converged."
        )
    title = model._title if result.converged else f"{model._title} (NOT CONVERGED)"
    return TextTable(pd.DataFrame(columns), title, (*notes, *result.warnings))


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
    names = list(dict.fromkeys(name for fit in fits.values() for name in fit.params.index))
    columns, notes = {}, ["Standard errors are in parentheses."]
    for label, fit in fits.items():
        estimates = fit.params.map(lambda value: format_estimate(value, digits))
        errors = _errors(fit, digits).map(lambda text: f"({text})" if text else "")
        cells = [each.get(name, "") for name in names for each in (estimates, errors)]
        facts = {
            "Observations": str(fit.nobs),
            "Parameters": str(fit.df_model),
            "Log likelihood": format_number(fit.llf, 2),
            "AIC": format_number(fit.aic, 1),
            "BIC": format_number(fit.bic, 1),
        }
        if holdout is not None:
            scores, count = fit._scored(holdout)
            facts["Held-out observations"] = str(count)
            facts["Held-out log likelihood"] = format_number(scores.sum(), 2)
        facts |= {"Standard errors": fit.cov_type, "Converged": format_number(fit.converged)}
        columns[label] = [*cells, *facts.values()]
        notes += [f"{label}: {warning}" for warning in fit.warnings]
    if len({fit.nobs for fit in fits.values()}) > 1:
        notes.append(
            "The fits stand on different observations, so their likelihoods do not compare."
        )
    rows = [label for name in names for label in (name, "")] + list(facts)
    return TextTable(pd.DataFrame(columns, index=rows), notes=tuple(notes))


def likelihood_ratio(restricted: "Result[Any]", general: "Result[Any]") -> pd.Series:
    """The likelihood-ratio test of a model within a more general one: statistic, df and p.

    The chi-square distribution does not apply to a restriction on a bound, nor to the number of
    segments: choose that by an information criterion.
    """
    from scipy.special import chdtrc

    df, statistic = general.df_model - restricted.df_model, 2 * (general.llf - restricted.llf)
    if restricted.nobs != general.nobs:
        raise ValueError(f"The fits have {restricted.nobs} and {general.nobs} observations.")
    if df < 1 or statistic < -1e-6:
        raise ValueError("The second fit must have more parameters and no lower a likelihood.")
    statistic = max(statistic, 0.0)
    return pd.Series({"statistic": statistic, "df": df, "p": chdtrc(df, statistic)})


def _errors(result: "Result[Any]", digits: int) -> pd.Series:
    errors = result.bse.map(lambda value: format_estimate(value, digits))
    return errors.mask(~result._free, "fixed").mask(result._on_bound, "on bound")


def _units(result: "Result[Any]") -> int:
    return int(np.count_nonzero(result._weights * result.model._counts))
