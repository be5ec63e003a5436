"""Dynamic elasticities against the thesis's recipe, one changed purchase at a time."""

import numpy as np
import pytest

import brandchoice as bc
from brandchoice.studies.recall.market import invented_market

VALUES = {"price": -1.0, "const.b": -0.4, "gain": 3.0, "loss": -5.0, "reference.smoothing": 0.05}
VALUES |= {"recall.intercept": 0.5, "recall.lag": -0.4, "loyalty": 1.0, "loyalty.smoothing": 0.7}
MODELS = {
    "recall": lambda p, **k: bc.PriceRecall(p, ["price", bc.Loyalty()], memory=3, **k),
    "smoothed": lambda p, **k: bc.Logit(p, ["price", bc.Loyalty(), bc.ReferencePrice()], **k),
    "previous": lambda p, **k: bc.Logit(p, ["price", bc.PreviousPrice()], **k),
}


@pytest.fixture(scope="module")
def panel():
    rng, size = np.random.default_rng(0), {"households": 3, "purchases": 45, "weeks": 9, "least": 2}
    market = invented_market(rng, {"a": 3.5, "b": 3.2}, **size)
    return bc.Logit(market).simulate({"const.b": 0.0})


def held_at(model):
    return model.fit(fixed={name: VALUES[name] for name in model.param_names})


def blind(kind, panel, values):
    """Probabilities that learn nothing of memory: only a last purchase is in the likelihood."""
    model = MODELS[kind](panel.assign(early=np.arange(len(panel)) < len(panel) - 1), warmup="early")
    return model.predict(values).to_numpy()


def one_at_a_time(panel, sales, horizon, change):
    origins = np.flatnonzero(
        (panel.turn >= 1) & (panel.turn + horizon < panel.lengths[panel.owner])
    )
    usual, effect = sales(panel), np.zeros((horizon + 1, 2, 2))
    for t in origins:
        for j in range(2):
            prices = panel["price"].copy()
            prices[t, j] *= 1 + change
            effect[:, j] += (sales(panel.assign(price=prices)) - usual)[t : t + horizon + 1]
    level = sum(usual[t : t + horizon + 1] for t in origins)[:, None]
    return np.concatenate([effect / level, [effect.sum(axis=0) / level[0]]]) / change


@pytest.mark.parametrize("kind", MODELS)
def test_they_match_one_change_at_a_time(panel, kind):
    fit = held_at(MODELS[kind](panel, warmup=1))
    expected = one_at_a_time(panel, lambda p: blind(kind, p, fit.params), 2, -0.1)
    cross = bc.dynamic_elasticities(fit, 2, change=-0.1, cross=True)
    assert cross.to_numpy() == pytest.approx(expected.reshape(-1, 2), abs=1e-9)
    own = bc.dynamic_elasticities(fit, 2, change=-0.1)
    assert own.loc["b"].to_numpy() == pytest.approx(expected[:, 1, 1], abs=1e-9)
    assert (own["t"] < 0).all() and (own["t+1"] > 0).all()


@pytest.mark.filterwarnings("ignore:Segment 2 is empty")  # there are just three households
def test_segments_are_weighed_by_their_posterior(panel):
    mixture = bc.LatentSegments(MODELS["recall"](panel, warmup=1), 2, ["price", "gain"])
    values = {name: VALUES[name] for name in mixture.model.param_names}
    values |= {"price[2]": -3.0, "gain[2]": 0.5, "size_logit[2]": 0.2}
    fit, weights = mixture.fit(fixed=values, weights=[1, 2, 3], starts=1), np.array([1, 2, 3])
    shares = fit.posterior().mul(weights, axis=0).iloc[panel.owner]

    def sales(variant):
        return sum(
            shares[[s]].to_numpy() * blind("recall", variant, fit.by_segment[s]) for s in (1, 2)
        )

    expected = one_at_a_time(panel, sales, 1, 0.01).reshape(-1, 2)
    assert bc.dynamic_elasticities(fit, 1, cross=True).to_numpy() == pytest.approx(expected)


def test_a_plain_logit_has_the_textbook_elasticity_and_no_later_effect(panel):
    fit = held_at(bc.Logit(panel, ["price"]))
    p = fit.predict().to_numpy()
    textbook = -(p * (1 - p) * panel["price"]).sum(axis=0) / p.sum(axis=0)
    found = bc.dynamic_elasticities(fit, 0, change=1e-7)
    assert found["t"].to_numpy() == pytest.approx(textbook, rel=1e-5)
    assert (bc.dynamic_elasticities(fit, 2)[["t+1", "t+2"]] == 0).all(axis=None)


def test_impossible_requests_are_refused(panel):
    fit = held_at(bc.Logit(panel, ["price"]))
    with pytest.raises(bc.DataError, match="has 99 more"):
        bc.dynamic_elasticities(fit, 99)
    with pytest.raises(ValueError, match="share of the price"):
        bc.dynamic_elasticities(fit, change=0)
    with pytest.raises(ValueError, match="does not use 'promotion'"):
        bc.dynamic_elasticities(fit, price="promotion")
