import numpy as np
import pandas as pd
import pytest

import brandchoice as bc
from brandchoice.studies.inventory import formulas, tables
from brandchoice.studies.inventory.markets import invented_trips
from brandchoice.workbook import Study

PRINTED = Study("inventory").printed("table_2_1")["five segments"]


@pytest.fixture(scope="module")
def fit():
    market = invented_trips(np.random.default_rng(0), 60, 3000, (20, 20), {"a": 1.0, "b": 1.0})
    options = {"warmup": 140, "first_day": 0, "max_quantity": 17, "quantity": "printed"}
    truth = tables.from_printed(PRINTED, 10) | {"const.a": -5.5, "const.b": -5.5}
    drawn = bc.InventoryChoice(market, ["promotion"], **options).simulate(truth, seed=1)
    shape = {name: truth[name] for name in ("curvature", "dampening", "horizon")}
    return bc.InventoryChoice(drawn, ["promotion"], **options).fit(truth, fixed=shape, starts=1)


def test_the_notation_translates_both_ways(fit):
    at = fit.model.fit(fixed=dict(fit.params) | tables.from_printed(PRINTED, 10), starts=1)
    table = tables.estimates(at, scale=10)
    pd.testing.assert_series_equal(table["estimate"], PRINTED, check_names=False)
    assert table["s.e."].isna().all()


def test_a_simulated_panel_obeys_both_bounds(fit):
    trips = fit.model.trips
    purchases = (trips.bought & (trips.days >= 140)).sum()
    assert (fit.bse[["loyalty", "promotion"]] > 2 / np.sqrt(purchases)).all()
    least = formulas.least_quantity_spread(tables.from_printed(PRINTED), 17)
    assert least < bc.hit_rates(fit).loc["quantity RMSPE", "model"] < 1.25 * least


def test_the_held_out_share_is_recovered_from_known_rates():
    cells = {"in sample": [10.0, 20.0], "held out": [5.0, 5.0]}
    table = pd.DataFrame(cells, ["purchase, none predicted", "purchase, one predicted"])
    assert formulas.held_out_share(0.75 * 30 + 0.25 * 10, table) == pytest.approx((0.25, 0.245))


def test_a_split_weights_the_brands():
    own = pd.DataFrame({"incidence": [-1, -3], "choice": [-7, -1], "quantity": [0, 0]})
    assert tables.split(own, 1)["percent"].tolist() == pytest.approx([100 / 3, 200 / 3, 0])
    assert tables.split(own)["percent"].tolist() == pytest.approx([50, 50, 0])
