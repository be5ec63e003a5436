"""Three scanner panels of Jain, Vilcassim and Chintagunta (1994), from the R package Ecdat."""

from dataclasses import replace

from brandchoice.data.containers.panel import Panel
from brandchoice.data.datasets.bundled import extract_path
from brandchoice.data.readers.panel import read_panel


def cracker() -> Panel:
    """Saltine crackers: 3,292 purchases of four brands by 136 households, without dates.

    The variables are `price` (it seems in cents a pack), `feat` and `disp`. Credit: Jain,
    Vilcassim and Chintagunta (1994); Paap and Franses (2000). See `provenance("cracker")`.
    """
    return read_panel(extract_path("cracker"))


def catsup() -> Panel:
    """Catsup: 2,798 purchases of four items by 300 households, without dates.

    The variables are `price` (it seems in cents an ounce), `feat` and `disp`. The attributes
    `maker` and `size` come from the items' names. Credit: Jain, Vilcassim and Chintagunta (1994).
    See `provenance("catsup")`.
    """
    panel = read_panel(extract_path("catsup"))
    makers, sizes = zip(*((item[:-2], item[-2:]) for item in panel.brands), strict=True)
    return replace(panel, attributes={"maker": makers, "size": sizes})


def yogurt() -> Panel:
    """Yogurt: 2,412 purchases of four brands by 100 households, without dates.

    The variables are `price` (it seems in cents an ounce) and `feat`. Credit: Jain, Vilcassim and
    Chintagunta (1994). See `provenance("yogurt")`.
    """
    return read_panel(extract_path("yogurt"))
