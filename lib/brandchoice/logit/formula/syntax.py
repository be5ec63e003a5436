"""The syntax of a formula, and its arithmetic.

formulaic splits a formula into terms, and supplies the splines and other transforms. It would run
each factor as Python. A formula may come from a file, so the factors are interpreted here instead.
"""

import ast
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NoReturn

import numpy as np

MAX_LENGTH, MAX_CROSSINGS, MAX_BASIS = 2000, 12, 50
_OPERATORS: dict[type, Any] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
}
_COMPARISONS: dict[type, Any] = {
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}
_PLAIN: dict[str, Any] = {
    "I": np.positive,
    **{name: getattr(np, name) for name in "log log1p log10 exp sqrt abs minimum maximum".split()},
}
#: The functions that learn from the data, with their options in order.
_LEARNING = {
    "center": (),
    "scale": (),
    "poly": ("degree",),
    "bs": ("df", "knots", "degree"),
    "C": ("base",),
}
_SEVERAL = ("poly", "bs", "C")  # they make several columns, so nothing can be computed from them


@dataclass(frozen=True, eq=False)
class Expression:
    """A variable, a number, or a function of other expressions.

    Attributes
    ----------
    function
        A NumPy function, the name of one that learns from the data, or None.
    value
        The variable's name, the number, or the options of a function that learns.
    """

    text: str
    function: Any = None
    arguments: tuple["Expression", ...] = ()
    value: Any = None

    def variables(self) -> list[str]:
        if isinstance(self.value, str):
            return [self.value]
        return [name for each in self.arguments for name in each.variables()]

    def stepped(self) -> list[str]:
        """The variables in which the expression jumps."""
        if self.function in ("C", *_COMPARISONS.values()):
            return self.variables()
        return [name for each in self.arguments for name in each.stepped()]


@lru_cache(maxsize=256)
def parse(formula: str) -> tuple[tuple[Expression, ...], ...]:
    """The formula's terms, each a product of factors."""
    from formulaic.errors import FormulaicError
    from formulaic.parser import DefaultFormulaParser
    from formulaic.parser.algos.tokenize import tokenize

    if len(formula) > MAX_LENGTH:
        raise ValueError(f"A formula may have up to {MAX_LENGTH:,} characters.")
    try:
        tokens = [(each.token, getattr(each.kind, "value", "")) for each in tokenize(formula)]
        _check_joints(tokens)
        parser: Any = DefaultFormulaParser(include_intercept=False)
        terms = [tuple(map(_factor, term.factors)) for term in parser.get_terms(formula).root]
    except (FormulaicError, SyntaxError, RecursionError, ValueError) as error:
        cause = str(error).split("\n")[0]
        raise ValueError(f"Cannot read the formula {formula!r}: {cause}") from None
    if not terms:
        raise ValueError("The formula is empty.")
    return tuple(terms)


def _check_joints(tokens: list[tuple[str, str]]) -> None:
    """Between terms, `price**2` would mean `price`, and `a/b` would mean `a + a:b`."""
    for text, kind in tokens:
        if kind == "value" or text == "." or (kind == "operator" and text not in ("+", ":", "*")):
            raise ValueError(
                f"{text!r} cannot stand between terms, which are joined by +, : and *. Put "
                "arithmetic inside I(), as in I(price**2). A formula has no left side or intercept."
            )
    if tokens.count(("*", "operator")) > MAX_CROSSINGS:
        raise ValueError(f"it may hold * up to {MAX_CROSSINGS} times.")


def _factor(factor: Any) -> Expression:
    if factor.eval_method.value == "lookup":
        return Expression(factor.expr, value=factor.expr)
    quoted: dict[str, str] = {}

    def alias(match: re.Match[str]) -> str:
        quoted[name := f"_quoted_{len(quoted)}_"] = match[1]
        return name

    def spelt(node: ast.AST) -> str:
        code = ast.unparse(node)
        return re.sub(r"_quoted_\d+_", lambda match: quoted.get(match[0], match[0]), code)

    tree = ast.parse(re.sub("`([^`]*)`", alias, factor.expr).strip(), mode="eval")
    return _expression(tree.body, spelt, outermost=True)


def _expression(
    node: ast.AST, spelt: Callable[[ast.AST], str], outermost: bool = False
) -> Expression:
    text = spelt(node)

    def applied(function: Any, *arguments: ast.AST, options: Any = None) -> Expression:
        return Expression(text, function, tuple(_expression(a, spelt) for a in arguments), options)

    match node:
        case ast.Name():
            return Expression(text, value=text)
        case ast.Constant(value=int() | float() as number) if abs(number) < 1e300:
            return Expression(text, value=float(number))
        case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
            return applied(_OPERATORS[type(op)], operand)
        case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
            return applied(_OPERATORS[type(op)], left, right)
        case ast.Compare(left, [op], [right]) if type(op) in _COMPARISONS:
            return applied(_COMPARISONS[type(op)], left, right)
        case ast.Call(ast.Name(name), arguments, []) if name in _PLAIN:
            if len(arguments) != _PLAIN[name].nin:
                raise ValueError(f"{name} takes {_PLAIN[name].nin} argument(s), unlike {text}.")
            return applied(_PLAIN[name], *arguments)
        case ast.Call(ast.Name(name), [first, *others], keywords) if name in _LEARNING:
            if name in _SEVERAL and not outermost:
                raise ValueError(f"{text} makes several columns, so it cannot be an argument.")
            if name == "C" and not isinstance(first, ast.Name):
                raise ValueError(f"C takes the name of a column, unlike {text}.")
            return applied(name, first, options=_options(name, others, keywords))
    _refuse(text)


def _options(name: str, ordered: list[ast.expr], keywords: list[ast.keyword]) -> dict[str, Any]:
    allowed = _LEARNING[name]
    given = dict(zip(allowed, ordered, strict=False)) | {str(k.arg): k.value for k in keywords}
    if len(given) < len(ordered) + len(keywords) or not set(given) <= set(allowed):
        raise ValueError(f"the options of {name} are: {', '.join(allowed) or 'none'}.")
    options = {}
    for option, node in given.items():
        try:
            value = options[option] = ast.literal_eval(node)
        except (ValueError, TypeError):
            _refuse(ast.unparse(node))
        if option == "knots":
            listed = isinstance(value, list | tuple) and len(value) <= MAX_BASIS
            if not (listed and all(isinstance(each, int | float) for each in value)):
                raise ValueError(f"knots must be a list of up to {MAX_BASIS} numbers.")
            options[option] = sorted(value)
        elif option != "base" and not (isinstance(value, int) and 1 <= value <= MAX_BASIS):
            raise ValueError(f"{option} must be a whole number from 1 to {MAX_BASIS}.")
    return options


def _refuse(text: str) -> NoReturn:
    raise ValueError(
        f"{text} is not allowed. A formula may hold variables, numbers, + - * / **, comparisons, "
        f"and the functions {', '.join([*_PLAIN, *_LEARNING])}."
    )
