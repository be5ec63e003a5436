"""Fits in the layout of the paper's tables, and the held-out comparisons that it lacks."""

import warnings
from contextlib import suppress

import numpy as np

from brandchoice.data.arrays import Bools, Floats, Seed
from brandchoice.data.errors import DataError, FitWarning, IdentificationError
from brandchoice.estimation.model import Weights
from brandchoice.learning import regression
from brandchoice.learning.chi_square import LearningChiSquare
from brandchoice.learning.classical import long_enough
from brandchoice.learning.cox import cox_statistics
from brandchoice.learning.least_squares import LearningLeastSquares
from brandchoice.learning.model import LinearLearning
from brandchoice.studies.learning.experiments import SYMBOLS, draw_block

Row = dict[str, float]


def sizes(model: LinearLearning, history: int) -> Row:
    """A focal brand's share, and how much there is to estimate from."""
    lengths, share = model.panel.lengths, model.panel.shares()[model.brand]
    row = {"share": share, "purchases": int(lengths.sum()), "households": len(lengths)}
    return row | {f"with {history + 1} purchases": int((lengths > history).sum())}


def estimates(fit: LearningLeastSquares) -> Row:
    """A row of Table 1."""
    errors = {"s.e. of α": fit.bse["intercept"], "s.e. of β": fit.bse["feedback"]}
    facts = {"Σe²/n": fit.mean_square, "R²": fit.rsquared, "n": fit.nobs}
    return dict(zip(SYMBOLS, fit.operators, strict=True)) | errors | facts


def statistics(fit: LearningLeastSquares) -> Row:
    """A row of Table 2."""
    correlation = fit.cov_params().to_numpy()[0, 1] / (fit.bse["intercept"] * fit.bse["feedback"])
    values = [correlation, *fit.tvalues.iloc[:2], *fit.limits]
    return dict(zip(["ρ(α, β)", "t of α", "t of β", "floor", "ceiling"], values, strict=True))


def first_and_last(fit: LearningLeastSquares) -> Row:
    """A row of Table 3."""
    ends = {"first": fit.rounds.iloc[0], "last": fit.rounds.iloc[-1]}
    row = {f"{end} {s}": v for end in ends for s, v in zip(SYMBOLS, ends[end], strict=True)}
    return row | {"rounds": len(fit.rounds)}


def count_minima(curve: Floats) -> int:
    """The local minima of a curve such as Figure 1's, its ends included."""
    edged = np.concatenate([[np.inf], curve, [np.inf]])
    return int(((curve < edged[:-2]) & (curve <= edged[2:])).sum())


def against_least_squares(fit: LearningChiSquare, other: LearningLeastSquares) -> Row:
    """A row of Table 7."""
    cox, gap = fit.cox_test(), other.operators["retention"] - fit.operators["retention"]
    facts = {"χ²": fit.statistic, "gap in λ": gap, "Σe²/n": cox["mean square"]}
    return (
        dict(zip(SYMBOLS, fit.operators, strict=True)) | facts | {s: cox[s] for s in ("S1", "S2")}
    )


def standard_errors(fit: LearningLeastSquares, draws: int, seed: Seed) -> Row:
    """The paper's error of β, beside those of the household bootstrap."""
    spread = fit.bootstrap(draws, seed=seed)
    return {
        "β, reported": fit.bse["feedback"],
        "β, bootstrap": spread.bse["feedback"],
        "λ, bootstrap": spread.bse["retention"],
        "failed resamples": spread.failures,
    }


def likelihood(model: LinearLearning, weights: Weights, cov_type: str) -> Row:
    """Maximum likelihood, and its gain in log likelihood over households that never learn."""
    fit = model.fit(weights=weights, cov_type=cov_type)
    still = model.fit(fixed={"retention": 1}, weights=weights)
    found = fit.derived()
    row = dict(zip([*SYMBOLS, "M"], found["estimate"], strict=True))
    row |= dict(zip(["s.e. of β", "s.e. of λ", "s.e. of M"], found["std. error"][1:], strict=True))
    facts = {"converged": fit.converged, "on a bound": bool(fit.bse.isna().any())}
    return row | facts | {"gain": fit.llf - still.llf}


def split_half(
    model: LinearLearning, history: int, weights: Weights, draws: int, seed: Seed
) -> Row:
    """Cox's statistics on a random half of the households, with least squares from the others.

    The error in the estimates makes them far from standard normal. So the p-value of the larger
    one comes from repeating all of this on panels simulated from the maximum likelihood fit.
    """
    model = LinearLearning(model.panel, model.brand, purchases=history + 1)
    block, who = model._histories.block(history + 1)
    rng, own = np.random.default_rng(seed), model._weights(weights)[who]
    held = own * (rng.permutation(len(who)) < len(who) // 2)
    if not (held.any() and (own - held).any()):
        raise DataError("There are too few households to hold half of them out.")

    def test(block: Bools) -> tuple[float, float]:
        operators = regression.least_squares(block, own - held).estimates[-1]
        predicted = regression.next_probability(block[:, :-1], operators)
        return cox_statistics(block[:, -1], predicted, held)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)  # a fit on a bound is still a valid model
        fit = model.fit(weights=weights)
    found, truth, start = test(block), fit.operators.to_numpy(), fit.params.to_numpy()[3:]
    simulated = []
    for _ in range(draws):
        with suppress(IdentificationError):  # as the real panel would have been refused
            simulated.append(
                test(draw_block(rng, truth, len(block), history + 1, (start[0], start[1]))[0])
            )
    as_large = sum(np.nanmax(np.abs(each)) >= np.nanmax(np.abs(found)) for each in simulated)
    p = float(1 + as_large) / (1 + len(simulated))
    return {"held-out S1": found[0], "held-out S2": found[1], "simulated p": p}


def cross_validate(
    model: LinearLearning, history: int, weights: Weights, seed: Seed, folds: int = 10
) -> Row:
    """Each method's mean squared error at purchase k + 1, on households that it was not fitted to.

    As in the paper, minimum chi square gets the first k purchases, and the others get k + 1.
    """
    model = LinearLearning(model.panel, model.brand, purchases=history + 1)
    histories, every = model._histories, model._weights(weights)
    long_enough(model, every, history + 1, "Cross-validation")
    block, who = histories.block(history + 1)
    fold = np.random.default_rng(seed).permutation(len(who)) % folds
    predicted = np.empty((3, len(who)))
    for part in np.unique(fold):
        held, kept = who[fold == part], every.copy()
        kept[held] = 0.0
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FitWarning)  # a fit is judged by what it predicts
            squares = model.least_squares(history, weights=kept)
            chi_square = model.minimum_chi_square(history, weights=kept)
            likelihood = model.fit(weights=kept)
        upcoming = histories.likelihoods(likelihood.params.to_numpy(), prefixes=True)[2]
        predicted[:2, fold == part] = [fit.predict().iloc[held] for fit in (squares, chi_square)]
        predicted[2, fold == part] = upcoming[histories.starts[held] + held + history]
    errors = np.average((block[:, -1] - predicted) ** 2, axis=1, weights=every[who])
    return dict(zip(["least squares", "minimum χ²", "likelihood"], errors, strict=True))
