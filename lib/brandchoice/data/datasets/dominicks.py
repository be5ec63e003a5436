"""Weekly sales at Dominick's Finer Foods, from the R package bayesm.

The James M. Kilts Center, University of Chicago Booth School of Business, offers the Dominick's
data for academic research only, and asks that work which uses them acknowledge the Center.
"""

from dataclasses import replace

import pandas as pd

from brandchoice.data.containers.shares import Shares
from brandchoice.data.datasets.bundled import extract_path
from brandchoice.data.errors import check_count
from brandchoice.data.readers.shares import read_shares

TERMS = (
    "Dominick's data, courtesy of the James M. Kilts Center, University of Chicago Booth School of "
    "Business: for academic research only, with acknowledgement."
)
_MAKERS = {
    "Tropicana": ["Tropicana Premium 64", "Tropicana Premium 96", "Tropicana 64"],
    "Minute Maid": ["Minute Maid 64", "Minute Maid 96"],
    "Dominick's": ["Dominick's 64", "Dominick's 128"],
}


def tuna(weeks: int = 124, *, outside: bool = False) -> Shares:
    """Canned tuna in the Dominick's chain: three brands and a rest, by week.

    The variables are `price` (dollars a can) and `display` (0 to 1). Credit: Chevalier, Kashyap
    and Rossi (2003). The Kilts Center (Chicago Booth) offers the data for academic research only,
    with acknowledgement. See `provenance("tuna")`.

    Parameters
    ----------
    weeks
        How many of the 338 to take. The first 210 are consecutive; later gaps are skipped.
    outside
        Add an outside good: customer visits less cans sold.
    """
    frame = pd.read_csv(extract_path("tuna"))
    last = frame["week"].unique()[check_count("weeks", weeks, 2, frame["week"].nunique()) - 1]
    frame = frame[frame["week"] <= last].drop(columns=[] if outside else ["customers"])
    keep = ["Star Kist", "Chicken of the Sea", "Bumble Bee Chunk"]
    shares = read_shares(
        frame, keep=keep, gaps="skip", market_size="customers" if outside else None
    )
    return replace(shares, notes=(TERMS, *shares.notes))


def store_orange_juice(store: int = 54) -> Shares:
    """Refrigerated orange juice in one Dominick's store: three makers and a rest, for 121 weeks.

    The stores are 54, 101, 122, 124 and 132. Shares are of ounces. The variables are `price`
    (dollars for 64 ounces) and `feature` (0 to 1). Credit: Montgomery (1997). The Kilts Center
    (Chicago Booth) offers the data for academic research only, with acknowledgement. See
    `provenance("store_orange_juice")`.
    """
    frame = pd.read_csv(extract_path("store_orange_juice"))
    shares = read_shares(frame, store=store, keep=_MAKERS)
    return replace(shares, notes=(TERMS, *shares.notes))
