"""Send a notebook's repeated work to a Dask cluster."""

import os
from typing import Any

from brandchoice.estimation.cluster import ClusterError, check_workers
from brandchoice.workbook.errors import UsageError

SCHEDULER_VARIABLE = "BRANDCHOICE_SCHEDULER"
_TIMEOUT = 5


def connect(address: str) -> Any:
    """A client of the scheduler, or a prompt and clear error."""
    try:
        from distributed import Client
    except ImportError:
        raise UsageError(
            "A scheduler needs Dask: install brandchoice with its dask extra."
        ) from None
    try:
        client = Client(address, timeout=_TIMEOUT)
    except (OSError, ValueError) as error:
        raise UsageError(f"Cannot reach a Dask scheduler at {address!r}: {error}") from None
    try:
        client.wait_for_workers(1, timeout=_TIMEOUT)
        check_workers(client)
    except ClusterError as error:
        client.close()
        raise UsageError(str(error)) from None
    except TimeoutError:
        client.close()
        raise UsageError(f"The Dask scheduler at {address!r} has no workers.") from None
    return client


def join_if_asked() -> None:
    """Make the runner's scheduler, if it named one, joblib's backend in this process."""
    if address := os.environ.get(SCHEDULER_VARIABLE):
        import joblib

        joblib.parallel_config(backend="dask", client=connect(address), n_jobs=-1)
