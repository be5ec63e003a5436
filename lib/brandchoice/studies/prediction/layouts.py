"""The notebook's tables, from scores with a row for each scenario."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from brandchoice.studies.prediction.experiment import Scores, collected

BEST = "MCAV(100,000)"
SIZES = ("SS", "LS")
ERROR, WIDTH = "error (%)", "half-width × 1,000"
#: By sample size, then by "sample", "aggregate" or "stretched".
Bootstrapped = Mapping[str, Mapping[str, pd.DataFrame]]


def by_part(results: Sequence[Mapping[str, Scores]]) -> dict[str, pd.DataFrame]:
    """Each part's scores, over the samples that have any."""
    results = [each for each in results if each]
    return {part: collected([each[part] for each in results]) for part in results[0]}


def resampled(scores: pd.DataFrame, size: int, count: int, seed: int) -> pd.DataFrame:
    """The means of `count` tables, each of `size` scenarios drawn from the scores' rows."""
    chances = np.full(len(scores), 1 / len(scores))
    picks = np.random.default_rng(seed).multinomial(size, chances, count)
    return pd.DataFrame(picks @ scores.to_numpy() / size, columns=scores.columns)


def size_of_mean(errors: pd.Series, seed: int) -> dict[str, object]:
    """The size of a mean error, and the sizes within the 95% range of its resampled means."""
    low, high = (
        resampled(errors.to_frame(), len(errors), 2000, seed).iloc[:, 0].quantile([0.025, 0.975])
    )
    return {"computed": abs(errors.mean()), "interval": (max(low, -high, 0.0), max(high, -low))}


def large_sample_cells(errors: pd.DataFrame) -> dict[str, object]:
    """The median and 95% range of the sizes of tables' errors, labelled as the printed cells."""
    low, median, high = (
        errors.abs().quantile(q).to_frame("error LS (%)") for q in (0.025, 0.5, 0.975)
    )
    return {"computed": median, "interval": (low, high)}


def table_1(
    printed: pd.DataFrame, deterministic: float, direct: pd.DataFrame, fitted: Bootstrapped
) -> pd.DataFrame:
    """The printed table beside both designs. `direct` has a row for each repeated table."""
    typical, blocks = direct.abs().median(), {}
    for size in SIZES:
        aggregate = fitted[size]["aggregate"].mean().abs()
        columns = {(ERROR, "printed", ""): printed[f"error {size} (%)"].dropna()}
        if size == "LS":
            columns[ERROR, "printed", ""]["Deterministic"] = deterministic
        for design, means in {"direct": typical, "aggregate": aggregate}.items():
            columns[ERROR, design, "signed"] = means["signed error"]
            columns[ERROR, design, "absolute"] = means["error"]
        columns[WIDTH, "printed", ""] = 1000 * printed[f"half-width {size}"]
        columns[WIDTH, "direct", ""] = 1000 * typical["half-width"]
        columns[WIDTH, "aggregate", ""] = 1000 * aggregate["half-width"]
        block = pd.DataFrame(columns).reindex(typical["error"].index)
        yardstick = [(ERROR, "direct", reading) for reading in ("signed", "absolute")]
        block.loc["Numerical Integration", yardstick] = np.nan
        blocks[size] = block.rename({"Numerical Integration": "Quadrature"})
    return pd.concat(blocks)


def table_1_digits(table: pd.DataFrame) -> pd.DataFrame:
    """As printed: two decimals for errors, and three figures for half-widths."""
    digits = pd.DataFrame(2 - np.floor(np.log10(table.fillna(1.0)))).clip(lower=0).astype(int)
    digits.loc[:, table.columns.get_level_values(0) == ERROR] = 2
    return digits


def antithetic_gains(printed: pd.DataFrame, tables: pd.DataFrame) -> pd.DataFrame:
    """MC's half-width over MCAV's, and how often MCAV's interval covers the integral."""
    rows = {}
    for label, kind in {"from pair means": "", "as if independent": "unpaired "}.items():
        ratios = tables["half-width", "MC(1,000)"] / tables[f"{kind}half-width", "MCAV(1,000)"]
        coverage = tables[f"{kind}coverage", "MCAV(1,000)"].mean()
        rows[label] = [ratios.min(), ratios.quantile(0.05), ratios.max(), coverage]
    widths = printed.filter(like="half-width").dropna().to_numpy()
    in_print = widths[:2] / widths[2:]
    rows["printed"] = [in_print.min(), np.nan, in_print.max(), np.nan]
    return pd.DataFrame(rows, ["least ratio", "5% point", "greatest ratio", "coverage"]).T


def against_bootstrap(fitted: Bootstrapped) -> pd.DataFrame:
    """Mean errors, with their signs, for each design that has a bootstrap."""
    designs = {
        "aggregate, SS": fitted["SS"]["aggregate"],
        "aggregate, LS": fitted["LS"]["aggregate"],
        "stretched, LS": fitted["LS"]["stretched"],
    }
    columns = {}
    for label, scores in designs.items():
        columns[label, "signed"] = scores["signed error"].mean()
        columns[label, "absolute"] = scores["error"].mean()
    ours = ["Normal, with the bootstrap's moments", "Noise in the bootstrap"]
    return pd.DataFrame(columns).loc[["Deterministic", "Shortcut", BEST, *ours]]


def fits(fitted: Bootstrapped) -> pd.DataFrame:
    """How the fits and their bootstraps went, as means over the samples."""
    table = pd.DataFrame({size: fitted[size]["sample"]["fit"].mean() for size in SIZES})
    return table.rename({"rejected as not normal": "parameters rejected as not normal"})


def times(printed: pd.DataFrame, scores: pd.DataFrame) -> pd.DataFrame:
    """CPU times, and their ratios to that of the longer MCAV."""
    ours, theirs = scores["seconds"].mean(), printed["CPU seconds"]
    columns = {("printed", "seconds"): theirs, ("printed", "ratio"): theirs / theirs[BEST]}
    columns |= {("ours", "milliseconds"): 1000 * ours, ("ours", "ratio"): ours / ours[BEST]}
    return pd.DataFrame(columns).loc[theirs.index]


def times_sooner(seconds: pd.Series, half_width: pd.Series) -> float:
    """How many times sooner MCAV reaches a given half-width than MC, at 100,000 draws."""
    cost = seconds * half_width**2
    return float(cost["MC(100,000)"] / cost[BEST])
