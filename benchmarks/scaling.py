"""Every model at ten times its usual data: the growth of its time and of its memory."""

import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import markov
import numpy as np
import pandas as pd
import samplers
from common import Row, fastest, row

import brandchoice as bc

MARKETING = ["price", "feat", "disp"]
Work = Callable[[], Any]


def copies(data: Any, times: int, unit: str = "household") -> pd.DataFrame:
    """The table with its households, or its weeks, repeated under new numbers."""
    frame: pd.DataFrame = data.to_frame()
    number = pd.factorize(frame[unit])[0]
    parts = [frame.assign(**{unit: number + k * (number.max() + 1)}) for k in range(times)]
    return pd.concat(parts, ignore_index=True)


def cases(times: int) -> dict[str, Work]:
    cracker = bc.read_panel(copies(bc.datasets.cracker(), times))
    catsup = bc.read_panel(copies(bc.datasets.catsup(), times))
    weeks = bc.read_shares(copies(bc.datasets.store_orange_juice(54), times, "week"))
    trips = bc.read_trips(copies(bc.read_trips("../docs/examples/trips.csv"), 5 * times))
    states = markov.panel(times * markov.HOUSEHOLDS)
    loyal: list[Any] = [*MARKETING, bc.Loyalty()]
    sampler: dict[str, Any] = {"lines": 5000 * times, "max_rounds": 3, "vectorized": True}
    sampler |= {"scale": samplers.SCALE, "bounds": [(-samplers.BOUND, samplers.BOUND)] * 8}
    return {
        "Logit with loyalty": lambda: bc.Logit(cracker, loyal, threads=1).fit(),
        "LatentSegments": lambda: bc.LatentSegments(
            bc.Logit(cracker, MARKETING, threads=1), 2
        ).fit(),
        "LinearLearning": lambda: bc.LinearLearning(cracker).fit(),
        "MarkovFlows": lambda: bc.MarkovFlows(states, markov.FLOWS).fit(),
        "InventoryChoice": lambda: bc.InventoryChoice(trips, ["promotion"], warmup=70).fit(),
        "PriceRecall": lambda: bc.PriceRecall(catsup, loyal, warmup=4).fit(),
        "ShareSwitching": lambda: bc.ShareSwitching(weeks, ["price", "feature"]).fit(),
        "stochastic_shares": partial(
            bc.stochastic_shares,
            np.arange(6.0) / 3,
            np.eye(6),
            method="mcav",
            draws=100_000 * times,
        ),
        "radial_sample": partial(bc.radial_sample, samplers.log_density, samplers.START, **sampler),
    }


def cost(work: Work) -> tuple[float, float]:
    """CPU seconds, and the peak of the memory allocated on top of the data."""
    seconds = fastest(work, 3)[0]
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak


def measure() -> list[Row]:
    warnings.simplefilter("ignore")
    usual, tenfold, rows = cases(1), cases(10), []
    for name in usual:
        (time, memory), (more_time, more_memory) = cost(usual[name]), cost(tenfold[name])
        growth = more_time / time, more_memory / memory
        note = f"Time {growth[0]:.1f} times, memory {growth[1]:.1f} times."
        work = f"{name} at ten times the size"
        rows.append(row(work, "the limit", max(growth), 12, 1, note, "the larger growth"))
    return rows
