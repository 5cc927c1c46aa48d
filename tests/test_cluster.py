"""Work on an executor: a real Dask cluster of worker processes on loopback."""

import os
from concurrent.futures import Executor, ThreadPoolExecutor
from fractions import Fraction

import consecknf as ck
import numpy as np
import pytest
from distributed import Client, LocalCluster
from workloads import SPLITTING, same_bits, square


@pytest.fixture(scope="module")
def client():
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    )
    with cluster, Client(cluster) as client:
        yield client


class Watched(Executor):
    """Counts the jobs on their way, and can put something else in the place of one."""

    def __init__(self, executor, change=lambda number, job: job):
        self.executor, self.change, self.futures = executor, change, []

    def submit(self, job):
        self.futures.append(self.executor.submit(self.change(len(self.futures), job)))
        return self.futures[-1]


@pytest.mark.parametrize("name", SPLITTING)
def test_results_equal_the_local_ones(client, name):
    executor = Watched(client.get_executor())
    with ck.options(executor=executor):
        remote = SPLITTING[name]()
    assert len(executor.futures) > 1
    assert same_bits(remote, SPLITTING[name]())


def test_a_client_serves_as_an_executor(client):
    call = next(iter(SPLITTING.values()))
    with ck.options(executor=client):
        shared = call()
    assert same_bits(shared, call())


def test_one_floating_point_sweep_stays_local(client):
    executor = Watched(client.get_executor())
    with ck.options(executor=executor):
        square(12).reliability(q=0.1)
    assert not executor.futures


def test_a_bad_entry_is_found_by_its_place_in_the_whole_batch(client):
    q = np.full((200, 5), 0.1)
    q[150, 3] = 2
    with (
        ck.options(executor=client.get_executor()),
        pytest.raises(ValueError, match=r"q\[150, 3\]"),
    ):
        ck.Consecutive(k=2, n=5).reliability(q=q)


def test_a_worker_lost_in_the_middle_of_a_run(client, tmp_path):
    lost = tmp_path / "lost"

    def die_once(number, job):
        def run():
            if number == 3 and not lost.exists():
                lost.touch()
                os._exit(1)
            return job()

        return run

    with ck.options(executor=Watched(client.get_executor(), die_once)):
        remote = square(18).reliability(p=Fraction(1, 2))
    assert lost.exists()
    assert remote == square(18).reliability(p=Fraction(1, 2))


def test_stopping_cancels_the_jobs_that_wait():
    def stop(done, total):
        raise InterruptedError

    with ThreadPoolExecutor(1) as pool:
        executor = Watched(pool)
        with ck.options(executor=executor, progress=stop), pytest.raises(InterruptedError):
            square(20).reliability(p=Fraction(1, 1000))
    assert executor.futures[-1].cancelled()
