"""A check of a fitted model's sales against the purchases that its data record."""

from typing import TYPE_CHECKING

import numpy as np

from brandchoice.data.arrays import Floats
from brandchoice.data.containers.states import distinct
from brandchoice.flows import shadow

if TYPE_CHECKING:
    from brandchoice.flows.model import MarkovFlows

FAR = 1.5  # the ratio, either way, beyond which sales are far from the record
_MOST_PERIODS = 1000  # distinct ones; of more, an even selection is checked


def sales_warnings(model: "MarkovFlows", theta: Floats, weights: Floats | None) -> list[str]:
    """Name the states whose sales in the fitted periods are far from the record, beyond chance."""
    data, orders = model.data, model._orders
    if not (columns := data._purchase_columns()):
        return []
    own = np.ones(len(data.households)) if weights is None else weights
    count = data.count * own[data.owner] / min(own[own > 0].mean(), 1.0)
    rows = np.flatnonzero(count > 0)
    period, first = distinct(model._generator[rows], data.length[rows])
    starts = np.zeros((len(first), len(data.states)))
    np.add.at(starts, (period, data.origin[rows]), count[rows])
    step = -(-len(first) // _MOST_PERIODS)
    expected = np.zeros(len(data.states))
    for row, start in zip(rows[first[::step]], starts[::step], strict=True):
        rates = np.maximum(model._terms.rates(model._values[model._generator[[row]]], theta)[0], 0)
        phases = (start / orders / start.sum())[shadow.real_states(orders)]
        spent = shadow.advance(phases, shadow.generator(rates, orders), data.length[row])[1]
        expected += start.sum() * spent[np.cumsum(orders) - 1] @ rates
    rows, far = rows[period % step == 0], []
    for state, name in columns.items():
        ours, theirs = expected[data.states.index(state)], count[rows] @ data[name][rows]
        low, high = sorted([ours, theirs])
        if high > FAR * low and high - low > 4 * np.sqrt(high):
            each = count[rows].sum()
            far.append(f"{ours / each:.2g} against {theirs / each:.2g} for {state!r}")
    if not far:
        return []
    remedy = (
        "Shorter periods, or separate flows for repeat purchases, may help."
        if data.doubled
        else "States alone do not show repeat purchases: read the data with doubled=True, and "
        "give repeats flows of their own."
    )
    return [
        "The forecast's sales are far from the recorded ones. In the fitted periods, a consumer's "
        f"purchases a period are {', '.join(far)}. {remedy}"
    ]
