"""What every likelihood model must do. A new model joins by a line in `CASES`."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import cloudpickle
import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2

import brandchoice as bc
from brandchoice.data.containers.shares import Shares
from brandchoice.data.containers.states import States
from brandchoice.data.containers.trips import Trips
from brandchoice.studies.inventory.markets import invented_trips
from logit_cases import random_panel

pytestmark = pytest.mark.filterwarnings("ignore::brandchoice.FitWarning")
READERS = {
    bc.Panel: bc.read_panel,
    Trips: bc.read_trips,
    States: bc.read_states,
    Shares: bc.read_shares,
}


@dataclass
class Case:
    """A model, which is tested on its own simulation.

    `build` makes it from data, and `template` gives data to simulate on. `truth` holds parameters
    in the model's order; by default they are those of a fit to the template. `variable` is one
    whose unit must not matter, and `options` go to `fit`.
    """

    build: Callable
    template: Callable
    variable: str
    truth: list | None = None
    options: dict = field(default_factory=dict)
    noise: float = 0.0  # what simulation may add to a log likelihood, or to a z-score

    @cached_property
    def theta(self):
        truth = self.fitted(self.template()).params if self.truth is None else self.truth
        return np.array(truth, dtype=float)

    @cached_property
    def data(self):
        return self.build(self.template()).simulate(self.theta, seed=1)

    @cached_property
    def fit(self):
        return self.fitted(self.data)

    def fitted(self, data, **options):
        return self.build(data).fit(**{"starts": 1} | self.options | options)

    def read(self, frame):
        return READERS[type(self.data)](frame)


def purchases():
    return random_panel(0, households=200, brands=3, longest=20, gaps=True)


def trips():
    return invented_trips(np.random.default_rng(0), 40, 2400, (15, 25), {"a": 0.4, "b": 0.5})


def states():
    rng, shape = np.random.default_rng(0), (150, 7)
    columns = {
        "household": np.indices(shape)[0],
        "time": np.indices(shape)[1],
        "state": rng.choice(list("abc"), shape),
        "deal": rng.integers(2, size=shape),
    }
    return bc.read_states(pd.DataFrame({name: each.ravel() for name, each in columns.items()}))


def weeks():
    return bc.datasets.store_orange_juice(54)


def loyal(data, kind=bc.Logit):
    return kind(data, ["price", "deal", bc.Loyalty()], warmup=1)


def segmented(data):
    return bc.LatentSegments(loyal(data), 2, ["price"])


def segmented_by_income(data):
    return bc.LatentSegments(loyal(data), 2, ["price"], membership=["income"])


def mixed(data):
    return bc.RandomCoefficients(loyal(data), {"price": "normal"}, draws=64)


def written(data):
    return bc.Logit(
        data, [bc.Formula("price + price:income + I(deal * price**2)"), bc.LastBrand()], warmup=1
    )


def sized_purchases():
    panel = random_panel(0, households=200, brands=4, longest=20, gaps=True)
    return panel.assign(size=pd.Series([1, 2, 1, 2], panel.brands))


def nested(data):
    return loyal(data, partial(bc.NestedLogit, nests="size"))


def recalling(data):
    return bc.PriceRecall(data, ["price", "deal"], memory=2, warmup=1)


def stocking(data):
    return bc.InventoryChoice(data, ["promotion"], warmup=105, first_day=0, max_quantity=12)


def flowing(data):
    flows = [bc.Flow("constant", repeats=True, by="destination"), bc.Flow("deal", variable="deal")]
    return bc.MarkovFlows(data, flows)


def weekly(kind, **options):
    return Case(partial(kind, variables=["price", "feature"], **options), weeks, "price")


LOYAL = [-1.5, 0.5, 3.0, 0.7, 0.3, -0.3]
CASES = {
    "logit": Case(loyal, purchases, "price", LOYAL),
    "segments": Case(segmented, purchases, "deal", [-0.5, -4.0, *LOYAL[1:], -0.7]),
    "membership": Case(segmented_by_income, purchases, "income", [-0.5, -4, *LOYAL[1:], -0.7, 1]),
    "mixed": Case(mixed, purchases, "price", [*LOYAL, 1.5], noise=0.1),
    "formula": Case(written, purchases, "price", [-1.5, 0.4, 0.2, 1.0, 0.3, -0.3]),
    "nested": Case(nested, sized_purchases, "price", [*LOYAL, 0.1, 0.5, 0.7]),
    "recall": Case(recalling, purchases, "price", [-1, 0.5, 0.3, -0.3, 3, -4, 1.5, -1]),
    "learning": Case(bc.LinearLearning, purchases, "price", [0.15, 0.9, 0.6, 0.6, 0.3]),
    "inventory": Case(stocking, trips, "promotion", [-6.6, -6.3, 3, 0.5, 0.4, 2, 0.15, 0.6, -1.2]),
    "flows": Case(flowing, states, "deal", [0.2, 0.3, 0.15, 0.2]),
    "switching": weekly(bc.ShareSwitching),
    "attraction": weekly(bc.Attraction),
    "full attraction": weekly(bc.Attraction, effects="full"),
    "var": weekly(bc.ShareVAR),
}


def derivatives_match_differences(case, folder):
    """In units of rough standard errors, with uneven weights, and away from the maximum."""
    model, theta = case.fit.model, case.theta
    model = model._centred_at(theta) if case.noise else model
    weights = np.linspace(0.5, 2, len(model.households))
    problem, unit = model._problem(theta, weights=weights), model._scale(theta, weights)
    at = model._evaluate_fully(theta, problem)
    scores = model._contributions(theta, True)[1]
    np.testing.assert_allclose(weights @ scores * unit, at.gradient * unit, atol=1e-8)
    for i, step in enumerate(1e-4 * np.diag(unit)):
        if theta[i] - step[i] < problem.lower[i] or theta[i] + step[i] > problem.upper[i]:
            continue
        up, down = (model._contributions(theta + sign * step, True) for sign in (1, -1))
        np.testing.assert_allclose(scores[:, i] * unit[i], (up[0] - down[0]) / 2e-4, atol=1e-6)
        bend = weights @ (up[1] - down[1]) / 2e-4
        np.testing.assert_allclose(at.hessian[i] * unit * unit[i], bend * unit, atol=1e-4)


def labels_and_order_change_nothing(case, folder):
    frame = case.data.to_frame().sample(frac=1, random_state=0)
    old = case.data.states if isinstance(case.data, States) else case.data.brands
    new = {label: f"é{9 - j} x" for j, label in enumerate(old)}
    frame = frame.replace({"choice": new, "state": new})
    frame.columns = [re.sub(r"(?<=\.).+", lambda m: new[m[0]], name) for name in frame.columns]
    if "household" in frame:
        frame["household"] = "h" + (frame["household"] * 37 % 1009).astype(str)
    other = case.fitted(case.read(frame.iloc[:, ::-1]))
    assert other.llf == pytest.approx(case.fit.llf, abs=1e-6 + case.noise)
    both = (np.sort(each.loglike_by_household()) for each in (other, case.fit))
    np.testing.assert_allclose(*both, atol=1e-3 + case.noise)


def units_change_nothing(case, folder):
    frame = case.data.to_frame()
    usual = case.fitted(case.read(frame))  # reading may put the brands in another order
    frame[[name for name in frame if name.split(".")[0] == case.variable]] *= 1e6
    other = case.fitted(case.read(frame))
    assert other.llf == pytest.approx(case.fit.llf, abs=1e-6)
    named = [name for name in other.params.index if case.variable in name]
    np.testing.assert_allclose(other.tvalues[named], usual.tvalues[named], 2e-3, 1e-3)


def assert_same(left, right, noise=0.0):
    assert left.llf == pytest.approx(right.llf, abs=1e-6 + noise)
    np.testing.assert_allclose(left.params, right.params, rtol=1e-3, atol=1e-4 + noise / 10)
    np.testing.assert_allclose(left.bse, right.bse, rtol=2e-3 + noise / 2)


def a_weight_of_zero_deletes(case, folder):
    units = case.fit.model.households
    kept = np.arange(len(units)) < len(units) - 10
    fewer = case.data.split(10)[0] if isinstance(case.data, Shares) else None
    fewer = case.data.select(units[kept]) if fewer is None else fewer
    weighted = case.fitted(case.data, start=case.fit.params, weights=1.0 * kept)
    deleted = case.fitted(fewer, start=case.fit.params)
    assert weighted.nobs == deleted.nobs
    assert weighted.bic == pytest.approx(deleted.bic, abs=1e-5)
    assert_same(weighted, deleted)
    assert_same(weighted.with_cov("cluster"), deleted.with_cov("cluster"))


def a_weight_of_two_repeats(case, folder):
    units, frame = case.fit.model.households, case.data.to_frame()
    if isinstance(case.data, Shares):  # a week cannot stand twice, so all count double
        weights, once = np.full(len(units), 2.0), case.fit
        repeated = replace(once, llf=2 * once.llf, _covariance=once._covariance / 2)
    else:
        weights = 1.0 + (units % 3 == 0)
        again = frame[frame["household"] % 3 == 0].assign(household=lambda f: f["household"] + 1000)
        repeated = case.fitted(case.read(pd.concat([frame, again])), start=case.fit.params)
    weighted = case.fitted(case.data, start=case.fit.params, weights=weights)
    assert_same(weighted, repeated, case.noise)
    if not isinstance(case.data, Shares):
        assert weighted.bic == pytest.approx(repeated.bic, abs=1e-5 + 2 * case.noise)


def the_scale_of_sampling_weights_changes_nothing(case, folder):
    uneven, params = np.linspace(0.5, 2, len(case.fit.model.households)), case.fit.params
    name = case.fit.bse.dropna().index[0]

    def inferences(scale):
        options = {"start": params, "weights": scale * uneven, "cov_type": "cluster"}
        fit = case.fitted(case.data, **options)
        held = case.fitted(case.data, fixed={name: params[name]}, **options)
        tests = bc.likelihood_ratio(held, fit), fit.wald_test({name: params[name]})
        return [fit.aic, fit.aic3, fit.bic], [*fit.bse, *(test["p"] for test in tests)]

    (criteria, others), usual = inferences(1000.0), inferences(0.001)
    np.testing.assert_allclose(criteria, usual[0], rtol=0, atol=1e-5 + 2 * case.noise)
    np.testing.assert_allclose(others, usual[1], rtol=2e-3 + case.noise)


def later_data_keep_their_history(case, folder):
    data = case.data
    if isinstance(data, Shares | States):
        early, later = data.split(10) if isinstance(data, Shares) else data.split_at(4)
    else:
        before = data.turn < 5 if isinstance(data, bc.Panel) else data.days < 160
        early, later = (case.read(data.to_frame()[rows]) for rows in (before, ~before))
    fit = replace(case.fit, model=case.fit.model._on(early))
    expected = case.fit.llf - fit.model.loglike(fit.params)
    assert fit.loglike_by_household(later).sum() == pytest.approx(expected, abs=1e-8)
    predicted = fit.predict(later)
    np.testing.assert_allclose(
        predicted, case.fit.predict().loc[predicted.index], atol=1e-10 + case.noise / 5
    )


def a_fit_survives_saving_and_pickling(case, folder):
    fit = case.fit
    bc.save(fit, folder / "fit.json")
    for copy in (bc.load(folder / "fit.json"), cloudpickle.loads(cloudpickle.dumps(fit))):
        assert str(copy) == str(fit)
        assert copy.predict().equals(fit.predict())
        assert copy.loglike_by_household().sum() == pytest.approx(fit.llf)
        assert copy.simulate(seed=1).to_frame().equals(fit.simulate(seed=1).to_frame())


def its_own_simulation_is_recovered(case, folder):
    """The truth lies in the 99.9% likelihood-ratio region."""
    assert case.fit.converged
    ratio = 2 * (case.fit.llf - case.fit.model.loglike(case.theta))
    assert 0 <= ratio < chi2.ppf(0.999, case.fit.df_model)


CLAUSES = [
    derivatives_match_differences,
    labels_and_order_change_nothing,
    units_change_nothing,
    a_weight_of_zero_deletes,
    a_weight_of_two_repeats,
    the_scale_of_sampling_weights_changes_nothing,
    later_data_keep_their_history,
    a_fit_survives_saving_and_pickling,
    its_own_simulation_is_recovered,
]


@pytest.mark.parametrize("clause", CLAUSES)
@pytest.mark.parametrize("name", CASES)
def test_the_contract(name, clause, tmp_path):
    clause(CASES[name], tmp_path)


class Wrong(bc.Logit):
    """A logit with a fault for each of six clauses."""

    def _contributions(self, theta, scores):
        values, gradients = super()._contributions(theta, scores)
        return values, 1.01 * gradients

    def _evaluate(self, theta, weights, **options):
        return super()._evaluate(theta, np.ones(len(weights)), **options)

    def _continued(self, data):
        return data, None, None

    def simulate(self, params, *, seed=0):
        return super().simulate(0.8 * params, seed=seed)


WRONG = Case(partial(loyal, kind=Wrong), purchases, "price", LOYAL)


@pytest.mark.parametrize(
    "clause",
    [
        derivatives_match_differences,
        a_weight_of_zero_deletes,
        a_weight_of_two_repeats,
        the_scale_of_sampling_weights_changes_nothing,
        later_data_keep_their_history,
        its_own_simulation_is_recovered,
    ],
)
def test_a_wrong_model_fails(clause, tmp_path):
    with pytest.raises(AssertionError):
        clause(WRONG, tmp_path)
