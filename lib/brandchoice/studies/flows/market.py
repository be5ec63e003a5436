"""Default flows for observed states, and the scores of a forecast of their sales (Figure 8)."""

import numpy as np
import pandas as pd

from brandchoice.data.containers.states import States
from brandchoice.flows.specification import Flow


def usual_flows(seen: States) -> list[Flow]:
    """A constant for each destination, and a flow for each variable with a column a state.

    With doubled states, repeat purchases have weights of their own. Otherwise they can only share
    those of switching.
    """
    shared = not seen.doubled
    flows, again = [Flow("constant", repeats=shared, by="destination")], []
    for name in seen.state_variables():
        if "price" in name.lower():
            flows.append(Flow(name, variable=f"{name}[from] / {name}[to]", repeats=shared))
        elif name.lower() != "purchases":
            flows.append(Flow(name, variable=f"{name}[to]", repeats=shared))
            again += [
                Flow(f"{name} on repeats", s, s, f"{name}[to]", repeats=True) for s in seen.states
            ]
    if shared:
        return flows
    return [*flows, *(Flow("repeat", s, s, repeats=True, by="origin") for s in seen.states), *again]


def unused_variables(seen: States, weights: str | None) -> list[str]:
    """The variables for which `usual_flows` has no flow."""
    own = [name.lower() for name in seen.state_variables()]
    others = [each for each in seen.variables if each != weights]
    return [each for each in others if not any(name in each.lower() for name in own)]


def as_weighted(seen: States, weights: str | None) -> States:
    """The data as a weighted fit counts them, to set beside its forecast."""
    return seen._weighted(None if weights is None else seen._by_household(weights))


def scores(forecast: pd.DataFrame, actual: pd.DataFrame, fitted: int) -> pd.DataFrame:
    """How each state's forecast follows its sales, in the first `fitted` periods and after."""
    ours = forecast[actual.columns]
    return pd.DataFrame(
        {
            "correlation, fitted": ours[:fitted].corrwith(actual[:fitted]),
            "correlation, held out": ours[fitted:].corrwith(actual[fitted:]),
            "held-out forecast over actual": ours[fitted:].sum() / actual[fitted:].sum(),
        }
    )


def both_positive(correlations: pd.Series, periods: tuple[int, int]) -> bool:
    """Whether two correlations are each positive at the 5% level, by Fisher's z."""
    z = np.arctanh(correlations.to_numpy()) * np.sqrt(np.maximum(np.array(periods) - 3, 0))
    return bool((z > 1.645).all())
