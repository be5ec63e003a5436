"""Several fits side by side, as a table for a paper."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from brandchoice.data.errors import check_option, suggestion
from brandchoice.estimation.hypotheses import require_likelihood, same_weights, used_weights
from brandchoice.estimation.result import Result
from brandchoice.estimation.summary import SCALED, error_cells
from brandchoice.estimation.tables import TextTable, format_estimate, format_number

_LEVELS = (0.1, 0.05, 0.01)
_SIZE = "segment size"


def compare(
    fits: Mapping[str, Result[Any]],
    *,
    holdout: Any = None,
    digits: int = 3,
    caption: str = "",
    label: str = "",
    rename: Mapping[str, str] | None = None,
    drop: Sequence[str] = (),
    stars: bool = False,
    segments: str = "rows",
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
    caption, label
        The table's title, and its label in LaTeX.
    rename, drop
        New names for rows, and rows to leave out. In `drop`, "const" stands for every constant.
    stars
        Whether to mark estimates that differ from zero at 10%, 5% and 1%.
    segments
        "rows" lists `price[1]`, `price[2]`, ...; "columns" gives each segment a column.

    Returns
    -------
    TextTable
        With `to_latex()`, `to_html()` and `to_csv()`.
    """
    if not isinstance(fits, Mapping) or not fits:
        raise ValueError("Give the fits by name, as in compare({'plain': fit, 'loyalty': other}).")
    check_option("segments", segments, ("rows", "columns"))
    estimates: dict[tuple[str, str], dict[str, tuple[str, str]]] = {}
    facts = {}
    for heading, fit in fits.items():
        require_likelihood(fit, repr(heading))
        cells = _estimate_cells(fit, digits, stars)
        in_columns = segments == "columns" and hasattr(fit, "by_segment")
        parts = dict(_by_segment(fit, cells, digits)) if in_columns else {"": cells}
        facts[heading, next(iter(parts))] = _facts(fit, holdout)
        estimates |= {(heading, part): own for part, own in parts.items()}
    names = list(dict.fromkeys(name for own in estimates.values() for name in own))
    kept = _kept([*names, *next(iter(facts.values()))], drop, rename or {})
    rows: list[tuple[str, ...]] = []
    labels = []
    for name, shown in kept.items():
        if name in names:
            rows += zip(*(own.get(name, ("", "")) for own in estimates.values()), strict=True)
            labels += [shown, ""]
        else:
            rows.append(tuple(facts.get(column, {}).get(name, "") for column in estimates))
            labels.append(shown)
    any_parts = any(part for _, part in estimates)
    columns = pd.MultiIndex.from_tuples(list(estimates)) if any_parts else pd.Index(list(fits))
    notes = ["Standard errors are in parentheses."]
    notes += ["* p < 0.10, ** p < 0.05, *** p < 0.01."] * stars
    return TextTable(
        pd.DataFrame(rows, labels, columns), caption, (*notes, *_cautions(fits)), label
    )


def _estimate_cells(fit: Result[Any], digits: int, stars: bool) -> dict[str, tuple[str, str]]:
    """By parameter, the estimate and the standard error."""
    cells = {}
    columns = fit.params.index, fit.params, fit.pvalues, error_cells(fit, digits)
    for name, estimate, p, error in zip(*columns, strict=True):
        marks = "*" * sum(p < level for level in _LEVELS) if stars else ""
        cells[name] = format_estimate(estimate, digits) + marks, f"({error})" if error else ""
    return cells


def _by_segment(
    fit: Any, cells: Mapping[str, tuple[str, str]], digits: int
) -> Iterator[tuple[str, dict[str, tuple[str, str]]]]:
    """A parameter that the segments share stands in each column."""
    model, names = fit.model, list(cells)
    sizes = fit._delta(lambda theta: replace(fit, _estimates=theta).sizes.to_numpy(), None, 0.05)
    for s, slots in enumerate(model._slots):
        own = {
            name: cells[names[p]] for name, p in zip(model.model.param_names, slots, strict=True)
        }
        size, error = (format_estimate(each, digits) for each in sizes.iloc[s, :2])
        own[_SIZE] = size, f"({error})" if error else ""
        prefix = f"size_logit[{s + 1}]."
        traits = [name for name in names if name.startswith(prefix)]
        own |= {f"size_logit.{name.removeprefix(prefix)}": cells[name] for name in traits}
        yield f"segment {s + 1}", own


def _facts(fit: Result[Any], holdout: Any) -> dict[str, str]:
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
    return facts | {"Standard errors": kind, "Converged": format_number(fit.converged)}


def _kept(rows: Sequence[str], drop: Sequence[str], rename: Mapping[str, str]) -> dict[str, str]:
    """The rows that stay, each with the name that it is shown by."""
    gone: set[str] = set()
    for name in [drop] if isinstance(drop, str) else drop:
        group = {row for row in rows if row.startswith((f"{name}.", f"{name}["))}
        if not (found := {name} & set(rows) or group):
            raise ValueError(f"There is no row {name!r} to drop. {suggestion(name, rows)}")
        gone |= found
    for name in rename.keys() - set(rows):
        raise ValueError(f"There is no row {name!r} to rename. {suggestion(name, rows)}")
    return {row: rename.get(row, row) for row in rows if row not in gone}


def _cautions(fits: Mapping[str, Result[Any]]) -> list[str]:
    notes = [f"{heading}: {warning}" for heading, fit in fits.items() for warning in fit.warnings]
    if len({fit.nobs for fit in fits.values()}) > 1:
        notes.append(
            "The fits stand on different observations, so their likelihoods do not compare."
        )
    elif any((fit._weights != 1).any() for fit in fits.values()):
        first, *others = map(_weights_in_criteria, fits.values())
        if not all(same_weights(first, each) for each in others):
            notes.append("The fits have different weights, so their likelihoods do not compare.")
    if any(fit._sampled and len(set(used_weights(fit).values())) > 1 for fit in fits.values()):
        notes.append(SCALED)
    return notes


def _weights_in_criteria(result: Result[Any]) -> dict[str, float]:
    scale = result._mean_weight if result._sampled else 1.0
    return {household: weight / scale for household, weight in used_weights(result).items()}
