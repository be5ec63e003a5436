"""The models that share switching is measured against (section 4.6.2)."""

from collections.abc import Sequence
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from brandchoice.data.arrays import Floats
from brandchoice.data.containers.shares import Shares
from brandchoice.data.errors import check_option
from brandchoice.data.files.read import TableLike
from brandchoice.data.storable import storable
from brandchoice.estimation.parameters import Parameter
from brandchoice.switching.ratios import LogRatioModel, Terms


@storable
class Attraction(LogRatioModel):
    """The market share attraction model, M_k = A_k / Σ_j A_j (equations 4.26 to 4.28).

    ln A_k is a constant, plus effects of the variables (in levels) and of last week's log shares
    (`lag`), plus an error with its own variance, `variance.<k>`. Errors are independent across
    brands. With two brands only their sum counts, and is named `variance`.

    Parameters
    ----------
    shares, variables
        As for `ShareSwitching`.
    effects
        "differential": each brand responds to its own variables, by `price.<k>`. "full": it
        responds to every brand's, and `price.<j>.<k>` is the effect of j's price on ln(M_k/M_base).
    base
        The brand whose constant is zero, by default the last. The fit does not depend on it.
    """

    def __init__(
        self,
        shares: Shares | TableLike,
        variables: Sequence[str] = (),
        *,
        effects: str = "differential",
        base: str | None = None,
    ) -> None:
        check_option("effects", effects, ("differential", "full"))
        self.effects, self._title = effects, f"The {effects}-effects attraction model"
        super().__init__(shares, variables, base)

    def _arguments(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("shares", "variables", "effects", "base")}

    def _regressors(self, before: Floats, levels: Floats) -> Floats:
        return np.column_stack([np.ones(len(before)), *np.moveaxis(levels, 2, 0), np.log(before)])

    def _terms(self) -> Terms:
        brands, loads = self.shares.brands, self._contrast.T
        terms = [(f"const.{brands[k]}", 0, loads[k]) for k in self._others]
        for s, name in enumerate([*self.variables, "lag"]):
            for j in range(self.shares._on_sale if s < len(self.variables) else len(brands)):
                stem, source = f"{name}.{brands[j]}", 1 + s * len(brands) + j
                if self.effects == "full":
                    terms += [(f"{stem}.{brands[k]}", source, loads[k]) for k in self._others]
                else:
                    terms.append((stem, source, loads[j]))
        return terms

    def _spreads(self) -> list[tuple[Parameter, Floats]]:
        if len(self.shares.brands) == 2:
            return [(Parameter("variance", 1.0, 0.0), np.ones((1, 1)))]
        return [
            (Parameter(f"variance.{brand}", 1.0, 0.0), np.outer(load, load))
            for brand, load in zip(self.shares.brands, self._contrast.T, strict=True)
        ]


@storable
class ShareVAR(LogRatioModel):
    """The VARX(1) in log-ratios of shares, with the variables as differences from the base brand.

    `price.<j>.<k>` and `lag.<j>.<k>` are effects of brand j on the equation of brand k. The errors
    have a free covariance, so the coefficients are those of least squares, equation by equation.

    Parameters
    ----------
    shares, variables
        As for `ShareSwitching`.
    base
        The brand in the ratios' denominator, by default the last. The fit does not depend on it.
    """

    _title = "The VARX(1)"

    def __init__(
        self, shares: Shares | TableLike, variables: Sequence[str] = (), *, base: str | None = None
    ) -> None:
        super().__init__(shares, variables, base)

    def _arguments(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("shares", "variables", "base")}

    def _regressors(self, before: Floats, levels: Floats) -> Floats:
        grids = [*np.moveaxis(levels, 2, 0), np.log(before)]
        return np.column_stack([np.ones(len(before)), *(g @ self._contrast.T for g in grids)])

    def _terms(self) -> Terms:
        names = [self.shares.brands[k] for k in self._others]
        stems = ["const", *(f"{v}.{name}" for v in [*self.variables, "lag"] for name in names)]
        return [
            (f"{stem}.{name}", source, load)
            for source, stem in enumerate(stems)
            for name, load in zip(names, np.eye(len(names)), strict=True)
        ]

    def _spreads(self) -> list[tuple[Parameter, Floats]]:
        names, spreads = [self.shares.brands[k] for k in self._others], []
        for j, k in combinations_with_replacement(range(len(names)), 2):
            piece = np.zeros((len(names), len(names)))
            piece[j, k] = piece[k, j] = 1.0
            own = Parameter(f"variance.{names[j]}", 1.0, 0.0)
            spreads.append((own if j == k else Parameter(f"cov.{names[j]}.{names[k]}"), piece))
        return spreads
