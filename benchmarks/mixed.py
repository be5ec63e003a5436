"""The mixed logit on Cracker against xlogit, each from its own input to standard errors."""

from typing import Any

import numpy as np
from common import Row, race, row

import brandchoice as bc
from logit import long_arrays

VARIABLES = ["price", "disp", "feat"]
RANDOM = {"price": "normal", "const": "normal"}


def ours(panel: bc.Panel, draws: int | None = None) -> Any:
    plain = bc.Logit(panel, [*VARIABLES, bc.LastBrand()], warmup=1, threads=1)
    return bc.RandomCoefficients(plain, RANDOM, draws=draws).fit()


def by_xlogit(data: dict[str, Any]) -> float:
    from xlogit import MixedLogit

    model = MixedLogit()
    model.fit(**data, n_draws=1024, verbose=0)
    return float(model.loglikelihood)


def measure() -> list[Row]:
    panel = bc.datasets.cracker()
    flat = panel.assign(last=bc.LastBrand().values(panel, np.empty(0)))
    flat = flat._take(np.flatnonzero(panel.turn > 0))
    constants = [f"const.{brand}" for brand in panel.brands[1:]]
    data = long_arrays(flat) | {
        "varnames": [*flat.variables, *constants],
        "randvars": dict.fromkeys(["price", *constants], "n"),
        "panels": np.repeat(flat.owner, len(panel.brands)),
    }
    limit = ours(panel, draws=16384).llf
    time, fit, their_time, their_llf = race(lambda: ours(panel), lambda: by_xlogit(data), 2)
    check = f"off the limit of the log likelihood by {abs(fit.llf - limit):.2f}"
    check += f", against {abs(their_llf - limit):.1f}"
    work = "Mixed logit: Cracker, the last brand and four random coefficients"
    return [row(work, "xlogit, 1,024 draws", time, their_time, 40, check)]
