"""The paper's own simulations, Tables 5 and 6, from the starts that the twins give."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from brandchoice.data.arrays import Floats
from brandchoice.studies.learning import experiments
from brandchoice.studies.learning.dutch_panel import Settings, Start

_TABLE_6 = pd.Index(["(1)", "(2)", "(3)", "(2) - (1)", "(3) - (1)"])


@dataclass(frozen=True, eq=False)
class Simulations:
    """The designs of Tables 5 and 6, from the study's `inputs` and its printed Table 5."""

    inputs: Mapping[str, Any]
    printed: pd.DataFrame

    @property
    def sets(self) -> Floats:
        """α, β and λ of the sets A, B and C."""
        return np.array(list(self.inputs["sets"].values()))

    def snow_crop(self, settings: Settings, rng: np.random.Generator) -> Start:
        """Set A's start: a dispersion d from its free range, and the mean m that then gives the
        second moment, m² + d m (1 - m).
        """
        d = rng.uniform(*self.inputs["free"]["snow_crop"])
        root = np.sqrt(d**2 + 4 * (1 - d) * settings["second_moment"])
        return float((root - d) / (2 * (1 - d))), d

    def pins(self, settings: Settings, rng: np.random.Generator) -> dict[str, float]:
        """One simulation of the Snow Crop twin's pin, which is in Table 6's first row."""
        start, designs = self.snow_crop(settings, rng), self.inputs["table_6"][:1]
        true, first, _ = experiments.error_products(self.sets[0], designs, rng, start)[0]
        return {"pin.dependence": first - true}

    def estimates(
        self, rng: np.random.Generator, starts: Sequence[Start] | None = None
    ) -> experiments.Recovery:
        """The runs behind one Table 5. Without `starts`, households start in the steady state."""
        designs, runs = self.inputs["table_5"], self.inputs["runs"]
        return experiments.recover(self.sets, designs, runs, rng, starts)

    def table_5(self, estimates: Floats) -> pd.DataFrame:
        cells = experiments.recovery_table(estimates, self.sets)
        return pd.DataFrame(cells, self.printed.index, self.printed.columns)

    def relative_bias(self, estimates: Sequence[Floats]) -> pd.DataFrame:
        """The mean error over the root mean square error, in the pooled runs of many tables."""
        errors = np.concatenate(estimates, axis=1) - self.sets
        ratios = errors.mean(axis=1) / np.sqrt((errors**2).mean(axis=1))
        return pd.DataFrame(
            ratios.reshape(len(ratios), -1), self._rows("table_5"), self.printed.columns
        )

    def faults(self, tables: Sequence[experiments.Recovery]) -> pd.DataFrame:
        """The percent of the runs that misbehave, by set and design."""
        pooled = np.concatenate([each.last for each in tables], axis=1)
        faults = {
            "λ never settles": ~np.concatenate([each.settled for each in tables], axis=1),
            "α < 0": pooled[..., 0] < 0,
            "α + β + λ > 1": pooled.sum(axis=-1) > 1,
        }
        index = [f"{name}: {row}" for name in self.inputs["sets"] for row in self._rows("table_5")]
        percents = {fault: 100 * runs.mean(axis=1).T.ravel() for fault, runs in faults.items()}
        return pd.DataFrame(percents, index)

    def bias_test(self, tables: Sequence[experiments.Recovery]) -> tuple[bool, dict[str, float]]:
        """Whether set B's α is too low, as often as the paper counts; and the numbers behind it."""
        errors = np.array([each.last[..., 1, 0] for each in tables]) - self.sets[1, 0]
        least, most = np.quantile((errors <= 0).sum(axis=(1, 2)), [0.025, 0.975])
        t = errors.mean() / stats.sem(errors, axis=None)
        holds = least <= self.printed["B α"].iloc[-1] <= most and t < stats.norm.ppf(0.05)
        behind = {"mean error": errors.mean(), "its t": t, "low in 30, from": least, "to": most}
        return bool(holds), behind

    def low_intercepts(self, start: Start, runs: int, rng: np.random.Generator) -> dict[str, float]:
        """Set B's α from this start: its bias, and the chance of the printed count of lows."""
        truth, designs = self.sets[1:2], self.inputs["table_5"]
        errors = (
            experiments.recover(truth, designs, runs, rng, [start]).last[..., 0, 0] - truth[0, 0]
        )
        shares, printed = (errors <= 0).mean(axis=1), int(self.printed["B α"].iloc[-1])
        return {
            "mean error": errors.mean(),
            "expected low estimates": self.inputs["runs"] * shares.sum(),
            f"chance of {printed} or more": chance_of_at_least(
                printed, self.inputs["runs"], shares
            ),
        }

    def products(self, rng: np.random.Generator, start: Start | None = None) -> Floats:
        """The three means of u w, with their signs, in one panel for each row of Table 6."""
        return experiments.error_products(self.sets[0], self.inputs["table_6"], rng, start)

    def table_6(self, levels: Floats) -> pd.DataFrame:
        cells = np.column_stack([levels, levels[:, 1:] - levels[:, :1]])
        return pd.DataFrame(cells, self._rows("table_6"), _TABLE_6)

    def claimed(self, products: Floats) -> dict[str, Any]:
        """The Snow Crop twin's numbers by claim, from `products`."""
        sizes = self.table_6(np.abs(products)).abs()
        return {"pin.dependence": products[0, 1] - products[0, 0], "table_6.twin_cells": sizes}

    def _rows(self, table: str) -> list[str]:
        return [f"{history}, {households}" for history, households in self.inputs[table]]


def chance_of_at_least(count: int, trials: int, chances: Floats) -> float:
    """The upper tail of a sum of binomial counts, each of so many trials."""
    masses = [stats.binom.pmf(np.arange(trials + 1), trials, chance) for chance in chances]
    return float(reduce(np.convolve, masses)[count:].sum())
