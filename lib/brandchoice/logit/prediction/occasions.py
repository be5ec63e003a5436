"""The purchases that a prediction covers, and their utilities."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from brandchoice.data.arrays import Floats, Ints
from brandchoice.data.containers.panel import Panel
from brandchoice.data.errors import DataError
from brandchoice.data.files.read import TableLike
from brandchoice.logit.engine import Engine

if TYPE_CHECKING:
    from brandchoice.logit.result import LogitResult

_CELLS = 2_000_000  # of the utilities' derivatives, to hold at once


@dataclass(frozen=True, eq=False)
class Occasions:
    """A scenario under a fitted model.

    Attributes
    ----------
    engine
        Covers the scenario, and any earlier purchases that its terms need.
    rows, index
        Where the scenario's purchases stand in the engine's panel, and their labels.
    weight
        The part of the market that each purchase of the engine's panel makes up. It sums to 1.
    """

    engine: Engine
    rows: Ints
    index: pd.MultiIndex
    weight: Floats

    @classmethod
    def of(cls, result: "LogitResult", data: Panel | TableLike | None) -> "Occasions":
        """The fitted purchases count as in the likelihood, at any prices; others count equally."""
        model = result.model
        engine, where, index = model._scenario(data)
        rows, weight = np.arange(len(engine.panel))[where], np.zeros(len(engine.panel))
        fitted = data is None or index.equals(model.panel.index)
        weight[rows] = result._weights[model.panel.owner] * model._engine.counted if fitted else 1.0
        return cls(engine, rows, index, weight / weight.sum())

    def shares(self, theta: Floats) -> Floats:
        """The market shares at given parameters."""
        return np.asarray(self.weight @ self.engine.probabilities(theta))

    def utilities(self, theta: Floats) -> Iterator[tuple[Ints, Floats, Floats]]:
        """The scenario in pieces: rows of the engine's panel, utilities, and their derivatives.

        A brand that is not on offer has a utility of minus infinity.
        """
        wanted = np.zeros(len(self.weight), dtype=bool)
        wanted[self.rows] = True
        design = self.engine.design
        step = max(_CELLS // (len(self.engine.panel.brands) * design.informative), 1)
        for chunk in self.engine.chunks:
            part = Engine(design, chunk.panel, wanted[chunk.rows], 1)
            for start in range(0, len(chunk.panel), step):
                piece = slice(start, start + step)
                if not (kept := part.counted[piece]).any():
                    continue
                values, slopes = part.utility_gradient(theta, piece)
                offered = chunk.panel.available[piece]
                if (bad := offered & kept[:, None] & ~np.isfinite(values)).any():
                    row, brand = np.argwhere(bad)[0]
                    place = chunk.panel._place(start + row, brand)
                    raise DataError(f"The utility is not finite for {place}.")
                yield (
                    chunk.rows.start + start + np.flatnonzero(kept),
                    np.ascontiguousarray(np.where(offered, values, -np.inf)[kept]),
                    np.where(offered[:, :, None], slopes, 0.0)[kept],
                )
