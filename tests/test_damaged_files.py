"""A saved file that is damaged anywhere loads whole and right, or is refused."""

import copy
import json
import warnings
from pathlib import Path

import numpy as np
import pytest

import brandchoice as bc
from brandchoice.data.storable import STORABLE
from logit_cases import random_panel

RELEASED = Path(__file__).parent / "released" / "results_format_1.json"
CONTAINERS = ("Panel", "Trips", "Shares", "States")


@pytest.fixture(scope="module")
def fit():
    model = bc.Logit(random_panel(households=30, gaps=True), ["price", bc.Loyalty()])
    return model.fit(fixed={"loyalty.smoothing": 0.7})


def as_released(item, path):
    """The document that version 0.1.0 wrote, which had no checksum."""
    bc.save(item, path)
    return {key: value for key, value in json.loads(path.read_bytes()).items() if key != "sha256"}


def damaged_bytes(raw, rng):
    at = rng.integers(len(raw) if rng.random() < 0.8 else 150)
    digit, byte = str(rng.integers(10)).encode(), bytes([rng.integers(256)])
    head, tail = raw[:at], raw[at + 1 :]
    ways = [head, head + tail, head + digit + tail, head + byte + tail, head + digit + raw[at:]]
    return ways[rng.integers(len(ways))]


def damaged_tree(document, rng):
    """One value, at any depth, replaced by another or removed."""
    document = node = copy.deepcopy(document)
    while True:
        keys = list(node) if isinstance(node, dict) else range(len(node))
        nested = [key for key in keys if node[key] and isinstance(node[key], dict | list)]
        if not nested or rng.random() < 0.1:
            break
        node = node[nested[rng.integers(len(nested))]]
    key, others = keys[rng.integers(len(keys))], [10**7, -5, 0, 2, 1e300, None, "x", [], True]
    if rng.random() < 0.15:
        del node[key]
    else:
        node[key] = others[rng.integers(len(others))]
    return document


@pytest.mark.parametrize("data", [True, False])
def test_any_damage_loads_the_same_or_is_refused(fit, tmp_path, data):
    path, again, rng = tmp_path / "fit.json", tmp_path / "again.json", np.random.default_rng(1)
    bc.save(fit, path, data=data)
    raw, refused = path.read_bytes(), 0
    for turn in range(400):
        tree = json.dumps(damaged_tree(json.loads(raw), rng)).encode()
        path.write_bytes(damaged_bytes(raw, rng) if turn % 2 else tree)
        try:
            bc.save(bc.load(path), again)
        except bc.DataError:
            refused += 1
        else:
            assert again.read_bytes() == raw
    assert refused > 300


def test_indenting_a_file_is_no_damage(fit, tmp_path):
    path = tmp_path / "fit.json"
    bc.save(fit, path)
    path.write_text(json.dumps(json.loads(path.read_bytes()), indent=2), "utf-8", newline="\r\n")
    assert bc.load(path).params.equals(fit.params)


def test_without_a_checksum_damage_is_refused_or_warned_of_or_leaves_the_likelihood(fit, tmp_path):
    path, rng = tmp_path / "fit.json", np.random.default_rng(2)
    document = as_released(fit, path)
    for _ in range(400):
        path.write_text(json.dumps(damaged_tree(document, rng)), "utf-8")
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", RuntimeWarning)
                loaded = bc.load(path)
        except (bc.DataError, bc.DataWarning):
            continue
        if isinstance(loaded, type(fit)):
            assert loaded.loglike_by_household().sum() == pytest.approx(fit.llf)


@pytest.mark.parametrize(
    ("field", "at", "value", "message"),
    [
        ("choice", 5, 4, "choice is 4 in row 5, outside -1 to 3"),
        ("starts", -1, 10**7, "starts must rise"),
        ("starts", 3, 0, "starts must rise"),
    ],
)
def test_an_impossible_position_is_refused(fit, tmp_path, field, at, value, message):
    path = tmp_path / "panel.json"
    document = as_released(fit.model.panel, path)
    document["result"]["arguments"][field]["values"][at] = value
    path.write_text(json.dumps(document), "utf-8")
    with pytest.raises(bc.DataError, match=f"panel.json is damaged: {message}"):
        bc.load(path)


@pytest.mark.parametrize("kind", CONTAINERS)
def test_no_container_takes_a_short_array_or_a_wild_position(kind):
    models = [fit.model for fit in bc.load(RELEASED)["fits"].values()]
    container = next(each._data for each in models if type(each._data).__name__ == kind)
    arguments = {name: getattr(container, name) for name in container.__dataclass_fields__}
    arrays = {name: value for name, value in arguments.items() if isinstance(value, np.ndarray)}
    assert arrays
    for name, array in arrays.items():
        wild = [array - 10**7] if array.dtype.kind == "i" and name != "occasions" else []
        for wrong in (array[..., :-1], *wild):
            with pytest.raises(bc.DataError):
                STORABLE[kind](**arguments | {name: wrong})._check_values()
