"""Choosing the number of latent segments by an information criterion."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from brandchoice.data.errors import check_option
from brandchoice.data.storable import storable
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
        """The fit with the lowest criterion, among those that converged if any did."""
        return min(
            self.fits.values(), key=lambda fit: (not fit.converged, getattr(fit, self.criterion))
        )

    def __repr__(self) -> str:
        lowest = min(self.fits.values(), key=lambda fit: getattr(fit, self.criterion))
        among = "" if lowest is self.best else ", among the fits that converged"
        verdict = f"{self.criterion} is lowest with {self.best.model.segments} segment(s){among}."
        return f"{self.table.round(2).to_string()}\n{verdict}"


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

    Other keywords go to `fit`.
    """
    check_option("criterion", criterion, ("aic3", "aic", "bic"))
    mixtures = [LatentSegments(model, count, varying, membership=membership) for count in counts]
    if not mixtures:
        raise ValueError("counts must hold at least one number of segments.")
    return SegmentChoice({each.segments: each.fit(**fit_options) for each in mixtures}, criterion)
