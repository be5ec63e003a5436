"""Draw choices from a logit whose variables may depend on earlier choices."""

from dataclasses import replace

import numpy as np

from brandchoice.data.arrays import Floats, Ints
from brandchoice.data.containers.panel import UNKNOWN
from brandchoice.logit.engine import Engine


def draw_choices(engine: Engine, theta: Floats, rng: np.random.Generator, feedback: bool) -> Ints:
    """Draw all choices from fixed uniforms, again and again, until none of them changes.

    A choice depends only on earlier ones, so pass t settles at least the first t purchases, and the
    end is exactly what drawing them one by one would give. It usually takes far fewer passes than
    the longest history has purchases, and it serves any term, a user's included.
    """
    uniform = rng.random(len(engine.panel))
    choice = np.where(engine.counted, UNKNOWN, engine.panel.choice)
    wanted = choice == UNKNOWN
    for chunk in engine.chunks:
        rows = np.arange(chunk.rows.start, chunk.rows.stop)
        part = chunk.panel._take(rows - rows[0])
        for _ in range(part.lengths.max() + 1):
            part = replace(part, choice=choice[rows])
            p = engine.on(part, wanted[rows]).probabilities(theta)
            choice[rows] = np.where(wanted[rows], pick(p, uniform[rows]), part.choice)
            unsettled = np.logical_or.reduceat(choice[rows] != part.choice, part.starts[:-1])
            if not (feedback and unsettled.any()):
                break
            if len(rows) > 500 and unsettled @ part.lengths < len(rows) / 2:
                kept = np.flatnonzero(np.repeat(unsettled, part.lengths))
                rows, part = rows[kept], part._take(kept)
        else:
            raise ValueError("A term depends on the present choice or on later ones.")
    return choice


def pick(probabilities: Floats, uniform: Floats) -> Ints:
    """The brand at which each row's cumulative probability passes its uniform draw."""
    cumulative = probabilities.cumsum(axis=1)
    if not (np.isfinite(cumulative[:, -1]) & (cumulative[:, -1] > 0)).all():
        raise ValueError("The choice probabilities are not finite at these parameters.")
    return np.asarray((cumulative <= uniform[:, None] * cumulative[:, -1:]).sum(axis=1))
