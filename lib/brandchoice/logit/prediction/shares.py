"""Shares of a fitted logit that allow for the sampling error of its estimates."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from brandchoice.data.arrays import Floats, Seed, check_cells
from brandchoice.data.errors import (
    DataError,
    FitWarning,
    IdentificationError,
    check_count,
    check_option,
    listing,
)
from brandchoice.estimation.progress import Progress
from brandchoice.estimation.result import critical_z
from brandchoice.estimation.search.newton import unit_diagonal
from brandchoice.logit.prediction.integration import pivoted_root, softmax
from brandchoice.logit.prediction.occasions import Occasions
from brandchoice.logit.prediction.share_kernel import add_markets
from brandchoice.logit.prediction.sobol import NETS, net_size, normal_nets

if TYPE_CHECKING:
    from brandchoice.logit.result import LogitResult

METHODS = ("deterministic", "stochastic", "bootstrap")
MAX_DRAWS = 1 << 20
_COLUMNS = ("std. error", "lower", "upper", "numerical error")
_STEP = 20_000_000  # shares to compute between returns to Python


@dataclass(frozen=True, eq=False)
class Drawn:
    """A scenario under draws of the parameters.

    Attributes
    ----------
    probabilities
        The mean over the draws, purchases by brands.
    markets
        Each draw's market shares: independent groups of draws, by draws, by brands.
    """

    probabilities: Floats
    markets: Floats


def known_covariance(result: "LogitResult") -> Floats:
    """The covariance of the estimates, in which those that are fixed or on a bound are known."""
    known = ~result._free | result._on_bound
    covariance = np.where(known | known[:, None], 0.0, result._covariance)
    if (missing := ~np.isfinite(covariance.diagonal())).any():
        raise IdentificationError(
            f"{listing(result.model.param_names[missing])}: no standard error, so the uncertainty "
            "of a prediction is unknown. Hold such a parameter with fixed=, or leave it out."
        )
    if not result.converged:
        message = (
            f"This prediction rests on a fit that did not converge: {result.convergence.failure}."
        )
        warnings.warn(message, FitWarning, stacklevel=4)
    return covariance


def utilities(result: "LogitResult", occasion: Occasions) -> tuple[pd.Series, pd.DataFrame]:
    """û and Σ_u = X Σ_β X' (equations 2.1 and 2.2), where X is the derivative of u."""
    if len(occasion.rows) != 1:
        raise DataError(
            f"Utilities are for one purchase occasion, but there are {len(occasion.rows):,}. "
            "For the market as a whole, use shares()."
        )
    _, (mean,), (slopes,) = next(occasion.utilities(result._estimates.copy()))
    offered = np.isfinite(mean)
    brands = pd.Index(result.model.panel.brands, name="brand")[offered]
    covariance = slopes[offered] @ known_covariance(result) @ slopes[offered].T
    return pd.Series(mean[offered], brands, name="utility"), pd.DataFrame(
        covariance, brands, brands
    )


def draw(
    result: "LogitResult",
    scenarios: Sequence[Occasions],
    method: str,
    draws: int | None,
    seed: Seed,
    jobs: int | None,
) -> list[Drawn]:
    """Every scenario under the same draws of the parameters, normal or bootstrapped."""
    check_option("method", method, METHODS)
    if method == "bootstrap":
        if np.count_nonzero(result._weights * result.model._counts) < 2:
            raise DataError("The bootstrap resamples households, and this fit has only one.")
        estimates = result.bootstrap(1000 if draws is None else draws, seed=seed, jobs=jobs).draws
        if len(estimates) < 2:
            raise IdentificationError("Fewer than two resamples gave an estimate.")
        return [_at_estimates(each, estimates.to_numpy()) for each in scenarios]
    size = net_size(check_count("draws", 2048 if draws is None else draws, 2, MAX_DRAWS))
    widest = max(len(result.params), 2 * len(result.model.panel.brands))
    check_cells(draws=NETS * size, dimensions=widest)
    correlation, scale = unit_diagonal(known_covariance(result))
    root = scale[:, None] * pivoted_root(np.ascontiguousarray(correlation), 1e-13)
    theta = result._estimates.copy()
    if sum(len(each.rows) for each in scenarios) * len(result.model.panel.brands) < len(theta):
        root = _reduced(root, scenarios, theta)
    nets = normal_nets(root.shape[1], size, size, np.random.default_rng(seed))
    z = np.concatenate([points for _, points in nets], axis=1)
    return [_at_normal_draws(each, theta, root, z) for each in scenarios]


