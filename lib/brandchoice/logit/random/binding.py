"""A mixed logit bound to data. One member is a draw of every household's plain parameters."""

from typing import Any, Self

import numpy as np
from scipy.special import log_softmax, logsumexp, softmax

from brandchoice.data.arrays import Bools, Floats, Ints
from brandchoice.data.containers.panel import Panel
from brandchoice.estimation.binding import Response, unused
from brandchoice.logit.binding import LogitBinding
from brandchoice.logit.design import Chunk
from brandchoice.logit.engine import Engine
from brandchoice.logit.prediction.elasticity import Slopes
from brandchoice.logit.random.centres import Centres
from brandchoice.logit.random.engine import MixedEngine


class HouseholdEngine(Engine):
    """The logit link where `theta` has a row for each household, at its place in `rows`."""

    def __init__(self, plain: Engine, rows: Ints | None = None) -> None:
        super().__init__(plain.design, plain.panel, plain.counted, plain.threads)
        self.rows = np.arange(len(self.panel.households)) if rows is None else rows

    def on(self, panel: Panel, counted: Bools) -> Self:
        """On some of the panel's households."""
        rows = self.rows[self.panel.households.get_indexer(panel.households)]
        return type(self)(Engine(self.design, panel, counted, self.threads), rows)

    def probabilities(self, theta: Floats) -> Floats:
        return np.asarray(softmax(self._utilities(theta), axis=0).T)

    def loglikes(self, theta: Floats) -> Floats:
        logs = log_softmax(self._utilities(theta), axis=0)
        return np.where(self.counted, logs[self.panel.choice, np.arange(len(self.panel))], 0.0)

    def inclusive_values(self, theta: Floats) -> Floats:
        return np.asarray(logsumexp(self._utilities(theta), axis=0))

    def coefficients(self, theta: Floats, chunk: Chunk) -> Floats:
        """The weight of each linear column at each of a chunk's purchases."""
        design, own = self.design, theta[self.rows[chunk.households]].T
        beta = np.where(design.source[:, None] >= 0, own[design.source], design.preset[:, None])
        return np.repeat(beta, chunk.panel.lengths, axis=1)

    def _utilities(self, theta: Floats) -> Floats:
        parts, brands = [], len(self.panel.brands)
        for chunk in self.chunks:
            beta = self.coefficients(theta, chunk)
            utility, columns = beta[:brands], self.utility.columns(chunk, theta[0])
            for coefficient, column in zip(beta[brands:], columns, strict=True):
                utility += coefficient * column
            parts.append(np.where(chunk.panel.available.T, utility, -np.inf))
        return np.concatenate(parts, axis=1)


class MixedBinding(LogitBinding):
    """`mixed` is the mixed logit on the binding's own panel."""

    engine: HouseholdEngine

    def __init__(self, plain: LogitBinding, mixed: MixedEngine) -> None:
        fitted: Any = plain.fitted
        if fitted is not None:
            source, rows = plain.joined.source, np.zeros(len(fitted.panel.households), dtype=int)
            rows[fitted.panel.owner[source[source >= 0]]] = plain.panel.owner[source >= 0]
            fitted = LogitBinding(fitted.joined, HouseholdEngine(fitted.engine, rows))
        super().__init__(plain.joined, HouseholdEngine(plain.engine), fitted)
        self.mixed = mixed
        self._centres: Centres | None = None

    def centres(self, theta: Floats) -> Centres:
        """Found once, at the estimates, so that predictions are smooth in the parameters."""
        if self._centres is None:
            self._centres = self.mixed.centres(theta)
        return self._centres

    def response(self, variable: str, lasting: bool, logged: bool, theta: Floats) -> Response:
        engine, design = self.engine, self.engine.design
        slopes = Slopes(engine.utility, self.rows, variable, lasting, logged)
        if not slopes.uses_variable(theta[0]):
            raise unused(variable)
        brands = range(len(self.panel.brands))
        kept: dict[bytes, list[dict[int, Floats]]] = {}

        def by_column(own: Floats) -> list[dict[int, Floats]]:
            """For each chunk, the slopes that a unit of each coefficient adds; -1 has the rest."""
            nothing = np.where(design.is_linear, 0.0, own)
            if (key := nothing.tobytes()) not in kept:
                kept.clear()
                kept[key] = [_unit_slopes(engine, slopes, c, nothing) for c in engine.chunks]
            return kept[key]

        def change(theta: Floats, weight: Floats) -> Floats:
            p, total = engine.probabilities(theta), np.zeros((len(brands), len(brands)))
            for chunk, units in zip(engine.chunks, by_column(theta[0]), strict=True):
                beta, own = engine.coefficients(theta, chunk), p[chunk.rows]
                slope = sum(each * (beta[c, :, None] if c >= 0 else 1) for c, each in units.items())
                for brand in brands:
                    moved = engine.probability_slopes(theta, own, np.asarray(slope)[brand])
                    total[brand] += weight[chunk.rows] @ moved
            return total

        return change


def _unit_slopes(
    engine: Engine, slopes: Slopes, chunk: Chunk, nothing: Floats
) -> dict[int, Floats]:
    design, brands = engine.design, len(engine.panel.brands)

    def at(theta: Floats) -> Floats:
        return np.array([slopes(chunk, brand, theta) for brand in range(brands)])

    found = {-1: at(nothing)}
    for column in design.estimated[design.estimated >= brands]:
        unit = nothing + (np.arange(len(nothing)) == design.source[column])
        if (added := at(unit) - found[-1]).any():
            found[int(column)] = added
    return found
