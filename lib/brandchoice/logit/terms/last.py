"""The simplest measure of state dependence."""

from dataclasses import dataclass

import numpy as np

from brandchoice.data.arrays import Floats
from brandchoice.data.containers.panel import UNKNOWN, Panel
from brandchoice.data.storable import storable
from brandchoice.logit.terms.base import Term


@storable
@dataclass(frozen=True)
class LastBrand(Term):
    """1 for the brand that the household bought last, and 0 for the others.

    It is 0 for every brand at a household's first purchase, so fit with `warmup=1`. Where earlier
    choices are not known, as in a scenario, it keeps the last one that is.

    Parameters
    ----------
    name
        The name of its coefficient.
    """

    name: str = "last_brand"

    def _write(
        self, panel: Panel, theta: Floats, value: Floats, first: Floats, second: Floats
    ) -> None:
        rows = np.arange(len(panel))
        latest = np.maximum.accumulate(np.where(panel.choice == UNKNOWN, -1, rows))
        before = np.concatenate([[-1], latest[:-1]])
        own = before >= panel.starts[panel.owner]
        value[0] = 0.0
        value[0, panel.choice[before[own]], rows[own]] = 1.0
