"""Columns that were computed from others, and so do not follow when those change."""

from collections.abc import Iterable

import numpy as np

from brandchoice.data.arrays import Floats
from brandchoice.data.containers.panel import Panel
from brandchoice.data.errors import DataError, DataWarning, listing
from brandchoice.data.warn import warn
from brandchoice.estimation.binding import Binding

_SAMPLE = 2000  # purchases, on which to look for a relation


def differences(new: Binding, old: Binding) -> list[str]:
    """The variables that differ between two versions of the same purchases."""
    if new is old or not new.index.equals(old.index):
        return []
    offered = new.panel.available[new.rows] & old.panel.available[old.rows]
    return [
        name
        for name in new.panel.variables
        if name in old.panel.variables
        and ((new.panel[name][new.rows] != old.panel[name][old.rows]) & offered).any()
    ]


def stale_columns(bound: Binding, changed: list[str], theta: Floats) -> list[str]:
    """The model's other variables that are functions of a changed one in these data."""
    if not changed:
        return []
    panel, rows = bound.panel, slice(None, None, len(bound.panel) // _SAMPLE + 1)
    cells = {name: panel[name][rows][panel.available[rows]] for name in panel.variables}
    # A variable with about one value a brand could rank the brands as another does by chance.
    causes = [cells[name] for name in changed if len(set(cells[name])) > len(panel.brands) + 3]
    return [
        name
        for name, values in cells.items()
        if name not in changed
        and any(_follows(values, cause, cells.values()) for cause in causes)
        and _is_used(bound, name, theta)
    ]


def warn_of_stale(stale: list[str], changed: list[str], remedy: str) -> None:
    if stale:
        warn(
            f"The model has {listing(stale)}, which looks computed from {listing(changed)} but "
            f"does not change with it here. {remedy}",
            DataWarning,
        )


def warn_of_frozen_feedback(panel: Panel, variables: Iterable[str]) -> None:
    """For a simulation: a lagged, counted or smoothed choice is linear in the last purchase."""
    rows = np.flatnonzero(panel.turn[:_SAMPLE] > 0)
    offered = panel.available[rows] & panel.available[rows - 1]
    chosen = (panel.choice[rows - 1, None] == np.arange(len(panel.brands)))[offered]
    for name in variables if len(chosen) > 20 else ():
        now, before = panel[name][rows][offered], panel[name][rows - 1][offered]
        if _is_linear(now, before, chosen) and not _is_linear(now, before):
            warn(
                f"{name!r} looks computed from the real choices, and does not follow the simulated "
                "ones. Use a term in its place, such as Loyalty().",
                DataWarning,
            )


def _follows(values: Floats, cause: Floats, factors: Iterable[Floats]) -> bool:
    """Whether they are a monotone or quadratic function of the cause, or a product with it."""
    if len(set(values)) < 3:
        return False
    steps = np.diff(values[np.argsort(cause)])
    if (steps >= 0).all() or (steps <= 0).all() or _is_linear(values, cause, cause**2):
        return True
    return any(np.allclose(values, cause * each, rtol=1e-6, atol=0) for each in factors)


def _is_linear(values: Floats, *columns: Floats) -> bool:
    design = np.column_stack([np.ones(len(values)), *columns])
    residuals = values - design @ np.linalg.lstsq(design, values, rcond=None)[0]
    return bool(np.abs(residuals).max() <= 1e-6 * np.abs(values).max())


def _is_used(bound: Binding, variable: str, theta: Floats) -> bool:
    try:
        bound.response(variable, False, True, theta)
    except DataError:
        return False
    return True
