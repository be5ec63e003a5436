"""One small panel, whose values the tests spell out, in the forms that users bring."""

import numpy as np
import pandas as pd
import pytest

BRANDS = ("heinz", "hunts", "store")
CHOICE = [0, 1, 0, 2, 2, 1]
DATES = ["2024-01-05", "2024-01-19", "2024-02-02", "2024-01-03", "2024-02-14", "2024-03-01"]
PRICE = [
    [2.5, 2.25, 1.75],
    [2.6, 1.95, 1.75],
    [2.1, 2.25, 1.8],
    [2.5, 2.35, 1.5],
    [2.7, 2.25, 1.55],
    [2.5, 1.85, 1.9],
]
FEATURE = [[0, 0, 0], [0, 1, 0], [1, 0, 0], [0, 0, 1], [0, 0, 0], [0, 1, 0]]


@pytest.fixture
def wide():
    columns = {"household": [7, 7, 7, 12, 12, 12], "date": DATES}
    columns["choice"] = [BRANDS[j] for j in CHOICE]
    for name, grid in (("price", PRICE), ("feature", FEATURE)):
        columns |= {f"{name}.{brand}": np.array(grid)[:, j] for j, brand in enumerate(BRANDS)}
    return pd.DataFrame(columns)


@pytest.fixture
def long():
    rows = [
        (7 if i < 3 else 12, DATES[i], brand, int(CHOICE[i] == j), PRICE[i][j], FEATURE[i][j])
        for i in range(6)
        for j, brand in enumerate(BRANDS)
    ]
    return pd.DataFrame(rows, columns="household date brand chosen price feature".split())


@pytest.fixture(params=["wide", "long"])
def frame(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def assert_clean():
    """Assert that a panel holds the values above."""

    def check(panel, brands=BRANDS, households=(7, 12), dated=True):
        assert panel.brands == tuple(brands)
        assert panel.households.tolist() == list(households)
        assert panel.starts.tolist() == [0, 3, 6]
        assert panel.choice.tolist() == CHOICE
        assert sorted(name.lower() for name in panel.variables) == ["feature", "price"]
        assert panel["price"].tolist() == PRICE
        assert panel["feature"].tolist() == FEATURE
        assert panel.available.all()
        assert panel.dated == dated
        if dated:
            assert np.floor(panel.times).astype("datetime64[D]").astype(str).tolist() == DATES

    return check


@pytest.fixture
def write(tmp_path):
    """Write text or bytes to a file, and return its path."""

    def to_file(content, name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return to_file
