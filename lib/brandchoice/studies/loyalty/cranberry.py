"""The twin of the cranberry drink panel, with its television exposures."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from brandchoice.logit.iteration import Iteration
from brandchoice.logit.model import Logit
from brandchoice.logit.terms.adstock import Adstock
from brandchoice.logit.terms.base import Term
from brandchoice.logit.terms.loyalty import Loyalty
from brandchoice.studies.loyalty.layouts import GAMMA, LAMBDA, table_4
from brandchoice.studies.loyalty.markets import invented_exposures, invented_market

MARKETING = ["price", "display", "feature"]
USUAL_PRICE = 4.0  # cents an ounce
FLIGHTS = 4
UNBOUGHT = -30.0  # the constant of an item that nobody buys, which has no estimate


@dataclass(frozen=True)
class Cranberry:
    """Panels of the paper's `size`, at the final estimates of its `printed` Table 4."""

    size: Mapping[str, Any]
    printed: pd.DataFrame

    def model(self, settings: Mapping[str, float], rng: np.random.Generator) -> Logit:
        """The paper's model on one panel. Purchase rates and time on air are drawn afresh."""
        size, items = self.size, [f"item {j + 1:02}" for j in range(self.size["items"])]
        shape, on_air = rng.uniform(0.5, 2), rng.uniform(0.25, 1)
        prices = dict.fromkeys(items, USUAL_PRICE)
        market = invented_market(
            rng, size["households"], size["purchases"], size["days"], prices, shape
        )
        sizes_of_ads = rng.integers(1, 4, market["feature"].shape)
        market = market.assign(
            price=market["price"] - market["cut"], feature=market["feature"] * sizes_of_ads
        )
        seen = invented_exposures(
            rng, market, size["exposures"], items[:1], (0, FLIGHTS), settings["viewing"]
        )
        flight, within = np.divmod(seen["time"].to_numpy(), 1)
        days = size["exposure_days"]
        seen["time"] = size["days"][1] - days + (flight + on_air * within) * days / FLIGHTS
        truth = {name: self.printed["final"][name] for name in ["adstock", "loyalty", *MARKETING]}
        truth |= self._start("final")
        for rank, item in enumerate(items[1:], 2):
            truth[f"const.{item}"] = -settings["concentration"] * np.log(rank)
        terms: list[str | Term] = [Adstock(seen), Loyalty(), *MARKETING]
        true = Logit(market, terms)
        return Logit(true.simulate(truth, seed=rng), true.variables, warmup="warmup")

    def pins(self, settings: Mapping[str, float], rng: np.random.Generator) -> dict[str, Any]:
        """The pinned numbers of one panel, for the calibration."""
        return _pinned(table_4(self._iterate(self.model(settings, rng), "1", 1)))

    def numbers(self, settings: Mapping[str, float], rng: np.random.Generator) -> dict[str, Any]:
        """One panel's pinned and left-out numbers by claim, and how the two methods fared."""
        model = self.model(settings, rng)
        run = self._iterate(model, "1", 20)
        table, third = table_4(run), table_4(self._iterate(model, "3", 1))[1]
        joint = model.fit(self._start("1"), fixed=_unbought(model))
        return _pinned(table) | {
            "cranberry.adstock_error": third["s.e. of adstock derivative"],
            "cranberry.loyalty_error": table[1]["s.e. of loyalty derivative"],
            "cranberry.later_loyalty_error": third["s.e. of loyalty derivative"],
            "table": table,
            "iterations": run.iterations_to(0.0005),
            "iteration converges": run.result.converged,
            "Newton converges": joint.converged,
            "Newton ends on a bound": bool(np.isnan(joint.bse[GAMMA])),
        }

    def _start(self, column: str) -> dict[str, float]:
        printed = self.printed[column]
        return {GAMMA: printed["retention γ"], LAMBDA: printed["smoothing λ"]}

    def _iterate(self, model: Logit, column: str, most: int) -> Iteration:
        start, fixed = self._start(column), _unbought(model)
        return model.iterate(start, fixed=fixed, tolerance=1e-5, max_iterations=most)


def _unbought(model: Logit) -> dict[str, float]:
    panel = model.panel
    bought = panel.chosen[panel["warmup"][:, 0] == 0].any(axis=0)
    return {f"const.{item}": UNBOUGHT for item in np.array(panel.brands)[~bought]}


def _pinned(table: pd.DataFrame) -> dict[str, Any]:
    return {
        "cranberry.llf": table[1]["log likelihood"],
        "cranberry.first_adstock_error": table[1]["s.e. of adstock derivative"],
    }
