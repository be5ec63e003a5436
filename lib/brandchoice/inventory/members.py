"""A fit of `InventoryChoice`, with or without latent segments, in one form."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from brandchoice.data.arrays import Floats
from brandchoice.data.containers.trips import Trips
from brandchoice.data.files.read import TableLike
from brandchoice.estimation.result import Result
from brandchoice.estimation.segments.result import SegmentResult
from brandchoice.inventory.model import InventoryChoice


@dataclass(frozen=True, eq=False)
class Members:
    """The model of one segment, each segment's parameters and size, and the households' weights."""

    model: InventoryChoice
    thetas: Floats
    sizes: Floats
    weights: Floats

    @classmethod
    def of(cls, fit: Result[Any], data: Trips | TableLike | None = None) -> "Members":
        if isinstance(fit, SegmentResult):
            model, thetas, sizes = (
                fit.model.model,
                fit.by_segment.to_numpy().T,
                fit.sizes.to_numpy(),
            )
        elif isinstance(fit, Result):
            model, thetas, sizes = fit.model, fit.params.to_numpy()[None], np.ones(1)
        if not (isinstance(fit, Result) and isinstance(model, InventoryChoice)):
            raise TypeError("This needs a fit of InventoryChoice, with or without LatentSegments.")
        if data is None:
            return cls(model, thetas.copy(), sizes, fit._weights)
        other = model._on(data)
        return cls(other, thetas.copy(), sizes, other._weights(None))

    def posterior(self) -> Floats:
        """Each household's membership given all its trips, segments by households."""
        parts = self.model._many_contributions(self.thetas, False)
        return self._normalised(np.array([values for values, _ in parts]))

    def so_far(self) -> Floats:
        """Membership on each trip given only the household's earlier trips, segments by trips."""
        engine, counts = self.model._engine, self.model._counts
        values = np.array([engine.by_trip(theta)[0] for theta in self.thetas])
        before = values.cumsum(axis=1) - values
        return self._normalised(before - before[:, np.repeat(counts.cumsum() - counts, counts)])

    def _normalised(self, llfs: Floats) -> Floats:
        joint = llfs + np.log(self.sizes)[:, None]
        return np.asarray(np.exp(joint - np.logaddexp.reduce(joint, axis=0)))
