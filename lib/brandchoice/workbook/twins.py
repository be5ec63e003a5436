"""Solve a twin's unstated settings so that its simulated numbers meet the pinned ones."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
from scipy import optimize, stats

from brandchoice.data.arrays import Floats
from brandchoice.data.atomic import write_whole
from brandchoice.estimation.parallel import repeat
from brandchoice.workbook.claims import Cell, cell_of, printed_cells
from brandchoice.workbook.published import Claim, Paper, Twin, printed_number

#: From settings and a generator to one simulation's numbers, by claim: a number or a frame.
Moments = Callable[[Mapping[str, float], np.random.Generator], Mapping[str, Any]]
FORMAT = 1
_STEP = 0.03  # of a setting's range: simulated choices jump, so slopes are taken over a long step
_MOST_STEPS = 8


@dataclass(frozen=True)
class Printed:
    """One printed number that a twin simulates."""

    claim: Claim
    cell: Cell
    text: str
    value: float
    rounding: float

    @property
    def key(self) -> str:
        return ".".join([self.claim.id, *(self.cell or ())])

    @property
    def label(self) -> str:
        return self.claim.about if self.cell is None else ", ".join([self.claim.about, *self.cell])


def printed_in(paper: Paper, claims: Sequence[Claim]) -> list[Printed]:
    return [
        Printed(claim, cell, str(text), *parsed)
        for claim in claims
        for cell, text in printed_cells(paper, claim)
        if (parsed := printed_number(text))
    ]


def pins_of(paper: Paper, twin: str) -> list[Printed]:
    return printed_in(paper, [c for c in paper.claims.values() if c.twin == twin and c.pinned])


def gathered(numbers: Sequence[Printed], repeats: Sequence[Mapping[str, Any]]) -> Floats:
    """A row for each repeat, and a column for each printed number."""
    rows = [[cell_of(each[n.claim.id], n.cell) for n in numbers] for each in repeats]
    return np.array(rows, dtype=np.float64)


def centre_and_spread(simulated: Floats) -> tuple[Floats, Floats]:
    """Each column's trimmed mean and robust standard deviation, which a wild fit hardly moves."""
    columns = [column[np.isfinite(column)] for column in simulated.T]
    if not all(len(column) for column in columns):
        raise ValueError("A pinned number has no value in any simulation of the twin.")
    centre = [stats.trim_mean(column, 0.2) for column in columns]
    return np.array(centre), np.array([stats.iqr(column, scale="normal") for column in columns])


def pins_met(pins: Sequence[Printed], simulated: Floats) -> list[bool]:
    """Whether each printed pin is a typical value of the twin.

    Beyond its rounding, it may lie half a standard deviation from the twin's centre, plus three
    Monte Carlo errors of that centre.
    """
    centre, spread = centre_and_spread(simulated)
    allowed = spread * (0.5 + 3 / np.sqrt(len(simulated)))
    return [
        bool(abs(middle - pin.value) <= pin.rounding + room)
        for pin, middle, room in zip(pins, centre, allowed, strict=True)
    ]


def solve(twin: Twin, pins: Sequence[Printed], moments: Moments, seed: int) -> dict[str, float]:
    """The method of simulated moments, with the same random numbers at every step.

    Each gap is weighed by its pin's spread between simulations, taken afresh for a second pass.
    """
    if not pins:
        raise ValueError(f"The twin {twin.about!r} has no pin.")
    start, lower, upper = np.array([(s.start, s.lower, s.upper) for s in twin.settings.values()]).T
    target, rounding = np.array([(pin.value, pin.rounding) for pin in pins]).T

    def settings_at(point: Sequence[float] | Floats) -> dict[str, float]:
        values = lower + (np.asarray(point) - 1) * (upper - lower)
        return dict(zip(twin.settings, values.tolist(), strict=True))

    @cache
    def simulate(point: tuple[float, ...]) -> tuple[Floats, Floats]:
        task = partial(_one, moments, settings_at(point))
        return centre_and_spread(gathered(pins, repeat(task, twin.repeats, seed=seed)))

    def gaps(point: Floats, scale: Floats) -> Floats:
        return np.asarray((simulate(tuple(point))[0] - target) / scale)

    point = 1 + (start - lower) / (upper - lower)  # from 1 to 2, as SciPy's steps are relative
    for _ in range(2):
        scale = np.hypot(simulate(tuple(point))[1], rounding)
        if np.abs(gaps(point, scale)).max() > 0.1:  # any closer is fitting the simulations' noise
            options = {"diff_step": _STEP, "max_nfev": _MOST_STEPS, "xtol": 1e-3, "ftol": 1e-2}
            point = optimize.least_squares(gaps, point, bounds=(1, 2), args=(scale,), **options).x
    return {name: float(f"{value:.6g}") for name, value in settings_at(point).items()}


def _one(
    moments: Moments, settings: Mapping[str, float], index: int, rng: np.random.Generator
) -> Mapping[str, Any]:
    return moments(settings, rng)


def store(paper: Paper, twin: str, settings: Mapping[str, float]) -> None:
    path = paper.solution_path(twin)
    document = {"format": FORMAT, "pins": _pin_texts(paper, twin), "settings": settings}
    path.parent.mkdir(parents=True, exist_ok=True)
    write_whole(path, json.dumps(document, indent=1, ensure_ascii=False) + "\n")


def stored(paper: Paper, twin: str) -> dict[str, float] | None:
    """The stored solution, if there is one. It must answer today's pins and settings."""
    path = paper.solution_path(twin)
    if not path.exists():
        return None
    document = json.loads(path.read_bytes())
    same_settings = list(document["settings"]) == list(paper.twins[twin].settings)
    if not same_settings or document["pins"] != _pin_texts(paper, twin):
        raise ValueError(
            f"{path.name} was solved for other pins or settings. Delete it to solve the twin again."
        )
    return dict(document["settings"])


def _pin_texts(paper: Paper, twin: str) -> dict[str, str]:
    return {pin.key: pin.text for pin in pins_of(paper, twin)}
