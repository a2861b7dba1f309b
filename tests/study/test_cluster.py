"""A real Dask scheduler and worker processes, on loopback."""

import os
import signal

import pytest
from distributed import Client, LocalCluster

import mpif
from mpif._study.bench import Campaign, run_campaign
from oracle import scattered

pytestmark = pytest.mark.xdist_group("cluster")
PROBLEM = scattered(200, p=30, r=12)


@pytest.fixture(scope="module")
def client():
    shape = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**shape) as cluster, Client(cluster) as client:
        yield client


def plans(table):
    return [result.sites for result in table.results]


@pytest.mark.slow
def test_compare_and_sweep_equal_the_local_ones(client):
    for study in (
        lambda where: mpif.compare(PROBLEM, ["search"], range(3), certify=None, iterations=5, executor=where),
        lambda where: mpif.sweep(PROBLEM, p=[10, 20], method="search", iterations=5, executor=where),
    ):
        local = plans(study(None))
        assert len(set(local)) > 1
        assert plans(study(client.scheduler.address)) == local


@pytest.mark.slow
def test_starts_equal_those_on_threads(client):
    for seed in range(3):
        places = (None, client.get_executor()) if seed else (None, 2)
        first, second = (
            mpif.solve(PROBLEM, "search", workers=4, iterations=5, seed=seed, executor=where) for where in places
        )
        assert (first.sites, first.iterations) == (second.sites, 20)


@pytest.mark.slow
def test_killing_a_worker_loses_nothing(client, write, tmp_path):
    manifest = str(write("file,p\nexample:wildfire,20\n", "manifest.csv"))
    victim = next(iter(client.run(os.getpid).values()))

    def kill(done, total):
        if done == 1:
            os.kill(victim, signal.SIGKILL)

    def campaign(name):
        return Campaign([manifest], tmp_path / name, ["search"], range(10), iterations=2000)

    remote = run_campaign(campaign("remote.jsonl"), client.scheduler.address, kill)
    assert len(plans(remote)) == 10
    assert plans(remote) == plans(run_campaign(campaign("local.jsonl")))
    assert victim not in client.run(os.getpid).values()
