from .exhibits import Source as Source
from .ranges import check_ranges as check_ranges
from .study import Study as Study
