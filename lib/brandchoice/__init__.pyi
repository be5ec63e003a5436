from . import plots as plots
from .data import datasets as datasets
from .data.errors import DataError as DataError
from .data.errors import DataWarning as DataWarning
from .data.errors import FitWarning as FitWarning
from .data.errors import IdentificationError as IdentificationError
from .data.exposures import read_exposures as read_exposures
from .data.panel import Panel as Panel
from .data.read_panel import read_panel as read_panel
from .estimation.parallel import repeat as repeat
from .estimation.parameters import Parameter as Parameter
from .estimation.segment_choice import choose_segments as choose_segments
from .estimation.segments import LatentSegments as LatentSegments
from .estimation.summary import compare as compare
from .estimation.summary import likelihood_ratio as likelihood_ratio
from .logit.adstock import Adstock as Adstock
from .logit.loyalty import DirichletLoyalty as DirichletLoyalty
from .logit.loyalty import Loyalty as Loyalty
from .logit.model import Logit as Logit
from .logit.terms import ByBrand as ByBrand
from .logit.terms import Term as Term
from .storage import load as load
from .storage import save as save

__version__: str
