from .exhibits import Source as Source
from .study import Study as Study
