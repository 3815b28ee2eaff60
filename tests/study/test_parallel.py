"""One seed gives one result: in this process, on local cores and on a Dask cluster."""

import os
import socket

import distributed
import pytest
from joblib.externals.loky import get_reusable_executor
from support.areas import town

import nearish
from nearish.errors import InputError, ServerError
from nearish.study import parallel

SWEEP = {
    "area": town(),
    "schemes": ("optimal", "hiding"),
    "users": 6,
    "flexibility": 200,
    "expiry_s": 36_000,
    "trials": 3,
    "seed": 5,
}


@pytest.fixture(scope="module")
def local():
    return nearish.simulate(**SWEEP, workers=1).to_dict()


@pytest.fixture(scope="module")
def cluster():
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    ) as started:
        yield started


def test_another_seed_gives_another_result(local):
    other = nearish.simulate(**SWEEP | {"seed": 6}, workers=1).to_dict()
    assert other["schemes"] != local["schemes"]


def test_local_cores_give_the_result_of_one(local):
    try:
        assert nearish.simulate(**SWEEP, workers=2).to_dict() == local
    finally:
        get_reusable_executor(reuse=True).shutdown()


def test_a_dask_cluster_of_two_workers_gives_the_local_result(local, cluster):
    address = cluster.scheduler_address
    assert nearish.simulate(**SWEEP, scheduler=address).to_dict() == local
    order = {"flexibilities": (0.1, 0.3), "trials": 8}
    assert nearish.best_order(**order, scheduler=address) == nearish.best_order(**order, workers=1)


def test_dask_tasks_run_on_both_workers_and_their_errors_come_back(cluster):
    def refuse(_task, _progress):
        raise InputError("Refused.")

    where = {"label": "Tasks", "scheduler": cluster.scheduler_address}
    processes = parallel.run_tasks(lambda *_: os.getpid(), range(16), **where)
    assert len(set(processes) - {os.getpid()}) == 2
    with pytest.raises(InputError, match="Refused"):
        parallel.run_tasks(refuse, [0], **where)


def test_a_worker_with_another_version_is_refused(cluster, monkeypatch):
    monkeypatch.setattr(nearish, "__version__", "0.0.1")
    with pytest.raises(ServerError, match=r"Install 0\.0\.1"):
        nearish.simulate(users=1, trials=1, scheduler=cluster.scheduler_address)


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    monkeypatch.setattr(parallel, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(ServerError, match="No Dask scheduler answers"):
            nearish.simulate(scheduler=f"tcp://127.0.0.1:{closed.getsockname()[1]}")
