"""Tests of what the paper says about its regression: footnote 9, section 6 and section 7."""

from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np
import pandas as pd

from brandchoice.flows import regression
from brandchoice.studies.flows.launch import START, LaunchProcess, launch, printed_layout

FACTORS = ["collinearity", "length", "size"]
_PAIRS = {"X1 and X4": ("w1", "w4"), "X2 and X10": ("w2", "w10")}


def correlations(
    plan: pd.DataFrame, weights: pd.Series, start: Mapping[str, float] = START
) -> pd.Series:
    """Footnote 9's two correlations, over the permitted flows of all periods."""
    path = launch(plan, weights, start=start)
    permitted = path._parts.any(axis=(0, 1)) & ~np.eye(len(path.states), dtype=bool)
    x = pd.DataFrame(np.hstack(list(path._parts[:, :, permitted])).T, columns=path.weights)
    return pd.Series({label: x[one].corr(x[other]) for label, (one, other) in _PAIRS.items()})


def rounding_reach(plan: pd.DataFrame, weights: pd.Series) -> float:
    """How far the first correlation moves if the rivals' advertising is off by its rounding."""
    moved = []
    for one, other in product((-0.005, 0.005), repeat=2):
        shifted = plan.copy()
        shifted[["advertising.P1", "advertising.P2"]] += np.array([one, other])
        moved.append(correlations(shifted, weights).iloc[0])
    return float(np.abs(np.array(moved) - correlations(plan, weights).iloc[0]).max())


def tables_of(runs: pd.DataFrame, outcome: str) -> list[pd.DataFrame]:
    """Each repeat's table of an outcome, with the labels of Table 5."""
    by_repeat = printed_layout(runs, outcome).groupby("repeat")
    return [each.droplevel("repeat") for _, each in by_repeat]


def median_of(runs: pd.DataFrame, outcome: str) -> pd.DataFrame:
    """Table 5 of an outcome's medians."""
    return printed_layout(runs, outcome).groupby("process", sort=False).median()


def favourable(runs: pd.DataFrame) -> pd.Series:
    """Mean outcomes where the paper expects its regression to do well."""
    good = runs.query("collinearity == 'low' and length <= 1 and 500 <= size <= 1000")
    return good.drop(columns=["repeat", *FACTORS]).mean()


def effects_hold(runs: pd.DataFrame, fit: str, error: str) -> bool:
    """Whether both outcomes' means show the three effects of Figure 7."""
    loss = runs[FACTORS].assign(unexplained=1 - runs[fit], error=runs[error])
    tied, length, size = (loss.groupby(f)[["unexplained", "error"]].mean() for f in FACTORS)
    falls = (size.diff().iloc[1:] < 0).all(axis=None) and (size.iloc[-1] < 0.1 * size.iloc[0]).all()
    worst = (length.idxmax() == length.index.max()).all() and (tied.idxmax() == "high").all()
    return bool(falls and worst)


def anova(table: pd.DataFrame) -> pd.Series:
    """The p-value of each main effect, given the other two, in the legible cells of Table 5."""
    from statsmodels.formula.api import ols
    from statsmodels.stats.anova import anova_lm

    cells = table.rename_axis("process").reset_index().melt("process", var_name="size").dropna()
    cells[["collinearity", "length"]] = cells["process"].str.split(", ", expand=True)
    model = ols(
        "value ~ collinearity + length + size", cells.astype(dict.fromkeys(FACTORS, object))
    )
    return pd.Series(anova_lm(model.fit(), typ=2)["PR(>F)"][FACTORS], name="p")


def with_cells(table: pd.DataFrame, cells: Mapping[tuple[str, str], float]) -> pd.DataFrame:
    """Another reading of a scrambled table."""
    changed = table.copy()
    for (row, column), value in cells.items():
        changed.loc[row, column] = value
    return changed


def rejections(
    experiment: LaunchProcess, names: Sequence[str], size: int, repeats: int, seed: int
) -> float:
    """The share of samples in which the F-test at 5% finds that some weights are not all zero."""
    rng, tested = (
        np.random.default_rng(seed),
        experiment.model.param_names.get_indexer(pd.Index(names)),
    )
    samples = (experiment.sides(experiment.sample(size, rng)) for _ in range(repeats))
    return float(np.mean([regression.f_test(x, y, list(tested))[1] < 0.05 for x, y, _ in samples]))
