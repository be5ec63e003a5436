"""Two threads on a million purchases, and ten million purchases from a Parquet file."""

import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

from common import Row, fastest, race, row, simulated_panel

import brandchoice as bc


def _fit(panel: bc.Panel, threads: int) -> Any:
    return bc.Logit(panel, [*panel.variables, bc.Loyalty()], threads=threads).fit()


def _write(path: Path) -> None:
    frame = simulated_panel(10_000_000, variables=3, loyalty=True).to_frame()
    frame.astype({"choice": "category"}).to_parquet(path)


def _read_and_fit(path: Path) -> tuple[float, float, float, float, bool]:
    _fit(bc.datasets.cracker(), 1)  # loads the kernels
    reading, panel = fastest(partial(bc.read_panel, path), 1)
    fitting, fit = fastest(partial(_fit, panel, 1), 1)
    held = (panel.stack, panel.choice, panel.available, panel.starts, panel.occasions)
    arrays = sum(each.nbytes for each in held if each is not None)
    return reading, fitting, peak_bytes() / 1e9, arrays / 1e9, fit.converged


def peak_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )


def in_new_process(work: Any, *arguments: Any) -> Any:
    """So that the peak memory is that of this work alone."""
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def _threads() -> Row:
    panel = simulated_panel(1_000_000, loyalty=True)
    two, both, one, serial = race(
        partial(_fit, panel, 2), partial(_fit, panel, 1), 12, time.perf_counter
    )
    if not (serial.params.equals(both.params) and serial.cov_params().equals(both.cov_params())):
        raise RuntimeError("The results depend on the number of threads.")
    work = "Two threads, a million purchases with loyalty"
    return row(work, "one thread", two, one, 1.6, "Identical to the last bit.", "wall seconds")


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "panel.parquet")
        in_new_process(_write, path)
        reading, fitting, peak, arrays, converged = in_new_process(_read_and_fit, path)
    if not converged:
        raise RuntimeError("The fit to ten million purchases did not converge.")
    work = "Ten million purchases with loyalty"
    return [
        in_new_process(_threads),
        row(f"{work}: reading the Parquet file", "fitting", reading, fitting, 1),
        row(
            f"{work}: peak memory, reading included",
            "3 times the panel's arrays",
            peak,
            3 * arrays,
            1,
            unit="GB",
        ),
    ]
