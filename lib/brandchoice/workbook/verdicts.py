"""How a computed number or statement becomes a verdict, and how verdicts add up."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

from brandchoice.workbook.published import BASES, Claim

VERDICTS = {
    "reproduced": "within tolerance, on the paper's own data or printed inputs",
    "consistent": "holds on simulated or other real data, by a test that could have failed",
    "differs": "outside tolerance; the note says what is known of the cause",
    "erratum": "the paper is wrong, by a proof or an independent computation in the notebook",
    "untestable": "needs data that we lack",
    "shown": "set beside the paper's number, and not judged",
}
BASIS_WORDS = {
    "original": "the paper's own data",
    "printed": "inputs that the paper prints",
    "simulated": "with settings assumed by us",
    "substitute": "other real data than the paper's",
    "user": "your own file",
}
_WORST_FIRST = ("erratum", "differs", "consistent", "reproduced", "untestable", "shown")


def verdict(claim: Claim, basis: str, agrees: bool | None, *, evidence: bool, quick: bool) -> str:
    """`agrees` is None where nothing was computed."""
    if quick:
        return "shown"
    if agrees is None:
        return "untestable"
    on_other_data = basis == "substitute" and claim.statement is None
    if on_other_data or not claim.judged:
        return "shown"
    if not agrees:
        return "erratum" if claim.declared == "erratum" and evidence else "differs"
    return "reproduced" if basis in ("original", "printed") and not claim.post_hoc else "consistent"


def grouped(claims: Iterable[Mapping[str, Any]]) -> dict[str, list[Mapping[str, Any]]]:
    """A study's claims, with the cells of one table together."""
    groups: dict[str, list[Mapping[str, Any]]] = {}
    for claim in claims:
        groups.setdefault(claim.get("group", claim["id"]), []).append(claim)
    return groups


def worst(claims: Iterable[Mapping[str, Any]]) -> str:
    return str(min((claim["verdict"] for claim in claims), key=_WORST_FIRST.index))


def totals(studies: Iterable[Mapping[str, Any]]) -> dict[str, Counter[str]]:
    """Verdicts by basis. The cells of one table count once, with the worst of their verdicts."""
    counts: dict[str, Counter[str]] = {basis: Counter() for basis in BASES}
    for study in studies:
        for cells in grouped(study.get("claims", [])).values():
            counts[cells[0]["basis"]][worst(cells)] += 1
    return {basis: count for basis, count in counts.items() if count}
