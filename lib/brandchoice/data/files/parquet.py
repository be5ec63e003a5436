"""Reading Parquet a column at a time, so that a large file is never in memory beside its panel."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow.parquet as pq

from brandchoice.data.errors import DataError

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


def columns_of(path: Path) -> tuple[list[tuple[str, Fetch]], int] | None:
    """A fetcher for each column, and the number of rows; None if only pandas can rebuild them."""
    with pq.ParquetFile(path) as file:
        schema, metadata = file.schema_arrow, file.metadata
    saved = schema.pandas_metadata or {}
    unstored = [each for each in saved.get("index_columns", []) if isinstance(each, dict)]
    if len(saved.get("column_indexes", [])) > 1 or any(each["name"] for each in unstored):
        return None
    names = [name for name in schema.names if not name.startswith("__index_level_")]
    return [(name, partial(_fetch, path, metadata, name)) for name in names], metadata.num_rows


def _fetch(path: Path, metadata: Any, name: str) -> pd.Series:
    try:
        with pq.ParquetFile(path, metadata=metadata, page_checksum_verification=True) as file:
            column = file.read([name], use_threads=False).column(name)
        column.validate(full=True)
        if len(column) != metadata.num_rows:
            raise ValueError("it is cut short")
        return pd.Series(column.to_pandas(date_as_object=False), copy=False)
    except MemoryError:
        raise
    except Exception as error:  # a damaged file can fail anywhere in the reader
        raise DataError(f"Column {name!r} of {path.name} cannot be read: {error}") from None
