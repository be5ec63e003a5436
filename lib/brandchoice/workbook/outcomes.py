"""What a study's claims come to: its outcome, and its findings."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from brandchoice.workbook.published import BASES, CAUSES
from brandchoice.workbook.verdicts import FAILS, HOLDS, grouped, worst

Entry = Mapping[str, Any]


def headlines(claims: Iterable[Entry]) -> list[Entry]:
    return [claim for claim in claims if claim.get("headline")]


def outcome(claims: Sequence[Entry]) -> dict[str, str | None]:
    """A study's `outcome` and `outcome_basis`, which are None if no headline claim was judged.

    It is replicated only if every headline claim holds, so one that is merely shown counts against.
    """
    groups = list(grouped(headlines(claims)).values())
    bases = [cells[0]["basis"] for cells in groups if worst(cells) in (*HOLDS, *FAILS)]
    if not bases:
        return {"outcome": None, "outcome_basis": None}
    held = [worst(cells) in HOLDS for cells in groups]
    word = "replicated" if all(held) else "partly replicated" if any(held) else "not replicated"
    return {"outcome": word, "outcome_basis": min(bases, key=BASES.index)}


@dataclass
class Finding:
    """The differences and errata that have one cause. `text` is empty for a lone claim."""

    text: str
    cause: str
    claims: list[Entry] = field(default_factory=list)


def findings(studies: Mapping[str, Entry]) -> list[Finding]:
    """The findings, those about the paper first. One that studies word alike counts once."""
    found: dict[object, Finding] = {}
    for name, study in studies.items():
        for group, cells in grouped(study.get("claims", [])).items():
            if failing := [cell for cell in cells if cell["verdict"] in FAILS]:
                text = study.get("findings", {}).get(failing[0].get("finding"), "")
                finding = Finding(text, failing[0].get("cause") or "unknown")
                found.setdefault(text or (name, group), finding).claims.extend(cells)
    return sorted(found.values(), key=lambda finding: CAUSES.index(finding.cause))
