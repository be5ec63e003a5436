"""One table as text, HTML, LaTeX and CSV. In each of them, a user's text stays text."""

import csv
import html
import io
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

_GREEK = dict(
    zip(
        "αβγδεζηθϑκλμνξπρστφχψωΓΔΛΣΦΩ",
        "alpha beta gamma delta varepsilon zeta eta theta vartheta kappa lambda mu nu xi pi rho "
        "sigma tau phi chi psi omega Gamma Delta Lambda Sigma Phi Omega".split(),
        strict=True,
    )
)
_LATEX = str.maketrans(
    {
        **{sign: "\\" + sign for sign in "&%$#_{}"},
        **{letter: rf"$\{name}$" for letter, name in _GREEK.items()},
        **{sign: f"$_{digit}$" for digit, sign in enumerate("₀₁₂₃₄₅₆₇₈₉")},
        **{sign: f"{{{sign}}}" for sign in "[]*"},  # after \\ these would be read as its options
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "\n": " ",
        "\r": " ",
        "−": "$-$",
        "≤": r"$\le$",
        "≥": r"$\ge$",
        "≈": r"$\approx$",
        "∞": r"$\infty$",
        "→": r"$\to$",
        "√": r"$\surd$",
        "′": "$'$",
    }
)
_NUMERIC = re.compile(r"\(?[+-]?(\d[\d,]*\.?\d*|\.\d+|inf)([eE][+-]?\d+)?[%)]?")


def latex_text(text: object) -> str:
    return str(text).translate(_LATEX)


def csv_text(text: str) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    risky = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
    return "'" + text if risky and not _NUMERIC.fullmatch(text) else text


def format_number(value: Any, digits: int | None = 3) -> str:
    """A cell with `digits` decimals (None keeps them all), and without a negative zero."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if value is None or value is pd.NA or (isinstance(value, Real) and math.isnan(value)):
        return ""
    if isinstance(value, Integral) or not isinstance(value, Real):
        return str(value)
    return repr(float(value)) if digits is None else f"{float(value):z.{digits}f}"


def format_estimate(value: float, digits: int = 4) -> str:
    """`digits` decimals, or as many as show two significant ones, or else an exponent."""
    if value == 0 or not math.isfinite(value):
        return format_number(value, digits)
    if not 1e-5 <= abs(value) < 1e7:
        return f"{value:.2e}"
    return format_number(value, max(digits, 1 - math.floor(math.log10(abs(value)))))


@dataclass(frozen=True, eq=False, repr=False)
class TextTable:
    """A formatted table. It prints as text, shows as HTML in Jupyter, and exports.

    Attributes
    ----------
    cells
        The formatted cells.
    title, notes
        The text above and below them.
    label
        What `\\ref` calls it in LaTeX.
    """

    cells: pd.DataFrame
    title: str = ""
    notes: tuple[str, ...] = ()
    label: str = ""

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[A-Za-z0-9:._/-]*", self.label):
            raise ValueError(
                f"A label holds only letters, digits and :._/-, unlike {self.label!r}."
            )

    def __str__(self) -> str:
        head, body, stubs = self._grid()
        widths = [max(map(len, column)) for column in zip(*head, *body, strict=True)]

        def line(row: list[str]) -> str:
            pads = (
                c.ljust(widths[i]) if i < stubs else c.rjust(widths[i]) for i, c in enumerate(row)
            )
            return "  ".join(pads).rstrip()

        rule = "-" * (sum(widths) + 2 * len(widths) - 2)
        lines = [self.title, *map(line, head), rule, *map(line, body), rule, *self.notes]
        return "\n".join(lines).lstrip("\n")

    __repr__ = __str__

    def to_html(self) -> str:
        """An HTML fragment. Its classes keep MathJax away from a `$` in a name."""
        head, body, stubs = self._grid()
        prose = [
            i < stubs or any(len(row[i]) > 24 and not row[i][0].isdigit() for row in body)
            for i in range(len(head[0]))
        ]

        def line(row: list[str], heads: int) -> str:
            cells = []
            for i, cell in enumerate(row):
                tag, side = "th" if i < heads else "td", "left" if prose[i] else "right"
                cells.append(f'<{tag} style="text-align:{side}">{html.escape(cell)}</{tag}>')
            return f"<tr>{''.join(cells)}</tr>"

        parts = [
            '<div class="brandchoice-table tex2jax_ignore mathjax_ignore">',
            f"<p><strong>{html.escape(self.title)}</strong></p>" if self.title else "",
            "<table><thead>",
            *(line(row, len(row)) for row in head),
            "</thead><tbody>",
            *(line(row, stubs) for row in body),
            "</tbody></table>",
            *(f"<p><small>{html.escape(note)}</small></p>" for note in self.notes),
            "</div>",
        ]
        return "\n".join(filter(None, parts))

    _repr_html_ = to_html

    def to_latex(self) -> str:
        """A LaTeX table, which needs the booktabs package."""
        head, body, stubs = self._grid()

        def lines(rows: Iterable[list[str]]) -> list[str]:
            return [" & ".join(map(_latex_cell, row)) + r" \\" for row in rows]

        parts = [
            r"\begin{table}[htbp]",
            r"\centering",
            rf"\caption{{{latex_text(self.title)}}}" if self.title or self.label else "",
            rf"\label{{{self.label}}}" if self.label else "",
            rf"\begin{{tabular}}{{{'l' * stubs}{'r' * (len(head[0]) - stubs)}}}",
            *[r"\toprule", *lines(head), r"\midrule", *lines(body), r"\bottomrule"],
            r"\end{tabular}",
            *(rf"\par{{\footnotesize {latex_text(note)}}}" for note in self.notes),
            r"\end{table}",
        ]
        return "\n".join(filter(None, parts)) + "\n"

    def to_csv(self) -> str:
        """The cells as CSV, in which no text can run as a spreadsheet formula."""
        head, body, _ = self._grid(sparse=False)
        text = io.StringIO()
        csv.writer(text).writerows([map(csv_text, row) for row in head + body])
        return text.getvalue().replace("\r\n", "\n")

    def _grid(self, sparse: bool = True) -> tuple[list[list[str]], list[list[str]], int]:
        """The header rows, the body rows, and the number of leading columns that are labels."""
        index, columns = self.cells.index, self.cells.columns
        head = [
            [""] * index.nlevels + list(row) for row in zip(*_labels(columns, sparse), strict=True)
        ]
        head = head or [[""] * index.nlevels]
        head[-1][: index.nlevels] = ["" if name is None else str(name) for name in index.names]
        rows = zip(_labels(index, sparse), self.cells.to_numpy(dtype=object), strict=True)
        return head, [[*labels, *map(str, cells)] for labels, cells in rows], index.nlevels


def _labels(index: pd.Index, sparse: bool) -> list[list[str]]:
    """Each entry's labels by level. If sparse, an outer label is not repeated."""
    full = [[str(part) for part in (each if index.nlevels > 1 else [each])] for each in index]
    return [
        [
            ""
            if sparse and i and k < len(row) - 1 and row[: k + 1] == full[i - 1][: k + 1]
            else part
            for k, part in enumerate(row)
        ]
        for i, row in enumerate(full)
    ]


def _latex_cell(cell: str) -> str:
    number = cell.rstrip("*")
    if not _NUMERIC.fullmatch(number):
        return latex_text(cell)
    stars = cell.removeprefix(number)
    return latex_text(number).replace("-", "$-$") + (f"$^{{{stars}}}$" if stars else "")
