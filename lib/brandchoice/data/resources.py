"""Where the notebooks and data live: inside an installed wheel, or else in the checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]


def in_checkout() -> bool:
    return not (_PACKAGE / "_bundled").is_dir()


def resource(*parts: str) -> Path:
    """The path of `replication/...` or `data/...`."""
    root = _PACKAGE.parents[1] if in_checkout() else _PACKAGE / "_bundled"
    return root.joinpath(*parts)
