"""Draw choices from a logit whose variables may depend on earlier choices."""

from dataclasses import replace

import numpy as np

from brandchoice.data.arrays import Floats, Ints
from brandchoice.data.panel import UNKNOWN
from brandchoice.logit.engine import Engine


def draw_choices(engine: Engine, theta: Floats, rng: np.random.Generator, feedback: bool) -> Ints:
    """Draw every household's first purchase, then every second one, and so on.

    The terms are evaluated afresh each turn, on the households still buying and up to that turn.
    That serves any term, a user's included, and costs a pass for each turn of the longest history.
    """
    panel = engine.panel
    uniform = rng.random(len(panel))
    choice = np.where(engine.counted, UNKNOWN, panel.choice)
    wanted = choice == UNKNOWN
    if not feedback:
        return np.where(wanted, pick(engine.probabilities(theta), uniform), choice)
    for chunk in engine.chunks:
        part, drawn = chunk.panel, choice[chunk.rows]
        turn, length = part.turn, part.lengths[part.owner]
        for now in np.unique(turn[wanted[chunk.rows]]):
            rows = np.flatnonzero((turn <= now) & (length > now))
            past = replace(part._take(rows), choice=drawn[rows])
            last = past.starts[1:] - 1
            p = Engine(engine.design, past, np.ones(len(past), bool), 1).probabilities(theta)[last]
            at = rows[last]
            drawn[at] = np.where(drawn[at] == UNKNOWN, pick(p, uniform[chunk.rows][at]), drawn[at])
    return choice


def pick(probabilities: Floats, uniform: Floats) -> Ints:
    """The brand at which each row's cumulative probability passes its uniform draw."""
    cumulative = probabilities.cumsum(axis=1)
    if not (np.isfinite(cumulative[:, -1]) & (cumulative[:, -1] > 0)).all():
        raise ValueError("The choice probabilities are not finite at these parameters.")
    return np.asarray((cumulative <= uniform[:, None] * cumulative[:, -1:]).sum(axis=1))
