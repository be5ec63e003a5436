"""Purchase histories reduced to one brand against the rest."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from brandchoice.data.arrays import Bools, Floats, Ints
from brandchoice.data.containers.panel import Panel, starts_of
from brandchoice.data.errors import IdentificationError
from brandchoice.learning.kernel import likelihoods, product_jets

_CODED = 62  # histories up to this long fit in one integer
_WORK = 5_000_000  # squared lengths in one call of the kernel, so that Ctrl-C is heard
#: The kernel's steps in floor, ceiling and λ: the first is (1 - floor)(1 - λ).
_STEPS = np.array([[-1, 0, -1], [1, 0, -1], [0, -1, -1], [0, 1, -1], [0, 0, 1]], dtype=np.int64)


@dataclass(frozen=True, eq=False)
class Histories:
    """Household h's purchases are `bought[starts[h]:starts[h + 1]]`, oldest first."""

    bought: Bools
    starts: Ints

    @classmethod
    def of(cls, panel: Panel, brand: int, rows: Bools) -> "Histories":
        """Some of a panel's purchases. Every household stays, if only with an empty history."""
        lengths = np.add.reduceat(rows, panel.starts[:-1], dtype=np.int64)
        return cls(panel.choice[rows] == brand, starts_of(lengths))

    @property
    def lengths(self) -> Ints:
        return np.diff(self.starts)

    @property
    def owner(self) -> Ints:
        return np.repeat(np.arange(len(self.starts) - 1), self.lengths)

    @property
    def turn(self) -> Ints:
        return np.arange(len(self.bought)) - np.repeat(self.starts[:-1], self.lengths)

    def head(self, purchases: int) -> "Histories":
        """Each household's first purchases."""
        lengths = np.minimum(self.lengths, purchases)
        return Histories(self.bought[self.turn < purchases], starts_of(lengths))

    def block(self, purchases: int) -> tuple[Bools, Ints]:
        """The first purchases of the households that made so many, a row each; and who they are."""
        who = np.flatnonzero(self.lengths >= purchases)
        return self.bought[self.starts[who, None] + np.arange(purchases)], who

    def distinct(self) -> tuple["Histories", Ints]:
        """The different histories, and which of them each household has."""
        lengths, owner, turn = self.lengths, self.owner, self.turn
        codes = 1 << np.minimum(lengths, _CODED)
        np.add.at(codes, owner, self.bought.astype(np.int64) << np.minimum(turn, _CODED - 1))
        codes = np.where(lengths > _CODED, -np.arange(len(lengths)), codes)
        _, first, which = np.unique(codes, return_index=True, return_inverse=True)
        starts = starts_of(lengths[first])
        rows = np.repeat(self.starts[first] - starts[:-1], lengths[first]) + np.arange(starts[-1])
        return Histories(self.bought[rows], starts), which

    def likelihoods(
        self, theta: Floats, weights: Floats | None = None, prefixes: bool = False
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """`kernel.likelihoods`, a stretch of households at a time, with the full Hessian."""
        count, theta = len(self.starts) - 1, np.array(theta, dtype=np.float64)
        weights = np.zeros(count) if weights is None else weights
        steps = product_jets(_STEPS, theta)
        stretch = np.cumsum((self.lengths + 1) ** 2) // _WORK
        cuts = [0, *(np.flatnonzero(np.diff(stretch)) + 1), count]
        parts = [
            likelihoods(self.bought, self.starts[a : b + 1], weights[a:b], theta, steps, prefixes)
            for a, b in pairwise(cuts)
        ]
        values, scores, upcoming = (np.concatenate([p[i] for p in parts]) for i in range(3))
        upper = sum((part[3] for part in parts), np.zeros((5, 5)))
        return values, scores, upcoming, upper + upper.T - np.diag(upper.diagonal())

    def check_switching(self, weights: Floats, brand: str) -> None:
        """Refuse histories in which nothing can be seen of learning."""
        used = np.repeat(weights > 0, self.lengths)
        bought = self.bought[used]
        if bought.all() or not bought.any():
            raise IdentificationError(
                f"{brand!r} is {'always' if bought.any() else 'never'} chosen in the purchases "
                "that are used, so its learning has no estimate. Name another with brand=."
            )
        if not (used & (self.turn > 0) & (self.bought != np.roll(self.bought, 1))).any():
            raise IdentificationError(
                f"No household switches to or from {brand!r} in the purchases that are used, so "
                "'retention' has no estimate."
            )


def contested(panel: Panel, brand: int) -> Bools:
    """The purchases at which both the brand and a rival were on offer."""
    return np.asarray(panel.available[:, brand] & (panel.available.sum(axis=1) > 1))
