"""A formula's factors, on the cells of a panel where a brand is on offer."""

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from brandchoice.data.arrays import Bools, Floats, Ints
from brandchoice.data.containers.category import MAX_LEVELS
from brandchoice.data.containers.panel import Panel
from brandchoice.data.errors import DataError, listing, suggestion
from brandchoice.data.names import fold, key, position
from brandchoice.logit.formula.syntax import Expression

Columns = dict[str, Floats]


class Cells:
    """Each array has a value for every brand on offer at every purchase, brand by brand.

    `learnt` holds, by expression, what it takes from the data: a mean, knots or levels. What is
    not there yet is learnt from this panel, and added.
    """

    def __init__(self, panel: Panel, learnt: Mapping[str, Any]) -> None:
        self.panel, self.offered = panel, panel.available.T
        self.learnt = copy.deepcopy(dict(learnt))

    def columns(self, factor: Expression) -> Columns:
        """A factor's columns by name. A category has one for every level."""
        if self.is_category(factor):
            return self._indicators(factor)
        if factor.function in ("poly", "bs"):
            basis = self._transformed(factor)
            parts = basis.values() if factor.function == "bs" else np.asarray(basis).T
            return {
                f"{factor.text}.{i}": self.finite(factor.text, part)
                for i, part in enumerate(parts, 1)
            }
        return {factor.text: self._numbers(factor)}

    def is_category(self, factor: Expression) -> bool:
        if factor.function == "C" or "levels" in self.learnt.get(factor.text, ()):
            return True
        return isinstance(factor.value, str) and self._texts(factor.value) is not None

    def finite(self, what: str, values: Any) -> Floats:
        values = np.asarray(values, dtype=np.float64)
        values = np.broadcast_to(values, int(np.count_nonzero(self.offered)))
        if (faulty := ~np.isfinite(values)).any():
            raise DataError(
                f"{what} is not finite for {self._place(faulty)}. "
                f"{faulty.sum():,} value(s) have such a fault."
            )
        return np.asarray(values)

    def is_fixed(self, columns: Columns, by: str) -> bool:
        """Whether the columns have one value a "brand", or one a "purchase"."""
        group = np.nonzero(self.offered)[by == "purchase"]
        own = np.empty(group.max() + 1)
        for values in columns.values():
            own[group] = values
            if (own[group] != values).any():
                return False
        return True

    def _numbers(self, node: Expression) -> Floats:
        if isinstance(node.value, str):
            return self._variable(node.value)
        if node.function is None:
            return self.finite(node.text, node.value)
        if isinstance(node.function, str):
            return self.finite(node.text, self._transformed(node))
        with np.errstate(all="ignore"):
            return self.finite(node.text, node.function(*map(self._numbers, node.arguments)))

    def _variable(self, name: str) -> Floats:
        panel = self.panel
        if key(name) not in map(key, [*panel.variables, *panel.faults]):
            hint = suggestion(name, [*panel.variables, *panel.categories, "brand"])
            raise DataError(f"There is no variable {name!r}. {hint}")
        try:
            return np.asarray(panel[name].T[self.offered])
        except DataError as error:
            raise DataError(
                f"{error} Text can only be a category, with one of up to {MAX_LEVELS} names in "
                "every row."
            ) from None

    def _transformed(self, node: Expression) -> Any:
        from formulaic.transforms import TRANSFORMS

        transforms: Any = TRANSFORMS
        values, options = self._numbers(node.arguments[0]), dict(node.value)
        if node.function == "bs":
            options["extrapolation"] = "extend"
            knots = options.get("knots", ())
            if node.text not in self.learnt and not all(
                values.min() < k < values.max() for k in knots
            ):
                raise DataError(
                    f"The knots of {node.text} must lie between {values.min():g} and "
                    f"{values.max():g}, as the data do."
                )
        state = self.learnt.setdefault(node.text, {})
        with np.errstate(all="ignore"):
            return transforms[node.function](values, **options, _state=state)

    def _indicators(self, factor: Expression) -> Columns:
        name, known = factor.variables()[0], self.learnt.get(factor.text, {})
        names, codes = self._labels(name, known)
        if not known:
            levels = [names[code] for code in np.unique(codes)]
            if not 2 <= len(levels) <= MAX_LEVELS:
                raise DataError(
                    f"{name!r} has {len(levels):,} value(s). A category needs 2 to {MAX_LEVELS}."
                )
            if factor.function and "base" in factor.value:
                base = position(factor.value["base"], levels, f"level of {name!r} named")
                levels.insert(0, levels.pop(base))
            known = self.learnt[factor.text] = {"levels": levels}
            if self.is_fixed({name: codes.astype(np.float64)}, "brand"):
                pairs = np.unique([np.nonzero(self.offered)[0], codes], axis=1).T
                known["by brand"] = {self.panel.brands[j]: names[code] for j, code in pairs}
        place = {fold(level): i for i, level in enumerate(known["levels"])}
        level = np.array([place.get(fold(each), -1) for each in names])[codes]
        if (new := level < 0).any():
            raise DataError(
                f"{name!r} is {names[codes[new][0]]!r} for {self._place(new)}, but the model "
                f"knows only {listing(known['levels'])}."
            )
        return {f"{name}.{each}": 1.0 * (level == i) for i, each in enumerate(known["levels"])}

    def _labels(self, name: str, known: Mapping[str, Any]) -> tuple[list[str], Ints]:
        """Names, and each cell's position in them. A scenario may leave out brands' attributes."""
        if (texts := self._texts(name)) is not None:
            return texts
        panel = self.panel
        if key(name) not in map(key, [*panel.variables, *panel.faults]):
            levels = [known.get("by brand", {}).get(brand, "") for brand in panel.brands]
            if all(np.array(levels)[self.offered.any(axis=1)]):
                return self._of_brands(levels)
        values, codes = np.unique(self._variable(name), return_inverse=True)
        return [f"{value + 0.0:.15g}" for value in values], codes

    def _texts(self, name: str) -> tuple[list[str], Ints] | None:
        panel = self.panel
        if key(name) in map(key, panel.variables):
            return None
        for column, category in panel.categories.items():
            if key(column) == key(name):
                return list(category.levels), category.codes.T[self.offered].astype(np.int64)
        for column, levels in {**panel.attributes, "brand": panel.brands}.items():
            if key(column) == key(name):
                return self._of_brands(list(levels))
        return None

    def _of_brands(self, levels: list[str]) -> tuple[list[str], Ints]:
        codes, names = pd.factorize(pd.Index(levels))
        return list(names), np.repeat(codes, self.offered.sum(axis=1))

    def _place(self, marked: Bools) -> str:
        brand, row = (each[marked] for each in np.nonzero(self.offered))
        return self.panel._place(row.min(), brand[row.argmin()])
