"""A small market of three brands, whose households differ in their variables and times."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import brandchoice as bc

FLOWS = [
    bc.Flow("constant", repeats=True, by="destination"),
    bc.Flow("price", variable="price[from] / price[to]", repeats=True),
    bc.Flow("deal", ["b", "c"], "a", "deal"),
]
TRUTH = {"constant.a": 0.2, "constant.b": 0.3, "constant.c": 0.15, "price": 0.1, "deal": 0.5}


def draw(households=300, periods=6, erlang=1, seed=0, shared=False):
    rng, rows = np.random.default_rng(seed), households * (periods + 1)
    turn = np.tile(np.arange(periods + 1), households)
    gaps = rng.choice([0.5, 1.0, 1.5], (households, periods + 1))
    prices = rng.choice([0.5, 1.0, 2.0], (rows, 3))
    frame = pd.DataFrame(
        {
            "household": np.repeat(np.arange(households), periods + 1),
            "time": turn if shared else gaps.cumsum(axis=1).ravel(),
            "state": rng.choice(list("abc"), rows),
            "deal": turn % 2 if shared else rng.integers(2, size=rows),
            **{
                f"price.{b}": prices[turn, j] if shared else prices[:, j]
                for j, b in enumerate("abc")
            },
        }
    )
    return bc.MarkovFlows(bc.read_states(frame), FLOWS, erlang=erlang).simulate(TRUTH, seed=rng)


@pytest.fixture(scope="session")
def market():
    data = draw()
    fit = bc.MarkovFlows(data, FLOWS).fit()
    return SimpleNamespace(flows=FLOWS, truth=TRUTH, draw=draw, data=data, fit=fit)


@pytest.fixture(scope="session")
def counts(market):
    """The same households as observations and as counts."""
    data = market.draw(1500, shared=True)
    names = np.array(data.states)
    moves = {"time": data.begin, "from": names[data.origin], "to": names[data.destination]}
    frame = pd.DataFrame(moves | dict(data.variables)).value_counts().reset_index()
    return SimpleNamespace(households=data, frame=frame, data=bc.read_states(frame))
