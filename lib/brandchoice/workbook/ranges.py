"""The values that a notebook's parameters may take, declared once for Jupyter and the command."""

import ast
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

from brandchoice.data.errors import suggestion
from brandchoice.workbook.errors import UsageError

#: An interval such as "(0, 1]", or a list of the choices.
Range = str | Sequence[Any]
_INTERVAL = re.compile(r"([\[(])([^,]+),([^,]+)([\])])")


def check_ranges(parameters: Mapping[str, Any], /, **ranges: Range) -> None:
    """Refuse a notebook's parameter that lies outside its range.

    Call it once, after the parameters cell, with the ranges written out. `brandchoice run` reads
    them from that call, and refuses a value before anything runs.

    Parameters
    ----------
    parameters
        The notebook's `globals()`.
    ranges
        For a parameter, an interval such as "(0, 1)" or "[1, inf)", or a list of its choices.
        None always passes, and text passes an interval. Each item of a list or dict is checked.
    """
    for name, allowed in ranges.items():
        check_range(name, parameters[name], allowed)


def check_range(name: str, value: Any, allowed: Range) -> None:
    if isinstance(value, list | tuple | dict):
        for item in value.values() if isinstance(value, dict) else value:
            check_range(name, item, allowed)
    elif isinstance(allowed, str):
        _check_interval(name, value, allowed)
    elif value is not None and value not in allowed:
        raise UsageError(f"{name} cannot be {value!r}. {suggestion(value, map(str, allowed))}")


def declared_ranges(sources: Iterable[str]) -> dict[str, Range]:
    """The ranges in the `check_ranges` calls of a notebook's code cells."""
    found: dict[str, Range] = {}
    for source in sources:
        if "check_ranges(" not in source:
            continue
        plain_python = re.sub(r"(?m)^[%!].*", "", source)
        for node in ast.walk(ast.parse(plain_python)):
            if isinstance(node, ast.Call) and ast.unparse(node.func).endswith("check_ranges"):
                found |= {each.arg: _written_out(each) for each in node.keywords if each.arg}
    return found


def _written_out(keyword: ast.keyword) -> Any:
    try:
        return ast.literal_eval(keyword.value)
    except ValueError:
        raise UsageError(
            f"check_ranges needs the range of {keyword.arg} written out, as text or a list."
        ) from None


def _check_interval(name: str, value: Any, interval: str) -> None:
    if not (parts := _INTERVAL.fullmatch(interval.strip())):
        raise ValueError(f'The range of {name} must look like "(0, 1]", not {interval!r}.')
    if not isinstance(value, Real):
        return
    low, high, number = float(parts[2]), float(parts[3]), float(value)
    takes_low, takes_high = parts[1] == "[", parts[4] == "]"
    if low < number < high or (takes_low and number == low) or (takes_high and number == high):
        return
    limits = []
    if math.isfinite(low):
        limits.append(f"{'at least' if takes_low else 'above'} {low:g}")
    if math.isfinite(high):
        limits.append(f"{'at most' if takes_high else 'below'} {high:g}")
    raise UsageError(f"{name} must be {' and '.join(limits) or 'finite'}, and is {value}.")
