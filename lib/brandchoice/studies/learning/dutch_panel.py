"""The twin of the Dutch panel: each brand of Table 1, simulated at its own estimates and size."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from brandchoice.data.arrays import Bools, Floats
from brandchoice.data.containers.panel import Panel
from brandchoice.data.errors import FitWarning
from brandchoice.learning import regression
from brandchoice.learning.cox import cox_statistics
from brandchoice.learning.least_squares import regression_statistics
from brandchoice.learning.model import LinearLearning
from brandchoice.learning.operators import violations
from brandchoice.studies.learning.exhibits import Row, count_minima
from brandchoice.studies.learning.experiments import SYMBOLS

Settings = Mapping[str, float]
Start = tuple[float, float]  # the mean and the dispersion of the initial probabilities
#: The model, and two worlds without learning: lasting tastes, alone or with a habit of repeating.
WORLDS = ("learning", "tastes", "tastes and habit")


@dataclass(frozen=True, eq=False)
class DutchPanel:
    """The paper's six brands.

    Attributes
    ----------
    brands
        The printed Tables 1 and 2, side by side.
    history
        The paper's k.
    free
        The range from which a dispersion that has no setting is drawn.
    """

    brands: pd.DataFrame
    history: int
    free: Sequence[float]

    def operators(self, brand: str) -> Floats:
        """α, β and λ, by way of the printed floor and ceiling, which keep more digits of α."""
        floor, ceiling, retention = (self.brands[key][brand] for key in ("floor", "ceiling", "λ"))
        return np.array([floor * (1 - retention), (ceiling - floor) * (1 - retention), retention])

    def start(self, brand: str, settings: Settings, rng: np.random.Generator) -> Start:
        drawn = rng.uniform(self.free[0], self.free[1])
        return settings[f"mean_{brand}"], settings.get(f"dispersion_{brand}", drawn)

    def pins(self, settings: Settings, rng: np.random.Generator) -> dict[str, pd.DataFrame]:
        """One simulation of the pinned numbers.

        Quantiles stand in for beta draws, so that the same random numbers give nearly the same
        households at nearby settings.
        """
        rows = {}
        for brand, size in self.brands["n"].astype(int).items():
            shapes = _beta_shapes(self.start(str(brand), settings, rng))
            initial = betaincinv(*shapes, rng.random(size))
            block = purchases(self.operators(str(brand)), initial, self.history + 1, rng)
            rows[brand] = _regressed(block)
        table = pd.DataFrame(rows).T
        return {"pin.correlation": table, "pin.r_squared": table}

    def tables(
        self, settings: Settings, rng: np.random.Generator, world: str = "learning"
    ) -> pd.DataFrame:
        """One simulation of Tables 1 to 4, with Cox's statistics on fresh households too."""
        rows = {}
        for brand in self.brands.index:
            own, fresh = self._two_samples(brand, settings, rng, world)
            row = _regressed(own)
            scores = _scored(fresh, np.array([row[symbol] for symbol in SYMBOLS]))
            rows[brand] = row | {f"fresh {name}": value for name, value in scores.items()}
        return pd.DataFrame(rows, dtype=float).T

    def rivals(
        self,
        settings: Settings,
        rng: np.random.Generator,
        world: str = "learning",
        sequences: str = "overlapping",
    ) -> pd.DataFrame:
        """One simulation of Table 7, and of each method's lead over minimum chi square.

        A lead is the mean square error of minimum chi square less that of the method.
        """
        rows = {}
        for brand in self.brands.index:
            own, fresh = self._two_samples(brand, settings, rng, world)
            rounds = regression.least_squares(own, np.ones(len(own))).estimates
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", FitWarning)  # a fit on a bound is still valid
                fit = _model(own).minimum_chi_square(self.history, sequences=sequences)
            rival = fit.operators.to_numpy()
            row = dict(zip(SYMBOLS, rival, strict=True)) | _scored(own, rival)
            rows[brand] = row | {
                "χ²": fit.statistic,
                "gap in λ": rounds[-1, 2] - rival[2],
                "lead in sample": _lead(own, rounds[-1], rival),
                "lead on fresh households": _lead(fresh, rounds[-1], rival),
                "first round's lead": _lead(fresh, rounds[0], rival, remote=False),
            }
        return pd.DataFrame(rows, dtype=float).T

    def _two_samples(
        self, brand: str, settings: Settings, rng: np.random.Generator, world: str
    ) -> list[Bools]:
        shapes = _beta_shapes(self.start(brand, settings, rng))
        initial = rng.beta(*shapes, 2 * int(self.brands["n"][brand]))
        alpha, beta, retention = self.operators(brand)
        operators = {
            "learning": (alpha, beta, retention),
            "tastes": (initial, 0.0, 0.0),
            "tastes and habit": ((1 - beta) * initial, beta, 0.0),  # repeat with the chance β
        }
        return np.split(purchases(operators[world], initial, self.history + 1, rng), 2)


