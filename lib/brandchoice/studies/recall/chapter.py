"""The chapter's many fits, on real purchases."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from brandchoice.data.containers.panel import Panel
from brandchoice.estimation.hypotheses import likelihood_ratio
from brandchoice.estimation.segments.choice import SegmentChoice, choose_segments
from brandchoice.estimation.segments.model import LatentSegments
from brandchoice.estimation.segments.result import SegmentResult
from brandchoice.logit.model import Logit
from brandchoice.logit.terms.base import Term
from brandchoice.logit.terms.reference import PreviousPrice, ReferencePrice
from brandchoice.recall.model import PriceRecall
from brandchoice.studies.recall.fitting import limits

KINDS = ("recall", "smoothed", "previous", "none")
Choices = Mapping[str, SegmentChoice]


@dataclass(frozen=True)
class Chapter:
    """The four models of Table 3.2 on one panel. The fields are the notebook's parameters."""

    panel: Panel
    terms: Sequence[str | Term]
    price: str = "price"
    memory: int = 4
    warmup: int | str = 0
    base: str | None = None
    weights: str | None = None
    cov_type: str = "observed"
    seed: int = 0

    def model(self, kind: str, symmetric: bool = False, **options: Any) -> Logit | PriceRecall:
        """One of `KINDS`. The options are those of `PriceRecall`."""
        shared: dict[str, Any] = {"warmup": self.warmup, "base": self.base}
        if kind == "recall":
            shared |= {"price": self.price, "memory": self.memory, **options}
            return PriceRecall(self.panel, self.terms, symmetric=symmetric, **shared)
        term = {"smoothed": ReferencePrice, "previous": PreviousPrice, "none": None}[kind]
        reference = [term(self.price, symmetric=symmetric)] if term else []
        return Logit(self.panel, [*self.terms, *reference], **shared)

    def by_memory(self, longest: int, starts: int) -> dict[str, SegmentResult]:
        """The recall model with one segment, for each length of memory."""
        return {
            f"L = {length}": self._fit(self.model("recall", memory=length), 1, starts=starts)
            for length in range(1, longest + 1)
        }

    def by_segments(self, most: int, starts: int) -> dict[str, SegmentChoice]:
        """Each kind of model, with up to `most` segments."""
        choices: dict[str, SegmentChoice] = {}
        for kind in KINDS:
            model = self.model(kind)
            options = self._options(model, starts)
            choices[kind] = choose_segments(model, range(1, most + 1), **options)
        return choices

    def with_cue(self, choice: SegmentChoice, name: str, **cue: Any) -> dict[str, SegmentResult]:
        """Table 3.1's two fits, continued with the further parameter `name` in equation 3.5."""
        model = self.model("recall", **cue)
        fits = {"no heterogeneity": choice.fits[1], "averaged": choice.best}
        return {
            label: self._fit(model, len(fit.sizes), {name: 0.0, **dict(fit.params)})
            for label, fit in fits.items()
        }

    def held_out(self, choices: Choices, kept: Panel, held_out: Panel) -> dict[str, list[float]]:
        """The held-out log likelihoods of each kind's best fit, and of that with two segments.

        Unless the fits are on `kept` already, they are made again there, from their estimates.
        """

        @cache
        def score(kind: str, segments: int) -> float:
            fit = choices[kind].fits.get(segments)
            if fit is None:
                return np.nan
            if kept is not self.panel:
                model = replace(self, panel=kept).model(kind)
                fit = self._fit(model, segments, dict(fit.params))
            return float(fit.loglike_by_household(held_out, weights=self.weights).sum())

        return {
            kind: [score(kind, len(choice.best.sizes)), score(kind, 2)]
            for kind, choice in choices.items()
        }

    def p_of_symmetry(self, kind: str, fit: SegmentResult) -> float:
        """The test that gain equals minus loss in every segment.

        It is the thesis's likelihood-ratio test, from the same peak. With clustered errors that
        has no chi-square distribution, so it is then a Wald test.
        """
        own = fit.by_segment
        if self.cov_type != "observed":
            return _wald_p(fit, [[f"gain[{s}]", f"loss[{s}]"] for s in own.columns])
        start = dict(fit.params[~fit.params.index.str.match(r"(gain|loss)\[")])
        halves = (own.loc["gain"] - own.loc["loss"]) / 2
        start |= {f"reference[{segment}]": half for segment, half in halves.items()}
        restricted = self._fit(self.model(kind, symmetric=True), len(fit.sizes), start)
        return (
            float(likelihood_ratio(restricted, fit)["p"]) if restricted.llf <= fit.llf else np.nan
        )

    def _fit(
        self, model: Logit | PriceRecall, segments: int, start: Any = None, starts: int = 1
    ) -> SegmentResult:
        return LatentSegments(model, segments).fit(start, **self._options(model, starts))

    def _options(self, model: Logit | PriceRecall, starts: int) -> dict[str, Any]:
        own = {"weights": self.weights, "cov_type": self.cov_type, "seed": self.seed}
        return {"bounds": limits(model), "starts": starts, **own}


def _wald_p(fit: SegmentResult, pairs: Sequence[Sequence[str]]) -> float:
    """The p-value that each pair of parameters sums to zero; NaN if one has no standard error."""
    names = pd.Index([name for pair in pairs for name in pair])
    add = np.kron(np.eye(len(pairs)), [1.0, 1.0])
    sums = add @ fit.params[names].to_numpy()
    covariance = add @ fit.cov_params().loc[names, names].to_numpy() @ add.T
    return float(stats.chi2.sf(sums @ np.linalg.solve(covariance, sums), len(pairs)))
