"""The arithmetic of minimum chi square, on the counts of sequences of four purchases.

The search runs over seven numbers in [0, 1], so that each of its points is a valid model. The first
three break 1 into α, the slack 1 - α - β - λ, β and λ, by taking a share of what is left. (The
likelihood's floor and ceiling would lose their meaning near λ = 1, where short sequences often
lead.) The others are the canonical moments of the initial probability.
"""

from functools import partial
from math import comb

import numpy as np

from brandchoice.data.arrays import Floats
from brandchoice.data.errors import IdentificationError
from brandchoice.estimation.parameters import Problem
from brandchoice.estimation.search.newton import Evaluation, Optimum, newton
from brandchoice.learning.histories import Histories
from brandchoice.learning.kernel import WINDOW, moment_jets, product_jets, sequence_polynomials

LABELS = [f"{code:04b}" for code in range(2**WINDOW)]
SCHEMES = ("overlapping", "disjoint", "first")
UNKNOWNS = 3 + WINDOW
_RETENTIONS = (0.3, 0.7)  # a search starts from each
#: At 0 or 1, a canonical moment would leave the later ones without a slope, and stall the search.
_MARGIN = np.array([0, 0, 0, 1e-5, 1e-5, 1e-5, 0])
_PIECES = np.array([[1, 0, 0], [-1, 1, 0], [-1, -1, 1], [-1, -1, -1]], dtype=np.int64)
#: The kernel's steps, as sums of α, the slack, β and λ.
_STEPS = np.array([[0.0, 1, 1, 0], [1, 0, 0, 0], [0, 1, 0, 0], [1, 0, 1, 0], [0, 0, 0, 1]])
#: Row j turns the moments into E C(4, j) p^j (1 - p)^(4 - j).
_MASSES = np.array(
    [
        [(-1) ** (i + j) * comb(WINDOW, i) * comb(i, j) for i in range(WINDOW + 1)]
        for j in range(WINDOW + 1)
    ],
    dtype=np.float64,
)


def _square(variables: int) -> np.ndarray:
    """Where a jet keeps each entry of its Hessian."""
    places = np.zeros((variables, variables), dtype=np.int64)
    places[np.triu_indices(variables)] = 1 + variables + np.arange(comb(variables + 1, 2))
    return np.maximum(places, places.T)


_OF_OPERATORS, _OF_MOMENTS = _square(3), _square(WINDOW)


def count_sequences(histories: Histories, weights: Floats, scheme: str) -> Floats:
    """How often each of the 16 sequences occurs."""
    turn, owner = histories.turn, histories.owner
    opens = turn + WINDOW <= histories.lengths[owner]
    if scheme != "overlapping":
        opens &= (turn if scheme == "first" else turn % WINDOW) == 0
    rows = np.flatnonzero(opens)
    codes = histories.bought[rows[:, None] + np.arange(WINDOW)] @ (1 << np.arange(WINDOW)[::-1])
    return np.bincount(codes, weights[owner[rows]], 2**WINDOW).astype(np.float64)


def operators_at(theta: Floats) -> Floats:
    """α, β and λ at a point of the search."""
    return np.asarray(product_jets(_PIECES, np.array(theta))[[0, 2, 3], 0])


def _polynomials(theta: Floats) -> Floats:
    return sequence_polynomials(_STEPS @ product_jets(_PIECES, theta))


def sequence_probabilities(theta: Floats) -> Floats:
    theta = np.array(theta)
    return np.asarray(_polynomials(theta)[:, :, 0] @ _MASSES @ moment_jets(theta[3:])[:, 0])


def chi_square(counts: Floats, theta: Floats) -> float:
    """Pearson's Σ (observed - expected)² / expected."""
    seen, expected = counts > 0, counts.sum() * sequence_probabilities(theta)
    return float(((counts - expected)[seen] ** 2 / expected[seen]).sum() + expected[~seen].sum())


def minimize_chi_square(counts: Floats) -> Optimum:
    """The better of Newton searches from a short memory and from a long one."""
    if not counts[1:-1].any():
        raise IdentificationError(
            "No sequence of four purchases holds a switch to or from the brand, so 'retention' "
            "has no estimate."
        )
    share = float(np.clip(counts[len(counts) // 2 :].sum() / counts.sum(), 0.02, 0.98))
    free, optima = np.ones(UNKNOWNS, dtype=bool), []
    size = counts.sum(keepdims=True) / 100  # as the problem's weight, it scales the tolerance
    for retention in _RETENTIONS:
        start = np.array([0.05 * share, 0.05 * (1 - share), 1 - retention, share, 0.5, 0.5, 0.5])
        problem = Problem(start, _MARGIN, 1 - _MARGIN, free, ~free, size)
        optima.append(newton(partial(criterion, counts), problem))
    best = max(each.at.value for each in optima)
    tied = [each for each in optima if each.at.value >= best - 1e-9 * counts.sum()]
    return next((each for each in tied if not each.failure), tied[0])


def criterion(counts: Floats, theta: Floats) -> Evaluation:
    """-Σ observed² / (2 expected), which is -χ²/2 but for a constant, with its derivatives."""
    seen = counts > 0
    polynomials, masses = _polynomials(theta)[seen], _MASSES @ moment_jets(theta[3:])
    jets = polynomials.transpose(0, 2, 1) @ masses  # by sequence, operators' jet and moments' jet
    probabilities = jets[:, 0, 0]
    if not (probabilities > 1e-100).all():
        return Evaluation(-np.inf, np.zeros(UNKNOWNS))
    pull = (counts[seen] / probabilities) ** 2 / (2 * counts.sum())
    slopes = np.concatenate([jets[:, 1:4, 0], jets[:, 0, 1 : 1 + WINDOW]], axis=1)
    total = (pull @ jets.reshape(len(pull), -1)).reshape(jets.shape[1:])
    bend = np.empty((UNKNOWNS, UNKNOWNS))
    bend[:3, :3], bend[3:, 3:] = total[_OF_OPERATORS, 0], total[0, _OF_MOMENTS]
    bend[:3, 3:] = total[1:4, 1 : 1 + WINDOW]
    bend[3:, :3] = bend[:3, 3:].T
    information = (slopes.T * (2 * pull / probabilities)) @ slopes
    return Evaluation(-float(total[0, 0]), pull @ slopes, bend - information, information)
