"""How a fit of `InventoryChoice` responds to prices: at once, and in the weeks that follow."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from brandchoice.data.arrays import Floats, Ints, Seed, check_cells
from brandchoice.data.errors import DataError, check_count
from brandchoice.estimation.parallel import repeat
from brandchoice.estimation.result import Result
from brandchoice.inventory.model import InventoryChoice, members_of
from brandchoice.inventory.outcomes import outcomes

PARTS = ("incidence", "choice", "quantity")


def split_elasticities(fit: Result[Any], *, by_sales: bool = False) -> pd.DataFrame:
    """Price elasticities of sales, in three parts (Table 2.4 of van Oest, 2005).

    A brand's expected sales on a trip are the chance of a purchase, times that of the brand, times
    the mean quantity, so their elasticities add up. Stock and loyalty are held as they were.

    Parameters
    ----------
    fit
        A fit of `InventoryChoice`. With `LatentSegments`, households are spread over the segments
        by their posterior membership.
    by_sales
        Weight each trip by the responding brand's expected sales, which gives the elasticity of
        its total sales. By default, every trip on which it is on offer counts alike.

    Returns
    -------
    DataFrame
        `table.loc["incidence"]`, and likewise "choice", "quantity" and "total", has a row for the
        brand whose price changes and a column for the brand that responds.
    """
    model, members = members_of(fit)
    history, rules, brands = model._history, model._rules, model.trips.brands
    weights = members.posterior(model._bind(None)) * fit._weights
    sums, totals = np.zeros((3, len(brands), len(brands))), np.zeros(len(brands))
    for theta, member in zip(members.thetas, weights, strict=True):
        found = outcomes(theta, history.occasions(theta), rules)
        sales = found.buys[:, None] * found.brand * found.quantity
        weight = member[history.owner, None] * (sales if by_sales else history.offered)
        piling = weight * found.stockpiling
        sums[0] -= theta[-4] * (found.rates.T * (1 - found.buys) / found.buys) @ weight
        sums[1] -= theta[-4] * (np.diag(weight.sum(axis=0)) - found.brand.T @ weight)
        own = np.diag(piling.sum(axis=0))
        sums[2] -= theta[-4] * (found.brand.T @ piling if rules.corrected else own)
        totals += weight.sum(axis=0)
    table = np.vstack([*sums, sums.sum(axis=0)]) / np.where(totals > 0, totals, np.nan)
    index = pd.MultiIndex.from_product(
        [[*PARTS, "total"], list(brands)], names=["part", "price of"]
    )
    return pd.DataFrame(table, index, pd.Index(brands, name="brand"))


def promotion_experiment(
    fit: Result[Any],
    cut: float = 0.1,
    *,
    weeks: int = 4,
    repeats: int = 10,
    seed: Seed = 0,
    jobs: int | None = None,
) -> pd.DataFrame:
    """The change in category sales from one week of lower prices (section 2.4.4 of van Oest, 2005).

    Each week after the warm-up takes its turn as the promotion week. Households enter it with the
    stock and loyalty that they really had, and their purchases are simulated from there on, with
    and without the cut, from the same random numbers. Sales are the sum of expected amounts.

    Parameters
    ----------
    fit
        A fit of `InventoryChoice`. With `LatentSegments`, each repeat draws the households'
        segments from their posterior membership.
    cut
        The share by which every brand's price falls. A negative one is a rise.
    weeks
        How many later weeks to follow.
    repeats, seed, jobs
        How often to simulate it all, the seed, and the joblib workers.

    Returns
    -------
    DataFrame
        By week from the promotion, the "change" in percent and its "Monte Carlo error". That error
        leaves out the uncertainty of the estimates.
    """
    if not -10 < cut < 1:
        raise ValueError(f"cut is a share of the price, such as 0.1, and cannot be {cut}.")
    model, members = members_of(fit)
    weeks = check_count("weeks", weeks, least=0)
    repeats, history = check_count("repeats", repeats, least=2), model._history
    week = (history.trips.days[history.rows] - history.begins) // 7
    whole = (history.trips.days.max() - history.begins + 1) // 7
    if whole <= weeks:
        raise DataError(
            f"The experiment needs {weeks + 1} whole weeks after the warm-up, not {whole}."
        )
    check_cells(trips=len(week), weeks=weeks + 1, draws=3)
    clock = history.owner * (whole + 1) + week
    firsts = np.arange(len(history.rate))[:, None] * (whole + 1) + np.arange(whole - weeks)
    spells = np.searchsorted(clock, firsts.reshape(-1, 1) + np.array([0, 1, weeks + 1]))
    lengths = spells[:, 2] - spells[:, 0]
    spells, begun = spells[lengths > 0], firsts.ravel()[lengths > 0]
    households = members.thetas, members.posterior(model._bind(None)), fit._weights
    task = partial(_sales, model, *households, spells, clock, begun, weeks, np.log1p(-cut))
    usual, promoted = np.stack(repeat(task, repeats, seed=seed, jobs=jobs), axis=1)
    level = np.where(usual.any(axis=0), usual.mean(axis=0), np.nan)
    ratio = promoted.mean(axis=0) / level
    error = (promoted - ratio * usual).std(axis=0, ddof=1) / np.sqrt(repeats) / level
    table = {"change": 100 * (ratio - 1), "Monte Carlo error": 100 * error}
    return pd.DataFrame(table, pd.RangeIndex(weeks + 1, name="week"))


def _sales(
    model: InventoryChoice,
    thetas: Floats,
    posterior: Floats,
    weights: Floats,
    spells: Ints,
    clock: Ints,
    begun: Ints,
    weeks: int,
    log_price: float,
    index: int,
    rng: np.random.Generator,
) -> Floats:
    """One repeat's sales by week from the promotion, without the cut and with it."""
    owner, sales = model._history.owner, np.zeros((2, weeks + 1))
    segment = (rng.random(posterior.shape[1]) > posterior.cumsum(axis=0)[:-1]).sum(axis=0)
    for s, theta in enumerate(thetas):
        mine = ((segment == s) & (weights > 0))[owner[spells[:, 0]]]
        own = spells[mine]
        lengths = own[:, 2] - own[:, 0]
        rows = np.repeat(own[:, 2] - lengths.cumsum(), lengths) + np.arange(lengths.sum())
        since, uniforms = clock[rows] - np.repeat(begun[mine], lengths), rng.random((len(rows), 3))
        for total, shift in zip(sales, (0.0, log_price), strict=True):
            expected = model._shop(theta, own, uniforms, shift)[2]
            total += np.bincount(since, expected * weights[owner[rows]], weeks + 1)
    return sales
