"""Reading the headers of a wide table: which variable and which brand each column holds."""

import re
from collections.abc import Container, Iterable, Sequence

from brandchoice.data.errors import DataError
from brandchoice.data.names import SEPARATORS, key

_CUTS = re.compile(
    rf"{SEPARATORS}|(?<=[a-z])(?=[A-Z])|(?<=^[A-Z])(?=[A-Z][a-z])|(?<=[^\W\d_])(?=\d+$)"
)


def split_headers(headers: Iterable[str], brands: Sequence[str]) -> dict[str, dict[str, str]]:
    """For each variable, the column of each brand: `price.heinz`, `Heinz Price` or `price1`."""
    by_key = {key(brand): brand for brand in reversed(brands)}
    found: dict[str, dict[str, str]] = {}
    spelling: dict[str, str] = {}
    for header in headers:
        # A brand's own name is no variable of another: `heinz 32` beside the brand `heinz`.
        if key(header) not in by_key and (parts := _split(header, by_key, numbered=False)):
            brand, variable = by_key[parts[0]], parts[1]
            columns = found.setdefault(spelling.setdefault(key(variable), variable), {})
            if columns.setdefault(brand, header) != header:
                raise DataError(
                    f"The columns {columns[brand]!r} and {header!r} both hold {variable!r} "
                    f"for the brand {brand!r}."
                )
    return found


def other_brands(
    headers: Iterable[str], variables: Iterable[str], *, most: bool = False
) -> list[str]:
    """Brands that only the headers name: `acme`, from `price.acme` beside `price.heinz`.

    With `most`, a brand needs columns for most variables, which `price_paid` alone is not.
    """
    known = set(map(key, variables))
    spelling: dict[str, str] = {}
    held: dict[str, set[str]] = {}
    for header in headers:
        if parts := _split(header, known, numbered=True):
            held.setdefault(spelling.setdefault(key(parts[1]), parts[1]), set()).add(parts[0])
    return [brand for brand, its in held.items() if not most or 2 * len(its) > len(known)]


def families(headers: Iterable[str]) -> list[dict[str, str]]:
    """Headers that share their start or their end, each under the part that tells it apart."""
    found: dict[str, dict[str, str]] = {}
    for header in headers:
        for cut in _CUTS.finditer(header):
            left, right = header[: cut.start()], header[cut.end() :]
            if key(left) and key(right):
                found.setdefault(f"{key(left)}.", {})[right] = header
                found.setdefault(f".{key(right)}", {})[left] = header
    return [family for family in found.values() if len(family) > 1]


def remainder(header: str, name: str, numbered: bool = False) -> str | None:
    """What is left of a header that starts or ends with a name, in the header's own spelling."""
    parts = _split(header, {key(name)}, numbered)
    return None if parts is None else parts[1]


def _split(header: str, keys: Container[str], numbered: bool) -> tuple[str, str] | None:
    """The longest key that starts or ends a header, and the rest in the header's own spelling.

    The rest can be a bare number, as in `price3`, only if `numbered`.
    """
    ends, begins = [], []
    for cut in _CUTS.finditer(header):
        left, right = header[: cut.start()], header[cut.end() :]
        if key(left) and key(right):
            if key(right) in keys:
                ends.append((key(right), left))
            if key(left) in keys and (numbered or cut[0] or not right.isdigit()):
                begins.append((key(left), right))
    return max(ends + begins, key=lambda parts: len(parts[0]), default=None)
