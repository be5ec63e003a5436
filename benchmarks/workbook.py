"""The whole workbook through its command, on two cores."""

import os
import platform
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from common import Row, fastest, row


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"NUMBA_CACHE_DIR": str(Path(folder, "kernels"))}

        def timed(*arguments: str, rounds: int = 1) -> float:
            command = [sys.executable, "-m", "brandchoice", *arguments]
            run = partial(subprocess.check_output, command, cwd=folder, env=environment)
            return fastest(run, rounds, time.perf_counter)[0]

        cold, quick = (timed("run", "--profile", "quick", "--jobs", "2") for _ in range(2))
        paper = timed("run", "--jobs", "2")
        check = [sys.executable, "-m", "brandchoice", "check", "results", "--all"]
        outcome = "**fails**" if subprocess.call(check, cwd=folder, stdout=sys.stderr) else "passes"
        note = f"On Python {platform.python_version()}; it {outcome} `check --all`."
        seconds = [
            ("The workbook, paper profile", paper, 480.0, note),
            ("The workbook, quick profile", quick, 90.0, ""),
            ("First-time compilation", cold - quick, 90.0, ""),
            ("brandchoice --help", timed("--help", rounds=5), 0.5, ""),
        ]
    return [
        row(work, "the budget", ours, most, 1, note, "wall seconds")
        for work, ours, most, note in seconds
    ]
