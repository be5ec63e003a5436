"""Three dated purchase panels from The Complete Journey (84.51°), for one retailer in 2017.

The sources disagree on whether these data are real, and each loader says so.
"""

from brandchoice.data.containers.panel import Panel
from brandchoice.data.datasets.bundled import extract_path
from brandchoice.data.readers.panel import read_panel


def beer() -> Panel:
    """Beer: the dated purchases of households with 11 or more, without prices.

    The brands are the three largest makers, masked by number, and `other`. Credit: 84.51°, The
    Complete Journey. Its Python package calls the data simulated and not for academic research;
    its R package presents them as real. See `provenance("beer")`.
    """
    return read_panel(extract_path("beer"))


def margarine() -> Panel:
    """Margarine: the dated purchases of households with 11 or more, without prices.

    The brands are the five largest makers, masked by number, and `other`. Credit: 84.51°, The
    Complete Journey. Its Python package calls the data simulated and not for academic research;
    its R package presents them as real. See `provenance("margarine")`.
    """
    return read_panel(extract_path("margarine"))


def orange_juice() -> Panel:
    """Chilled orange juice: dated purchases of the private label and two masked makers.

    The variables are `price` (dollars for 64 oz, the chain's mean in the week) and `mailer` (the
    share of the maker's volume that is in the store's mailer). Credit: 84.51°, The Complete
    Journey. Its Python package calls the data simulated and not for academic research; its R
    package presents them as real. See `provenance("orange_juice")`.
    """
    return read_panel(extract_path("orange_juice"))
