"""The twin of the orange juice panel: households with lasting tastes and a memory."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from brandchoice.data.arrays import Bools
from brandchoice.data.containers.panel import Panel
from brandchoice.logit.model import Logit
from brandchoice.logit.terms.loyalty import DirichletLoyalty, Loyalty
from brandchoice.studies.loyalty.layouts import LAGGED, LAMBDA, table_1, table_2, table_3
from brandchoice.studies.loyalty.markets import invented_market
from brandchoice.studies.loyalty.printed import PRESETS

MARKETING = ["regular price", "price cut", "feature"]
BASE = "Private label"
USUAL_PRICE = 2.0  # dollars; differences between brands would only move the constants
TOLERANCE = 1e-5


@dataclass(frozen=True)
class Juice:
    """Panels of the paper's `size`, from its `estimates` (Table 1's last column) and `brands`."""

    size: Mapping[str, Any]
    estimates: pd.Series
    brands: list[str]

    def panel(self, settings: Mapping[str, float], rng: np.random.Generator) -> Panel:
        """One panel. Purchase rates and the frequency of deals have no pin, and are drawn."""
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

    def numbers(self, settings: Mapping[str, float], rng: np.random.Generator) -> dict[str, Any]:
        """One panel's pinned and left-out numbers by claim, with the panel and its tables."""
        panel = self.panel(settings, rng)
        model = smoothed(panel)
        run, far = (model.iterate({LAMBDA: s}, tolerance=TOLERANCE) for s in (0.75, 0.05))
        first, third = table_1(run), table_3(dirichlet(panel).iterate(tolerance=TOLERANCE))
        second = _lagged_table(panel, (panel["price cut"] > 0) & panel.chosen)
        moves = run.path(LAMBDA).diff().abs()
        return pinned(panel) | {
            "juice.derivative_error": first[5]["s.e. of derivative"],
            "juice.regular_price": first[5]["regular price"],
            "juice.preset_loyalty": first[0]["loyalty"],
            "juice.iterations": (moves < 0.0005).idxmax(),
            "juice.worst_start": far.iterations_to(0.001),
            "juice.lagged_swing": _swing(second),
            "juice.lagged": second,
            "juice.lagged_effect": second["λ estimated"][LAGGED],
            "juice.alphas": third.rename(columns=str),
            "panel": panel,
            "fit": run.result,
            "Table 1": first,
        }

    def without_tastes(self, settings: Mapping[str, float]) -> dict[str, float]:
        """The settings at which the paper's model is true, with its printed coefficients."""
        loyalty = {"loyalty": self.estimates["loyalty"], "smoothing": self.estimates["updated λ"]}
        return {**settings, **self.estimates[self.brands], **loyalty, "tastes": 0, "response": 1}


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


def unrelated_swing(panel: Panel) -> dict[str, float]:
    """The control for Table 2: a brand was on promotion last time, whether bought or not."""
    return {"juice.lagged_swing": _swing(_lagged_table(panel, panel["price cut"] > 0))}


def _lagged_table(panel: Panel, marked: Bools) -> pd.DataFrame:
    model = smoothed(panel.assign(**{LAGGED: panel.lag(marked)}), LAGGED)
    fits = {label: model.fit(fixed={LAMBDA: value}) for label, value in PRESETS.items()}
    return table_2(fits | {"λ estimated": model.fit()})


def _swing(table: pd.DataFrame) -> float:
    return float(table["λ = 0.9"][LAGGED] - table["λ = 0.7"][LAGGED])
