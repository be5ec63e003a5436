"""A fitted logit."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from brandchoice.data.storable import storable
from brandchoice.estimation.result import Result

if TYPE_CHECKING:
    from brandchoice.logit.model import Logit  # noqa: F401


@storable
@dataclass(frozen=True, eq=False, repr=False)
class LogitResult(Result["Logit"]):
    """A fit of `Logit`."""
