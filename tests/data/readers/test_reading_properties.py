"""Seeded properties of the reading path."""

import io
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest

import brandchoice as bc

NAMES = ["Alba", "Alba Light", "Dr. Brio", "côte", "7up", "A&W", "no name", "x"]
JUNK = ["", " ", "NA", "nan", "-", "?", "#REF!", "inf", "1e999", "1..2", "x y", "\t", "٣", "'"]


def random_panel(rng, purchases=40):
    brands = rng.choice(NAMES, rng.integers(2, 6), replace=False).tolist()
    shape = purchases, len(brands)
    choice = rng.permutation(np.arange(purchases) % len(brands))
    offered = (rng.random(shape) < 0.85) | (choice[:, None] == np.arange(len(brands)))
    variables = {"price": rng.uniform(1, 3, shape).round(2), "shelf space": rng.normal(size=shape)}
    days = np.datetime64("2023-12-01") + np.sort(rng.choice(400, purchases, replace=False))
    households = rng.choice([3, 10, 250, 4000], purchases)
    return bc.Panel.from_arrays(
        households, choice, variables, brands=brands, available=offered, times=days
    )


def assert_same(read, panel):
    order = [read.brands.index(brand) for brand in panel.brands]
    assert len(read.brands) == len(panel.brands)
    assert read.households.tolist() == panel.households.tolist()
    assert read.starts.tolist() == panel.starts.tolist()
    assert read.times.tolist() == panel.times.tolist()
    assert (read.chosen[:, order] == panel.chosen).all()
    assert (read.available[:, order] == panel.available).all()
    for name in panel.variables:
        assert (read[name][:, order] == panel[name]).all()


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("layout", ["wide", "long"])
@pytest.mark.filterwarnings("ignore:.*Windows-1252 was assumed")
def test_layout_dialect_and_order_change_nothing(layout, seed, write):
    rng = np.random.default_rng(seed)
    panel = random_panel(rng, purchases=40 if seed % 2 else 400)
    frame = panel.to_frame(layout).sample(frac=1, random_state=seed)
    frame = frame[rng.permutation(frame.columns)].drop(columns=["occasion"] * (seed % 3 == 0))
    separator, decimal = [(",", "."), (";", ","), ("\t", ","), ("\t", ".")][rng.integers(4)]
    text = frame.to_csv(sep=separator, decimal=decimal, index=bool(rng.integers(2)))
    assert_same(bc.read_panel(write(text.encode(rng.choice(["utf-8", "utf-16", "cp1252"])))), panel)


@pytest.mark.parametrize("scale", [100, 1e7])
def test_units_leave_the_likelihood_unchanged(scale, write):
    panel = random_panel(np.random.default_rng(0), purchases=200)
    scaled = panel.assign(price=scale * panel["price"]).to_frame("long").to_csv()
    one, other = (bc.Logit(each, ["price"]).fit() for each in (panel, bc.read_panel(write(scaled))))
    assert other.loglike_by_household().sum() == pytest.approx(one.loglike_by_household().sum())


@pytest.mark.parametrize("layout", ["wide", "long"])
def test_a_spoilt_cell_gives_the_right_answer_or_an_error(layout):
    rng = np.random.default_rng(1)
    panel = random_panel(rng, purchases=12)
    clean = panel.to_frame(layout).drop(columns="occasion").astype(str)
    errors = 0
    for _ in range(120):
        frame = clean.copy()
        frame.iloc[rng.integers(len(frame)), rng.integers(1, frame.shape[1])] = rng.choice(JUNK)
        try:  # any text could be a new household's id, so that column is spared
            assert_same(bc.read_panel(frame, brands=panel.brands), panel)
        except bc.DataError as error:
            assert "the DataFrame, row" in str(error)
            errors += 1
    assert errors > 90


def damaged(content, rng):
    at, size = rng.integers(len(content)), rng.integers(1, 30)
    marks = [b",", b'"', b"\n", b";", b"\r", b"\0", b"\xff", b" ", b"-", b"e9", b"9" * 25, b"/"]
    return [
        content[:at],
        content[at:],
        content[:at] + content[at + size :],
        content[:at] + marks[rng.integers(len(marks))] + content[at:],
        content[:at] + rng.bytes(1) + content[at + 1 :],
        content[: at + size] + content[at:],
    ][rng.integers(6)]


def saved(frame, kind):
    if kind == "csv":
        return frame.to_csv(index=False, lineterminator="\n").encode()
    buffer = io.BytesIO()
    getattr(frame, f"to_{kind}")(buffer)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("kind", "rounds"), [("csv", 120), ("parquet", 40), ("excel", 10), ("stata", 20)]
)
@pytest.mark.parametrize("table", ["wide", "long", "raw", "prices", "trips", "exposures"])
@pytest.mark.filterwarnings("ignore::brandchoice.data.errors.DataWarning")
def test_damaged_bytes_raise_nothing_but_a_data_error(table, kind, rounds, wide, long, write):
    raw = long[long["chosen"] == 1].drop(columns="chosen").assign(quantity=2)
    frame, read = {
        "wide": (wide.rename(columns=lambda c: c.replace(".", "_")), bc.read_panel),
        "long": (long, bc.read_panel),
        "raw": (raw, bc.build_panel),
        "prices": (
            long[["date", "brand", "price"]],
            lambda path: bc.build_panel(raw, prices=path),
        ),
        "trips": (wide[["household", "date"]], lambda path: bc.build_panel(raw, trips=path)),
        "exposures": (raw, bc.read_exposures),
    }[table]
    content, rng = saved(frame, kind), np.random.default_rng(2)
    name = "data.dta" if kind == "stata" else "data"
    assert len(read(write(content, name))) == 6
    for _ in range(rounds // (1 if table in ("wide", "long") else 3)):
        with suppress(bc.DataError):
            found = read(write(damaged(content, rng), name))
            values = found["exposures"] if isinstance(found, pd.DataFrame) else found["price"]
            assert np.isfinite(values).all()
