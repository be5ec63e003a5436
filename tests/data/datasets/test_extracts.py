"""The bundled extracts against their records."""

import gzip
import hashlib

import pytest

import brandchoice as bc
from brandchoice.data.datasets.bundled import extract_path
from brandchoice.data.resources import resource

PUBLIC = resource("data", "public")
NAMES = sorted(record.stem for record in PUBLIC.glob("*.json"))


@pytest.mark.parametrize("name", NAMES)
def test_checksum_and_record(name):
    record, path = bc.datasets.provenance(name), extract_path(name)
    text = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    assert hashlib.sha256(text).hexdigest() == record["sha256"]
    assert text.count(b"\n") == record["rows"] + 1
    assert all(record[field] for field in ("title", "origin", "credit", "licence", "units"))


def test_the_terms_name_every_extract():
    terms = resource("LICENSES", "LicenseRef-Data-Terms.txt").read_text("utf-8")
    headings = [line for line in terms.splitlines() if not line.startswith(" ")]
    assert set(NAMES) <= {name for line in headings for name in line.split(", ")}


def test_every_extract_has_a_record():
    assert sorted(PUBLIC.glob("*.csv*")) == sorted(map(extract_path, NAMES))


@pytest.mark.parametrize(
    ("name", "households", "purchases", "brands"),
    [
        ("cracker", 136, 3292, 4),
        ("catsup", 300, 2798, 4),
        ("yogurt", 100, 2412, 4),
        ("beer", 191, 4984, 4),
        ("margarine", 149, 2432, 6),
        ("orange_juice", 1525, 8931, 3),
    ],
)
def test_panels(name, households, purchases, brands):
    panel = getattr(bc.datasets, name)()
    assert (len(panel.households), len(panel), len(panel.brands)) == (households, purchases, brands)
    assert not panel.faults


@pytest.mark.parametrize(
    "name", ["beer", "margarine", "orange_juice", "orange_juice_weeks", "yogurt_trips"]
)
def test_complete_journey_discloses_both_statements(name):
    doubt = bc.datasets.provenance(name)["faults"][0]
    assert "simulated" in doubt and "real households" in doubt
