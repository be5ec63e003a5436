"""Several markets' fits, laid out as the thesis lays out its tables."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pandas as pd

from brandchoice.data.arrays import Floats
from brandchoice.data.containers.shares import Shares
from brandchoice.switching.model import VARIANCES, ShareSwitching
from brandchoice.switching.ratios import LogRatioModel
from brandchoice.switching.result import SwitchingResult
from brandchoice.switching.rivals import Attraction, ShareVAR
from brandchoice.switching.weekly import WeeklyResult

GREEK = {"variance": "σ²", "variance.supplier": "γ1", "variance.receiver": "γ2"}
#: By market, each model's fit.
Field = Mapping[str, Mapping[str, WeeklyResult[Any]]]


def stacked(frames: Mapping[str, pd.DataFrame], *, matrices: bool = True) -> pd.DataFrame:
    """The markets' tables, one under another. The columns of `matrices` become numbered brands."""
    if len(frames) == 1:
        return next(iter(frames.values()))
    parts = []
    for name, frame in frames.items():
        numbered = [f"brand {k + 1}" for k in range(frame.shape[1])]
        part = frame.set_axis(numbered, axis=1) if matrices else frame
        parts.append(part.set_axis([f"{name}, {brand}" for brand in frame.index]))
    return pd.concat(parts)


def blocks(table: pd.DataFrame) -> Floats:
    """The inverse of `stacked`, for markets with equally many brands: a matrix for each."""
    return table.to_numpy(dtype=float).reshape(-1, table.shape[1], table.shape[1])


def estimates(fits: Mapping[str, SwitchingResult]) -> pd.DataFrame:
    """Table 4.2: the responses, then the variance, then the log likelihood."""
    columns = {}
    for market, fit in fits.items():
        rows = {}
        for name in [*fit.model.variables, *fit.params.filter(regex="^variance").index]:
            label = GREEK.get(name, name)
            rows[label], rows[f"s.e. of {label}"] = fit.params[name], fit.bse[name]
        columns[market] = rows | {"log likelihood": fit.llf}
    table, last = pd.DataFrame(columns), (*GREEK.values(), "likelihood")
    return table.loc[sorted(table.index, key=lambda row: row.endswith(last))]


def variance_tests(fits: Mapping[str, SwitchingResult], **options: Any) -> pd.DataFrame:
    """Each market refitted with every variance. A fit that fails leaves its cells empty."""
    tested, columns = ["both", "receiver", "supplier"], {}
    for market, fit in fits.items():
        likelihoods: dict[str, float] = {}
        scores: dict[str, float] = {}
        for kind in dict.fromkeys([*tested, *VARIANCES]):
            model = ShareSwitching(fit.model.shares, fit.model.variables, variance=kind)
            if (refit := model.fit(**options)).converged:
                likelihoods[f"log likelihood, {kind}"] = refit.llf
                if kind in tested:
                    z = refit.tvalues.filter(regex=r"^variance\.").rename(GREEK)
                    scores |= {f"z of {name}, {kind}": value for name, value in z.items()}
        columns[market] = likelihoods | scores
    return pd.DataFrame(columns)


def rivals(shares: Shares, variables: Sequence[str]) -> dict[str, LogRatioModel]:
    """The three rival models, by their names in Table 4.3."""
    return {
        "full effects": Attraction(shares, variables, effects="full"),
        "differential effects": Attraction(shares, variables, effects="differential"),
        "VARX(1)": ShareVAR(shares, variables),
    }


def prediction_errors(field: Field, late: Mapping[str, Shares | None]) -> pd.DataFrame:
    """Table 4.3."""
    return _scored(field, late, lambda fit, data: fit.rmspe(data))


def log_likelihoods(field: Field, late: Mapping[str, Shares | None]) -> pd.DataFrame:
    """Table 4.3's layout, with log likelihoods."""

    def score(fit: WeeklyResult[Any], data: Shares | None) -> float:
        return fit.llf if data is None else float(fit.loglike_by_household(data).sum())

    return _scored(field, late, score)


def standings(errors: pd.DataFrame) -> tuple[int, int]:
    """In how many markets of Table 4.3 switching is the worst in sample, and the best held out."""
    inside, outside = (errors.filter(like=part, axis=0) for part in ("in sample", "held out"))
    worst = (inside.iloc[1:] < inside.iloc[0]).all().sum()
    best = (outside.iloc[1:] > outside.iloc[0]).all().sum()
    return int(worst), int(best)


def _scored(
    field: Field,
    late: Mapping[str, Shares | None],
    score: Callable[[WeeklyResult[Any], Shares | None], float],
) -> pd.DataFrame:
    columns = {}
    for market, fits in field.items():
        rows = {f"in sample, {label}": score(fit, None) for label, fit in fits.items()}
        if late[market] is not None:
            rows |= {f"held out, {label}": score(fit, late[market]) for label, fit in fits.items()}
        columns[market] = rows
    return pd.DataFrame(columns)
