"""The stated rules that turn weekly sales into shares: spacing, pooling, totals and zeros."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from brandchoice.data.arrays import Floats
from brandchoice.data.containers.shares import clock_of, week_name
from brandchoice.data.errors import DataError, check_count, listing
from brandchoice.data.files.table import Table
from brandchoice.data.names import fold, position

Keep: TypeAlias = int | Sequence[str] | Mapping[str, Sequence[str]] | None
REST = "Rest"
ROUNDING = 0.005  # how far each brand's share may have been rounded: to whole percents


def spacing(table: Table, weeks: pd.Index, skip_gaps: bool) -> float:
    """The usual distance between weeks. Months of unequal length count as evenly spaced."""
    distances = np.diff(clock_of(weeks))
    dated = weeks.dtype.kind == "M"
    if not len(distances):
        return 7.0 if dated else 1.0
    step = float(np.quantile(distances, 0.5, method="lower"))
    if step != (7 if dated else 1):
        table.note(f"Periods are taken to be {step:g}{' days' * dated} apart.")

    def between(i: int) -> str:
        return f"{table.name} goes from week {week_name(weeks[i])} to {week_name(weeks[i + 1])}"

    for i in np.flatnonzero(distances <= 0.5 * step)[:1]:
        raise DataError(f"{between(i)}, but most are {step:g} apart. Periods must be even.")
    if len(gaps := np.flatnonzero(distances >= 1.5 * step)):
        if not skip_gaps:
            raise DataError(
                f"{between(gaps[0])}, and has {len(gaps)} such gap(s). A week's shares are "
                "explained by the week before: pass gaps='skip' to start afresh after each gap. "
                "If the numbers jump at the new year, give dates or a running count."
            )
        after = listing(map(week_name, weeks[gaps + 1]), 8)
        table.note(f"{len(gaps)} week(s) come after a gap, and only serve as a lag: {after}.")
    return step


def groups(table: Table, items: list[str], sales: Floats, keep: Keep) -> dict[str, list[int]]:
    """The items that make up each brand, with those left over as the rest."""
    if keep is None:
        return {item: [j] for j, item in enumerate(items)}
    if isinstance(keep, str):
        keep = [keep]
    if isinstance(keep, Mapping):
        named = {str(k): [v] if isinstance(v, str) else v for k, v in keep.items()}
        found = {k: [position(item, items, "brand") for item in v] for k, v in named.items()}
    else:
        if isinstance(keep, Sequence):
            chosen = [position(name, items, "brand") for name in keep]
        else:
            order = np.argsort(-sales.sum(axis=0), kind="stable")
            chosen = [j for j in order if fold(items[j]) != fold(REST)][: check_count("keep", keep)]
        found = {items[j]: [j] for j in chosen}
    used = [j for members in found.values() for j in members]
    if len(set(used)) < len(used) or not all(found.values()):
        raise DataError("keep must give each brand one or more items, and use no item twice.")
    if left := sorted(set(range(len(items))) - set(used)):
        found[REST] = found.get(REST, []) + left
    for name, members in found.items():
        if [name] != (pooled := [items[j] for j in members]):
            table.note(f"{name!r} pools {listing(pooled)}; its variables are weighted by sales.")
    return found


def pooled_variable(values: Floats, sales: Floats) -> Floats:
    """The sales-weighted mean of some items' values; the plain mean in a week without sales."""
    if values.shape[1] == 1:
        return values[:, 0]
    weights = np.where(sales.any(axis=1, keepdims=True), sales, np.isfinite(values))
    least = np.where(weights > 0, values, np.inf).min(axis=1)  # equal values stay exactly equal
    with np.errstate(invalid="ignore"):
        above = np.where(weights > 0, values - least[:, None], 0.0)
        return np.asarray(least + (weights * above).sum(axis=1) / weights.sum(axis=1))


def check_totals(table: Table, weeks: pd.Index, shares: Floats) -> None:
    """Shares must sum to 1, or to 100, to within rounding."""
    totals = shares.sum(axis=1)
    whole = 100 if np.median(totals) > 10 else 1
    off = np.abs(totals / whole - 1)
    for t in np.flatnonzero(off > min(ROUNDING * shares.shape[1], 0.03) + 1e-12)[:1]:
        raise DataError(
            f"{table.name}, week {week_name(weeks[t])}: the shares sum to {totals[t]:.4g}, not "
            f"{whole}. Add the missing brands; or pass market_size={whole} if the remainder is an "
            "outside good; or name the column with sales= to rescale each week."
        )
    if whole == 100:
        table.note("The shares are in percent.")
    if off.max() > 1e-9:
        table.note(f"Shares were rescaled to sum to one; they were off by {off.max():.2%} at most.")


def with_outside(table: Table, weeks: pd.Index, sales: Floats, size: Floats) -> Floats:
    """Sales, and a last column of those who did not buy."""
    left = size - sales.sum(axis=1)
    for t in np.flatnonzero(~(left > 1e-9 * size))[:1]:
        raise DataError(
            f"{table.name}, week {week_name(weeks[t])}: the market size {size[t]:g} does not "
            f"exceed the brands' total of {sales[t].sum():g}."
        )
    table.note("The outside good is the market size less the brands' total.")
    return np.column_stack([sales, left])


def positive_shares(
    table: Table, weeks: pd.Index, brands: list[str], sales: Floats, floor: float | None
) -> Floats:
    """Shares, none of them zero: the variance and the rivals' logarithms need that."""
    totals = sales.sum(axis=1, keepdims=True)
    for t in np.flatnonzero(~((totals > 0) & np.isfinite(totals)))[:1]:
        raise DataError(
            f"{table.name}, week {week_name(weeks[t])}: total sales are {totals[t, 0]:g}. Delete "
            "the week, and pass gaps='skip'."
        )
    shares = sales / totals
    if floor is None:
        for t, j in np.argwhere(shares == 0)[:1]:
            raise DataError(
                f"{table.name}, week {week_name(weeks[t])}: {brands[j]!r} has no sales, and "
                f"{int((shares == 0).sum())} share(s) in all are zero. Pool small brands with "
                "keep=, or raise the smallest shares with floor=."
            )
        return np.asarray(shares)
    if not 0 < floor < 1 / len(brands):
        raise DataError(f"floor must lie between 0 and 1/{len(brands)}, not {floor}.")
    raised = np.maximum(shares, floor)
    count = int((shares < floor).sum())
    table.note(f"{count} share(s) were raised to {floor:g}, and their weeks rescaled.")
    return np.asarray(raised / raised.sum(axis=1, keepdims=True))
