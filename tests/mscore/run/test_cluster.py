"""A real Dask scheduler and two worker processes on loopback give the numbers of a local run."""

import os
import socket
import threading
import time

import numpy as np
import pandas as pd
import pytest
from distributed import LocalCluster
from support import meeting, toy_estimator
from support.small_specs import assert_same_numbers, small_spec
from support.toy_estimator import Toy

import mscore
from mscore.errors import InputError
from mscore.run import cluster
from mscore.run.runner import Runner
from msvar.cli import main


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as local,
        cluster.connect(local.scheduler_address) as client,
    ):
        yield client


def test_tasks_run_on_both_workers_and_are_checkpointed(client, tmp_path):
    with Runner(Toy(), {}, client=client) as run:
        assert set(run.map(os.getpid, [()] * 8)) == set(client.run(os.getpid).values())
    expected = Toy().fit(jobs=1)
    toy_estimator.calls.clear()
    np.testing.assert_array_equal(Toy().fit(client=client, checkpoint=tmp_path), expected)
    np.testing.assert_array_equal(Toy().fit(checkpoint=tmp_path), expected)
    assert not toy_estimator.calls


def test_a_tasks_error_reaches_the_caller(client):
    with Runner(Toy(), {}, client=client) as run, pytest.raises(ZeroDivisionError):
        run.map(divmod, [(1, 1), (1, 0)])


def test_a_worker_that_dies_in_a_task(client, tmp_path):
    with Runner(Toy(), {}, client=client) as run:
        assert run.map(toy_estimator.die_once, [(tmp_path / "died", k) for k in range(6)]) == list(range(6))
    assert (tmp_path / "died").exists()


@pytest.mark.parametrize("at_first", [0, 1])
def test_a_worker_that_joins_late_gets_specifications(at_first):
    meeting.reset()
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp", "silence_logs": 50}
    with (
        LocalCluster(n_workers=at_first, threads_per_worker=4, processes=False, **options) as local,
        cluster.connect(local.scheduler_address) as client,
    ):

        def grow():
            local.scale(1)
            meeting.begun.wait(60)
            local.scale(2)

        grower, results = threading.Thread(target=grow), {}
        grower.start()
        cluster.Cluster(client).spread(meeting.attend, dict.fromkeys(range(4), ()), results.__setitem__)
        grower.join()
    assert sorted(results) == [0, 1, 2, 3]
    assert len({worker for worker, _ in results.values()}) == 2
    assert {load for _, load in results.values()} == {1}


def test_specifications_survive_a_worker_and_report_their_errors(client, tmp_path):
    results, spread = {}, cluster.Cluster(client).spread
    spread(toy_estimator.die_once, {k: (tmp_path / "died", k) for k in range(4)}, results.__setitem__)
    assert results == {k: k for k in range(4)}
    assert (tmp_path / "died").exists()
    with pytest.raises(ZeroDivisionError):
        spread(divmod, {0: (1, 1), 1: (1, 0)}, results.__setitem__)


@pytest.mark.slow
def test_chains_over_workers(client, fit):
    assert_same_numbers(fit.model.fit(quick=True, client=client), fit)


@pytest.mark.slow
def test_specifications_over_workers_one_of_which_is_killed(client, tmp_path):
    client.wait_for_workers(2)
    specs, workers = [small_spec("msvar", regimes) for regimes in (2, 3)], client.run(os.getpid)

    def kill_a_busy_worker():
        deadline = time.monotonic() + 300
        while not any(tmp_path.rglob("*.checkpoint")) and time.monotonic() < deadline:
            time.sleep(0.005)
        busy = next(address for address, tasks in client.processing().items() if tasks)
        os.kill(workers[busy], 9)

    killer = threading.Thread(target=kill_a_busy_worker)
    killer.start()
    fits = mscore.fit_all(specs, folder=tmp_path, quick=True, client=client)
    killer.join()
    client.wait_for_workers(2)
    assert set(client.run(os.getpid).values()) != set(workers.values())
    for spec, remote in zip(specs, fits, strict=True):
        assert_same_numbers(remote, spec.fit(quick=True))
    assert len(list(tmp_path.glob("*.nc"))) == 2


@pytest.mark.slow
def test_the_scheduler_option(client, tmp_path):
    command = ["compare", "us_monetary", "--lags", "1", "--regimes", "1-2", "--quick", "--out"]
    assert main([*command, str(tmp_path / "local")]) == 0
    assert main([*command, str(tmp_path / "remote"), "--scheduler", client.scheduler.address]) == 0
    pd.testing.assert_frame_equal(*(pd.read_csv(path) for path in tmp_path.glob("*/mdd.csv")))


def test_a_scheduler_that_is_not_there(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(InputError, match="Cannot reach a Dask scheduler"), cluster.connect(address):
            pytest.fail("connected")
