"""Linear restrictions on parameters, from text or arrays. Text is parsed, and never run."""

import ast
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from brandchoice.data.arrays import Floats
from brandchoice.data.errors import listing, suggestion

Restrictions: TypeAlias = (
    str | Sequence[str] | Mapping[str, float] | ArrayLike | tuple[ArrayLike, ArrayLike]
)


def linear_system(restrictions: Restrictions, names: pd.Index) -> tuple[Floats, Floats]:
    """R and q of the restrictions Rθ = q."""
    given: Any = [restrictions] if isinstance(restrictions, str) else restrictions
    if isinstance(given, Mapping):
        given = [f"{name} = {float(value)!r}" for name, value in given.items()]
    if not len(given):
        raise ValueError("Give at least one restriction, such as 'price = 0'.")
    if not isinstance(given, pd.DataFrame) and all(isinstance(each, str) for each in given):
        rows = np.array([row for text in given for row in _Reader(text, names).rows()])
        matrix, values = rows[:, :-1], -rows[:, -1]
    else:
        matrix, values = _from_arrays(given, names)
    if not (np.isfinite(matrix).all() and np.isfinite(values).all()):
        raise ValueError("The numbers in a restriction must be finite.")
    if not matrix.any(axis=1).all():
        raise ValueError("Each restriction must involve a parameter.")
    return matrix, values


def _from_arrays(given: Any, names: pd.Index) -> tuple[Floats, Floats]:
    paired = isinstance(given, tuple) and len(given) == 2 and np.ndim(given[0]) > 0
    left, right = given if paired else (given, 0.0)
    if isinstance(left, pd.Series | pd.DataFrame):
        left = pd.DataFrame([left]) if isinstance(left, pd.Series) else left
        for name in left.columns.difference(names):
            raise ValueError(f"There is no parameter {name!r}. {suggestion(name, names)}")
        left = left.reindex(columns=names, fill_value=0.0)
    matrix, values = np.atleast_2d(np.asarray(left, float)), np.asarray(right, float).ravel()
    if matrix.shape[1:] != (len(names),) or len(values) not in (1, len(matrix)):
        raise ValueError(
            f"R needs a column for each of the {len(names)} parameters, and q a value for each "
            "row of R."
        )
    return matrix, np.broadcast_to(values, len(matrix))


class _Reader:
    """Reads each side of an equation as a row: a weight for each parameter, then a constant."""

    def __init__(self, text: str, names: pd.Index) -> None:
        self.text, self.names = text, names
        self.aliases = {f"parameter_{i}_": i for i in range(len(names))}

    def rows(self) -> list[Floats]:
        """Names may hold any character, so plain ones stand in for them."""
        longest_first = "|".join(map(re.escape, sorted(self.names, key=len, reverse=True)))
        alias_of = dict(zip(self.names, self.aliases, strict=True))
        pattern = rf"(?<![\w.])(?:{longest_first})(?![\w.\[])"
        plain = re.sub(pattern, lambda found: alias_of[found[0]], self.text)
        try:
            tree = ast.parse(" ".join(re.sub("=+", "==", plain).split()), mode="eval")
            if "#" in plain:  # the rest would be dropped as a comment
                raise self._unreadable()
            return list(self._equations(tree.body))
        except (SyntaxError, RecursionError, MemoryError, OverflowError):
            raise self._unreadable() from None

    def _equations(self, node: ast.expr) -> Iterator[Floats]:
        match node:
            case ast.Tuple(elts=[_, *_] as parts):
                for part in parts:
                    yield from self._equations(part)
            case ast.Compare(left, signs, others) if all(isinstance(s, ast.Eq) for s in signs):
                yield from (a - b for a, b in pairwise(map(self._side, [left, *others])))
            case _:
                yield self._side(node)

    def _side(self, node: ast.expr) -> Floats:
        row = np.zeros(len(self.names) + 1)
        match node:
            case ast.Name(alias) if alias in self.aliases:
                row[self.aliases[alias]] = 1.0
                return row
            case ast.Constant(int(number) | float(number)):
                row[-1] = number
                return row
            case ast.UnaryOp(ast.UAdd() | ast.USub() as sign, operand):
                return self._side(operand) * (-1 if isinstance(sign, ast.USub) else 1)
            case ast.BinOp(left, operator, right):
                return self._combined(self._side(left), operator, self._side(right))
            case ast.Name() | ast.Attribute() | ast.Subscript():
                name = ast.unparse(node)
                raise ValueError(f"There is no parameter {name!r}. {suggestion(name, self.names)}")
        raise self._unreadable()

    def _combined(self, left: Floats, operator: ast.operator, right: Floats) -> Floats:
        match operator:
            case ast.Add():
                return left + right
            case ast.Sub():
                return left - right
            case ast.Mult() if not left[:-1].any():
                return right * float(left[-1])
            case ast.Mult() if not right[:-1].any():
                return left * float(right[-1])
            case ast.Div() if right[-1] and not right[:-1].any():
                return left / float(right[-1])
        raise ValueError(
            f"{self.text!r} is not linear in the parameters. For other functions, use `delta`."
        )

    def _unreadable(self) -> ValueError:
        return ValueError(
            f"Cannot read the restriction {self.text!r}. Write linear equations, such as "
            f"'a = 2 * b, c = 0', in the parameters {listing(self.names)}."
        )
