"""A fitted logit, and what it predicts."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from brandchoice.data.arrays import Seed
from brandchoice.data.containers.panel import Panel
from brandchoice.data.files.read import TableLike
from brandchoice.data.storable import storable
from brandchoice.estimation.result import Result, critical_z
from brandchoice.logit.prediction import elasticity
from brandchoice.logit.prediction import shares as prediction
from brandchoice.logit.prediction.occasions import Occasions

if TYPE_CHECKING:
    from brandchoice.logit.model import Logit  # noqa: F401


@storable
@dataclass(frozen=True, eq=False, repr=False)
class LogitResult(Result["Logit"]):
    """A fit of `Logit`.

    Its methods take a scenario as `data`: a panel, file or DataFrame, which needs no choices. By
    default it is the fitted panel. A market share is the mean probability over the scenario's
    purchases. If those are the fitted ones, at any prices, they count as in the likelihood: with
    the households' weights, and without the warm-up.
    """

    def predict(
        self,
        data: Panel | TableLike | None = None,
        *,
        method: str = "deterministic",
        draws: int | None = None,
        seed: Seed = 0,
        jobs: int | None = None,
    ) -> pd.DataFrame:
        """Choice probabilities by household and occasion, with a column for each brand.

        They are taken at the estimates, unless `method` asks for their mean over the sampling
        distribution. `shares` describes the options, and gives intervals.
        """
        if method == "deterministic":
            return self.model.predict(self._estimates.copy(), data)
        scenario = Occasions.of(self, data)
        (drawn,) = prediction.draw(self, [scenario], method, draws, seed, jobs)
        return pd.DataFrame(drawn.probabilities, scenario.index, self._brands)

    def shares(
        self,
        data: Panel | TableLike | None = None,
        *,
        versus: Panel | TableLike | None = None,
        method: str = "stochastic",
        draws: int | None = None,
        alpha: float = 0.05,
        seed: Seed = 0,
        jobs: int | None = None,
    ) -> pd.DataFrame:
        """A scenario's market shares with intervals, or their change from another scenario's.

        Parameters
        ----------
        data, versus
            The scenario and, for a change, the one to subtract. Both get the same draws.
        method
            "deterministic" takes the shares at the estimates (Hsu and Wilcox 2000, equation 1.1),
            with delta-method intervals. "stochastic" averages them over normal estimates with this
            fit's covariance (equation 1.2); a term's own parameter enters utility to first order.
            "bootstrap" averages them over refits to resampled households.
        draws
            Antithetic pairs of Sobol draws (by default 2,048, and rounded up to a power of two),
            or resamples (by default 1,000).
        alpha, seed, jobs
            The level of the intervals, the seed, and the joblib workers of the bootstrap.

        Returns
        -------
        By brand, `share` (or `change`); its sampling uncertainty, as `std. error`, `lower` and
        `upper`; and its `numerical error`, the standard error that more draws would remove.
        """
        critical_z(alpha)
        scenarios = [Occasions.of(self, data)]
        scenarios += [] if versus is None else [Occasions.of(self, versus)]
        if method == "deterministic":
            columns = prediction.deterministic_shares(self, scenarios, alpha)
        else:
            drawn = prediction.draw(self, scenarios, method, draws, seed, jobs)
            columns = prediction.drawn_shares(drawn, alpha)
        name = "share" if versus is None else "change"
        return pd.DataFrame(columns, self._brands).rename(columns={"estimate": name})

    def utilities(self, data: Panel | TableLike) -> tuple[pd.Series, pd.DataFrame]:
        """The utilities û of the brands on offer on one occasion, and their covariance Σ_u.

        This is the reduction of Hsu and Wilcox (equations 2.1 and 2.2), and the input of
        `stochastic_shares`. A term's own parameter enters Σ_u by the delta method.
        """
        return prediction.utilities(self, Occasions.of(self, data))

    def elasticities(
        self,
        variable: str = "price",
        data: Panel | TableLike | None = None,
        *,
        lasting: bool = False,
        logged: bool = False,
    ) -> pd.DataFrame:
        """The elasticities of market shares: the row's price changes, and the column responds.

        They are taken at the estimates, and follow the variable through every term that uses it.
        Past choices stay as they were.

        Parameters
        ----------
        variable, data
            The variable that changes, and the scenario.
        lasting
            Whether it changes at all the scenario's purchases together, so that reference prices
            adapt. By default each purchase meets the change afresh.
        logged
            Whether the variable is a natural logarithm, and the elasticity is in its level.
        """
        response = elasticity.response(self, Occasions.of(self, data), variable, lasting, logged)
        rows, columns = self._brands.rename("changes"), self._brands.rename("responds")
        return pd.DataFrame(response(self._estimates.copy()), rows, columns)

    def elasticity_intervals(
        self,
        variable: str = "price",
        data: Panel | TableLike | None = None,
        *,
        lasting: bool = False,
        logged: bool = False,
        alpha: float = 0.05,
    ) -> pd.DataFrame:
        """`elasticities` with delta-method errors and intervals, in a row for each pair."""
        response = elasticity.response(self, Occasions.of(self, data), variable, lasting, logged)
        table = self.delta(lambda params: response(params.to_numpy(copy=True)), alpha)
        pairs = pd.MultiIndex.from_product([self._brands] * 2, names=["changes", "responds"])
        return table.set_axis(pairs)

    def willingness_to_pay(self, price: str = "price", *, alpha: float = 0.05) -> pd.DataFrame:
        """The rise in price that offsets one unit of each other variable, -β / β_price.

        `price` names a coefficient, such as "price.heinz" under `ByBrand`. The intervals are
        Fieller's, which are infinite where that coefficient is not significant.
        """
        return elasticity.willingness_to_pay(self, price, alpha)

    @property
    def _brands(self) -> pd.Index:
        return pd.Index(self.model.panel.brands, name="brand")
