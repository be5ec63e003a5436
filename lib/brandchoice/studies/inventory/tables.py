"""The library's results in the layout and the notation of the thesis's tables."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from brandchoice.data.containers.trips import Trips
from brandchoice.estimation.result import Result
from brandchoice.inventory.performance import hit_rates

PARTS = ["incidence", "choice", "quantity"]


def from_printed(column: pd.Series, scale: float = 1) -> dict[str, float]:
    """A column of Table 2.1 as the library's parameters, with β1 and β2 times `scale`."""
    loyalty, promotion, rate, price, discount, curvature, horizon = column
    return {
        "loyalty": scale * loyalty,
        "promotion": scale * promotion,
        "consumption_rate": rate,
        "price_sensitivity": price,
        "curvature": curvature,
        "dampening": (1 + discount) ** (-1 / curvature),
        "horizon": horizon,
    }


def estimates(
    fit: Result[Any], variables: Sequence[str] = ("promotion",), scale: float = 1
) -> pd.DataFrame:
    """A fit as in Table 2.1, with ρ in place of ν, and β1 and β2 divided by `scale`."""

    def rows(p: pd.Series) -> pd.Series:
        table = {"β1 loyalty": p["loyalty"] / scale}
        table |= {f"β2 {name}": p[name] / scale for name in variables}
        table["β3 consumption rate"] = p["consumption_rate"]
        table["ϑ price"] = p["price_sensitivity"]
        table["ρ discount rate"] = p["dampening"] ** -p["curvature"] - 1
        return pd.Series(table | {"η curvature": p["curvature"], "δ horizon": p["horizon"]})

    table = fit.delta(rows)
    errors = table["std. error"].replace(0.0, np.nan)  # a parameter that is held has no error
    return pd.DataFrame({"estimate": table["estimate"], "s.e.": errors})


def side_by_side(fits: Mapping[str, Result[Any]], variables: Sequence[str]) -> pd.DataFrame:
    return pd.concat({label: estimates(fit, variables) for label, fit in fits.items()}, axis=1)


def endings(fits: Mapping[str, Result[Any]]) -> list[str]:
    """A note for each fit, on where its search ended."""
    return [
        f"{label}: log likelihood {fit.llf:.1f}; {fit.convergence.failure or 'converged'}."
        for label, fit in fits.items()
    ]


def every_nth(trips: Trips, n: int) -> tuple[Trips, Trips]:
    """The trips of the households that are kept, and those of every n-th."""
    out = trips.households[n - 1 :: n]
    return trips.select(trips.households.difference(out)), trips.select(out)


def hold_out(trips: Trips, holdout: int | str) -> tuple[Trips, Trips | None]:
    """Hold out every n-th household, or those that a column marks, or none for 0."""
    if isinstance(holdout, str):
        out = trips.index.get_level_values("household")[np.asarray(trips[holdout].any(axis=1))]
        return trips.select(trips.households.difference(out)), trips.select(out)
    return every_nth(trips, holdout) if 1 < holdout <= len(trips.households) else (trips, None)


def scores(fit: Result[Any], held_out: Trips | None) -> dict[str, pd.DataFrame]:
    """Table 2.2 under "model" and Table 2.3 under "habit", with a column for each sample."""
    samples = {"in sample": hit_rates(fit)}
    if held_out is not None:
        samples["held out"] = hit_rates(fit, held_out)
    return {
        who: pd.DataFrame({name: table[who] for name, table in samples.items()})
        for who in ("model", "habit")
    }


def own_elasticities(table: pd.DataFrame) -> pd.DataFrame:
    """Table 2.4, from what `split_elasticities` gives."""
    own = {part: np.diag(table.xs(part)) for part in [*PARTS, "total"]}
    return pd.DataFrame(own, table.columns)


def split(own: pd.DataFrame, weights: Any = None) -> pd.DataFrame:
    """Each part's percentage of Table 2.4, with the brands weighted.

    By default the weights are the incidence elasticities, which are nearly proportional to shares.
    """
    total = own[PARTS].mul(own["incidence"] if weights is None else weights, axis=0).sum()
    return pd.DataFrame({"percent": 100 * total / total.sum()})
