"""What follows from the paper's printed tables alone."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.polynomial import Polynomial
from scipy import stats

from brandchoice.studies.loyalty.layouts import LAGGED

CRITICAL = float(stats.chi2.ppf(0.95, 1))
PRESETS = {"λ = 0.7": 0.7, "λ = 0.9": 0.9}


@dataclass(frozen=True)
class Curve:
    """A profile likelihood, as its `fall` from the `peak`: a polynomial in λ minus the peak."""

    peak: float
    fall: Polynomial

    @classmethod
    def through(cls, heights: pd.Series, degree: int = 4) -> "Curve":
        """The curve through log likelihoods by λ, of which the highest is the peak.

        Three more points fix a quartic. A cubic is fitted to them by least squares.
        """
        peak = float(heights.index[int(heights.argmax())])
        powers = np.subtract.outer(heights.index.to_numpy(), peak)[:, None] ** range(2, degree + 1)
        weights = np.linalg.lstsq(powers, heights.max() - heights.to_numpy())[0]
        return cls(peak, Polynomial([0, 0, *weights]))

    @property
    def error(self) -> float:
        """The standard error that the curvature at the peak gives."""
        return float(self.fall.deriv(2)(0) ** -0.5)

    def interval(self, fall: float) -> tuple[float, float]:
        """The nearest values on either side at which the curve has fallen this far."""
        roots = (self.fall - fall).roots()
        real = roots[np.isreal(roots)].real
        return self.peak + real[real < 0].max(), self.peak + real[real > 0].min()

    def path(self, start: float, errors: Sequence[float]) -> list[float]:
        """The iteration on this curve: each step is the slope times a squared standard error."""
        path = [start]
        for error in errors:
            path.append(float(path[-1] - error**2 * self.fall.deriv()(path[-1] - self.peak)))
        return path[1:]


def heights(table_1: pd.DataFrame, table_2: pd.DataFrame) -> pd.Series:
    """The four points of the profile likelihood that Tables 1 and 2 give, by λ.

    Table 2's model has one more variable. Taking it out costs about half of its squared t ratio.
    """
    without = table_2.loc["log likelihood"] - table_2.loc[f"t of {LAGGED}"] ** 2 / 2
    points = {value: without[label] for label, value in PRESETS.items()}
    points[table_1["0"]["initial λ"]] = table_1["0"]["log likelihood"]
    points[table_1["5"]["updated λ"]] = table_1["5"]["log likelihood"]
    return pd.Series(points, name="log likelihood").sort_index()


def implied(table_1: pd.DataFrame, table_2: pd.DataFrame, degree: int = 4) -> pd.Series:
    """The intervals, errors, rate and path that the printed likelihoods imply."""
    curve = Curve.through(heights(table_1, table_2), degree)
    start = table_1["0"]["initial λ"]
    rows = table_1.T
    errors = (rows["s.e. of derivative"] / rows["loyalty"]).dropna()
    parts: dict[str, pd.Series] = {
        "95% interval": pd.Series(curve.interval(CRITICAL / 2), ["lower", "upper"]),
        "doubled fall": pd.Series(curve.interval(CRITICAL), ["lower", "upper"]),
        "error": pd.Series({"curvature": curve.error, "step 6": errors["5"]}),
        "rate": pd.Series({"implied": 1 - (errors["5"] / curve.error) ** 2}),
        "path": pd.Series(curve.path(start, errors.tolist()), errors.index),
    }
    numbers: pd.Series = pd.concat(parts)
    return numbers


def margins(tables: Sequence[pd.DataFrame], roundings: Sequence[pd.DataFrame]) -> pd.Series:
    """How far each implied number may be off: by rounding, and by a cubic for the quartic."""
    centre = implied(tables[0], tables[1])
    margin = (implied(tables[0], tables[1], degree=3) - centre).abs()
    rounded = [
        (0, "updated λ", ["5"]),
        (0, "log likelihood", ["0", "5"]),
        (0, "loyalty", list("12345")),
        (0, "s.e. of derivative", list("12345")),
        (1, "log likelihood", list(PRESETS)),
        (1, f"t of {LAGGED}", list(PRESETS)),
    ]
    for which, row, columns in rounded:
        for column in columns:
            moved = [table.copy() for table in tables]
            moved[which].loc[row, column] = (tables[which] + roundings[which])[column][row]
            margin += (implied(moved[0], moved[1]) - centre).abs()
    return margin


def quotient(
    table: pd.DataFrame, rounding: pd.DataFrame, top: str, bottom: str
) -> tuple[pd.Series, pd.Series]:
    """One printed row over another, and the most that their rounding can move it."""
    value, half = table.T, rounding.T
    ratio = value[top] / value[bottom]
    return ratio, (half[top] + ratio.abs() * half[bottom]) / (value[bottom] - half[bottom])


def printed_rate(table: pd.DataFrame, rounding: pd.DataFrame) -> tuple[float, float]:
    """The mean factor by which Table 1's five steps shrink, and how far rounding can move it."""
    steps, slack = quotient(table, rounding, "loyalty derivative", "loyalty")
    rate = (steps["5"] / steps["1"]) ** (1 / 4)
    least = ((steps["5"] - slack["5"]) / (steps["1"] + slack["1"])) ** (1 / 4)
    return rate, rate - least


def table_1_updates(table: pd.DataFrame, rounding: pd.DataFrame) -> tuple[pd.DataFrame, ...]:
    """Equation 6 and step 6 on Table 1's coefficients, and the margins that rounding leaves."""
    step, step_slack = quotient(table, rounding, "loyalty derivative", "loyalty")
    error, error_slack = quotient(table, rounding, "s.e. of derivative", "loyalty")
    rebuilt = {"updated λ": table.loc["initial λ"] + step, "s.e. of λ": error}
    slack = {"updated λ": rounding.loc["initial λ"] + step_slack, "s.e. of λ": error_slack}
    return pd.DataFrame(rebuilt).T, pd.DataFrame(slack).T


def table_4_updates(table: pd.DataFrame, rounding: pd.DataFrame) -> tuple[pd.DataFrame, ...]:
    """Each column's γ and λ from the column before it, and the margins that rounding leaves."""
    rebuilt, slack = {}, {}
    for row, term in {"retention γ": "adstock", "smoothing λ": "loyalty"}.items():
        step, step_slack = quotient(table, rounding, f"{term} derivative", term)
        rebuilt[row] = (table.loc[row] + step).shift()
        slack[row] = (rounding.loc[row] + step_slack).shift()
    return pd.DataFrame(rebuilt).T, pd.DataFrame(slack).T