def _reduced(root: Floats, scenarios: Sequence[Occasions], theta: Floats) -> Floats:
    """Keep only the directions of the parameters that move these few utilities (section 2.2)."""
    slopes = [piece for each in scenarios for _, _, piece in each.utilities(theta)]
    loadings = np.concatenate(slopes).reshape(-1, len(theta)) @ root
    covariance = loadings @ loadings.T
    factor = pivoted_root(covariance, 1e-13 * covariance.diagonal().max())
    return np.asarray(root @ np.linalg.lstsq(factor, loadings, rcond=None)[0].T)


def _at_normal_draws(scenario: Occasions, theta: Floats, root: Floats, z: Floats) -> Drawn:
    brands = len(scenario.engine.panel.brands)
    probabilities = np.zeros((len(scenario.weight), brands))
    markets = np.zeros((2, brands, z.shape[1]))
    step = max(_STEP // markets.size, 1)
    with Progress("Groups of purchases") as progress:
        for rows, means, slopes in scenario.utilities(theta):
            for start in range(0, len(rows), step):
                part = slice(start, start + step)
                mean, weight = np.zeros_like(means[part]), scenario.weight[rows[part]]
                add_markets(means[part], slopes[part] @ root, z, weight, mean, markets)
                probabilities[rows[part]] = mean
                progress.advance()
    by_net = markets.reshape(2, brands, NETS, -1).transpose(2, 0, 3, 1).reshape(NETS, -1, brands)
    return Drawn(probabilities[scenario.rows], by_net)


def _at_estimates(scenario: Occasions, estimates: Floats) -> Drawn:
    total, markets = np.zeros(scenario.engine.panel.available.shape), []
    with Progress("Resamples", len(estimates)) as progress:
        for theta in estimates:
            probabilities = scenario.engine.probabilities(theta.copy())
            total += probabilities
            markets.append(scenario.weight @ probabilities)
            progress.advance()
    return Drawn(total[scenario.rows] / len(estimates), np.array(markets)[:, None])


def drawn_shares(drawn: Sequence[Drawn], alpha: float) -> dict[str, Floats]:
    """The first scenario's shares, less the second's if there is one, with percentile intervals."""
    markets = drawn[0].markets - sum(each.markets for each in drawn[1:])
    every, groups = markets.reshape(-1, markets.shape[2]), markets.mean(axis=1)
    lower, upper = np.quantile(every, [alpha / 2, 1 - alpha / 2], axis=0)
    numerical = groups.std(axis=0, ddof=1) / np.sqrt(len(groups))
    rest = every.std(axis=0, ddof=1), lower, upper, numerical
    return {"estimate": every.mean(axis=0), **dict(zip(_COLUMNS, rest, strict=True))}


def deterministic_shares(
    result: "LogitResult", scenarios: Sequence[Occasions], alpha: float
) -> dict[str, Floats]:
    """The same at the estimates, by the delta method. A share's interval is from its log odds."""
    covariance, theta = known_covariance(result), result._estimates.copy()
    share = np.zeros(len(result.model.panel.brands))
    gradient = np.zeros((len(share), len(theta)))
    for sign, scenario in zip((1.0, -1.0), scenarios, strict=False):
        for rows, means, slopes in scenario.utilities(theta):
            p = softmax(means)
            weighted = sign * scenario.weight[rows, None] * p
            centred = slopes - np.einsum("ij,ijk->ik", p, slopes)[:, None]
            share += weighted.sum(axis=0)
            gradient += np.einsum("ij,ijk->jk", weighted, centred)
    error = np.sqrt(np.maximum((gradient @ covariance * gradient).sum(axis=1), 0.0))
    half = np.outer([-1, 1], critical_z(alpha) * error)
    if len(scenarios) == 1:
        share = share.clip(0.0, 1.0)
        ends = expit(logit(share) + half / np.maximum(share * (1 - share), 1e-300))
    else:
        ends = share + half
    rest = error, *ends, np.zeros(len(share))
    return {"estimate": share, **dict(zip(_COLUMNS, rest, strict=True))}
