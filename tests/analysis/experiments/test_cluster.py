"""Dask: the same numbers, and a clear error for each way that a cluster fails."""

import os
import signal
import socket
import sys

import pandas as pd
import pytest
from support import one_group

from throwdown import ScenarioError, staff, sweep
from throwdown.analysis.experiments import cluster

TRUNKS = "groups.a.trunks"


@pytest.fixture
def workers():
    from distributed import LocalCluster

    private = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": "127.0.0.1:0"}
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(
        n_workers=2, threads_per_worker=1, processes=True, scheduler_kwargs=scheduler, **private
    ) as local:
        yield local


@pytest.mark.skipif(os.name == "nt", reason="sends a POSIX signal")
def test_a_cluster_that_loses_a_worker_gives_the_serial_result(workers):
    grid, options = {TRUNKS: range(1, 13)}, {"calls": 500_000, "engine": "fast"}
    serial, killed = sweep(one_group(4, 5), grid, workers=1, **options), []

    def kill_one(share):
        if not killed:
            killed.append(share)
            os.kill(workers.workers[0].pid, signal.SIGKILL)

    with cluster.dask_executor(workers.scheduler_address) as executor:
        table = sweep(one_group(4, 5), grid, executor=executor, progress=kill_one, **options)
    assert killed[0] < 0.5
    pd.testing.assert_frame_equal(table, serial, check_exact=True)


@pytest.mark.slow
def test_a_cluster_gives_the_same_staffing_plan(workers):
    forecast = pd.DataFrame(
        {"day": ["Mon", "Mon", "Tue", "Tue"], "time": ["09:00", "10:00"] * 2, "calls": 900, "aht": 200}
    )
    with cluster.dask_executor(workers.scheduler_address) as executor:
        steps = staff(forecast, "80/20", effort=0.5, executor=executor).steps
    pd.testing.assert_frame_equal(steps, staff(forecast, "80/20", effort=0.5).steps, check_exact=True)


@pytest.mark.lowest
def test_a_closed_client_and_workers_of_another_release(workers, monkeypatch):
    address = workers.scheduler_address
    with pytest.raises(ScenarioError, match="failed midway"), cluster.dask_executor(address) as executor:
        executor.client.close()
        executor.submit(abs, -1).result()
    with pytest.raises(ScenarioError, match="install 99 on each"), cluster.dask_executor(address) as executor:
        monkeypatch.setattr(cluster, "__version__", "99")  # as if these workers had joined after the check
        executor.submit(abs, -1).result()
    with pytest.raises(ScenarioError, match=r"a worker has throwdown 0\..*install 99"), cluster.dask_executor(address):
        pytest.fail("the work began")


def test_an_unreachable_scheduler_and_a_missing_extra(cli, monkeypatch):
    monkeypatch.setattr(cluster, "_PATIENCE", 0.5)
    with socket.socket() as closed:  # ours, and not listening
        closed.bind(("127.0.0.1", 0))
        line = f"sweep loss-group --vary scale=1 --scheduler tcp://127.0.0.1:{closed.getsockname()[1]}"
        assert "cannot be reached" in cli(line, status=2).err
        monkeypatch.setitem(sys.modules, "distributed", None)
        assert "needs the `distributed` extra" in cli(line, status=2).err
