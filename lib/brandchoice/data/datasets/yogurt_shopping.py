"""Grocery trips and their yogurt purchases, from Complete Journey."""

from brandchoice.data.containers.trips import Trips
from brandchoice.data.datasets.bundled import extract_path
from brandchoice.data.readers.trips import read_trips


def yogurt_trips() -> Trips:
    """A year of shopping trips, with the six-ounce cups of yogurt bought from three makers.

    The variables are `price`, in dollars a cup, and `promotion`. Credit: 84.51°, Complete Journey.
    The R package presents these data as real household transactions. The README of the Python
    package, from which the extract was built, calls them simulated and not for academic research.
    See `provenance("yogurt_trips")`.
    """
    return read_trips(extract_path("yogurt_trips"))
