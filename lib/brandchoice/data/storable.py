"""The register of classes that may appear in a saved result.

A class is stored under its name, as the keyword arguments that rebuild it: what its
`_arguments()` returns or, for a dataclass without that method, its fields. Names and arguments
are therefore part of the file format: never rename one, and give a new one a default.
"""

from typing import Any, TypeVar

STORABLE: dict[str, type[Any]] = {}
_Class = TypeVar("_Class", bound=type[Any])


def storable(cls: _Class) -> _Class:
    """Let `save` and `load` handle this class."""
    STORABLE[cls.__name__] = cls
    return cls
