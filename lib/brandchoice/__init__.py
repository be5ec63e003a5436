"""Estimators of brand choice from eight classic studies.

The public names are those of `__init__.pyi`. They load on first use, so the command starts fast.
"""

import lazy_loader

from brandchoice.moved import forward_old_paths as _forward_old_paths

_forward_old_paths()
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__version__ = "0.1.0"
