"""The gap between the two predictions, as the utilities' covariance changes."""

import numpy as np

from brandchoice.data.arrays import Floats
from brandchoice.logit.prediction.integration import difference_root, quadrature, softmax
from brandchoice.studies.prediction.experiment import PredictionDesign, Scores, shortcut


def gap(mean: Floats, cov: Floats) -> Floats:
    """The stochastic shares less the deterministic ones."""
    return quadrature(mean, difference_root(mean, cov)).share - softmax(mean)


def variations(design: PredictionDesign, _: int, rng: np.random.Generator) -> Scores:
    """One scenario's "gap" in points under several covariances, and whom it favours.

    "slighted" is 1 if the deterministic prediction is too low for the smallest share and too high
    for the largest.
    """
    mean, cov = design.scenario(rng)
    covs = {"as drawn": cov, "covariance matrix doubled": 2 * cov}
    products = np.sqrt(np.outer(cov.diagonal(), cov.diagonal()))
    for r in (-0.4, 0.0, 0.4):
        covs[f"correlations {r:g}"] = products * (r + (1 - r) * np.eye(len(mean)))
    gaps = {label: gap(mean, each) for label, each in covs.items()}
    scores = {("gap", label): 50 * float(np.abs(each).sum()) for label, each in gaps.items()}
    rivals = {"integral": gaps["as drawn"], "shortcut": shortcut(mean, cov) - softmax(mean)}
    for label, each in rivals.items():
        scores["slighted", label] = float(each[mean.argmin()] > 0 > each[mean.argmax()])
    return scores
