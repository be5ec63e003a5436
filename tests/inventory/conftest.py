import numpy as np
import pandas as pd
import pytest

import brandchoice as bc
from brandchoice.studies.inventory.markets import invented_trips

PRICES = {"a": 0.4, "b": 0.5, "c": 0.6}


@pytest.fixture(scope="session")
def truth():
    constants = {"const.a": -6.6, "const.b": -6.3, "const.c": -6.0}
    slopes = {"loyalty": 3.0, "promotion": 0.5, "consumption_rate": 0.4, "price_sensitivity": 2.0}
    return pd.Series(constants | slopes | {"curvature": 0.15, "dampening": 0.6, "horizon": -1.2})


@pytest.fixture(scope="session")
def specify():
    def model(trips, variables=("promotion",), **options):
        settings = {"warmup": 105, "first_day": 0, "max_quantity": 12}
        return bc.InventoryChoice(trips, variables, **settings | options)

    return model


@pytest.fixture(scope="session")
def market():
    def invent(seed=0, households=40):
        rng = np.random.default_rng(seed)
        return invented_trips(rng, households, 60 * households, (15, 25), PRICES)

    return invent


@pytest.fixture(scope="session")
def trips(market, specify, truth):
    return specify(market()).simulate(truth, seed=1)


@pytest.fixture(scope="session")
def fit(trips, specify):
    return specify(trips).fit()


@pytest.fixture(scope="session")
def two_segments(market, specify, truth):
    """A fit from the library's own starts, and the parameters behind its data."""
    varying = ["const.a", "const.b", "const.c", "dampening"]
    own = {1: [-5.8, -6.8, -6.5, 0.5], 2: [-7.2, -6.3, -4.9, 0.8]}
    params = {f"{name}[{s}]": v for s in own for name, v in zip(varying, own[s], strict=True)}
    params = pd.Series({**params, **truth.drop(varying), "size_logit[2]": -0.7})
    drawn = bc.LatentSegments(specify(market(2, 100)), 2, varying).simulate(params, seed=3)
    return bc.LatentSegments(specify(drawn), 2, varying).fit(starts=1), params
