"""Which brands share a nest, and which nests have a dissimilarity."""

from collections.abc import Mapping, Sequence

import numpy as np

from brandchoice.data.arrays import Floats
from brandchoice.data.containers.panel import Panel
from brandchoice.data.errors import DataError, IdentificationError, listing
from brandchoice.data.names import position
from brandchoice.estimation.parameters import Parameter
from brandchoice.logit.terms.loyalty import Loyalty

LEAST, MOST = 0.01, 100.0


class Nests:
    """A division of a panel's brands.

    Attributes
    ----------
    brands, of_brand
        Each nest's brands by its name, and each brand's nest as a position.
    parameters
        The dissimilarities. A nest of one brand has none, as it would change nothing.
    spread
        Which parameter is each nest's dissimilarity: nests by parameters.
    """

    def __init__(
        self, panel: Panel, nests: str | Mapping[str, Sequence[str]], common: bool
    ) -> None:
        self.brands = (
            _by_attribute(panel, nests) if isinstance(nests, str) else _named(panel, nests)
        )
        place = {brand: m for m, own in enumerate(self.brands.values()) for brand in own}
        self.of_brand = np.array([place[brand] for brand in panel.brands])
        several = np.bincount(self.of_brand) > 1
        if len(several) < 2 or not several.any():
            raise IdentificationError(
                "A nested logit needs two or more nests, and two or more brands in one of them."
            )
        names = [f"dissimilarity.{name}" for name, own in self.brands.items() if len(own) > 1]
        spread = several[:, None] if common else np.eye(len(several))[:, several]
        self.spread: Floats = spread.astype(np.float64)
        names = ["dissimilarity"] if common else names
        self.parameters = tuple(Parameter(name, 1.0, LEAST, MOST) for name in names)

    def lambdas(self, theta: Floats) -> Floats:
        """Every nest's dissimilarity, from parameters that end with these."""
        return np.where(self.spread.any(axis=1), self.spread @ theta[-len(self.parameters) :], 1.0)


def _by_attribute(panel: Panel, attribute: str) -> dict[str, tuple[str, ...]]:
    levels = list(Loyalty(by=attribute)._levels(panel))
    if tuple(levels) not in map(tuple, panel.attributes.values()):  # numbers
        levels = [level.removesuffix(".0") for level in levels]
    pairs = list(zip(panel.brands, levels, strict=True))
    return {level: tuple(brand for brand, own in pairs if own == level) for level in levels}


def _named(panel: Panel, nests: Mapping[str, Sequence[str]]) -> dict[str, tuple[str, ...]]:
    if not isinstance(nests, Mapping):
        raise TypeError('nests is an attribute, or brands by nest, as in {"national": [...], ...}.')
    found = {}
    for name, own in nests.items():
        listed = [own] if isinstance(own, str) else own
        found[str(name)] = tuple(panel.brands[position(b, panel.brands, "brand")] for b in listed)
    every = [brand for own in found.values() for brand in own]
    if empty := [name for name, own in found.items() if not own]:
        raise DataError(f"The nest {listing(empty)} has no brand.")
    if twice := [brand for brand in panel.brands if every.count(brand) > 1]:
        raise DataError(f"{listing(twice)}: listed more than once. A brand has one nest.")
    if missing := [brand for brand in panel.brands if brand not in every]:
        raise DataError(f"{listing(missing)}: in no nest. A brand may have a nest of its own.")
    return found
