"""The extracts in data/public, and the record of where each came from."""

import json
from pathlib import Path
from typing import Any

from brandchoice.data.names import position
from brandchoice.data.resources import resource


def provenance(name: str) -> dict[str, Any]:
    """A data set's origin, credit, licence, units, changes, known faults and checksum."""
    records = sorted(resource("data", "public").glob("*.json"))
    record = records[position(name, [each.stem for each in records], "data set")]
    return dict(json.loads(record.read_text(encoding="utf-8")))


def extract_path(name: str) -> Path:
    return resource("data", "public", provenance(name)["file"])
