"""The studies, and what their papers print: data/published/<study>.toml."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal, InvalidOperation
from functools import cache
from pathlib import Path
from typing import Any

from brandchoice.data.errors import check_option, suggestion
from brandchoice.data.resources import resource
from brandchoice.workbook.errors import UsageError

BASES = ("original", "printed", "simulated", "substitute", "user")  # strongest first
CAUSES = ("paper", "setting", "transcription", "unknown")
KINDS = ("result", "arithmetic")


@dataclass(frozen=True)
class Claim:
    """One published number, one statement that can fail, or some cells of a printed table.

    docs/adding-a-study.md describes the fields.
    """

    id: str
    exhibit: str
    basis: str
    about: str = ""
    published: str | None = None
    statement: str | None = None
    table: str | None = None
    rows: Sequence[str] | None = None
    columns: Sequence[str] | None = None
    note: str = ""
    declared: str | None = None
    judged: bool = True
    follows_data: bool = False
    post_hoc: bool = False
    literal: str | None = None
    kind: str = "result"
    particular: bool = False
    headline: bool = False
    control: str = ""
    cause: str | None = None
    finding: str | None = None
    twin: str | None = None
    pinned: bool = False

    def __post_init__(self) -> None:
        check_option(f"The basis of {self.id!r}", self.basis, BASES[:-1])
        check_option(
            f"The declaration of {self.id!r}", self.declared or "", ("", "erratum", "untestable")
        )
        if [self.published, self.statement, self.table].count(None) != 2:
            raise ValueError(f"{self.id!r} needs exactly one of published, statement and table.")
        if self.published is not None and printed_number(self.published) is None:
            raise ValueError(
                f"{self.id!r}: write the published number in quotes, as it is printed."
            )
        if self.statement is None and not self.about:
            raise ValueError(f"{self.id!r} needs `about`, to say what its number is.")
        if self.declared and not self.note:
            raise ValueError(f"{self.id!r} is declared {self.declared}, and needs a note on why.")
        check_option(f"The kind of {self.id!r}", self.kind, KINDS)
        check_option(f"The cause of {self.id!r}", self.cause or "unknown", CAUSES)
        if self.declared == "erratum" and self.cause not in (None, "paper"):
            raise ValueError(f"{self.id!r} is no erratum if its cause is {self.cause}.")
        if self.headline and not self.control:
            raise ValueError(f"{self.id!r} is a headline claim, and needs a control.")
        if self.pinned and not (self.twin and self.note and self.statement is None):
            raise ValueError(f"The pin {self.id!r} needs a number, its twin, and a note on why.")
        if self.pinned and self.headline:
            raise ValueError(f"{self.id!r} is a pin, so it cannot test a headline.")


@dataclass(frozen=True)
class Setting:
    """Something that the paper leaves unstated, and the range in which it is solved for."""

    about: str
    start: float
    lower: float
    upper: float

    def __post_init__(self) -> None:
        if not (self.lower <= self.start <= self.upper and self.lower < self.upper):
            raise ValueError(f"The setting {self.about!r} must start between its two bounds.")


@dataclass(frozen=True)
class Twin:
    """A simulated market that stands in for private data. Its pins are claims that name it."""

    about: str
    settings: dict[str, Setting]
    repeats: int = 20  # simulations behind each step of the calibration
    post_hoc: bool = False


@dataclass(frozen=True)
class PrintedTable:
    """A table's cells as the paper prints them, so that their precision is kept."""

    title: str
    columns: Sequence[str]
    rows: dict[str, Sequence[str]]
    note: str = ""

    def __post_init__(self) -> None:
        for label, cells in self.rows.items():
            if len(cells) != len(self.columns) or not all(isinstance(c, str) for c in cells):
                raise ValueError(f"{self.title}: row {label!r} needs one quoted cell a column.")


@dataclass(frozen=True)
class Paper:
    """A study and its source."""

    name: str
    order: int
    title: str
    source: str
    notebook: str
    exhibits: dict[str, str] = field(default_factory=dict)  # each numbered one, and what it shows
    datasets: Sequence[str] = ()
    inputs: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, PrintedTable] = field(default_factory=dict)
    claims: dict[str, Claim] = field(default_factory=dict)
    summary: str = ""  # the main finding, in a sentence
    findings: dict[str, str] = field(default_factory=dict)
    twins: dict[str, Twin] = field(default_factory=dict)
    retired: Sequence[str] = ()  # claims that copies of earlier notebooks still name

    def __post_init__(self) -> None:
        for claim in self.claims.values():
            if claim.post_hoc and claim.literal not in self.claims:
                raise ValueError(
                    f"{claim.id!r} is post hoc: name the claim of the literal reading."
                )
            for name, known in ((claim.finding, self.findings), (claim.twin, self.twins)):
                if name is not None and name not in known:
                    raise ValueError(f"{claim.id!r} names {name!r}. {suggestion(name, known)}")

    def solution_path(self, twin: str) -> Path:
        return resource("data", "twins", f"{self.name}_{twin}.json")

    def is_post_hoc(self, claim: Claim) -> bool:
        """A claim is post hoc by itself, or because its twin was designed after a look."""
        return claim.post_hoc or (claim.twin is not None and self.twins[claim.twin].post_hoc)

    @property
    def path(self) -> Path:
        return resource("replication", self.notebook)

    def cells(self, claim: Claim) -> dict[tuple[str, str], str]:
        """The printed numbers that a claim on a table covers, by row and column."""
        table = self.tables[str(claim.table)]
        wanted = [(r, c) for r in claim.rows or table.rows for c in claim.columns or table.columns]
        cells = {(r, c): table.rows[r][list(table.columns).index(c)] for r, c in wanted}
        return {place: text for place, text in cells.items() if printed_number(text) is not None}


def printed_number(text: object) -> tuple[float, float] | None:
    """A printed number and half a unit of its last digit; None if the text is no number."""
    try:
        number = Decimal(text.strip("()").replace("−", "-")) if isinstance(text, str) else None
    except InvalidOperation:
        return None
    if number is None or not number.is_finite():
        return None
    return float(number), 0.5 * 10.0 ** int(number.as_tuple().exponent)


def study_names() -> list[str]:
    return sorted(path.stem for path in resource("data", "published").glob("*.toml"))


def paper(name: str) -> Paper:
    if name not in study_names():
        raise UsageError(f"There is no study {name!r}. {suggestion(name, study_names())}")
    return _read(resource("data", "published", f"{name}.toml"))


@cache
def _read(path: Path) -> Paper:
    document = tomllib.loads(path.read_text(encoding="utf-8"))
    tables = {key: PrintedTable(**table) for key, table in document.pop("tables", {}).items()}
    claims = {key: Claim(key, **claim) for key, claim in document.pop("claims", {}).items()}
    twins = {}
    for key, twin in document.pop("twins", {}).items():
        settings = {name: Setting(**each) for name, each in twin.pop("settings").items()}
        twins[key] = Twin(settings=settings, **twin)
    return Paper(name=path.stem, tables=tables, claims=claims, twins=twins, **document)


def papers(names: Sequence[str] = ()) -> list[Paper]:
    """The named studies, or all of them, in the book's order."""
    return sorted(map(paper, dict.fromkeys(names or study_names())), key=lambda each: each.order)
