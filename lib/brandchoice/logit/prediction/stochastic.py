"""Stochastic prediction from estimated utilities (Hsu and Wilcox 2000)."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from brandchoice.data.arrays import Floats, Seed
from brandchoice.data.containers.panel import MAX_BRANDS
from brandchoice.data.errors import DataError, check_count, check_option, listing
from brandchoice.estimation.result import critical_z
from brandchoice.logit.prediction import integration

METHODS = ("sobol", "mcav", "mc", "quadrature")
_COLUMNS = pd.Index(["deterministic", "share", "std. error", "numerical error", "half-width"])


def stochastic_shares(
    mean: ArrayLike | pd.Series,
    cov: ArrayLike | pd.DataFrame,
    *,
    method: str = "sobol",
    draws: int | None = None,
    nodes: int | None = None,
    seed: Seed = 0,
    alpha: float = 0.05,
) -> pd.DataFrame:
    """Logit shares averaged over normal utilities: E[exp(u_k) / Σ exp(u_i)], equation 1.4.

    Only differences of utilities matter, so J products need at most J - 1 dimensions. Memory does
    not grow with the draws.

    Parameters
    ----------
    mean, cov
        The estimated utilities û and their covariance Σ_u, which may be singular. Labels on either
        name the products, and are matched if both have them. `LogitResult.utilities` gives both.
    method
        "sobol" for scrambled Sobol draws with antithetic variates; "mcav" for the paper's random
        draws with antithetic variates (equation 2.4); "mc" for plain Monte Carlo; or "quadrature"
        for a Gauss-Hermite product rule, which suits a few products.
    draws
        The paper's D, with an antithetic pair counted once. By default 10,000, or 8,192 for
        "sobol", which rounds up to a power of two.
    nodes
        The nodes in each dimension, for "quadrature". By default up to 32, and fewer beyond three
        dimensions.
    seed, alpha
        The seed of the draws, and the level of `half-width`.

    Returns
    -------
    A row for each product, with these columns.

    deterministic
        The share at the mean utilities (equation 1.1).
    share
        The stochastic prediction.
    std. error
        The share's standard deviation over the utilities: sampling uncertainty, which more draws
        do not reduce.
    numerical error, half-width
        The standard error of `share` as an estimate of the integral, and half the width of its
        interval. For quadrature, both are the larger gap to the rules with one and two nodes fewer.
    """
    check_option("method", method, METHODS)
    critical_z(alpha)
    utilities, covariance, products = _checked(mean, cov)
    root = integration.difference_root(utilities, covariance)
    if method == "quadrature":
        if draws is not None:
            raise ValueError("Quadrature takes nodes=, not draws=.")
        nodes = None if nodes is None else check_count("nodes", nodes, 3, integration.MAX_NODES)
        integral = integration.quadrature(utilities, root, nodes)
    elif nodes is not None:
        raise ValueError("nodes= needs method='quadrature'.")
    else:
        usual = 8192 if method == "sobol" else 10_000
        draws = check_count("draws", usual if draws is None else draws, 2, integration.MAX_DRAWS)
        rng = np.random.default_rng(seed)
        if method == "sobol":
            integral = integration.quasi_monte_carlo(utilities, root, draws, rng)
        else:
            integral = integration.monte_carlo(utilities, root, draws, method == "mcav", rng)
    plain, share = integration.softmax(utilities), integral.share.clip(0.0, 1.0)
    columns = [plain, share, integral.spread, integral.error, integral.half_width(alpha)]
    return pd.DataFrame(np.array(columns).T, products, _COLUMNS.copy(), copy=False)


def _checked(
    mean: ArrayLike | pd.Series, cov: ArrayLike | pd.DataFrame
) -> tuple[Floats, Floats, pd.Index]:
    """The utilities, their covariance in the same order, and the products' labels."""
    labels = mean.index if isinstance(mean, pd.Series) else None
    if isinstance(cov, pd.DataFrame):
        labels = cov.index if labels is None else labels
        axes = (labels, cov.index, cov.columns)
        if any(not axis.is_unique or set(axis) != set(labels) for axis in axes):
            raise DataError(
                f"The rows and columns of cov must name each of {listing(labels)} once, but are "
                f"{listing(cov.index)} and {listing(cov.columns)}."
            )
        cov = cov.reindex(index=labels, columns=labels)
    try:
        utilities, covariance = (np.array(each, np.float64, order="C") for each in (mean, cov))
    except (TypeError, ValueError) as error:
        raise DataError(f"mean and cov must be arrays of numbers: {error}") from None
    if utilities.ndim != 1 or not utilities.size or covariance.shape != utilities.shape * 2:
        raise DataError(
            "mean must hold a utility for each product, and cov a row and a column for each. Their "
            f"shapes are {utilities.shape} and {covariance.shape}."
        )
    check_count("The number of products", len(utilities), most=MAX_BRANDS)
    labels = pd.RangeIndex(len(utilities), name="product") if labels is None else labels
    if not (finite := np.isfinite(utilities) & np.isfinite(covariance).all(axis=1)).all():
        raise DataError(f"The mean or covariance of {listing(labels[~finite])} is not finite.")
    rounding = 1e-8 * np.abs(covariance).max()
    if (uneven := np.abs(covariance - covariance.T) > rounding).any():
        raise DataError(f"cov is not symmetric at {listing(labels[np.argwhere(uneven)[0]])}.")
    if (lowest := np.linalg.eigvalsh(covariance)[0]) < -rounding:
        raise DataError(
            f"cov is not a covariance matrix: it gives some combination of the utilities the "
            f"variance {lowest:.3g}. If it was rounded, give it with more digits."
        )
    return utilities, (covariance + covariance.T) / 2, labels
