"""The two small data sets on which van Oest (2005, chapter 5) tries his samplers."""

import pandas as pd

from brandchoice.data.datasets.bundled import extract_path


def stack_loss() -> pd.DataFrame:
    """21 days of a plant that oxidises ammonia: its `stack_loss`, and three operating conditions.

    Those are `air_flow`, `water_temperature` and `acid_concentration`. Credit: Brownlee (1965).
    See `provenance("stack_loss")`.
    """
    return pd.read_csv(extract_path("stack_loss"), dtype=float)


def gnp() -> pd.Series:
    """US real GNP by quarter, 1959 to 2001, in billions of chained 1996 dollars.

    Credit: US Bureau of Economic Analysis, through Shumway and Stoffer's astsa. See
    `provenance("gnp")`.
    """
    table = pd.read_csv(extract_path("gnp"))
    return table["gnp"].set_axis(pd.PeriodIndex(table["quarter"], freq="Q"))
