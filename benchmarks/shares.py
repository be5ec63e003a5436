"""Stochastic shares of six products: Sobol draws against 10,000 MCAV draws, in the same time."""

import time
from typing import Any

import numpy as np

import brandchoice as bc
from brandchoice.data.arrays import Floats
from brandchoice.studies.prediction.experiment import PredictionDesign
from brandchoice.workbook.published import paper

SCENARIOS = 100
ROUNDS = 5


def measure() -> list[dict[str, Any]]:
    """The mean error of the most Sobol draws that take no longer than MCAV, by the public call.

    The methods take turns, and each is timed by its fastest round. The truth is quadrature.
    """
    experiment = PredictionDesign(**{**paper("prediction").inputs["design"], "products": 6})
    rng = np.random.default_rng(0)
    scenarios = [experiment.scenario(rng) for _ in range(SCENARIOS)]
    truth = np.array([bc.stochastic_shares(*s, method="quadrature", nodes=11) for s in scenarios])

    def run(method: str, draws: int, turn: int) -> tuple[float, Floats]:
        began = time.process_time()
        tables = [
            bc.stochastic_shares(*each, method=method, draws=draws, seed=turn * SCENARIOS + i)
            for i, each in enumerate(scenarios)
        ]
        seconds = (time.process_time() - began) / SCENARIOS
        return seconds, np.array([table["share"] for table in tables]) - truth[:, :, 1]

    rival = "mcav", 10_000
    settings = [rival, *(("sobol", draws) for draws in (4096, 8192, 16384, 32768))]
    rounds = [{each: run(*each, turn) for each in settings} for turn in range(ROUNDS)]
    seconds = {each: min(found[each][0] for found in rounds) for each in settings}
    errors = {each: float(np.abs([found[each][1] for found in rounds]).mean()) for each in settings}
    ours = max(
        (each for each in settings[1:] if seconds[each] <= seconds[rival]), default=settings[1]
    )
    return [
        {
            "work": f"Stochastic shares of six products: {ours[1]:,} Sobol draws in "
            f"{1e3 * seconds[ours]:.2f} ms",
            "peer": f"10,000 MCAV draws in {1e3 * seconds[rival]:.2f} ms",
            "ours": errors[ours],
            "theirs": errors[rival],
            "unit": "mean absolute error",
            "ratio": errors[rival] / errors[ours],
            "target": 10.0,
            "agreement": "Every share is within "
            f"{max(np.abs(found[ours][1]).max() for found in rounds):.0e} of quadrature.",
        }
    ]


if __name__ == "__main__":
    print(*measure(), sep="\n")
