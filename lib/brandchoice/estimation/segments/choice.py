"""Choosing the number of latent segments by an information criterion."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from brandchoice.data.errors import check_option
from brandchoice.data.storable import storable
from brandchoice.data.warn import warn
from brandchoice.estimation.model import LikelihoodModel
from brandchoice.estimation.segments.model import LatentSegments
from brandchoice.estimation.segments.result import SegmentResult


@storable
@dataclass(frozen=True, eq=False, repr=False)
class SegmentChoice:
    """Fits with different numbers of segments.

    Attributes
    ----------
    fits
        The results, by number of segments.
    criterion
        "aic3", "aic" or "bic".
    """

    fits: dict[int, SegmentResult]
    criterion: str

    @property
    def table(self) -> pd.DataFrame:
        """The likelihood, criteria and health of each fit, with sampling weights of mean 1."""
        facts = ("llf", "df_model", "aic", "aic3", "bic", "converged")
        rows = {
            count: {fact: getattr(fit, fact) for fact in facts}
            | {"llf": fit._scaled_llf, "starts at best": fit.convergence.starts_at_best}
            for count, fit in self.fits.items()
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("segments")

    @property
    def best(self) -> SegmentResult:
        """The fit with the lowest criterion. Look at its `converged`."""
        return min(self.fits.values(), key=lambda fit: getattr(fit, self.criterion))

    @property
    def _verdict(self) -> str:
        doubt = "" if self.best.converged else ", but that fit did not converge"
        return f"{self.criterion} is lowest with {self.best.model.segments} segment(s){doubt}."

    def __repr__(self) -> str:
        return f"{self.table.round(2).to_string()}\n{self._verdict}"


def choose_segments(
    model: LikelihoodModel[Any],
    counts: Iterable[int] = (1, 2, 3, 4),
    *,
    varying: Sequence[str] | None = None,
    membership: Sequence[str] = (),
    criterion: str = "aic3",
    **fit_options: Any,
) -> SegmentChoice:
    """Fit `LatentSegments`, with `varying` and `membership`, for each count.

    Other keywords go to `fit`. A `FitWarning` says if the best fit did not converge.
    """
    check_option("criterion", criterion, ("aic3", "aic", "bic"))
    mixtures = [LatentSegments(model, count, varying, membership=membership) for count in counts]
    if not mixtures:
        raise ValueError("counts must hold at least one number of segments.")
    fits = {each.segments: each.fit(**fit_options) for each in mixtures}
    choice = SegmentChoice(fits, criterion)
    if not choice.best.converged:
        warn(f"{choice._verdict} It is still `best`: refit it, or take another from `fits`.")
    return choice
