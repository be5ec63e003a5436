"""From a logit's parameters to the kernel's columns and back.

A nonlinear term enters the linear kernel as its value and its first and second derivatives, the
last two with no weight in utility. The chain rule then gives the exact gradient and Hessian.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from brandchoice.data.arrays import Floats, Ints
from brandchoice.data.containers.panel import Panel
from brandchoice.data.errors import IdentificationError, listing
from brandchoice.estimation.parameters import Parameter
from brandchoice.estimation.search.newton import Evaluation
from brandchoice.logit.terms.base import Term

_CHUNK_CELLS = 120_000  # purchases by brands; a chunk's terms should stay in the second-level cache


@dataclass(frozen=True, eq=False)
class Block:
    """Where one term stands among the parameters and among the kernel's columns."""

    term: Term
    own: slice  # its nonlinear parameters
    value: slice
    first: slice
    second: slice


@dataclass(frozen=True, eq=False)
class Chunk:
    """Consecutive whole households."""

    panel: Panel
    households: slice
    rows: slice


def chunks_of(panel: Panel) -> list[Chunk]:
    """A division that depends on the panel alone, so that sums are the same on any threads."""
    size = max(_CHUNK_CELLS // len(panel.brands), 1024)
    count = -(-len(panel) // size)
    if count == 1:
        return [Chunk(panel, slice(0, len(panel.households)), slice(0, len(panel)))]
    edges = np.unique(np.searchsorted(panel.starts, np.linspace(0, len(panel), count + 1)))
    return [
        Chunk(panel._view(a, b), slice(a, b), slice(int(panel.starts[a]), int(panel.starts[b])))
        for a, b in pairwise(edges.tolist())
    ]


class Design:
    """The kernel's columns, in order: constants, variables, terms, first and second derivatives.

    Attributes
    ----------
    linear, informative, width
        The number of columns up to the end of the terms, the first derivatives, and all.
    source
        For each linear column, its parameter, or -1 if its coefficient is `preset`.
    slopes
        For each first derivative: its column, its term's value column, and its parameter.
    curves
        For each second derivative: its column, its term's value column, and its two parameters.
    """

    def __init__(
        self, panel: Panel, variables: Sequence[str | Term], base: int | None, offset: str | None
    ) -> None:
        brands = len(panel.brands)
        self.stored = [each for each in variables if isinstance(each, str)]
        self.stored += [] if offset is None else [offset]
        terms = [each for each in variables if isinstance(each, Term)]
        self.extra_from = brands + len(self.stored)
        self.linear = self.extra_from + sum(len(term._columns(panel)) for term in terms)
        self.source: Ints = np.full(self.linear, -1)
        self.preset = np.zeros(self.linear)
        self.preset[self.extra_from - 1] = offset is not None
        parameters: list[Parameter] = []
        placed: list[tuple[Term, slice, slice]] = []
        stored, computed = brands, self.extra_from
        for each in variables:
            if isinstance(each, str):
                self.source[stored], stored = len(parameters), stored + 1
                parameters.append(Parameter(each))
                continue
            names = each._columns(panel)
            value, computed = slice(computed, computed + len(names)), computed + len(names)
            if each.coefficient is None:
                self.source[value] = len(parameters) + np.arange(len(names))
                parameters += map(Parameter, names)
            else:
                self.preset[value] = each.coefficient
            own = [
                Parameter(f"{each.name}.{p.name}", p.start, p.lower, p.upper)
                for p in each.parameters(panel)
            ]
            placed.append((each, slice(len(parameters), len(parameters) + len(own)), value))
            parameters += own
        for j, brand in enumerate(panel.brands):
            if base is not None and j != base:
                self.source[j] = len(parameters)
                parameters.append(Parameter(f"const.{brand}"))
        self.parameters = tuple(parameters)
        names = [each.name for each in parameters]
        if twice := {name for name in names if names.count(name) > 1}:
            raise IdentificationError(
                f"The model has {listing(sorted(twice))} twice. Drop one, or give it another name=."
            )
        self._place_derivatives(placed)

    def _place_derivatives(self, placed: list[tuple[Term, slice, slice]]) -> None:
        sizes = [(own.stop - own.start) * (value.stop - value.start) for _, own, value in placed]
        self.informative = self.linear + sum(sizes)
        self.blocks: list[Block] = []
        slopes: list[tuple[int, ...]] = []
        curves: list[tuple[int, ...]] = []
        for term, own, value in placed:
            first, second = self.linear + len(slopes), self.informative + len(curves)
            for column in range(value.start, value.stop):
                for p in range(own.start, own.stop):
                    slopes.append((self.linear + len(slopes), column, p))
                for p, q in term._pairs(own.stop - own.start):
                    curves.append(
                        (self.informative + len(curves), column, own.start + p, own.start + q)
                    )
            ends = self.linear + len(slopes), self.informative + len(curves)
            self.blocks.append(
                Block(term, own, value, slice(first, ends[0]), slice(second, ends[1]))
            )
        self.slopes, self.curves = slopes, curves
        self.width = self.informative + len(curves)
        self.estimated = np.flatnonzero(self.source >= 0)
        self.is_linear = np.zeros(len(self.parameters), dtype=bool)
        self.is_linear[self.source[self.estimated]] = True

    def coefficients(self, theta: Floats) -> Floats:
        """The weight of each linear column in utility."""
        coefficients = self.preset.copy()
        coefficients[self.estimated] = theta[self.source[self.estimated]]
        return coefficients

    def extra(self, panel: Panel, theta: Floats, width: int) -> Floats:
        """The columns that terms compute, up to column `width`."""
        extra = np.empty((width - self.extra_from, len(panel.brands), len(panel)))
        for block in self.blocks:
            self.write(block, panel, theta, extra)
        return extra

    def write(self, block: Block, panel: Panel, theta: Floats, extra: Floats) -> None:
        """Fill in one term's columns, as far as `extra` has room for them."""
        views = (extra[part] for part in self.places(block))
        block.term._write(panel, theta[block.own].copy(), *views)

    def places(self, block: Block) -> list[slice]:
        """Where a term's values, first and second derivatives stand among the computed columns."""
        parts = block.value, block.first, block.second
        return [slice(each.start - self.extra_from, each.stop - self.extra_from) for each in parts]

    def jacobian(self, coefficients: Floats, width: int) -> Floats:
        """How much of each column the derivative of utility in each parameter holds."""
        jacobian = np.zeros((width, len(self.parameters)))
        jacobian[self.estimated, self.source[self.estimated]] = 1.0
        for column, value, p in self.slopes if width > self.linear else ():
            jacobian[column, p] = coefficients[value]
        return jacobian

    def chain(
        self, value: float, gradient: Floats, information: Floats, theta: Floats
    ) -> Evaluation:
        """The kernel's sums as derivatives in the parameters.

        The Hessian is minus the expected information plus Σ (y - p) ∂²v, the part that Lemma 1 of
        Fader, Lattin and Little takes to be zero.
        """
        coefficients = self.coefficients(theta)
        jacobian = self.jacobian(coefficients, len(information))
        expected = jacobian.T @ information @ jacobian
        hessian = -expected
        if len(gradient) > self.linear:
            for column, of, p in self.slopes:
                if (c := self.source[of]) >= 0:
                    hessian[c, p] += gradient[column]
                    hessian[p, c] += gradient[column]
            for column, of, p, q in self.curves:
                hessian[p, q] += coefficients[of] * gradient[column]
                hessian[q, p] = hessian[p, q]
        return Evaluation(value, gradient[: len(information)] @ jacobian, hessian, expected)
