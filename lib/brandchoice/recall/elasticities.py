"""What a temporary change of price does to a brand's sales, now and at later purchases."""

import math
from typing import Any

import numpy as np
import pandas as pd

from brandchoice.data.arrays import Floats
from brandchoice.data.containers.panel import Panel
from brandchoice.data.errors import DataError, check_count
from brandchoice.estimation.parameters import Params
from brandchoice.estimation.result import Result
from brandchoice.logit.model import Logit
from brandchoice.logit.terms.base import Term
from brandchoice.logit.terms.reference import ReferenceTerm
from brandchoice.recall.model import PriceRecall


def dynamic_elasticities(
    fit: Result[Any],
    horizon: int = 4,
    *,
    price: str | None = None,
    change: float = 0.01,
    cross: bool = False,
    params: Params | None = None,
) -> pd.DataFrame:
    """Elasticities of sales to a price that changes for one purchase (van Oest 2005, Table 3.4).

    The change is made, in turn, at each purchase in the likelihood that has `horizon` more after
    it. Sales are sums of choice probabilities. Loyalty stays as observed, so that later effects
    are those of the reference price alone. The expectation over memories (by their Markov process)
    and segments (by each household's posterior) is exact: nothing is drawn.

    Parameters
    ----------
    fit
        A fit of `PriceRecall` or `Logit`, with or without latent segments.
    horizon
        How many later purchases to follow.
    price
        The variable that changes. By default the model's remembered price, or else "price".
    change
        Its relative change. A cut (-0.01) does not mirror a rise, if gains and losses differ.
    cross
        Give the effects on every brand. Rows are then the period and the brand whose price
        changes, and columns the brand that responds.
    params
        Other parameter values than the estimates, as `fit.delta` gives for a standard error.

    Returns
    -------
    DataFrame
        A row for each brand, with the percent change of its own sales for each percent of price
        at `t`, `t+1`, ... The `total` is the net change over all periods, relative to sales at `t`.
    """
    horizon = check_count("horizon", horizon, least=0)
    if not (math.isfinite(change) and change > -1 and change != 0):
        raise ValueError(f"change must be a share of the price, such as 0.01, not {change}.")
    model = fit.model._member_model
    if not isinstance(model, Logit | PriceRecall):
        raise TypeError(f"This needs a fit of PriceRecall or Logit, not of {type(model).__name__}.")
    theta = fit._estimates.copy() if params is None else fit.model._vector(params)
    panel, price = model.panel, price or _price_of(model)
    counted = model._engine.counted
    turn, owner = panel.turn, panel.owner
    origins = counted & (turn + horizon < panel.lengths[owner]) & (fit._weights[owner] > 0)
    if not origins.any():
        raise DataError(f"No purchase in the likelihood has {horizon} more after it.")
    members, none = fit.model._members(theta, panel), np.zeros(len(panel), dtype=bool)
    weights = (members.posterior(model._bind(None)) * fit._weights)[:, owner, None]

    def sales(variant: Panel) -> Floats:
        """No choice is counted, so nothing is learned about memory from choices at other prices."""
        engine, pairs = model._engine.on(variant, none), zip(weights, members.thetas, strict=True)
        return np.asarray(sum(weight * engine.probabilities(own) for weight, own in pairs))

    # Changes that lie further apart than any effect lasts can share one pass through the data.
    reach = max(horizon, *(_reach(model, own) for own in members.thetas))
    phase = turn % (math.ceil(min(reach, int(turn.max()))) + 1)
    usual, ahead, brands = sales(panel), np.arange(horizon + 1)[:, None], len(panel.brands)
    effect = np.zeros((horizon + 1, brands, brands))
    for each in np.unique(phase[origins]):
        rows = np.flatnonzero(origins & (phase == each))
        for j in range(brands):
            prices = panel[price].copy()
            prices[rows, j] *= 1 + change
            effect[:, j] += (sales(panel.assign(**{price: prices})) - usual)[rows + ahead].sum(1)
    if not effect.any():
        raise ValueError(f"The model does not use {price!r}: name the price with price=.")
    level = usual[np.flatnonzero(origins) + ahead].sum(axis=1)[:, None]
    level = np.where(level > 0, level, np.nan)
    values = np.concatenate([effect / level, effect.sum(axis=0)[None] / level[0]]) / change
    periods = pd.Index(["t", *(f"t+{h}" for h in range(1, horizon + 1)), "total"], name="period")
    names = pd.Index(panel.brands, name="brand")
    if cross:
        index = pd.MultiIndex.from_product([periods, names], names=["period", "price of"])
        return pd.DataFrame(values.reshape(-1, brands), index, names.rename("sales of"))
    return pd.DataFrame(values.diagonal(axis1=1, axis2=2).T.copy(), names, periods)


def _price_of(model: Logit | PriceRecall) -> str:
    if isinstance(model, PriceRecall):
        return model.price
    return next((v.price for v in model.variables if isinstance(v, ReferenceTerm)), "price")


def _reach(model: Logit | PriceRecall, theta: Floats) -> float:
    """For how many later purchases a price can matter: for ever, with a user's own term."""
    reach = float(model.memory) if isinstance(model, PriceRecall) else 0.0
    for block in model._design.blocks:
        term = block.term
        if type(term)._write is Term._write:
            return math.inf
        if isinstance(term, ReferenceTerm):
            always = model.panel.available.all()
            reach = max(reach, term._reach(theta[block.own]) if always else math.inf)
    return reach
