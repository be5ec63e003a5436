"""Write an extract together with its provenance."""

import gzip
import hashlib
import json
from dataclasses import asdict, dataclass
from pathlib import Path

import pandas as pd

PUBLIC = Path(__file__).resolve().parents[2] / "data" / "public"


@dataclass(frozen=True)
class Provenance:
    title: str
    origin: str
    credit: str
    licence: str
    units: str
    changes: list[str]
    faults: list[str]


def write_extract(name: str, frame: pd.DataFrame, record: Provenance, zipped: bool = False) -> None:
    """Write `name.csv` and `name.json`. The checksum is of the CSV text, before any zipping."""
    text = frame.to_csv(index=False, lineterminator="\n").encode("utf-8")
    file = f"{name}.csv.gz" if zipped else f"{name}.csv"
    (PUBLIC / file).write_bytes(gzip.compress(text, mtime=0) if zipped else text)
    facts = {"file": file, "rows": len(frame), "sha256": hashlib.sha256(text).hexdigest()}
    entry = json.dumps(asdict(record) | facts, indent=2, ensure_ascii=False)
    (PUBLIC / f"{name}.json").write_bytes(f"{entry}\n".encode())
    print(f"{file}: {len(frame):,} rows")
