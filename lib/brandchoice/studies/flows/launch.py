"""The paper's example of a product launch (Table 4), and its simulation study (Table 5).

The scan of Table 4 is damaged, and the table itself is abridged. Which states each matrix joins
is therefore partly our reconstruction, which the study's notebook sets out.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.linalg import expm

from brandchoice.data.arrays import Floats, Ints
from brandchoice.data.containers.states import States
from brandchoice.data.errors import DataError
from brandchoice.data.readers.states import read_states
from brandchoice.flows import regression, shadow
from brandchoice.flows.forecast import Forecast
from brandchoice.flows.model import MarkovFlows
from brandchoice.flows.specification import Flow

PRODUCTS, RIVALS = ("NP", "P1", "P2"), ("P1", "P2")
STATES = ("A", "I", *PRODUCTS)
START = {"P1": 0.7, "P2": 0.3}  # assumed: the ratio of the printed preferences
FLOWS = (
    Flow("w1", PRODUCTS, PRODUCTS, "advertising[to] / advertising[from]", repeats=True),
    Flow("w2", RIVALS, "A", "(1 - trial) * advertising[NP]"),
    Flow("w3", "A", "I", "advertising[NP]"),
    Flow("w3", "I", "NP", "advertising[NP]"),
    Flow("w4", PRODUCTS, PRODUCTS, "preference[to] / preference[from]", repeats=True),
    Flow("w5", "A", "I"),
    Flow("w5", "A", RIVALS, "preference[to] / pretrial"),
    Flow("w6", "I", "NP"),
    Flow("w6", "I", RIVALS, "preference[to] / pretrial"),
    Flow("w7", "P1", "NP", "deal"),
    Flow("w8", "P2", "NP", "deal"),
    Flow("w9", RIVALS, "A", "trial"),
    Flow("w10", RIVALS, "A", "(1 - trial) * pretrial / preference[from]"),
)
_SUPPORT = (
    "as in Table 1",
    "origins inferred",
    "printed, damaged",
    "printed, damaged",
    "by analogy with w1",
    "assumed",
    "destinations inferred",
    "assumed",
    "destinations inferred",
    "destination assumed",
    "destination assumed",
    "origins inferred",
    "origins inferred",
)


def reading() -> pd.DataFrame:
    """Our reading of Table 4's flows, with the support that the print gives each."""
    rows = {
        f"{f.name}: {', '.join(f.origins or ())} to {', '.join(f.destinations or ())}": (
            f.variable or "1",
            support,
        )
        for f, support in zip(FLOWS, _SUPPORT, strict=True)
    }
    return pd.DataFrame(rows, ["variable", "support"]).T


def completed(levels: pd.DataFrame) -> pd.DataFrame:
    """Table 4's plan by period, with its lost shares filled in so that each kind sums to one."""
    plan = levels.T.set_axis(pd.RangeIndex(1, levels.shape[1] + 1, name="period"))
    for kind, lost in {"advertising": "advertising.NP", "preference": "preference.P1"}.items():
        others = plan.filter(like=kind).drop(columns=lost)
        plan[lost] = plan[lost].fillna(1 - others.sum(axis=1))
    return plan.assign(length=1.0)


def one_of_each(
    plan: pd.DataFrame,
    flows: Sequence[Flow],
    states: Sequence[str],
    erlang: int | Mapping[str, int] = 1,
) -> MarkovFlows:
    """A model of counts in which one consumer stays in each state in each period of a plan."""
    rows = plan.assign(time=np.arange(1, len(plan) + 1)).reset_index(drop=True)
    numbers = np.arange(len(states))  # in a file, the paper's state "NA" would be a missing value
    stays = pd.DataFrame({"from": numbers, "to": numbers, "count": 1})
    data = replace(read_states(rows.merge(stays, how="cross")), states=tuple(states))
    return MarkovFlows(data, flows, erlang=erlang)


def launch(
    plan: pd.DataFrame, weights: pd.Series, erlang: int = 1, start: Mapping[str, float] = START
) -> Forecast:
    """The process under a plan, with trial fed back. Flows without a weight are deleted."""
    kept = [flow for flow in FLOWS if flow.name in weights]
    model = one_of_each(plan.assign(trial=0.0), kept, STATES, dict.fromkeys(PRODUCTS, erlang))
    return model.forecast(weights, plan, start=start, feedback={"trial": "NP"})


