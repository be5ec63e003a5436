"""Repeated work whose numbers do not depend on who does it."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TypeVar

import numpy as np

from brandchoice.data.arrays import Seed
from brandchoice.data.errors import check_count
from brandchoice.estimation.cluster import on_cluster
from brandchoice.estimation.progress import Progress

MAX_REPEATS = 1_000_000
_T = TypeVar("_T")
_U = TypeVar("_U")


def repeat(
    task: Callable[[int, np.random.Generator], _T],
    times: int,
    *,
    seed: Seed = 0,
    jobs: int | None = None,
    label: str = "Repeats",
) -> list[_T]:
    """Run `task(index, rng)` many times, each with a random stream of its own.

    Repeat i gets the same stream whatever the number of repeats, jobs or machines. The work goes
    through joblib: `jobs=None` is serial unless `joblib.parallel_config` says otherwise, which is
    how it reaches a Dask cluster.
    """
    times = check_count("The number of repeats", times, most=MAX_REPEATS)
    if isinstance(seed, np.random.Generator):
        seed = int(seed.integers(2**63))
    root = seed if isinstance(seed, np.random.SeedSequence) else np.random.SeedSequence(seed)
    if times == 1:
        return [_run(task, root, 0)]
    import joblib

    backend, results = joblib.parallel.get_active_backend()[0], []
    work = partial(_run, task, root)
    with Progress(label, times) as progress:
        if type(backend).__name__ == "DaskDistributedBackend":
            return on_cluster(backend, work, times, progress.advance)
        return_as = "generator" if backend.supports_return_generator else "list"
        calls = (joblib.delayed(work)(index) for index in range(times))
        for result in joblib.Parallel(n_jobs=jobs, return_as=return_as)(calls):
            results.append(result)
            progress.advance()
    return results


def _run(
    task: Callable[[int, np.random.Generator], _T], root: np.random.SeedSequence, index: int
) -> _T:
    stream = np.random.SeedSequence(root.entropy, spawn_key=(*root.spawn_key, index))
    return task(index, np.random.default_rng(stream))


def thread_count(threads: int | None) -> int:
    """The threads asked for, else BRANDCHOICE_THREADS, else the cores (at most eight)."""
    if threads is not None:
        return check_count("threads", threads)
    if setting := os.environ.get("BRANDCHOICE_THREADS"):
        return check_count("BRANDCHOICE_THREADS", int(setting) if setting.isdigit() else setting)
    affinity = getattr(os, "sched_getaffinity", None)
    return min(len(affinity(0)) if affinity else os.cpu_count() or 1, 8)


def in_threads(work: Callable[[_U], _T], chunks: Sequence[_U], threads: int | None) -> list[_T]:
    """Map a `nogil` kernel over fixed chunks, in order, so that sums never depend on `threads`.

    A plain pool is used because numba's own `prange` does not survive a fork or Python threads.
    """
    count = min(thread_count(threads), len(chunks) // 2) if len(chunks) > 3 else 1
    if count == 1:
        return [work(chunk) for chunk in chunks]
    pool = ThreadPoolExecutor(count)
    try:
        return list(pool.map(work, chunks))
    finally:
        pool.shutdown(cancel_futures=True)
