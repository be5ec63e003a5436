from .bundled import provenance as provenance
from .ecdat import catsup as catsup
from .ecdat import cracker as cracker
from .ecdat import yogurt as yogurt
