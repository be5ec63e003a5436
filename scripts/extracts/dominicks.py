"""Weekly tuna and orange juice sales at Dominick's, from Debian's build of bayesm.

It needs `apt-get` and `dpkg-deb`, but neither root nor R.
"""

import subprocess
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import rdata

from extracts.record import Provenance, write_extract

LICENCE = (
    "GPL-2.0-or-later, as bayesm. The James M. Kilts Center, University of Chicago Booth School of "
    "Business, offers the Dominick's data for academic research only, with acknowledgement."
)
TUNA = [
    "Star Kist",
    "Chicken of the Sea",
    "Bumble Bee Solid",
    "Bumble Bee Chunk",
    "Geisha",
    "Bumble Bee Large",
    "HH Chunk Lite",
]
JUICE = [
    "Tropicana Premium 64",
    "Tropicana Premium 96",
    "Florida's Natural 64",
    "Tropicana 64",
    "Minute Maid 64",
    "Minute Maid 96",
    "Citrus Hill 64",
    "Tree Fresh 64",
    "Florida Gold 64",
    "Dominick's 64",
    "Dominick's 128",
]


def build() -> None:
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["apt-get", "download", "r-cran-bayesm"], cwd=folder, check=True)
        package = next(Path(folder).glob("*.deb"))
        subprocess.run(["dpkg-deb", "-x", package, folder], check=True)
        data = Path(folder, "usr/lib/R/site-library/bayesm/data")
        origin = f"the R package bayesm, from Debian's r-cran-bayesm {package.name.split('_')[1]}"
        _tuna(_read(data, "tuna"), origin)
        _juice(_read(data, "orangeJuice")["yx"], origin)


def _read(folder: Path, name: str) -> Any:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Unknown encoding")
        return rdata.read_rda(folder / f"{name}.rda")[name]


def _tuna(source: pd.DataFrame, origin: str) -> None:
    parts = [
        pd.DataFrame(
            {
                "week": source["WEEK"].astype(int),
                "brand": name,
                "sales": source[f"MOVE{j}"].astype(int),
                "price": np.exp(source[f"LPRICE{j}"].to_numpy(float)).round(8),
                "display": source[f"NSALE{j}"].round(8),
                "customers": source["FULLCUST"].astype(int),
            }
        )
        for j, name in enumerate(TUNA, 1)
    ]
    record = Provenance(
        title="Weekly sales of canned tuna in the Dominick's chain",
        origin=f"tuna in {origin}",
        credit="Chevalier, Kashyap and Rossi (2003), American Economic Review 93(1), 15-37; "
        "the James M. Kilts Center, University of Chicago Booth School of Business",
        licence=LICENCE,
        units="Sales are cans, and price is dollars a can. Display is a measure of activity from 0 "
        "to 1. Customers are the week's visits to the chain.",
        changes=[
            "The table is made long, with the brands' names from the package's manual.",
            "Log prices are turned into prices. Prices and display are rounded to eight decimals.",
            "Wholesale prices are left out.",
        ],
        faults=[
            "The 338 weeks run from 1 to 398, with gaps after the first 210.",
            "The seven items are not the whole category, and Bumble Bee Large is a larger can.",
        ],
    )
    write_extract("tuna", pd.concat(parts).sort_values("week", kind="stable"), record)


def _juice(source: pd.DataFrame, origin: str) -> None:
    rows = source.groupby("store")["week"].transform("size")
    full = source[rows == len(JUICE) * source["week"].nunique()]
    item = full["brand"].to_numpy(int) - 1
    prices = full[[f"price{j + 1}" for j in range(len(JUICE))]].to_numpy(float)
    frame = pd.DataFrame(
        {
            "store": full["store"].to_numpy(int),
            "week": full["week"].to_numpy(int),
            "brand": np.array(JUICE)[item],
            "sales": np.exp(full["logmove"].to_numpy(float)).round().astype(int),
            "price": (64 * prices[np.arange(len(full)), item]).round(4),
            "feature": full["feat"].to_numpy(float).round(6),
        }
    )
    record = Provenance(
        title="Weekly sales of refrigerated orange juice in five Dominick's stores",
        origin=f"orangeJuice in {origin}",
        credit="Montgomery (1997), Marketing Science 16(4), 315-337; "
        "the James M. Kilts Center, University of Chicago Booth School of Business",
        licence=LICENCE,
        units="Sales are ounces, and price is dollars for 64 ounces. Feature runs from 0 to 1. "
        "The number in an item's name is its size in ounces.",
        changes=[
            "Only the stores with all 121 weeks are kept.",
            "Log sales are turned into whole ounces. Each item's own price is multiplied by 64.",
            "Coupons, profit and the stores' demographics are left out.",
        ],
        faults=["The stores share the chain's promotions, so they are not independent markets."],
    )
    frame = frame.sort_values(["store", "week"], kind="stable")
    write_extract("store_orange_juice", frame, record, zipped=True)
