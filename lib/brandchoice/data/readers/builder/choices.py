"""Which brands the panel has, and which of them each basket is given to."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from brandchoice.data.arrays import Floats, Ints
from brandchoice.data.containers.panel import check_brands
from brandchoice.data.errors import DataError, check_count, listing
from brandchoice.data.names import key, position
from brandchoice.data.readers.builder.lines import Lines

POOLED = "other"
LEAST_SHARE = 0.02
LEAST_BRANDS = 5  # kept where the market is so split that no brand has LEAST_SHARE


@dataclass(frozen=True)
class Pooling:
    brands: list[str]
    target: Ints  # of each brand in the export: its position in `brands`, or -1 if left out
    lines: Ints  # of each brand in the export


@dataclass(frozen=True)
class Purchases:
    line: Ints  # one line of each purchase, which says who, when and where
    choice: Ints
    quantity: Floats


def pool(lines: Lines, brands: Sequence[str] | int | None, rest: str, asked: bool) -> Pooling:
    """Keep the named or the largest brands, and pool or drop the others."""
    counts = np.bincount(lines.brand)
    largest = np.argsort(-counts, kind="stable")
    if brands is None:
        count = int((counts >= LEAST_SHARE * counts.sum()).sum()) or LEAST_BRANDS
        alone = count == len(counts) - 1 and rest == "pool"  # pooling one brand only renames it
        kept = sorted(largest[: count + alone])
    elif isinstance(brands, int | np.integer):
        kept = sorted(largest[: check_count("brands", brands)])
    else:
        what = f"brand in {lines.table.name} named"
        named = [brands] if isinstance(brands, str) else brands
        kept = [position(name, lines.brands, what) for name in named]
    names = [lines.brands[each] for each in kept]
    target = np.full(len(counts), -1, dtype=np.int64)
    target[kept] = np.arange(len(kept))
    if small := [lines.brands[each] for each in largest if target[each] < 0]:
        share = f"{counts[target < 0].sum():,} of the {counts.sum():,} lines"
        fate = "left out"
        if rest == "pool":
            if POOLED not in map(key, names):
                names.append(POOLED)
            target[target < 0] = list(map(key, names)).index(POOLED)
            fate = f"pooled as {POOLED!r}"
        why = f" under {LEAST_SHARE:.0%} each" if brands is None else ""
        lines.table.warn(
            f"{len(small):,} brand(s){why}, with {share}, were {fate}: {listing(small, 6)}.",
            "Choose the brands with brands=, or state the rule with rest='pool'.",
            asked=asked,
        )
    check_brands(names)
    return Pooling(names, target, counts)


def choose(lines: Lines, pooling: Pooling, mixed: str, asked: bool) -> Purchases:
    """One purchase a basket or, with `mixed="split"`, one for each of its brands."""
    rows = np.flatnonzero(pooling.target[lines.brand] >= 0)
    if lines.visits.store is not None:  # so that the order of the file cannot pick the store
        rows = rows[np.lexsort([lines.visits.store[rows], -lines.spend[rows]])]
    columns = {
        name: getattr(lines, name)[rows] for name in ("basket", "brand", "spend", "quantity")
    }
    parts = (
        pd.DataFrame({**columns, "line": rows})
        .groupby(["basket", "brand"], as_index=False)
        .agg({"spend": "sum", "quantity": "sum", "line": "first"})
    )
    parts["choice"] = pooling.target[parts["brand"]]
    sizes = ["quantity", "spend"] if mixed == "quantity" else ["spend", "quantity"]
    # Single precision, so that sums of the same cents tie in any order.
    ranks = [-parts[size].to_numpy(np.float32) for size in sizes[::-1]]
    larger = -pooling.lines[parts["brand"].to_numpy()]
    parts = parts.iloc[np.lexsort((larger, *ranks, parts["basket"].to_numpy()))]
    parts = parts.groupby(["basket", "choice"], as_index=False, sort=False).agg(
        {"quantity": "sum", "line": "first"}
    )
    several = parts["basket"].duplicated(keep=False)
    if several.any():
        fate = {
            "spend": "were each given, with all their units, to the brand with most spending",
            "quantity": "were each given, with all their units, to the brand with most units",
            "split": "became one purchase a brand, in the order of spending",
            "drop": "were left out",
        }[mixed]
        lines.table.warn(
            f"{parts['basket'][several].nunique():,} of the {parts['basket'].nunique():,} baskets "
            f"hold several brands, and {fate}.",
            "State the rule with mixed='spend', or choose another.",
            asked=asked,
        )
    if mixed == "drop":
        parts = parts[~several]
    elif mixed != "split":
        parts = parts.groupby("basket").agg({"choice": "first", "quantity": "sum", "line": "first"})
    if parts.empty:
        raise DataError(f"Every basket in {lines.table.name} holds several brands: none is left.")
    return Purchases(*(parts[name].to_numpy() for name in ("line", "choice", "quantity")))
