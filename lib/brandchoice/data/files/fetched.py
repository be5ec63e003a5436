"""Columns read on demand, so that a large file is never in memory beside its panel."""

from collections.abc import Callable, Iterator, Mapping

import pandas as pd

Fetch = Callable[[], pd.Series]


class Fetched(Mapping[str, pd.Series]):
    """Columns that are fetched when they are asked for. Only the last one is held."""

    def __init__(self, fetchers: dict[str, Fetch]) -> None:
        self._fetchers = fetchers
        self._held: dict[str, pd.Series] = {}

    def __getitem__(self, header: str) -> pd.Series:
        if header not in self._held:
            self._held.clear()
            self._held[header] = self._fetchers[header]()
        return self._held[header]

    def __contains__(self, header: object) -> bool:
        return header in self._fetchers

    def __iter__(self) -> Iterator[str]:
        return iter(self._fetchers)

    def __len__(self) -> int:
        return len(self._fetchers)
