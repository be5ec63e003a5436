"""The filter and the smoother against a sum over every path that memory can take."""

from itertools import product

import numpy as np
import pytest
from scipy.special import expit, softmax

import brandchoice as bc

BRANDS = ["a", "b", "c"]


def small_panel(lengths, seed=0, gaps=True):
    rng = np.random.default_rng(seed)
    n = sum(lengths)
    choice = rng.integers(3, size=n)
    available = rng.random((n, 3)) > 0.25 * gaps
    available[np.arange(n), choice] = True
    variables = {"price": rng.uniform(2, 4, (n, 3)), "promo": rng.integers(2, size=(n, 3))}
    household = np.repeat(np.arange(len(lengths)), lengths)
    times = rng.exponential(2, n).cumsum()
    return bc.Panel.from_arrays(
        household, choice, variables, brands=BRANDS, available=available, times=times
    )


def values_for(model):
    known = {"price": -0.8, "const.b": 0.3, "const.c": -0.2, "gain": 1.3, "loss": -2.1}
    known |= {"recall.intercept": 0.9, "recall.lag": -0.3, "reference": 1.6}
    known |= {"recall.promo": 1.1, "recall.elapsed": -0.2}
    known |= {"loyalty": 1.5, "loyalty.smoothing": 0.6}
    return {name: known[name] for name in model.param_names}


def enumerate_paths(panel, v, memory, warmup):
    """One household. A path gives, for each purchase, how many later ones its prices survive."""
    n, price, offered = len(panel), panel["price"], panel.available
    promo = panel["promo"].sum(axis=1) / offered.sum(axis=1)

    def survival(seen, now):
        odds = v["recall.intercept"] + v.get("recall.lag", 0) * (now - seen)
        odds += v.get("recall.promo", 0) * promo[seen]
        return expit(odds + v.get("recall.elapsed", 0) * (panel.times[now] - panel.times[now - 1]))

    def chance(seen, life):
        kept = np.prod([survival(seen, seen + k) for k in range(1, life + 1)])
        return kept if life == most[seen] else kept * (1 - survival(seen, seen + life + 1))

    def probabilities(t, recalled):
        utility = np.array([0, v["const.b"], v["const.c"]]) + v["price"] * price[t]
        for j in range(3):
            if past := [price[s, j] for s in recalled if offered[s, j]]:
                gap = np.mean(past) - price[t, j]
                utility[j] += v["gain"] * max(gap, 0) + v["loss"] * max(-gap, 0)
        return softmax(np.where(offered[t], utility, -np.inf))

    most = [min(memory, n - 1 - s) for s in range(n)]
    total, recall, predicted = 0.0, np.zeros((n, memory + 1)), np.zeros((n, 3))
    for lives in product(*(range(m + 1) for m in most)):
        weight = np.prod([chance(s, life) for s, life in enumerate(lives)])
        held = np.zeros((n, memory + 1))
        for t in range(n):
            recalled = [s for s in range(t) if t - s <= lives[s]]
            held[t, [t - s - 1 for s in recalled]], held[t, -1] = 1, bool(recalled)
            p = probabilities(t, recalled)
            predicted[t] += weight * p
            weight *= p[panel.choice[t]] if t >= warmup else 1
        total, recall = total + weight, recall + weight * held
    return np.log(total), recall / total, predicted / predicted.sum(axis=1, keepdims=True)


@pytest.mark.parametrize(
    ("memory", "length", "warmup", "cues"),
    [(1, 6, 0, False), (2, 6, 3, False), (3, 6, 1, True), (4, 6, 2, False), (8, 6, 0, True)],
)
def test_filter_and_smoother_match_enumeration(memory, length, warmup, cues):
    panel = small_panel([4, length, 1], seed=memory)
    options = {"attention": ["promo"], "elapsed": True} if cues else {}
    model = bc.PriceRecall(panel, ["price"], memory=memory, warmup=warmup, **options)
    values, total = values_for(model), 0.0
    for household in panel.households:
        llf, recall, predicted = enumerate_paths(panel.select([household]), values, memory, warmup)
        total += llf
        assert model.predict(values).loc[household].to_numpy() == pytest.approx(predicted)
        if len(recall) > warmup:
            ours = model.recall(values).loc[household].fillna(0).to_numpy()
            assert ours == pytest.approx(recall[warmup:], abs=1e-12)
    assert model.loglike(values) == pytest.approx(total, abs=1e-11)


