"""What the repeats of the Dutch panel's twin come to."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri


def claimed(table: pd.DataFrame, sample: str = "") -> dict[str, Any]:
    """The twin's numbers by claim, from `DutchPanel.tables`. The control's `sample` is "fresh "."""
    whole = ["pin.correlation", "pin.r_squared", "table_1.fopro_fit"]
    return dict.fromkeys(whole, table[["ρ(α, β)", "R²"]]) | {
        "table_1.broken": table["broken"].sum(),
        "table_3.total_rounds": table["rounds"].sum(),
        "table_4.level": np.sqrt(np.mean(table[f"{sample}S1"] ** 2)),
        "table_4.spread": np.sqrt(np.mean(table[f"{sample}S2"] ** 2)),
    }


def precision(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Each brand's reported error of β, beside the spread of its estimates between panels."""
    by_brand = pd.concat(tables).groupby(level=0, sort=False)
    reported, spread = by_brand["s.e. of β"].mean(), by_brand["β"].std()
    columns = {"reported error of β": reported, "s.d. of β": spread, "ratio": spread / reported}
    return pd.DataFrame(columns | {"s.d. of λ": by_brand["λ"].std()})


def cox_summary(tables: Sequence[pd.DataFrame]) -> pd.Series:
    """How Cox's statistics behave over all brands and panels, beside the mean estimates."""
    pooled = pd.concat(tables)
    tests = pooled[["S1", "S2", "fresh S1", "fresh S2"]]
    parts = {
        "mean ": pooled[["β", "λ"]].mean(),
        "s.d. of ": tests.std(),
        "% rejected by ": 100 * (tests.abs() > ndtri(0.975)).mean(),
    }
    return pd.Series({f"{label}{key}": x for label in parts for key, x in parts[label].items()})


def race(tables: Sequence[pd.DataFrame]) -> pd.Series:
    """The mean χ² in repeats of `DutchPanel.rivals`, and each mean lead with its t ratio."""
    means = pd.DataFrame([table.mean() for table in tables])
    facts = {"mean χ²": means["χ²"].mean()}
    for name, leads in means.filter(like="lead").items():
        facts |= {str(name): leads.mean(), f"t of {name}": leads.mean() / leads.sem()}
    return pd.Series(facts)


def medians(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Each cell's median over the repeats of a table."""
    return pd.concat(tables).groupby(level=0, sort=False).median()
