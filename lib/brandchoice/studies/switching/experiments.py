"""Two experiments on one store's prices: simulated households, and an outside good."""

from typing import Any

import numpy as np
import pandas as pd

from brandchoice.data.containers.shares import Shares
from brandchoice.data.readers.shares import read_shares
from brandchoice.estimation.parallel import repeat
from brandchoice.studies.switching.households import shoppers
from brandchoice.switching.model import ShareSwitching

AS_ASSUMED, LEVELS = "habit; react to price changes", "habit; react to price levels"
WORLDS: dict[str, dict[str, Any]] = {
    AS_ASSUMED: {"inertia": 2.0, "changes": True},
    "weak habit; react to price changes": {"inertia": 0.5, "changes": True},
    "as the first, but a fifth buy each week": {
        "inertia": 2.0,
        "changes": True,
        "buying": 0.2,
        "households": 10_000,
    },
    LEVELS: {"inertia": 2.0},
    "fixed favourites, no habit; price levels": {"inertia": 0.0, "favourite": 3.0},
    "no loyalty at all; price levels": {"inertia": 0.0},
}
_PRICE = -1.5


def household_worlds(store: Shares, repeats: int, seed: int) -> pd.DataFrame:
    """True and inferred switching in percent, with a row for each world in each repeat."""

    def one(index: int, rng: np.random.Generator) -> pd.DataFrame:
        rows = {}
        for world, habits in WORLDS.items():
            shares, true = shoppers(store, rng, price=_PRICE, **habits)
            fit = ShareSwitching(shares, ["price"]).fit()
            inferred = fit.fractions().to_numpy()
            rows[world] = {
                "true retention": np.diag(true).mean(),
                "inferred retention": np.diag(inferred).mean(),
                "mean error of a fraction": np.abs(inferred - true).mean(),
                "converged": float(fit.converged),
            }
        return 100 * pd.DataFrame(rows).T

    return pd.concat(repeat(one, repeats, seed=seed))


def retention_ranges(runs: pd.DataFrame) -> pd.DataFrame:
    """By world: the true retention, and the mean and central 95% of the inferred one."""
    worlds = runs.groupby(level=0, sort=False)
    inferred = worlds["inferred retention"]
    columns = {"true": worlds["true retention"].mean(), "inferred": inferred.mean()}
    return pd.DataFrame(columns).assign(low=inferred.quantile(0.025), high=inferred.quantile(0.975))


def outside_good(store: Shares, repeats: int, seed: int) -> tuple[pd.DataFrame, str]:
    """How well fractions with an outside good are recovered, in percent, and a note on the fits.

    In a week without price changes, each of the store's four brands keeps half of its share, and
    loses three tenths to no purchase.
    """
    table = store.to_frame("long").assign(share=0.1)
    model = ShareSwitching(read_shares(table, market_size=1), ["price"])
    usual = np.full((5, 5), 0.2 / 3)
    usual[:4, 4], usual[4, :4] = 0.3, 0.05
    np.fill_diagonal(usual, [0.5, 0.5, 0.5, 0.5, 0.8])
    odds = (usual / np.diag(usual)[:, None])[~np.eye(5, dtype=bool)]
    truth = pd.Series([_PRICE, *odds, 0.003, 1.0], model.param_names)
    true = model.fit(fixed=truth).fractions().to_numpy().ravel()  # they depend only on the prices

    def one(index: int, rng: np.random.Generator) -> tuple[pd.DataFrame, bool, bool]:
        drawn = model.simulate(truth, seed=rng)
        fit = ShareSwitching(drawn, ["price"]).fit()
        return fit.fractions(alpha=0.05).assign(true=true), fit.converged, len(drawn.notes) > 1

    tables, converged, redrawn = zip(*repeat(one, repeats, seed=seed), strict=True)
    bands = pd.concat(tables)
    bands["coverage"] = bands["true"].between(bands["lower"], bands["upper"])
    cells = bands.groupby(["from", "to"], sort=False)
    recovery = cells[["true", "estimate"]].mean()
    recovery["s.d."], recovery["coverage"] = cells["estimate"].std(), cells["coverage"].mean()
    note = (
        f"{sum(converged)} of {repeats} fits converged. {sum(redrawn)} markets had a week drawn "
        "again, to keep its shares positive."
    )
    return 100 * recovery, note
