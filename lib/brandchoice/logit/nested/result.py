"""A fitted nested logit."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from brandchoice.data.storable import storable
from brandchoice.estimation.prediction.result import ChoiceResult

if TYPE_CHECKING:
    from brandchoice.logit.nested.model import NestedLogit  # noqa: F401


@storable
@dataclass(frozen=True, eq=False, repr=False)
class NestedResult(ChoiceResult["NestedLogit"]):
    """A fit of `NestedLogit`, with predictions, shares, elasticities and willingness to pay."""
