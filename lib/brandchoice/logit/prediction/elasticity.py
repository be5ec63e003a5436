"""How utilities respond to a variable, through every term that uses it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from brandchoice.data.arrays import Bools, Floats, Ints
from brandchoice.data.containers.panel import Panel
from brandchoice.data.errors import DataError
from brandchoice.data.names import key
from brandchoice.estimation.binding import STEP, log_slope
from brandchoice.logit.design import Chunk
from brandchoice.logit.utility import Utility


class Slopes:
    """The derivatives of utility in the log of one variable, which changes at some `rows`.

    Any term may use the variable, for any brand and with any delay, so the terms' derivatives are
    central differences. At a kink, that is the mean of the slopes on its two sides.
    """

    def __init__(
        self, utility: Utility, rows: Ints, variable: str, lasting: bool, logged: bool
    ) -> None:
        self.utility, self.design, self.lasting, self.logged = (
            utility,
            utility.design,
            lasting,
            logged,
        )
        self.slot = utility.panel._slot(variable)
        for term in (block.term for block in self.design.blocks):
            if key(variable) in map(key, term._stepped()):
                raise DataError(
                    f"{term.name!r} jumps as {variable!r} changes, so there is no elasticity. "
                    "Compare two scenarios with shares(..., versus=...)."
                )
        self.moved = np.zeros(len(utility.panel), dtype=bool)
        self.moved[rows] = True

    def uses_variable(self, theta: Floats) -> bool:
        """Whether utility depends on the variable at all."""
        if self.slot in self.utility.slots:
            return True
        for chunk in self.utility.chunks:
            stack = chunk.panel.stack.copy()
            stack[self.slot] = 1.5 * stack[self.slot] + chunk.panel.available.T
            both = chunk.panel, replace(chunk.panel, stack=stack)
            try:
                before, after = (self.design.extra(p, theta, self.design.linear) for p in both)
            except DataError:  # the change took a formula out of its domain
                return True
            if not np.array_equal(before, after):
                return True
        return False

    def __call__(self, chunk: Chunk, brand: int, theta: Floats) -> Floats:
        """The derivative of every utility in the log of one brand's variable, by purchase."""
        panel, moved = chunk.panel, self.moved[chunk.rows]
        slope = np.zeros(panel.available.shape)
        if self.design.blocks:
            if self.lasting:
                slope = self._through_terms(panel, moved, brand, theta)
            else:
                for rows, values in self._at_one_purchase(panel, moved, brand, theta):
                    slope[rows] = values
        stored = self.design.coefficients(theta)[len(panel.brands) : self.design.extra_from]
        direct = stored[self.utility.slots == self.slot].sum()
        slope[:, brand] += direct * log_slope(panel, self.slot, brand, self.logged)
        return slope

    def _at_one_purchase(
        self, panel: Panel, moved: Bools, brand: int, theta: Floats
    ) -> Iterator[tuple[Bools | np.ndarray, Floats]]:
        """The slope at each purchase when only that purchase's variable changes.

        Odd purchases move, then even ones, which settles it if no other purchase notices. If a term
        does remember the variable, every household's first purchase moves, then every second one,
        and so on, which costs a pass for each turn of the longest history.
        """
        turn = panel.turn
        halves = [moved & (turn % 2 == odd) for odd in (0, 1)]
        slopes = [self._through_terms(panel, half, brand, theta) for half in halves]
        firsts = [moved & (turn == turn[moved].min())] if moved.any() else []
        checks = [*slopes, *(self._through_terms(panel, each, brand, theta) for each in firsts)]
        if not any(s[~rows].any() for s, rows in zip(checks, [*halves, *firsts], strict=True)):
            yield from ((half, s[half]) for half, s in zip(halves, slopes, strict=True))
            return
        owner = panel.owner
        for now in np.unique(turn[moved]):
            at = moved & (turn == now)
            buying = np.zeros(len(panel.households), dtype=bool)
            buying[owner[at]] = True
            rows = np.flatnonzero((turn <= now) & buying[owner])
            yield at, self._through_terms(panel._take(rows), at[rows], brand, theta)[at[rows]]

    def _through_terms(self, panel: Panel, moved: Bools, brand: int, theta: Floats) -> Floats:
        design, ends = self.design, []
        for step in (STEP, -STEP):
            stack = panel.stack.copy()
            stack[self.slot, brand] += (
                step * moved * log_slope(panel, self.slot, brand, self.logged)
            )
            ends.append(design.extra(replace(panel, stack=stack), theta, design.linear))
        coefficients = design.coefficients(theta)[design.extra_from :]
        slope = np.tensordot(coefficients, ends[0] - ends[1], 1).T / (2 * STEP)
        return np.where(panel.available, slope, 0.0)
