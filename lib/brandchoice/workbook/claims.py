"""Set computed numbers beside published ones, as the scorecard's claims."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from brandchoice.data.names import position
from brandchoice.workbook import values
from brandchoice.workbook.published import Claim, Paper, printed_number
from brandchoice.workbook.verdicts import FAILS, verdict

Record = dict[str, Any]
Cell = tuple[str, str] | None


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
    control: Any = None


def judge(
    paper: Paper, claim: Claim, basis: str, given: Evidence, quick: bool
) -> tuple[list[Record], dict[str, Record]]:
    """The claim's records, one for each printed cell, and the values that they rest on."""
    if claim.declared == "erratum" and given.evidence is None and not claim.follows_data:
        raise ValueError(f"{claim.id!r} is declared an erratum, and needs evidence=.")
    claim = replace(claim, post_hoc=paper.is_post_hoc(claim))
    control = _control(paper, claim, given)
    if control and not control["failed"]:
        claim = replace(claim, judged=False)
    behind = {}
    for name, number in (given.behind or {}).items():
        error: Any = given.mc_error
        error = error.get(name) if isinstance(error, Mapping) else error
        if values.is_number(number):
            behind[f"claim.{claim.id}.{values.key_part(name)}"] = values.entry(
                number, mc_error=error if np.ndim(error) == 0 else None, volatile=given.volatile
            )
    records, watched = [], dict(behind)
    for cell, printed in printed_cells(paper, claim):
        identifier = claim.id if cell is None else f"{claim.id}.{values.key_part(cell)}"
        record: Record = {"id": identifier, "group": claim.id, "exhibit": claim.exhibit}
        record |= {"basis": basis, "about": claim.about, "cell": cell and ", ".join(cell)}
        record |= _compare(claim, printed, cell, given)
        own = {}
        if printed is not None and record["computed"] is not None:
            error = None if isinstance(given.mc_error, Mapping) else cell_of(given.mc_error, cell)
            entry = values.entry(record["computed"], mc_error=error, volatile=given.volatile)
            own[f"claim.{identifier}"] = entry
        agrees = record.pop("agrees")
        word = verdict(claim, basis, agrees, evidence=bool(given.evidence), quick=quick)
        cause = "paper" if word == "erratum" else claim.cause or "unknown"
        record |= {
            "post_hoc": claim.post_hoc,
            "verdict": word,
            "kind": claim.kind,
            "headline": claim.headline,
            "pinned": claim.pinned,
            "control": control,
            "cause": cause if word in FAILS else None,
            "finding": claim.finding,
            "note": claim.note,
            "behind": {name: _plain(number) for name, number in (given.behind or {}).items()},
            "rests_on": [*own, *behind],
        }
        records.append(record)
        watched |= own
    return records, watched


def _control(paper: Paper, claim: Claim, given: Evidence) -> Record | None:
    """Whether the same test fails under the wrong model. A control that was not run has not."""
    if not claim.control:
        if given.control is not None:
            raise ValueError(f"Name the control of {claim.id!r} among the published values.")
        return None
    changes = given.control if isinstance(given.control, dict) else {"computed": given.control}
    if given.interval is not None and given.control is not None and "interval" not in changes:
        raise ValueError(f"The control of {claim.id!r} needs an interval of its own.")
    wrong = replace(given, **changes)
    tests = [_compare(claim, text, cell, wrong) for cell, text in printed_cells(paper, claim)]
    failed = any(test["agrees"] is False and test["computed"] is not None for test in tests)
    return {"about": claim.control, "failed": failed}


def printed_cells(paper: Paper, claim: Claim) -> Iterator[tuple[Cell, str | None]]:
    """What a claim covers: its table's cells, or else its one number (None for a statement)."""
    if claim.table is None:
        yield None, claim.published
    else:
        yield from paper.cells(claim).items()


def cell_of(setting: Any, cell: Cell) -> Any:
    """A number, or the entry of a frame whose labels read as the printed table's do."""
    if cell is None or not isinstance(setting, pd.DataFrame):
        return setting
    row = position(cell[0], setting.index, "computed row for the paper's")
    return setting.iloc[row, position(cell[1], setting.columns, "computed column for the paper's")]


def _plain(number: Any) -> float | int | None:
    if not values.is_number(number):
        return None
    return int(number) if isinstance(number, int | np.integer | np.bool_) else float(number)


def _compare(claim: Claim, printed: str | None, cell: Cell, given: Evidence) -> Record:
    computed = cell_of(given.computed, cell)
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
        reach = float(cell_of(given.margin, cell))
        agrees = abs(computed - published) <= (rounding + reach) * (1 + 1e-9)
    else:
        low, high = (float(cell_of(end, cell)) for end in given.interval)
        reach = max(high - computed if published > computed else computed - low, 0.0)
        agrees = low - rounding <= published <= high + rounding
        record["interval"] = [_plain(low), _plain(high)]
    unjudged = not claim.judged
    tolerance = None if unjudged else _plain(rounding + reach)
    return record | {"computed": float(computed), "tolerance": tolerance, "agrees": bool(agrees)}
