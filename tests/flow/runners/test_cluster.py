"""Clusters that fail. Each is made here, on loopback."""

import socket

import numpy as np
import pytest

from avoinv import InputError
from avoinv.flow.runners import cluster as dask_runner
from avoinv.flow.runners.cluster import connect

distributed = pytest.importorskip("distributed")


def square(task):
    return {"value": np.array(task**2)}


@pytest.fixture
def empty():
    """A scheduler without workers."""
    quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        n_workers=0,
        host="127.0.0.1",
        processes=False,
        protocol="tcp",
        dashboard_address=None,
        scheduler_kwargs=quiet,
    ) as running:
        yield running


def test_a_worker_with_other_code_is_refused_by_the_task_itself(cluster, monkeypatch):
    monkeypatch.setattr(dask_runner, "_CODE", "9.9+0")
    with (
        connect(cluster.scheduler_address) as runner,
        pytest.raises(InputError, match=r"this is 9\.9"),
    ):
        list(runner.map("squares", square, [1, 2]))


def test_without_workers_it_says_so_at_once_and_stops_in_the_stated_time(empty, monkeypatch):
    monkeypatch.setattr(dask_runner, "WORKER_WAIT", 0.2)
    with (
        connect(empty.scheduler_address) as runner,
        pytest.warns(UserWarning, match="no workers: waiting up to 0.2 s"),
        pytest.raises(InputError, match="run again to resume"),
    ):
        list(runner.map("squares", square, [1, 2]))


def test_a_scheduler_that_is_lost_or_absent_is_one_message(empty, monkeypatch):
    monkeypatch.setattr(dask_runner, "SCHEDULER_WAIT", 1.0)
    with connect(empty.scheduler_address) as runner:
        empty.close()
        with pytest.raises(InputError, match="was lost"):
            list(runner.map("squares", square, [1, 2]))
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(InputError, match="no Dask scheduler answers"), connect(address):
            pass
