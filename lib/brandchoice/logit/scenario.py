"""Other data for a fitted model: held-out households, changed prices, or next purchases."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from brandchoice.data.arrays import Ints
from brandchoice.data.files import Source
from brandchoice.data.names import key
from brandchoice.data.panel import UNKNOWN, Panel, starts_of
from brandchoice.data.read_panel import read_panel


def as_panel(data: Panel | Source, brands: Sequence[str], scenario: bool = False) -> Panel:
    """Data as a panel with a fitted model's brands, in its order."""
    if not isinstance(data, Panel):
        data = read_panel(data, brands=brands, scenario=scenario)
    return data._with_brands(brands)


def with_history(scenario: Panel, fitted: Panel) -> tuple[Panel, Ints]:
    """Give a scenario without choices the histories that the fitted panel knows.

    A row with a fitted purchase's household and occasion stands in for that purchase; so does every
    row of a scenario with the fitted panel's very shape. Any other row follows its household's
    last purchase, or starts afresh if the household is new.

    Returns
    -------
    The joined panel, and where the scenario's rows stand in it.
    """
    if (scenario.choice != UNKNOWN).any():
        return scenario, np.arange(len(scenario))
    known = fitted.households.astype(str).get_indexer(scenario.households.astype(str))
    if scenario.occasions is not None:
        keys = [each.index.to_frame().astype(str) for each in (fitted, scenario)]
        old, new = (each["household"] + "\0" + each["occasion"] for each in keys)
        lookup = dict(zip(old, range(len(fitted)), strict=True))
        same = np.array([lookup.get(each, -1) for each in new])
    elif np.array_equal(known, np.arange(len(fitted.households))) and np.array_equal(
        scenario.starts, fitted.starts
    ):
        same = np.arange(len(scenario))
    else:
        same = np.full(len(scenario), -1)
    home = np.full(len(fitted.households), -1)
    home[known[known >= 0]] = np.flatnonzero(known >= 0)
    kept = home[fitted.owner] >= 0
    kept[same[same >= 0]] = False
    past = np.flatnonzero(kept)
    owner = np.concatenate([home[fitted.owner[past]], scenario.owner])
    rank = np.concatenate([past, np.where(same >= 0, same, len(fitted) + np.arange(len(scenario)))])
    order = np.lexsort([rank, owner])
    shared = [name for name in scenario.variables if key(name) in map(key, fitted.variables)]
    stack = np.empty((len(shared), len(fitted.brands), len(order)))
    for slot, name in zip(stack, shared, strict=True):
        slot[:] = np.concatenate([fitted[name][past], scenario[name]])[order].T
    choice = np.concatenate(
        [fitted.choice[past], np.where(same >= 0, fitted.choice[same], UNKNOWN)]
    )
    available = np.concatenate([fitted.available[past], scenario.available])[order]
    times = None
    if fitted.times is not None and scenario.times is not None:
        times = np.concatenate([fitted.times[past], scenario.times])[order]
    joined = replace(
        scenario,
        starts=starts_of(np.bincount(owner)),
        choice=choice[order],
        available=np.asfortranarray(available),
        variables=tuple(shared),
        stack=stack,
        occasions=None,
        times=times,
    )
    return joined, np.argsort(order)[len(past) :]
