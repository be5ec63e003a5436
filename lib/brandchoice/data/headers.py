"""Reading the headers of a wide table: which variable and which brand each column holds."""

import re
from collections.abc import Iterable, Sequence

from brandchoice.data.errors import DataError
from brandchoice.data.names import SEPARATORS, key


def split_headers(headers: Iterable[str], brands: Sequence[str]) -> dict[str, dict[str, str]]:
    """For each variable, the column of each brand: `price.heinz`, `Heinz Price` or `price1`."""
    longest_first = sorted(brands, key=lambda brand: -len(key(brand)))
    found: dict[str, dict[str, str]] = {}
    spelling: dict[str, str] = {}
    for header in headers:
        for brand in longest_first:
            if (variable := remainder(header, brand)) is not None:
                columns = found.setdefault(spelling.setdefault(key(variable), variable), {})
                if columns.setdefault(brand, header) != header:
                    raise DataError(
                        f"The columns {columns[brand]!r} and {header!r} both hold {variable!r} "
                        f"for the brand {brand!r}."
                    )
                break
    return found


def other_brands(headers: Iterable[str], variables: Iterable[str]) -> list[str]:
    """Brands that only the headers name: `acme`, from `price.acme` beside `price.heinz`."""
    longest_first = sorted(variables, key=lambda variable: -len(key(variable)))
    brands: dict[str, str] = {}
    for header in headers:
        rests = (remainder(header, variable, numbered=True) for variable in longest_first)
        if brand := next((rest for rest in rests if rest is not None), None):
            brands.setdefault(key(brand), brand)
    return list(brands.values())


def remainder(header: str, name: str, numbered: bool = False) -> str | None:
    """What is left of a header that starts or ends with a name, in the header's own spelling."""
    whole, part = key(header), key(name)
    if not part or part not in whole:
        return None
    cuts = [(gap.start(), gap.end()) for gap in re.finditer(SEPARATORS, header)]
    if (part.isdigit() or numbered) and (digits := re.search(r"(?<=[^\W\d_])\d+$", header)):
        cuts.append((digits.start(), digits.start()))
    pieces = [(header[:start], header[stop:]) for start, stop in cuts]
    pieces = [(left, right) for left, right in pieces if key(left) and key(right)]
    ends = [left for left, right in pieces if key(right) == part]
    begins = [right for left, right in pieces if key(left) == part]
    return next(iter(ends + begins), None)
