"""Radial sampling against emcee and nautilus, on the trimodal mixture of van Oest's Table 5.1.

The rule is the same for ours and for emcee. Both get the same vectorised NumPy density, and start
from the thesis's guess, a mean of 6 with a standard deviation of 10. Each works in stages, and its
means are checked after each. The time is all the CPU time up to the first check at which every
mean is within 0.1, without the checks' own. The median over the seeds is reported.

Ours first runs with its defaults. Each later stage is one round from the last result's moments,
with twice the lines, and nothing is pooled. emcee has 64 walkers and its documented mixture of
differential-evolution moves. Its chain is extended by a fifth at each stage, and the first half is
discarded. A chain that reaches `MOST_STEPS` counts with its time so far, which favours emcee.

nautilus has no stages: it runs to its default stopping rule.
"""

import time
from statistics import median
from typing import Any, NamedTuple

import numpy as np

import brandchoice as bc
from brandchoice.data.arrays import Floats

MODES = 1.5 * np.array(
    [[1, 2, 3, 4, 5, 6, 7, 8], [5, 6, 7, 8, 1, 2, 3, 4], [8, 7, 6, 5, 4, 3, 2, 1]]
)
START, SCALE, BOUND, GOAL = np.full(8, 6.0), 10.0, 20.0, 0.1
WALKERS, MOST_STEPS, MOST_STAGES = 64, 60_000, 6


class Run(NamedTuple):
    seconds: float
    evaluations: float
    error: float


def log_density(x: Floats) -> Floats:
    exponents = MODES @ x.T - (MODES**2).sum(axis=1)[:, None] / 2
    top = exponents.max(axis=0)
    return np.asarray(top + np.log(np.exp(exponents - top).sum(axis=0)) - (x * x).sum(axis=1) / 2)


def error_of(mean: Any) -> float:
    return float(np.abs(np.asarray(mean) - MODES.mean(axis=0)).max())


def ours(seed: int) -> Run:
    rng, seconds, evaluations = np.random.default_rng(seed), 0.0, 0
    options: dict[str, Any] = {"start": START, "scale": SCALE}
    for stage in range(1, MOST_STAGES + 1):
        began = time.process_time()
        sample = bc.radial_sample(
            log_density, bounds=[(-BOUND, BOUND)] * 8, vectorized=True, seed=rng, **options
        )
        mean = sample.mean
        seconds += time.process_time() - began
        evaluations += sample.evaluations
        if error_of(mean) < GOAL:
            return Run(seconds, evaluations, error_of(mean))
        options = {"start": mean, "scale": sample.cov, "lines": 5000 << stage, "max_rounds": 1}
    return Run(float("inf"), evaluations, error_of(mean))


def with_emcee(seed: int, most_steps: int = MOST_STEPS) -> Run:
    import emcee

    moves = [(emcee.moves.DEMove(), 0.8), (emcee.moves.DESnookerMove(), 0.2)]
    sampler = emcee.EnsembleSampler(WALKERS, 8, log_density, moves=moves, vectorize=True)
    walkers = np.random.default_rng(seed).normal(START, SCALE, (WALKERS, 8))
    state = emcee.State(walkers, random_state=np.random.RandomState(seed).get_state())
    seconds, error = 0.0, float("inf")
    while error >= GOAL and sampler.iteration < most_steps:
        began = time.process_time()
        state = sampler.run_mcmc(
            state, max(sampler.iteration // 5, 100), skip_initial_state_check=True
        )
        seconds += time.process_time() - began
        error = error_of(sampler.get_chain(discard=sampler.iteration // 2).mean(axis=(0, 1)))
    return Run(seconds, WALKERS * sampler.iteration, error)


def with_nautilus(seed: int, **options: Any) -> Run:
    import nautilus

    began = time.process_time()
    sampler = nautilus.Sampler(
        lambda unit: BOUND * (2 * unit - 1), log_density, 8, vectorized=True, seed=seed, **options
    )
    sampler.run()
    points, log_weights, _ = sampler.posterior()
    mean = np.average(points, axis=0, weights=np.exp(log_weights))
    return Run(time.process_time() - began, sampler.n_like, error_of(mean))


def typical(runs: list[Run]) -> Run:
    return Run(*(median(column) for column in zip(*runs, strict=True)))


def measure(seeds: int = 10, nautilus_seeds: int = 1) -> list[dict[str, Any]]:
    """The rows of the performance table. `ratio` is their time over ours."""
    ours(0)  # loads the kernels
    mine, chains = ([sampler(seed) for seed in range(seeds)] for sampler in (ours, with_emcee))
    us, them = typical(mine), typical(chains)
    reached = [sum(run.error < GOAL for run in runs) for runs in (mine, chains)]
    nested = typical([with_nautilus(seed) for seed in range(nautilus_seeds)])
    dearer = 1e6 * (nested.seconds - us.seconds) / (us.evaluations - nested.evaluations)

    def row(work: str, peer: str, theirs: Run, target: float | None, note: str) -> dict[str, Any]:
        times = {"ours": us.seconds, "theirs": theirs.seconds, "unit": "CPU seconds"}
        verdict = {"ratio": theirs.seconds / us.seconds, "target": target, "agreement": note}
        return {"work": work, "peer": peer} | times | verdict

    return [
        row(
            "Trimodal mixture, until every mean is within 0.1",
            "emcee, differential-evolution moves",
            them,
            10.0,
            f"within 0.1 of the truth in {reached[0]} and {reached[1]} of {seeds} seeds, after "
            f"{us.evaluations:,.0f} and {them.evaluations:,.0f} evaluations",
        ),
        row(
            "Trimodal mixture, against a whole default run",
            "nautilus",
            nested,
            None,
            f"largest errors {us.error:.2f} and {nested.error:.2f}, after {us.evaluations:,.0f} "
            f"and {nested.evaluations:,.0f} evaluations; by calculation, nautilus wins once "
            f"each costs {dearer:.0f} µs more",
        ),
    ]


if __name__ == "__main__":
    print(*measure(), sep="\n")