def test_a_long_memory_matches_the_dense_filter_and_kims_recursion():
    """Equations 3.14 to 3.18 and 3.26 as printed, on a history that fills all eight lags."""
    memory, panel = 8, small_panel([14], gaps=False)
    model = bc.PriceRecall(panel, ["price"], memory=memory, warmup=memory)
    v, price = values_for(model), panel["price"]
    states = np.array(list(product([0, 1], repeat=memory)))  # column l - 1 is lag l
    keep = expit(v["recall.intercept"] + v["recall.lag"] * np.arange(1, memory + 1))
    survive = np.column_stack([np.ones(len(states)), states[:, :-1]])[:, None] * keep
    transition = np.where(states, survive, 1 - survive).prod(axis=2)
    xi, llf, filtered = np.where(states, keep.cumprod(), 1 - keep.cumprod()).prod(axis=1), 0, []
    for t in range(memory, len(panel)):
        gap = (
            states @ (price[t - memory : t][::-1] - price[t]) / states.sum(axis=1).clip(1)[:, None]
        )
        utility = np.array([0, v["const.b"], v["const.c"]]) + v["price"] * price[t]
        utility = utility + v["gain"] * gap.clip(0) + v["loss"] * (-gap).clip(0)
        joint = xi * softmax(utility, axis=1)[:, panel.choice[t]]
        llf += np.log(joint.sum())
        filtered.append(joint / joint.sum())
        xi = filtered[-1] @ transition
    smoothed = [filtered[-1]]
    for each in filtered[-2::-1]:
        smoothed.insert(0, each * (transition @ (smoothed[0] / (each @ transition))))
    assert model.loglike(v) == pytest.approx(llf, abs=1e-11)
    assert model.recall(v).iloc[:, :-1].to_numpy() == pytest.approx(np.array(smoothed) @ states)


@pytest.mark.parametrize(
    "options",
    [
        {"memory": 1},
        {"memory": 4, "warmup": 6},
        {"memory": 3, "symmetric": True, "warmup": "skip"},
        {"memory": 8, "attention": ["promo"], "elapsed": True, "warmup": 2},
    ],
)
def test_the_gradient_matches_finite_differences(options):
    panel = small_panel([12, 3, 9, 1, 15])
    panel = panel.assign(skip=np.arange(len(panel)) % 3 == 0)
    model = bc.PriceRecall(panel, ["price", bc.Loyalty()], **options)
    theta = np.array(list(values_for(model).values()))
    steps = 1e-6 * np.eye(len(theta))
    slopes = [(model.loglike(theta + h) - model.loglike(theta - h)) / 2e-6 for h in steps]
    assert model.score(theta).to_numpy() == pytest.approx(slopes, abs=1e-6)


@pytest.mark.parametrize(("intercept", "recalled"), [(800.0, 1.0), (-800.0, 0.0)])
def test_states_that_cannot_occur_give_no_nan(intercept, recalled):
    model = bc.PriceRecall(small_panel([9, 7]), ["price"], memory=3, warmup=3)
    values = values_for(model) | {"recall.intercept": intercept}
    assert model.recall(values).to_numpy() == pytest.approx(recalled)
    assert np.isfinite(model.score(values)).all()


def test_simulated_histories_have_the_likelihoods_frequencies():
    one, copies = small_panel([4], seed=3, gaps=False), 40_000

    def tiled(times, choice):
        variables = {name: np.tile(one[name], (times, 1)) for name in one.variables}
        household, clock = np.repeat(np.arange(times), 4), np.tile(one.times, times)
        panel = bc.Panel.from_arrays(household, choice, variables, brands=BRANDS, times=clock)
        return bc.PriceRecall(panel, ["price", bc.Loyalty()], memory=3, attention=["promo"])

    every = tiled(81, np.ravel(list(product(range(3), repeat=4))))
    values = values_for(every)
    expected = copies * np.exp(every.fit(fixed=values).loglike_by_household().to_numpy())
    drawn = tiled(copies, None).simulate(values, seed=1).choice.reshape(-1, 4)
    observed = np.bincount(drawn @ [27, 9, 3, 1], minlength=81)
    assert expected.sum() == pytest.approx(copies)
    assert ((observed - expected) ** 2 / expected).sum() < 124.8  # χ²(80) at 0.1%