def purchases(operators: Any, initial: Floats, length: int, rng: np.random.Generator) -> Bools:
    """Equation 4, with a row for each household. α may differ between households."""
    alpha, beta, retention = operators
    block, p = np.empty((len(initial), length), dtype=bool), initial
    for t in range(length):
        block[:, t] = rng.random(len(initial)) < p
        p = alpha + beta * block[:, t] + retention * p
    return block


def _regressed(block: Bools) -> Row:
    """A brand's cells of Tables 1 to 4."""
    ones = np.ones(len(block))
    rounds = regression.least_squares(block, ones)
    first, last = rounds.estimates[0], rounds.estimates[-1]
    mean_square, rsquared, covariance = regression_statistics(block, ones, rounds.estimates)
    errors = np.sqrt(covariance.diagonal())
    row = _scored(block, last) | dict(zip(SYMBOLS, last, strict=True))
    for end, estimates in {"first": first, "last": last}.items():
        row |= {f"{end} {symbol}": each for symbol, each in zip(SYMBOLS, estimates, strict=True)}
    return row | {
        "s.e. of α": errors[0],
        "s.e. of β": errors[1],
        "Σe²/n": mean_square,
        "R²": rsquared,
        "n": len(block),
        "ρ(α, β)": covariance[0, 1] / (errors[0] * errors[1]),
        "t of α": last[0] / errors[0],
        "t of β": last[1] / errors[1],
        "floor": last[0] / (1 - last[2]),
        "ceiling": (last[0] + last[1]) / (1 - last[2]),
        "change in λ": last[2] - first[2],
        "rounds": len(rounds.estimates),
        "broken": bool(violations(last)),
        "minima": count_minima(rounds.squares[0]),
    }


def _scored(block: Bools, operators: Floats) -> Row:
    predicted = regression.next_probability(block[:, :-1], operators)
    level, spread = cox_statistics(block[:, -1], predicted, np.ones(len(block)))
    return {"Σe²/n": float(np.mean((block[:, -1] - predicted) ** 2)), "S1": level, "S2": spread}


def _lead(block: Bools, operators: Floats, rival: Floats, remote: bool = True) -> float:
    """Without the `remote` past, `operators` predict as the first round does (equation 8)."""
    past, bought = block[:, :-1], block[:, -1]
    own = regression.next_probability(past, operators, None if remote else np.zeros(len(block)))
    other = regression.next_probability(past, rival)
    return float(np.mean((bought - other) ** 2 - (bought - own) ** 2))


def _beta_shapes(start: Start) -> tuple[float, float]:
    mean, dispersion = start
    return mean * (1 / dispersion - 1), (1 - mean) * (1 / dispersion - 1)


def _model(block: Bools) -> LinearLearning:
    owner = np.arange(len(block)).repeat(block.shape[1])
    choices = block.ravel().astype(np.int64)
    return LinearLearning(Panel.from_arrays(owner, choices, {}, brands=["0", "1"]), "1")
