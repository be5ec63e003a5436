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
    "arithmetic": "the paper's numbers against each other",
}
CAUSE_WORDS = {
    "paper": "the paper",
    "setting": "a setting that we had to assume",
    "transcription": "our copy of the paper, a scan that may be damaged",
    "unknown": "unknown",
}
HOLDS, FAILS = ("reproduced", "consistent"), ("differs", "erratum")
_WORST_FIRST = ("erratum", "differs", "consistent", "reproduced", "untestable", "shown")


def verdict(claim: Claim, basis: str, agrees: bool | None, *, evidence: bool, quick: bool) -> str:
    """`agrees` is None where nothing was computed."""
    if quick:
        return "shown"
    if agrees is None:
        return "untestable"
    about_one_data_set = claim.particular or (basis == "substitute" and claim.statement is None)
    on_other_data = about_one_data_set and basis not in ("original", "printed")
    if on_other_data or claim.pinned or not claim.judged:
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
    """Verdicts by basis, with checks of the paper's own arithmetic apart.

    The cells of one table count once, with the worst of their verdicts.
    """
    counts: dict[str, Counter[str]] = {row: Counter() for row in (*BASES, "arithmetic")}
    for study in studies:
        for cells in grouped(study.get("claims", [])).values():
            is_arithmetic = cells[0].get("kind") == "arithmetic"
            counts["arithmetic" if is_arithmetic else cells[0]["basis"]][worst(cells)] += 1
    return {basis: count for basis, count in counts.items() if count}
