"""Panels in which the truth about habit is known: simulated ones, and shuffled real ones."""

from dataclasses import replace

import numpy as np

from brandchoice.data.containers.panel import Panel

BRANDS = ("A", "B", "C")
_EARLIER = 10  # purchases that households make before the panel starts


def shoppers(
    rng: np.random.Generator, households: int, purchases: int, habit: float, spread: float = 1.2
) -> Panel:
    """Utility is a lasting taste, less the price, plus `habit` for the brand bought last.

    Brands B and C have independent normal tastes with this `spread`. The panel starts in the middle
    of households' lives, as a real one does.
    """
    shape, turns = (households, len(BRANDS)), _EARLIER + purchases
    tastes, last = spread * rng.standard_normal(shape) * [0, 1, 1], np.zeros(shape)
    price = rng.normal(2.0, 0.5, (households, turns, len(BRANDS)))
    choice = np.empty((households, turns), dtype=np.int64)
    for turn in range(turns):
        utility = tastes - price[:, turn] + habit * last + rng.gumbel(size=shape)
        choice[:, turn] = utility.argmax(axis=1)
        last = np.eye(len(BRANDS))[choice[:, turn]]
    owner = np.repeat(np.arange(households), purchases)
    prices = {"price": price[:, _EARLIER:].reshape(-1, len(BRANDS))}
    return Panel.from_arrays(owner, choice[:, _EARLIER:].ravel(), prices, brands=BRANDS)


def shuffled(panel: Panel, rng: np.random.Generator) -> Panel:
    """Each household's purchases in a random order, each with its own prices.

    Lasting tastes survive this, and any effect of one purchase on the next does not.
    """
    order = np.lexsort([rng.random(len(panel)), panel.owner])
    return replace(
        panel,
        choice=panel.choice[order],
        available=np.asfortranarray(panel.available[order]),
        stack=np.ascontiguousarray(panel.stack[:, :, order]),
        categories={name: each.take(order) for name, each in panel.categories.items()},
        notes=("Each household's purchases are shuffled.",),
    )
