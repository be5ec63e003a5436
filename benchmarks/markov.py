"""`MarkovFlows` against R's msm, on a five-state panel with one covariate.

msm's rates are log-linear in a covariate and ours are linear. With a 0/1 covariate both give each
flow one rate for each of its values, so the models are the same. Periods have nine lengths, few
enough for msm to pool its work: with a length for each transition it needs several minutes.
"""

import json
import shutil
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import brandchoice as bc
from brandchoice.data.containers.states import States

HOUSEHOLDS, PERIODS, TARGET = 1000, 10, 20.0
STATES = ["1", "2", "3", "4", "5"]
#: The rates without a deal. With one, moves to a later state are half as fast again.
RATES = {
    ("1", "2"): 0.30,
    ("2", "1"): 0.20,
    ("2", "3"): 0.35,
    ("3", "2"): 0.15,
    ("3", "4"): 0.30,
    ("4", "3"): 0.25,
    ("4", "5"): 0.20,
    ("5", "4"): 0.25,
    ("5", "1"): 0.15,
    ("1", "3"): 0.10,
}
FLOWS = [
    bc.Flow(f"{i}>{j}|{deal}", i, j, variable)
    for i, j in RATES
    for deal, variable in enumerate(["(1 - deal)", "deal"])
]


def panel(households: int = HOUSEHOLDS) -> States:
    """Ten transitions a household, simulated from the model."""
    rng = np.random.default_rng(0)
    shape = households, PERIODS + 1
    frame = pd.DataFrame(
        {
            "household": np.repeat(np.arange(households), PERIODS + 1),
            "time": (rng.integers(4, 13, shape) / 8).cumsum(axis=1).ravel(),
            "state": np.repeat(rng.choice(STATES, households), PERIODS + 1),
            "deal": rng.integers(2, size=shape).ravel(),
        }
    )
    truth = {
        f"{i}>{j}|{deal}": rate * (1.5 if deal and j > i else 1.0)
        for (i, j), rate in RATES.items()
        for deal in (0, 1)
    }
    return bc.MarkovFlows(bc.read_states(frame), FLOWS).simulate(truth, seed=1)


def measure() -> list[dict[str, Any]]:
    """CPU seconds from built data to a result with standard errors: the best of a few runs."""
    if shutil.which("Rscript") is None:
        raise RuntimeError("This benchmark needs Rscript, with the package msm.")
    data, times = panel(), []
    for _ in range(6):
        began = time.process_time()
        fit = bc.MarkovFlows(data, FLOWS).fit()
        times.append(time.process_time() - began)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "states.csv")
        data.to_frame().to_csv(file, index=False)
        moves = [state for pair in RATES for state in pair]
        command = ["Rscript", str(Path(__file__).with_suffix(".R")), str(file), *moves]
        done = subprocess.run(command, capture_output=True, check=True, timeout=300)
    peer = json.loads(done.stdout)
    gaps = {
        "log likelihood": abs(fit.llf - peer["llf"]),
        "rates": np.abs(fit.params.to_numpy() - peer["rates"]).max(),
        "standard errors": np.abs(fit.bse.to_numpy() - peer["errors"]).max(),
    }
    agreement = ", ".join(f"{name} within {gap:.0e}" for name, gap in gaps.items())
    if not (fit.converged and all(gap < 1e-3 for gap in gaps.values())):
        raise RuntimeError(f"msm and MarkovFlows disagree: {agreement}.")
    return [
        {
            "work": "Five-state Markov panel, 10,000 transitions, one covariate",
            "peer": f"R msm {peer['version']}, Fisher scoring",
            "ours": min(times),
            "theirs": peer["seconds"],
            "unit": "CPU seconds",
            "ratio": peer["seconds"] / min(times),
            "target": TARGET,
            "agreement": agreement,
        }
    ]


if __name__ == "__main__":
    print(json.dumps(measure(), indent=2))
