"""The twin of the thesis's yogurt panel: a simulated market at its five-segment estimates."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from brandchoice.data.arrays import Floats, Ints
from brandchoice.data.containers.panel import Panel
from brandchoice.data.containers.trips import Trips
from brandchoice.estimation.segments.model import LatentSegments
from brandchoice.inventory.model import InventoryChoice
from brandchoice.studies.inventory.tables import every_nth, from_printed

BRANDS = ("Dannon", "Nordica", "W.B.B.", "Weight Watchers", "Yoplait")
FAVOURITE = np.array([1, 4, 2, 0, 3])  # each segment's brand, in the order of Table 2.4's shares
SIZES = np.array([0.30, 0.25, 0.20, 0.15, 0.10])
HEAVINESS = np.array([0.0, 0.0, 0.0, 0.4, 1.0])  # times the setting "heavy"
CONSTANTS = [f"const.{brand}" for brand in BRANDS]
STORES = 10
_PERIODS = 4  # two that let consumption rates and loyalty settle, the warm-up, and the rest
_RECRUITS = (3, 3, 4, 2, 2)  # households simulated for each one kept, as the screen drops some


@dataclass(frozen=True, eq=False)
class Twin:
    """The market, given the thesis's stated `inputs` and its five-segment `estimates`.

    β1 and β2 are read as ten times the printed values.
    """

    inputs: Mapping[str, Any]
    estimates: pd.Series

    @property
    def days(self) -> int:
        """The length of the warm-up, and of the period after it."""
        return int(7 * self.inputs["weeks"][0])

    def model(self, trips: Trips, variables: tuple[str, ...] = ("promotion",)) -> InventoryChoice:
        """The thesis's model of one segment, with equation 2.22 as printed."""
        return InventoryChoice(
            trips,
            variables,
            warmup=self.days,
            first_day=0,
            max_quantity=self.inputs["max_quantity"],
            quantity="printed",
        )

    def mixture(self, trips: Trips) -> LatentSegments:
        return LatentSegments(self.model(trips), len(SIZES), CONSTANTS)

    def truth(self, settings: Mapping[str, float]) -> pd.Series:
        """The parameters of `mixture` from which panels are drawn."""
        params = from_printed(self.estimates, scale=10)
        for s, row in enumerate(_constants(settings), 1):
            params |= {f"{name}[{s}]": value for name, value in zip(CONSTANTS, row, strict=True)}
        params |= {f"size_logit[{s}]": np.log(n / SIZES[0]) for s, n in enumerate(SIZES[1:], 2)}
        return pd.Series(params)

    def panel(self, settings: Mapping[str, float], rng: np.random.Generator) -> tuple[Trips, Trips]:
        """The households for estimation, and the fifth that are held out.

        Each period is drawn from the model, with the period before as its warm-up. So a
        household's consumption rate and loyalty reflect its segment, as they would in life. Only
        those with three purchases in a warm-up go on. The last period is not screened, as the
        fitted model that it stands for knows of no screen.
        """
        quotas = np.diff(np.round(self.inputs["households"] * SIZES.cumsum()), prepend=0)
        segment = np.repeat(range(len(SIZES)), quotas.astype(int) * _RECRUITS)
        owner, day = _visits(rng, len(segment), settings["visits"], self.days)
        variables = _shelves(rng, owner % STORES, day // 7)
        variables["taste"] = _constants(settings)[segment[owner]]
        params = from_printed(self.estimates, scale=10) | dict.fromkeys(CONSTANTS, 0.0)
        period, choice = day // self.days, FAVOURITE[segment[owner]]
        quantity = 4 * ((period == 0) & (np.arange(len(day)) % 4 == 0))  # a start, soon forgotten
        for warmup in range(_PERIODS - 1):
            regular = np.bincount(owner, (quantity > 0) & (period == warmup)) >= 3
            if warmup == _PERIODS - 2:
                rank = pd.Series(regular).groupby(segment).cumsum().to_numpy()
                regular &= rank <= quotas[segment]
            rows = np.flatnonzero(regular[owner] & np.isin(period, [warmup, warmup + 1]))
            shown = {name: values[rows] for name, values in variables.items()}
            days = day[rows] - warmup * self.days
            trips = _trips(owner[rows], days, shown, choice[rows], quantity[rows])
            model = self.model(trips, ("promotion", "taste"))
            trips = model.simulate(params | {"taste": 1.0}, seed=rng)
            choice[rows], quantity[rows] = trips.choice, trips.quantity
        if len(trips.households) < quotas.sum():
            raise ValueError("At these settings, too few households buy yogurt to fill the panel.")
        return every_nth(trips, 5)

    def twice_the_trips(self, settings: Mapping[str, float]) -> dict[str, float]:
        """The settings if all the printed trips came after the warm-up.

        Consumption rates double too, and the level makes up for their effect on buying.
        """
        level = settings["level"] - self.estimates["β3 consumption rate"] * np.log(2)
        return {**settings, "visits": 2 * settings["visits"], "level": level}


def _constants(settings: Mapping[str, float]) -> Floats:
    """Segments by brands. Dannon's constant is the level, and the others are relative to it."""
    brands = [0.0, *(settings[key] for key in ("nordica", "wbb", "weight_watchers", "yoplait"))]
    tastes = settings["taste"] * np.eye(len(BRANDS))[FAVOURITE]
    return np.asarray(settings["level"] + tastes + brands + settings["heavy"] * HEAVINESS[:, None])


def _visits(rng: np.random.Generator, count: int, visits: float, days: int) -> tuple[Ints, Ints]:
    """The household and day of each trip, at a mean of `visits` a week.

    Everyone shops once in each four weeks, as the thesis requires. Further trips come at rates
    that are gamma across households, with a shape that is drawn between 2 and 8.
    """
    shape = rng.uniform(2, 8)
    rates = (visits / 7 - 1 / 28) / (1 - 1 / 28) * rng.gamma(shape, 1 / shape, (count, 1))
    shops = rng.random((count, _PERIODS * days)) < rates
    shops |= np.arange(_PERIODS * days) % 28 == rng.integers(28, size=(count, 1))
    owner, day = np.nonzero(shops)
    return owner, day


def _shelves(rng: np.random.Generator, store: Ints, week: Ints) -> dict[str, Floats]:
    """Prices and promotions on each trip. Usual prices are 1, as the constants absorb them.

    Nothing printed says how they vary, so each panel draws its own market. A store cuts a brand's
    log price by 0.1 to 0.3, in 10% to 20% of its weeks, and promotes it in 1% to 10% of them.
    """
    size = STORES, week.max() + 1, len(BRANDS)
    cut = rng.random(size) < rng.uniform(0.1, 0.2)
    promoted = rng.random(size) < rng.uniform(0.01, 0.1)
    price = np.exp(-rng.uniform(0.1, 0.3) * cut)
    return {"price": price[store, week], "promotion": promoted[store, week].astype(np.float64)}


def _trips(
    owner: Ints, day: Ints, variables: Mapping[str, Floats], choice: Ints, quantity: Ints
) -> Trips:
    shelf = Panel.from_arrays(owner + 1, None, variables, brands=BRANDS, times=day)
    return Trips(replace(shelf, choice=np.where(quantity > 0, choice, -1)), quantity)