@dataclass(frozen=True, eq=False)
class LaunchProcess:
    """One process and period length of Table 5, from which samples of any size are drawn."""

    model: MarkovFlows  # with a count of 1 in every cell, so that a sample is a set of weights
    truth: Floats
    chances: Floats  # P_n, periods by states by states
    regressors: Floats  # periods by permitted flows by weights
    cells: tuple[Ints, ...]  # the row and the column of each permitted flow in P_n

    @classmethod
    def of(cls, plan: pd.DataFrame, weights: pd.Series, erlang: int = 1) -> "LaunchProcess":
        """With `erlang`, the truth has shadow states that the regression cannot see."""
        flows = [flow for flow in FLOWS if flow.name in weights]
        plan = launch(plan, weights, erlang).plan
        stays = one_of_each(plan, flows, STATES, dict.fromkeys(PRODUCTS, erlang))
        size, terms = len(STATES), stays._terms
        cells = np.arange(len(stays.data) * size)
        data = replace(
            stays.data._take(cells // size),
            households=pd.RangeIndex(len(cells)),
            owner=cells,
            destination=cells % size,
        )
        matrices = terms.matrices(stays._values[stays._generator[::size]])
        return cls(
            stays._but(data=data),
            weights[stays.param_names].to_numpy(),
            stays.predict(weights).to_numpy().reshape(-1, size, size),
            matrices[:, :, terms.permitted()].transpose(0, 2, 1),
            np.nonzero(terms.permitted()),
        )

    def with_phases_seen(self) -> "LaunchProcess":
        """The same process, observed in its shadow states. It is for the regression only.

        A flow's rate then stands in the row of its origin's last phase, and the column of its
        destination's first.
        """
        model, size = self.model, len(STATES)
        rates = model._rates(self.truth)[model._generator[:: size * size]]
        flows = np.array([shadow.generator(each, model._orders) for each in rates])
        last = np.cumsum(model._orders) - 1
        first = last - model._orders + 1
        chances = np.maximum(expm(flows * model.data.length[0]), 0.0)
        return replace(self, chances=chances, cells=(last[self.cells[0]], first[self.cells[1]]))

    def sample(self, size: float, rng: np.random.Generator) -> Floats:
        """The frequencies of `size` consumers from each state in each period."""
        if np.isinf(size):
            return self.chances
        chances = self.chances / self.chances.sum(axis=2, keepdims=True)
        return np.asarray(rng.multinomial(int(size), chances) / size)

    def equations(self, period: int, size: int, rng: np.random.Generator) -> pd.DataFrame:
        """The regression's rows for one period of a sample (Table 3)."""
        permitted = self.model._terms.permitted()
        logs = regression.logarithms(self.sample(size, rng))[0] / self.model.data.length[0]
        moves = [f"{STATES[i]} to {STATES[j]}" for i, j in np.argwhere(permitted)]
        x = pd.DataFrame(self.regressors[period], moves, self.model.param_names)
        left = {"log / t": logs[period][permitted], "true rate": (x * self.truth).sum(axis=1)}
        return pd.DataFrame(left).join(x.replace(0.0, np.nan))

    def sides(self, frequencies: Floats) -> tuple[Floats, Floats, Ints]:
        """The variables and the logarithms in equation 15, and each period's kind of logarithm."""
        logs, kinds = regression.logarithms(frequencies)
        used = kinds < regression.SINGULAR
        y = logs[used][:, self.cells[0], self.cells[1]].ravel() / self.model.data.length[0]
        return self.regressors[used].reshape(len(y), -1), y, kinds

    def without_logarithm(self, frequencies: Floats) -> tuple[Floats, float]:
        """The weights and R² if frequencies over t are taken for rates: one move a period."""
        y = frequencies[:, self.cells[0], self.cells[1]].ravel() / self.model.data.length[0]
        return _solve(self.regressors.reshape(len(y), -1), y)

    def by_regression(self, frequencies: Floats) -> dict[str, float]:
        """What `MarkovFlows.regress` gives for a sample, without building its tables."""
        x, y, kinds = self.sides(frequencies)
        estimates, fit = _solve(x, y)
        errors = np.abs(estimates - self.truth)
        return {
            "R²": fit,
            "mean error": errors.mean(),
            "summed error": errors.sum(),
            "complex": float((kinds == regression.COMPLEX).any()),
            "singular": float((kinds == regression.SINGULAR).any()),
            "negative rate": float((self.regressors @ estimates < -1e-9).any()),
        }

    def by_likelihood(self, frequencies: Floats) -> dict[str, float]:
        """The error of maximum likelihood, and how far from it the two regressions end."""
        model = self.model
        optimum = model._maximize(model._prepare(model._problem(weights=frequencies.ravel())))
        ours = _solve(*self.sides(frequencies)[:2])[0]
        naive = self.without_logarithm(frequencies)[0]
        return {
            "likelihood's error": np.abs(optimum.point - self.truth).mean(),
            "not converged": float(bool(optimum.failure)),
            "gap": np.abs(optimum.point - ours).mean(),
            "gap, no logarithm": np.abs(optimum.point - naive).mean(),
        }


def _solve(x: Floats, y: Floats) -> tuple[Floats, float]:
    """The weights and the adjusted R² alone, which is quicker than a whole regression."""
    estimates = np.asarray(np.linalg.lstsq(x, y, rcond=None)[0], dtype=np.float64)
    residual = ((y - x @ estimates) ** 2).sum() / (len(y) - len(estimates))
    return estimates, float(1 - residual / y.var(ddof=1))


def whole_table(
    experiments: Mapping[tuple[str, float], LaunchProcess],
    sizes: Sequence[float],
    with_likelihood: int,
    index: int,
    rng: np.random.Generator,
) -> list[dict[str, object]]:
    """One repeat of Table 5, for `repeat`. The first few are also fitted in two other ways."""
    rows: list[dict[str, object]] = []
    for (collinearity, length), experiment in experiments.items():
        for size in sizes:
            sample = experiment.sample(size, rng)
            row = experiment.by_regression(sample)
            if index < with_likelihood:
                naive, fit = experiment.without_logarithm(sample)
                error = np.abs(naive - experiment.truth).sum()
                row |= {"R², no logarithm": fit, "summed error, no logarithm": error}
            if index < with_likelihood and np.isfinite(size):
                row |= experiment.by_likelihood(sample)
            cell = {"collinearity": collinearity, "length": length, "size": size}
            rows.append({"repeat": index, **cell, **row})
    return rows


def printed_layout(runs: pd.DataFrame, outcome: str) -> pd.DataFrame:
    """An outcome of `whole_table` by repeat, with the rows and columns of Table 5."""
    sizes = [f"{size:g}".replace("inf", "∞") for size in runs["size"].unique()]
    rows = runs.iloc[:: len(sizes)]
    labels = [f"{c}, t = {t:g}" for c, t in zip(rows["collinearity"], rows["length"], strict=True)]
    index = pd.MultiIndex.from_arrays([rows["repeat"], labels], names=["repeat", "process"])
    return pd.DataFrame(runs[outcome].to_numpy().reshape(-1, len(sizes)), index, sizes)


def main_effects(runs: pd.DataFrame, outcome: str) -> pd.DataFrame:
    """Each factor's p-value in an analysis of variance of each repeat of the balanced table."""
    from scipy.special import fdtrc

    y = runs[outcome] - runs.groupby("repeat")[outcome].transform("mean")
    factors, repeat = ["size", "length", "collinearity"], runs["repeat"]
    means = {name: y.groupby([repeat, runs[name]]).transform("mean") for name in factors}
    explained = (pd.DataFrame(means) ** 2).groupby(repeat).sum()
    df = runs[factors].nunique().to_numpy() - 1
    spare = len(runs) // len(explained) - 1 - df.sum()
    residual = ((y**2).groupby(repeat).sum() - explained.sum(axis=1)) / spare
    ratio = explained.to_numpy() / df / residual.to_numpy()[:, None]
    return pd.DataFrame(fdtrc(df, spare, ratio), explained.index, factors)


def recorded_sales(data: States) -> pd.DataFrame:
    """Purchases a consumer in each period, for the states with a column `purchases.<state>`."""
    periods, columns = data.periods(), data._purchase_columns()
    if not columns:
        raise DataError(f"No column such as 'purchases.{data.states[0]}' records actual sales.")
    return pd.DataFrame({state: periods[name] for state, name in columns.items()})
