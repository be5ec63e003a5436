"""A judged claim in words and tables, for the notebook, the report and the site."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from brandchoice.estimation.tables import TextTable, format_number
from brandchoice.workbook.claims import Record
from brandchoice.workbook.exhibits import Bundle, decimals, table_bundle, text_bundle
from brandchoice.workbook.outcomes import findings, headlines
from brandchoice.workbook.verdicts import CAUSE_WORDS, FAILS, grouped, worst

_FAILS_TOO = "The test fails there too, so the control adds nothing."
_NO_POWER = "The test does not fail there, so the claim is only shown."


def side_by_side(record: Mapping[str, Any]) -> tuple[str, str, str]:
    """The published value, ours and the tolerance, as text."""
    computed = record["computed"]
    if "printed" not in record:
        return record["published"], {True: "holds", False: "fails", None: ""}[computed], ""
    text = record["printed"].strip("()").replace("−", "-")
    digits = decimals(text) + 1
    if "interval" in record:
        allowed = " to ".join(format_number(end, digits) for end in record["interval"])
    else:
        judged = record["tolerance"] is not None and record["verdict"] != "shown"
        allowed = f"±{record['tolerance']:.{digits}f}" if judged else ""
    return text, format_number(computed, digits), allowed


def behind_text(record: Mapping[str, Any]) -> str:
    """The numbers behind a claim, rounded."""

    def short(number: float | None) -> str:
        if number is None or isinstance(number, int):
            return "none" if number is None else str(number)
        return "0" if 0 <= abs(number) < 1e-6 else f"{number:.{6 if abs(number) >= 1e3 else 3}g}"

    return "; ".join(
        f"{name}: {short(number)}" for name, number in record.get("behind", {}).items()
    )


def remarks(records: Sequence[Mapping[str, Any]]) -> list[str]:
    """What a reader needs beside a claim's verdict."""
    first, lines = records[0], []
    if control := first.get("control"):
        result = _FAILS_TOO if worst(records) in FAILS else "The test fails there, as it should."
        result = result if control["failed"] else _NO_POWER
        lines.append(f"Control: {control['about'].rstrip('.')}. {result}")
    lines += [behind_text(first), first["note"]]
    causes = {record.get("cause") for record in records}
    lines += [f"Cause: {words}." for cause, words in CAUSE_WORDS.items() if cause in causes]
    return [line for line in lines if line]


def marks(record: Mapping[str, Any]) -> list[str]:
    """The words that qualify a claim."""
    found = [key.replace("_", " ") for key in ("headline", "pinned", "post_hoc") if record.get(key)]
    return found + ["arithmetic"] * (record.get("kind") == "arithmetic")


def tally(records: Sequence[Mapping[str, Any]]) -> str:
    counts = Counter(record["verdict"] for record in records)
    return ", ".join(f"{count} {name}" for name, count in counts.most_common())


def claim_bundle(records: Sequence[Record]) -> Bundle:
    """A claim as the notebook shows it. Of a large table, only the cells that fail are listed."""
    first = records[0]
    where = ", ".join([first["exhibit"], f"{first['basis']} basis", *marks(first)])
    more = remarks(records)
    if first["cell"] is None:
        published, ours, allowed = side_by_side(first)
        if "printed" in first:
            text = f"{first['about']}: published {published}" + f", ours {ours}" * bool(ours)
            text += f" ({allowed})." if allowed else "."
        else:
            text = published + f" Here it {ours}." * bool(ours)
        return text_bundle(f"{first['verdict'].capitalize()} ({where}).", text, *more)
    shown = ["differs", "erratum"] + ["reproduced", "consistent", "shown"] * (len(records) <= 12)
    listed = [r for r in records if r["verdict"] in shown]
    if not listed:
        return text_bundle(f"{tally(records).capitalize()} ({where}).", f"{first['about']}.", *more)
    rows = {record["cell"]: [*side_by_side(record), record["verdict"]] for record in listed}
    cells = pd.DataFrame(rows, ["published", "ours", "allowed", "verdict"]).T
    return table_bundle(
        TextTable(cells, f"{first['about']}: {tally(records)} ({where})", tuple(more))
    )


def subject(record: Mapping[str, Any]) -> str:
    """What a claim says, or what its number is."""
    return str(record["published"] if isinstance(record["published"], str) else record["about"])


def outcome_bundle(study: Mapping[str, Any]) -> Bundle:
    """A study's outcome, its headline claims with their verdicts, and its findings."""
    lines = [
        f"{worst(cells).capitalize()} ({cells[0]['basis']} basis): {subject(cells[0])}"
        for cells in grouped(headlines(study["claims"])).values()
    ]
    for finding in findings({"": study}):
        lines.append(
            f"Finding (cause: {finding.cause}): {finding.text or subject(finding.claims[0])}"
        )
    strongest = f"The strongest basis reached is {study['outcome_basis']}."
    return text_bundle(f"Outcome: {study['outcome']}.", strongest, *lines)
