"""Set computed numbers beside published ones, as the scorecard's claims."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from brandchoice.data.names import position
from brandchoice.estimation.tables import TextTable, format_number
from brandchoice.workbook import values
from brandchoice.workbook.exhibits import Bundle, table_bundle, text_bundle
from brandchoice.workbook.published import Claim, Paper, printed_number
from brandchoice.workbook.verdicts import verdict

Record = dict[str, Any]


@dataclass(frozen=True)
class Evidence:
    """What a notebook computed for a claim. `Study.claim` describes the fields."""

    computed: Any = None
    margin: Any = 0.0
    interval: tuple[Any, Any] | None = None
    behind: Mapping[str, float] | None = None
    mc_error: Any = None
    volatile: bool = False
    evidence: bool | None = None


def judge(
    paper: Paper, claim: Claim, basis: str, given: Evidence, quick: bool
) -> tuple[list[Record], dict[str, Record]]:
    """The claim's records, one for each printed cell, and the values that they rest on."""
    if claim.declared == "erratum" and given.evidence is None and not claim.follows_data:
        raise ValueError(f"{claim.id!r} is declared an erratum, and needs evidence=.")
    behind = {}
    for name, number in (given.behind or {}).items():
        error: Any = given.mc_error
        error = error.get(name) if isinstance(error, Mapping) else error
        if values.is_number(number):
            behind[f"claim.{claim.id}.{values.key_part(name)}"] = values.entry(
                number, mc_error=error if np.ndim(error) == 0 else None, volatile=given.volatile
            )
    records, watched = [], dict(behind)
    for cell, printed in _printed(paper, claim):
        identifier = claim.id if cell is None else f"{claim.id}.{values.key_part(cell)}"
        record: Record = {"id": identifier, "group": claim.id, "exhibit": claim.exhibit}
        record |= {"basis": basis, "about": claim.about, "cell": cell and ", ".join(cell)}
        record |= _compare(claim, printed, cell, given)
        own = {}
        if printed is not None and record["computed"] is not None:
            error = None if isinstance(given.mc_error, Mapping) else _at(given.mc_error, cell)
            entry = values.entry(record["computed"], mc_error=error, volatile=given.volatile)
            own[f"claim.{identifier}"] = entry
        agrees = record.pop("agrees")
        record |= {
            "post_hoc": claim.post_hoc,
            "verdict": verdict(claim, basis, agrees, evidence=bool(given.evidence), quick=quick),
            "note": claim.note,
            "behind": {name: _plain(number) for name, number in (given.behind or {}).items()},
            "rests_on": [*own, *behind],
        }
        records.append(record)
        watched |= own
    return records, watched


def _printed(paper: Paper, claim: Claim) -> Iterator[tuple[tuple[str, str] | None, str | None]]:
    if claim.table is None:
        yield None, claim.published
    else:
        yield from paper.cells(claim).items()


def _at(setting: Any, cell: tuple[str, str] | None) -> Any:
    """A number, or the entry of a frame whose labels read as the printed table's do."""
    if cell is None or not isinstance(setting, pd.DataFrame):
        return setting
    row = position(cell[0], setting.index, "computed row for the paper's")
    return setting.iloc[row, position(cell[1], setting.columns, "computed column for the paper's")]


def _plain(number: Any) -> float | int | None:
    if not values.is_number(number):
        return None
    return int(number) if isinstance(number, int | np.integer | np.bool_) else float(number)


def _compare(
    claim: Claim, printed: str | None, cell: tuple[str, str] | None, given: Evidence
) -> Record:
    computed = _at(given.computed, cell)
    parsed = printed_number(printed)
    if parsed is None:
        if computed is not None and not isinstance(computed, bool | np.bool_):
            raise TypeError(f"{claim.id!r} is a statement: compute True or False for it.")
        holds = None if computed is None else bool(computed)
        return {"published": claim.statement, "computed": holds, "tolerance": None, "agrees": holds}
    published, rounding = parsed
    record: Record = {
        "published": published,
        "printed": printed,
        "computed": None,
        "tolerance": None,
    }
    if computed is None:
        return record | {"agrees": None}
    if not math.isfinite(computed):
        return record | {"agrees": False}
    if given.interval is None:
        reach = float(_at(given.margin, cell))
        agrees = abs(computed - published) <= (rounding + reach) * (1 + 1e-9)
    else:
        low, high = (float(_at(end, cell)) for end in given.interval)
        reach = max(high - computed if published > computed else computed - low, 0.0)
        agrees = low - rounding <= published <= high + rounding
        record["interval"] = [_plain(low), _plain(high)]
    unjudged = not claim.judged
    tolerance = None if unjudged else _plain(rounding + reach)
    return record | {"computed": float(computed), "tolerance": tolerance, "agrees": bool(agrees)}


def side_by_side(record: Mapping[str, Any]) -> tuple[str, str, str]:
    """The published value, ours and the tolerance, as text."""
    computed = record["computed"]
    if "printed" not in record:
        return record["published"], {True: "holds", False: "fails", None: ""}[computed], ""
    text = record["printed"].strip("()").replace("−", "-")
    digits = max(1 - int(Decimal(text).as_tuple().exponent), 1)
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


def tally(records: Sequence[Mapping[str, Any]]) -> str:
    counts = Counter(record["verdict"] for record in records)
    return ", ".join(f"{count} {name}" for name, count in counts.most_common())


def claim_bundle(records: Sequence[Record]) -> Bundle:
    """A claim as the notebook shows it. Of a large table, only the cells that fail are listed."""
    first = records[0]
    where = f"{first['exhibit']}, {first['basis']} basis" + ", post hoc" * first["post_hoc"]
    more = [line for line in (behind_text(first), first["note"]) if line]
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
