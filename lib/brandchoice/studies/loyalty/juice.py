"""The twin of the orange juice panel: households with lasting tastes and a memory."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from brandchoice.data.containers.panel import Panel
from brandchoice.logit.model import Logit
from brandchoice.logit.terms.loyalty import DirichletLoyalty, Loyalty
from brandchoice.studies.loyalty.layouts import LAMBDA
from brandchoice.studies.loyalty.markets import invented_market

MARKETING = ["regular price", "price cut", "feature"]
BASE = "Private label"
USUAL_PRICE = 2.0  # dollars; differences between brands would only move the constants


@dataclass(frozen=True)
class Juice:
    """Panels of the paper's `size`, from its `estimates` (Table 1's last column) and `brands`."""

    size: Mapping[str, Any]
    estimates: pd.Series
    brands: list[str]

    def panel(self, settings: Mapping[str, float], rng: np.random.Generator) -> Panel:
        """One panel. What no pin decides is drawn afresh: purchase rates, and how often deals run."""
        prices = dict.fromkeys(self.brands, USUAL_PRICE)
        shape, deals = rng.uniform(1, 3), rng.uniform(0.15, 0.3)
        market = invented_market(rng, **self.size, prices=prices, shape=shape, deals=deals)
        households = len(market.households)
        strength = np.exp(settings["unevenness"] * rng.standard_normal((households, 1)))
        tastes = settings["tastes"] * strength * rng.standard_normal((households, len(prices)))
        stores = settings["stores"] * rng.standard_normal(tastes.shape)
        added = {
            "regular price": market["price"] + stores[market.owner],
            "price cut": settings["depth"] * market["cut"],
            "taste": tastes[market.owner],
        }
        truth = {name: settings["response"] * self.estimates[name] for name in MARKETING}
        truth |= {"loyalty": settings["loyalty"], LAMBDA: settings["smoothing"]}
        truth |= {f"const.{brand}": settings[brand] for brand in self.brands if brand != BASE}
        model = Logit(market.assign(**added), [*MARKETING, Loyalty()], base=BASE, offset="taste")
        return model.simulate(truth, seed=rng)

    def pins(self, settings: Mapping[str, float], rng: np.random.Generator) -> dict[str, Any]:
        """The pinned numbers of one panel, for the calibration."""
        return pinned(self.panel(settings, rng))


def smoothed(panel: Panel, *more: str) -> Logit:
    """The model of Table 1 or, with one more variable, of Table 2."""
    return Logit(panel, [*MARKETING, Loyalty(), *more], base=BASE, warmup="warmup")


def dirichlet(panel: Panel, start: float | None = None) -> Logit:
    """The model of Table 3."""
    return Logit(panel, [DirichletLoyalty(start)], constants=False, warmup="warmup")


def pinned(panel: Panel) -> dict[str, Any]:
    fit, pure = smoothed(panel).fit(), dirichlet(panel).fit()
    return {
        "juice.smoothing": fit.params[LAMBDA],
        "juice.loyalty": fit.params["loyalty"],
        "juice.price_cut": fit.params["price cut"],
        "juice.llf": fit.llf,
        "juice.alpha_sum": pure.params.sum(),
        "juice.dirichlet_llf": pure.llf,
        "juice.shares": panel.shares().to_frame("0"),
    }
