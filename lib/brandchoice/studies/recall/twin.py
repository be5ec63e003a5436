"""The twin of the Sioux Falls panel: Table 3.1's two segments, in a market of the thesis's size."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from brandchoice.data.containers.panel import Panel
from brandchoice.estimation.result import Result
from brandchoice.estimation.segments.model import LatentSegments
from brandchoice.logit.terms.base import Term
from brandchoice.logit.terms.loyalty import Loyalty
from brandchoice.recall.model import PriceRecall
from brandchoice.studies.recall.market import invented_market
from brandchoice.studies.recall.printed import MEMORY, by_segment, mean_recall

#: The post hoc reading: gain and loss are in tenths of the price's unit, and loyalty runs to ten.
TENFOLD = 10.0
TERMS: tuple[str | Term, ...] = (Loyalty(), "promotion", "price")
_OUNCES = 32  # in a bottle, as we assume: prices are in cents an ounce, like Catsup's
_STORES = 10
_STICKINESS = (0.0, 0.9)  # no pin fixes it, so each panel draws its own


@dataclass(frozen=True)
class Drawn:
    """One panel's estimation sample, and the parameters that made its choices.

    `units` turns each printed coefficient into ours, by multiplication.
    """

    panel: Panel
    truth: dict[str, float]
    units: pd.Series

    def at_truth(self) -> Result[Any]:
        """The true model as a fit, with nothing estimated."""
        return LatentSegments(one_segment(self.panel), 2).fit(fixed=self.truth, starts=1)

    def mean_truth(self) -> dict[str, float]:
        """Each parameter's mean over the two segments."""
        values = pd.Series(self.truth).drop("size_logit[2]")
        means = values.groupby(values.index.str.replace(r"\[.\]", "", regex=True)).mean()
        return {str(name): float(value) for name, value in means.items()}


@dataclass(frozen=True)
class Twin:
    """Draws panels from the printed Table 3.1 and the study's `inputs`."""

    table_3_1: pd.DataFrame
    inputs: Mapping[str, Any]

    def draw(
        self,
        settings: Mapping[str, float],
        rng: np.random.Generator,
        *,
        forgetful: bool = True,
        gap_unit: float = TENFOLD,
        gaps: Mapping[str, float] | None = None,
    ) -> Drawn:
        """A panel at these settings, in which the printed gain and loss count `gap_unit` times.

        Unless `forgetful`, it is the control: every household recalls the previous prices and no
        others, and gains and losses weigh alike, with the same force on average as in Table 3.1.
        `gaps` gives both segments another gain and loss, in the printed units.
        """
        stores = pd.DataFrame(self.inputs["stores"], index=["share", "price"]).T
        usual = stores["price"] * 100 / _OUNCES
        prices = {str(brand): float(price) for brand, price in usual.items()}
        market = invented_market(rng, prices, **self.inputs["panel"])
        market = on_shelves(market, rng.uniform(*_STICKINESS), rng)
        level = usual.to_numpy()
        market = market.assign(price=level + settings["spread"] * (market["price"] - level))

        own, sizes = by_segment(self.table_3_1)
        units = pd.Series(1.0, own.index)
        units["loyalty"], units["promotion"] = TENFOLD, settings["promotion"]
        units[["gain", "loss"]] = gap_unit
        own = own.mul(units, axis=0)
        if not forgetful:
            some = mean_recall(self.table_3_1)["any"].item() / 100
            force = some * (own.loc["gain"] - own.loc["loss"]) / 2
            own.loc["gain"], own.loc["loss"] = force, -force
            own.loc["recall.intercept"], own.loc["recall.lag"] = 60.0, -40.0
        for name, value in (gaps or {}).items():
            own.loc[name] = value * gap_unit

        truth = {"loyalty.smoothing": settings["smoothing"]}
        truth["size_logit[2]"] = np.log(sizes[2] / sizes[1])
        for segment, values in own.items():
            # At the usual prices, a size of 1 would give the stores' shares, but for loyalty.
            appeal = settings["constants"] * np.log(stores["share"]) - values["price"] * usual
            constants = (appeal - appeal.iloc[0]).iloc[1:].add_prefix("const.")
            truth |= pd.concat([constants, values]).add_suffix(f"[{segment}]").to_dict()
        panel = LatentSegments(one_segment(market), 2).simulate(truth, seed=rng)
        return Drawn(panel.split(self.inputs["holdout"], seed=rng)[0], truth, units)


def one_segment(panel: Panel) -> PriceRecall:
    """The model of Table 3.1, without heterogeneity."""
    return PriceRecall(panel, TERMS, memory=MEMORY, warmup="warmup")


def on_shelves(market: Panel, stickiness: float, rng: np.random.Generator) -> Panel:
    """The market with prices and promotions that belong to a store and a week.

    Each household keeps to one store. A brand's offer there lasts into the next week with
    probability `stickiness`, and is otherwise replaced by that of a random purchase of `market`.
    """
    times = np.asarray(market.times)
    week = (times - times.min()).astype(int)
    shape = (week.max() + 1, _STORES, len(market.brands))
    offers, lasts = rng.integers(len(market), size=shape), rng.random(shape) < stickiness
    for now in range(1, len(offers)):
        offers[now] = np.where(lasts[now], offers[now - 1], offers[now])
    rows = offers[week, market.owner % _STORES]
    seen = {name: np.take_along_axis(market[name], rows, 0) for name in ("price", "promotion")}
    return market.assign(**seen)
