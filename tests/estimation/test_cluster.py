"""Repeated work on a real local Dask cluster gives the numbers of a serial run."""

import os
import sys
from pathlib import Path

import joblib
import numpy as np
import pytest

import brandchoice as bc
from brandchoice.cli import main
from brandchoice.estimation import cluster as dispatch
from logit_cases import random_panel

distributed = pytest.importorskip("distributed")
dask = pytest.importorskip("dask")
LOCAL = {"threads_per_worker": 1, "dashboard_address": "127.0.0.1:0", "host": "127.0.0.1"}


@pytest.fixture(scope="module")
def client():
    with (
        distributed.LocalCluster(n_workers=2, **LOCAL) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


@pytest.fixture
def lone():
    """A cluster of one thread, which gives a task up when it has killed its worker twice."""
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 1}),
        distributed.LocalCluster(n_workers=1, **LOCAL) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
        joblib.parallel_config(backend="dask", client=client),
    ):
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


def test_a_tasks_error_arrives_as_itself(client):
    with joblib.parallel_config(backend="dask"), pytest.raises(ZeroDivisionError):
        bc.repeat(lambda index, _: 1 / (index - 2), 5)


def test_one_thread_is_used_and_a_deadly_task_ends_in_an_error(lone):
    assert os.getpid() not in bc.repeat(lambda *_: os.getpid(), 3)
    with pytest.raises(dispatch.ClusterError, match="killed each Dask worker"):
        bc.repeat(lambda *_: os._exit(1), 2)


def test_workers_that_do_not_come_back_end_in_an_error(lone, monkeypatch):
    monkeypatch.setattr(dispatch, "_PATIENCE", 2.0)
    for nanny in lone.cluster.workers.values():
        nanny.status = distributed.Status.closing_gracefully  # so that it starts no new worker
    config = joblib.parallel_config(backend="dask", client=lone, wait_for_workers_timeout=0)
    with config, pytest.raises(dispatch.ClusterError, match="no worker"):
        bc.repeat(lambda *_: os._exit(1), 2)


def test_a_worker_without_this_version_is_refused_before_any_work(lone, tmp_path, capsys):
    def pretend(version):
        module = type(sys)("brandchoice")
        module.__version__ = version
        sys.modules["brandchoice"] = module if version else None

    for version, message in [("0.0.1", "has version 0.0.1"), (None, "cannot import it")]:
        lone.run(pretend, version)
        with pytest.raises(dispatch.ClusterError, match=message):
            bc.repeat(lambda *_: (tmp_path / "worked").touch(), 2)
        scheduler = ["--scheduler", lone.scheduler.address]
        assert main(["run", "tour", "--out", str(tmp_path / "out"), *scheduler]) == 2
        assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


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
