"""From the parameters of a mixed logit to each household's coefficients.

Each column of the design has a *latent* value, a = mean + L η, where η is standard normal. A taste
is a, exp(a) or -exp(a). A coefficient is its taste or, in willingness-to-pay space, its taste times
minus the coefficient of price.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from brandchoice.data.arrays import Bools, Floats, Ints
from brandchoice.data.errors import check_option, suggestion
from brandchoice.estimation.parameters import Parameter
from brandchoice.logit.design import Design

SIGNS = {"normal": 0.0, "lognormal": 1.0, "-lognormal": -1.0}


class Layout(NamedTuple):
    """The specification, as the kernels take it. Columns are those of `Design`."""

    random: Ints  # the column of each random taste
    signs: Floats  # for each linear column: 0 if normal, else the sign of its lognormal
    money: int  # the column of price in willingness-to-pay space, else -1
    in_money: Bools  # the linear columns whose tastes are in money
    varies: Bools  # the linear columns whose coefficients differ between draws
    slopes: Ints  # for each first derivative: its column, and its term's value column
    curves: Ints  # for each second derivative: its column, the value column, and two slope columns
    atoms: Ints  # a latent value times 1 or an η: the column, and 0 or 1 + the place in η
    links: Ints  # a parameter moves an atom, in proportion to a trait: the three positions


def named(design: Design, name: str) -> list[int]:
    """The coefficients that a name stands for: itself, or all that start with it and a dot."""
    names = {p: each.name for p, each in enumerate(design.parameters) if design.is_linear[p]}
    found = [p for p, each in names.items() if each == name]
    found = found or [p for p, each in names.items() if each.startswith(f"{name}.")]
    if found:
        return found
    if any(each.name == name for each in design.parameters):
        raise ValueError(f"{name!r} is a term's own parameter, which all households share.")
    raise ValueError(f"The model has no coefficient {name!r}. {suggestion(name, names.values())}")


class Tastes:
    """The parameters: the design's own, then shifts of the means, then the entries of L.

    Attributes
    ----------
    names, own
        Each random taste's name, and the position of its mean among the parameters.
    traits
        What the means depend on. The kernels' traits have a column of ones before these.
    roots, diagonal
        For each estimated entry of L: its parameter, row and column. And the diagonal's parameters.
    """

    def __init__(
        self,
        design: Design,
        random: Mapping[str, str],
        correlated: bool,
        means: Mapping[str, Sequence[str]],
        common_traits: Sequence[str],
        money: str | None,
    ) -> None:
        self.design = design
        signs: dict[int, float] = {}
        for name in sorted(random, key=len):  # so that "const.heinz" wins over "const"
            check_option(f"The distribution of {name!r}", random[name], list(SIGNS))
            signs |= dict.fromkeys(named(design, name), SIGNS[random[name]])
        self.own = sorted(signs)
        self.names = [design.parameters[p].name for p in self.own]
        self._column = {int(design.source[c]): int(c) for c in design.estimated}
        self.parameters = list(design.parameters)
        self._links = [(p, column, 0, 0) for p, column in self._column.items()]
        self._links += [(p, column, 0, 0) for column, _, p in design.slopes]
        self.traits: list[str] = []
        self._add_shifts(means, common_traits)
        self._add_roots(correlated)
        self.layout = self._layout(signs, money)

    def _add_shifts(self, means: Mapping[str, Sequence[str]], common: Sequence[str]) -> None:
        shifts = [(p, t) for name in means for p in named(self.design, name) for t in means[name]]
        shifts += [(p, trait) for p in self.own for trait in common]
        self.traits = list(dict.fromkeys(trait for _, trait in shifts))
        for p, trait in dict.fromkeys(shifts):
            self._add(Parameter(f"{self.parameters[p].name}.{trait}"), p, 0, trait)

    def _add_roots(self, correlated: bool) -> None:
        roots = []
        for row, (p, name) in enumerate(zip(self.own, self.names, strict=True)):
            for column in range(0 if correlated else row, row + 1):
                each = Parameter(
                    f"chol.{name}.{self.names[column]}" if correlated else f"sd.{name}"
                )
                roots.append((len(self.parameters), row, column))
                self._add(
                    replace(each, start=0.5, lower=0.0) if row == column else each, p, column + 1
                )
        self.roots: Ints = np.array(roots)
        self.diagonal: Ints = np.array([p for p, row, column in roots if row == column])

    def _add(self, parameter: Parameter, of: int, draw: int, trait: str | None = None) -> None:
        place = 0 if trait is None else 1 + self.traits.index(trait)
        self._links.append((len(self.parameters), self._column[of], draw, place))
        self.parameters.append(parameter)

    def _layout(self, signs: Mapping[int, float], money: str | None) -> Layout:
        design = self.design
        random = np.array([self._column[p] for p in self.own])
        by_column = np.zeros(design.linear)
        by_column[random] = [signs[p] for p in self.own]
        varies = np.isin(np.arange(design.linear), random)
        price, in_money = -1, np.zeros(design.linear, dtype=bool)
        if money is not None:
            if len(found := named(design, money)) > 1:
                raise ValueError(f"Willingness to pay needs one coefficient of {money!r}.")
            price = self._column[found[0]]
            in_money = (design.source >= 0) & (np.arange(design.linear) != price)
            varies |= in_money & varies[price]
        slope_of = {(value, p): column for column, value, p in design.slopes}
        curves = [(c, v, slope_of[v, p], slope_of[v, q]) for c, v, p, q in design.curves]
        atoms = list(dict.fromkeys((column, draw) for _, column, draw, _ in self._links))
        links = [(p, atoms.index((column, draw)), t) for p, column, draw, t in self._links]
        tables = [([each[:2] for each in design.slopes], 2), (curves, 4), (atoms, 2), (links, 3)]
        arrays = [np.array(rows, dtype=np.int64).reshape(-1, width) for rows, width in tables]
        return Layout(random, by_column, price, in_money, varies, *arrays)

    def root(self, theta: Floats) -> Floats:
        """L, the lower Cholesky factor of the latent values' covariance."""
        root = np.zeros((len(self.own), len(self.own)))
        root[self.roots[:, 1], self.roots[:, 2]] = theta[self.roots[:, 0]]
        return root

    def with_root(self, theta: Floats, root: Floats) -> Floats:
        theta = theta.copy()
        theta[self.roots[:, 0]] = root[self.roots[:, 1], self.roots[:, 2]]
        return theta

    def below_zeros(self, theta: Floats) -> Bools:
        """The entries of L under a diagonal of zero, which the later columns stand in for."""
        places, rows, columns = self.roots.T
        idle = (theta[self.diagonal][columns] == 0) & (rows > columns) & (theta[places] == 0)
        return np.isin(np.arange(len(theta)), places[idle])

    def means(self, theta: Floats, traits: Floats) -> Floats:
        """The mean latent values, households by linear columns."""
        effects = np.zeros((traits.shape[1], self.design.linear))
        effects[0] = self.design.preset
        for p, column, draw, trait in self._links:
            if draw == 0 and column < self.design.linear:
                effects[trait, column] = theta[p]
        return traits @ effects

    def tastes(self, theta: Floats, traits: Floats, draws: Floats) -> Floats:
        """Each linear column's taste, for `draws` of η that are draws by households by tastes."""
        layout = self.layout
        values = np.repeat(self.means(theta, traits)[None], len(draws), axis=0)
        values[..., layout.random] += draws @ self.root(theta).T
        logged = layout.signs != 0
        values[..., logged] = layout.signs[logged] * np.exp(values[..., logged])
        return values

    def plain(self, theta: Floats, tastes: Floats) -> Floats:
        """Tastes as parameters of the plain logit, in place of their last axis."""
        design, layout = self.design, self.layout
        coefficients = tastes * np.where(layout.in_money, -tastes[..., [layout.money]], 1.0)
        plain = np.tile(theta[: len(design.parameters)], (*tastes.shape[:-1], 1))
        plain[..., design.source[design.estimated]] = coefficients[..., design.estimated]
        return plain
