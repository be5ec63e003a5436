"""Repeated work on a real local Dask cluster gives the numbers of a serial run."""

import os
from pathlib import Path

import joblib
import numpy as np
import pytest

import brandchoice as bc
from brandchoice.cli import main
from logit_cases import random_panel

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def client():
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "dashboard_address": "127.0.0.1:0",
        "host": "127.0.0.1",
    }
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        yield client


def test_bootstrap_and_starts(client):
    model = bc.Logit(random_panel(households=100), ["price", bc.Loyalty()])
    serial = model.fit(starts=3)
    with joblib.parallel_config(backend="dask", n_jobs=-1):
        spread = model.fit(starts=3)
        draws = spread.bootstrap(8).draws
        assert os.getpid() not in bc.repeat(lambda *_: os.getpid(), 4)
    # A kernel that was just compiled and one loaded from the cache can differ in the last bit.
    np.testing.assert_allclose(spread.convergence.llfs, serial.convergence.llfs, rtol=1e-14)
    np.testing.assert_allclose(spread.params, serial.params, rtol=0, atol=1e-10)
    np.testing.assert_allclose(draws, serial.bootstrap(8).draws, rtol=0, atol=1e-10)


def test_a_worker_that_dies_on_the_way(client, tmp_path):
    mark = str(tmp_path / "died")

    def draw(index, rng):
        if index == 5 and not Path(mark).exists():
            Path(mark).touch()
            os._exit(1)
        return rng.random()

    with joblib.parallel_config(backend="dask", n_jobs=-1):
        spread = bc.repeat(draw, 20, seed=4)
    assert Path(mark).exists()
    assert spread == bc.repeat(draw, 20, seed=4)


@pytest.mark.notebooks
def test_a_study_through_the_scheduler_has_the_numbers_of_a_serial_run(client, tmp_path):
    command = ["run", "loyalty", "--profile", "quick", "--out"]
    assert main([*command, str(tmp_path / "serial")]) == 0
    with distributed.get_task_stream(client) as stream:
        assert (
            main([*command, str(tmp_path / "dask"), "--scheduler", client.scheduler.address]) == 0
        )
    assert stream.data
    assert main(["check", str(tmp_path / "dask"), "--against", str(tmp_path / "serial")]) == 0
