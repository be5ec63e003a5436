"""Gains and losses against a reference price that is built from the prices seen before."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from brandchoice.data.arrays import Bools, Floats, Ints
from brandchoice.data.containers.panel import Panel
from brandchoice.data.storable import storable
from brandchoice.estimation.compiled import compiled
from brandchoice.estimation.parameters import Parameter
from brandchoice.logit.terms.base import Term

#: A gap below this share of the price is rounding, and counts as neither a gain nor a loss.
_ROUNDING = 1e-12


class ReferenceTerm(Term):
    """Gain max(R - P, 0) and loss max(P - R, 0): equations 3.9 and 3.10 of van Oest (2005).

    A brand's reference price R changes only at purchases where the brand was on offer. There is
    neither gain nor loss until the household has seen it once.
    """

    price: str
    symmetric: bool

    def _smoothing(self, theta: Floats) -> float:
        return float(theta[0]) if len(theta) else 0.0

    def _reach(self, theta: Floats) -> float:
        """After how many sightings of a brand an earlier price no longer matters."""
        smoothing = self._smoothing(theta)
        if not 0 < smoothing < 1:
            return math.inf if smoothing else 1.0
        return 1 + math.log(_ROUNDING) / math.log(smoothing)

    def _bind(self, panel: Panel) -> Term:
        panel._slot(self.price)
        return self

    def _columns(self, panel: Panel) -> list[str]:
        if self.symmetric:
            return [self.name]
        prefix = "" if self.name == "reference" else f"{self.name}."
        return [f"{prefix}gain", f"{prefix}loss"]

    def _write(
        self, panel: Panel, theta: Floats, value: Floats, first: Floats, second: Floats
    ) -> None:
        price, offered = panel[self.price].T, panel.available.T
        _gaps(price, offered, panel.starts, self._smoothing(theta), value, first, second)


@storable
@dataclass(frozen=True)
class PreviousPrice(ReferenceTerm):
    """Gains and losses against the brand's price at the household's previous purchase.

    The coefficients are `gain` and `loss`. Both variables are positive, so loss aversion shows as
    a `loss` that is negative and larger in size than `gain`.

    Parameters
    ----------
    price
        The price's name in the panel.
    symmetric
        Make the single variable R - P, whose coefficient `reference` is `gain` and minus `loss`.
    name
        Another name than "reference" gives the coefficients `name.gain` and `name.loss`.
    """

    price: str = "price"
    symmetric: bool = False
    name: str = "reference"


@storable
@dataclass(frozen=True)
class ReferencePrice(ReferenceTerm):
    """Gains and losses against an exponentially smoothed average of the prices seen before.

    R(t) = λ R(t-1) + (1 - λ) P(t-1), starting from the first price seen. The coefficients are
    `gain` and `loss`, and λ is `reference.smoothing`. At λ = 0 this is `PreviousPrice`.

    Parameters
    ----------
    price, symmetric, name
        As in `PreviousPrice`.
    smoothing
        Where the search for λ starts. To hold λ, use `fit(fixed={"reference.smoothing": 0.5})`.
    """

    price: str = "price"
    smoothing: float = 0.5
    symmetric: bool = False
    name: str = "reference"

    def __post_init__(self) -> None:
        # As λ moves, gains turn into losses, and at each such λ the likelihood has a corner.
        object.__setattr__(self, "_has_corners", not self.symmetric)

    def parameters(self, panel: Panel) -> Sequence[Parameter]:
        return [Parameter("smoothing", self.smoothing, 0.0, 1.0)]


@compiled(error_model="numpy")
def _gaps(
    price: Floats,
    offered: Bools,
    starts: Ints,
    smoothing: float,
    value: Floats,
    first: Floats,
    second: Floats,
) -> None:
    """R - P and its two derivatives in λ: in one column, or split into gain and loss."""
    for h in range(len(starts) - 1):
        for j in range(len(price)):
            reference, slope, curve, seen = 0.0, 0.0, 0.0, False
            for t in range(starts[h], starts[h + 1]):
                if offered[j, t] and not seen:
                    reference, seen = price[j, t], True
                gap = reference - price[j, t] if offered[j, t] else 0.0
                gap = gap if abs(gap) > _ROUNDING * abs(reference) else 0.0
                # With no gap, the side is the one to which λ can move: up, unless it is 1.
                side = gap if gap != 0 else slope if smoothing < 1 else -slope
                for column in range(len(value)):
                    sign = 1.0 - 2.0 * column
                    sign = sign if len(value) == 1 or sign * side > 0 else 0.0
                    value[column, j, t] = sign * gap + 0.0
                    if len(first):
                        first[column, j, t] = sign * slope
                    if len(second):
                        second[column, j, t] = sign * curve
                if offered[j, t]:
                    curve = smoothing * curve + 2 * slope
                    slope = smoothing * slope + gap
                    reference = price[j, t] + smoothing * gap
