"""Where the notebooks and data live: inside an installed wheel, or else in the checkout."""

import os
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
ROOT_VARIABLE = "BRANDCHOICE_ROOT"  # another workbook's folder; the tests run small ones


def in_checkout() -> bool:
    return not (_PACKAGE / "_bundled").is_dir()


def resource(*parts: str) -> Path:
    """The path of `replication/...` or `data/...`."""
    root = _PACKAGE.parents[1] if in_checkout() else _PACKAGE / "_bundled"
    return Path(os.environ.get(ROOT_VARIABLE) or root, *parts)
