"""A fitted logit."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from brandchoice.data.containers.panel import Panel
from brandchoice.data.files.read import TableLike
from brandchoice.data.storable import storable
from brandchoice.estimation.prediction.result import ChoiceResult
from brandchoice.logit.prediction.occasions import Occasions

if TYPE_CHECKING:
    from brandchoice.logit.model import Logit  # noqa: F401


@storable
@dataclass(frozen=True, eq=False, repr=False)
class LogitResult(ChoiceResult["Logit"]):
    """A fit of `Logit`, with predictions, shares, elasticities and willingness to pay."""

    _market_class = Occasions

    def utilities(self, data: Panel | TableLike) -> tuple[pd.Series, pd.DataFrame]:
        """The utilities û of the brands on offer on one occasion, and their covariance Σ_u.

        This is the reduction of Hsu and Wilcox (equations 2.1 and 2.2), and the input of
        `stochastic_shares`. A term's own parameter enters Σ_u by the delta method.
        """
        return Occasions.of(self, data).reduction()
