"""What the share-switching model implies whatever the market."""

import numpy as np
import pandas as pd

from brandchoice.data.arrays import Floats
from brandchoice.studies.switching.tables import blocks
from brandchoice.switching import measures
from brandchoice.workbook import Study


def own_elasticities(study: Study) -> pd.DataFrame:
    """The printed own elasticities, their bound, and equation 4.21 at the printed means."""
    prices = study.printed("table_4_1")["price"]
    response = study.printed("table_4_2").loc["price"].to_numpy()[:, None]
    response = response * prices.to_numpy().reshape(len(response), -1)
    flows = [blocks(study.printed(f"table_4_5_{part}")) / 100 for part in ("fractions", "portions")]
    printed = blocks(study.printed("table_4_4_elasticities"))
    at_means = measures.elasticities(flows[0], flows[1], response)[0]
    columns = {
        "printed": np.einsum("mkk->mk", printed),
        "bound": response * study.inputs["weeks"] / study.inputs["fitted_weeks"],
        "rebuilt": np.einsum("mkk->mk", at_means),
    }
    table = pd.DataFrame({label: each.ravel() for label, each in columns.items()}, prices.index)
    return table.assign(**{"printed / rebuilt": table["printed"] / table["rebuilt"]})


def random_chains(
    count: int, brands: int, retention: tuple[float, float], rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Fractions and portions of random markets at rest.

    Each brand's retention is uniform in its range, and what it loses is split uniformly at random.
    """
    own = np.eye(brands, dtype=bool)
    kept = rng.uniform(*retention, size=(count, brands))
    lost = rng.exponential(size=(count, brands, brands)) * ~own
    fractions = lost * ((1 - kept) / lost.sum(axis=2))[..., None] + own * kept[..., None]
    # At rest m Λ = m and the shares sum to one, so m (I - Λ + 1) is a row of ones.
    system = np.swapaxes(np.eye(brands) - fractions + 1, 1, 2)
    shares = np.linalg.solve(system, np.ones((count, brands, 1)))
    return fractions, shares * fractions


def chance_retention(retention: tuple[float, float], seed: int, count: int = 2000) -> Floats:
    """The shares of retention in the price effects of random four-brand markets."""
    chains = random_chains(count, 4, retention, np.random.default_rng(seed))
    return measures.retention_shares(*chains)


def retention_summary(shares: Floats) -> dict[str, float]:
    """The thesis's summaries of some markets' shares of retention, in percent."""
    own = np.eye(shares.shape[-1], dtype=bool)
    return {
        "own, mean": 100 * shares[:, own].mean(),
        "own, at most a half": 100 * (shares[:, own] <= 0.5).mean(),
        "cross, mean": 100 * shares[:, ~own].mean(),
        "cross, at most a half": 100 * (shares[:, ~own] <= 0.5).mean(),
    }


def mostly_minor(shares: Floats) -> bool:
    """Whether most own effects, and most cross effects, are less than half retention."""
    own = np.eye(shares.shape[-1], dtype=bool)
    return bool(min((shares[:, own] < 0.5).mean(), (shares[:, ~own] < 0.5).mean()) > 0.5)


def against_the_rest(summary: pd.DataFrame, elasticities: pd.DataFrame) -> pd.DataFrame:
    """Each named brand over its market's Rest: in cross elasticity, in revenue and in price.

    The arguments are laid out as Tables 4.1 and 4.4, with each market's Rest last.
    """
    brands = elasticities.shape[1]
    effects = elasticities.to_numpy().reshape(-1, brands, brands)
    share, price = (summary[name].to_numpy().reshape(-1, brands) for name in ("share", "price"))
    ratios = {
        "cross elasticity": effects[:, :-1, -1] / effects[:, -1, :-1],
        "revenue": (share * price)[:, :-1] / (share * price)[:, -1:],
        "price": price[:, :-1] / price[:, -1:],
    }
    named = summary.index[np.arange(len(summary)) % brands < brands - 1]
    return pd.DataFrame({name: each.ravel() for name, each in ratios.items()}, named)
