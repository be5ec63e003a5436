from .likelihood import coefficients as coefficients
from .likelihood import convergence as convergence
from .likelihood import profile as profile
from .panel import histories as histories
from .panel import loyalty as loyalty
from .style import figure as figure
