"""Other data for a fitted model: held-out households, changed prices, or next purchases."""

from collections.abc import Sequence

from brandchoice.data.files import Source
from brandchoice.data.panel import Panel
from brandchoice.data.read_panel import read_panel


def as_panel(data: Panel | Source, brands: Sequence[str], scenario: bool = False) -> Panel:
    """Data as a panel with a fitted model's brands, in its order."""
    if not isinstance(data, Panel):
        data = read_panel(data, brands=brands, scenario=scenario)
    return data._with_brands(brands)
