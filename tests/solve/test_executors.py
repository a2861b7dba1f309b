"""Somebody else's executor: what is a call's failure, and what is the executor's."""

import multiprocessing
import os
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest

import mpif
from mpif._runtime.executors import Call, run_calls
from mpif._runtime.watchdog import Hung
from oracle import line, scattered


def one_process():
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))


@pytest.mark.slow
def test_a_queued_call_is_not_timed_though_its_future_says_running():
    calls = [Call("long", time.sleep, (1,), 60), Call("short", abs, (-1,), 0.5)]
    with one_process() as pool:
        assert dict(run_calls(calls, pool)) == {"long": None, "short": 1}


@pytest.mark.slow
def test_a_broken_executor_is_an_error_and_no_outcome():
    calls = [Call("a", abs, (-1,), 60), Call("dies", os._exit, (1,), 60), Call("b", abs, (-2,), 60)]
    outcomes = {}
    with one_process() as pool, pytest.raises(mpif.InputError, match="executor has failed"):
        outcomes.update(run_calls(calls, pool))
    assert outcomes == {"a": 1}


def test_a_hung_solve_is_stopped_and_the_rest_go_on():
    ended = threading.Event()

    def overrun():
        mpif.solve(scattered(100, p=10), "search", iterations=10**9, time_limit=600)
        ended.set()

    calls = [Call("hangs", overrun, (), 0.2), Call("fails", int, ("x",), 60), Call("a", abs, (-1,), 60)]
    with ThreadPoolExecutor(1) as pool:
        outcomes = dict(run_calls(calls, pool))
    assert [type(outcome) for outcome in outcomes.values()] == [Hung, ValueError, int]
    assert ended.wait(60)


def test_the_first_start_survives_the_executor():
    with ThreadPoolExecutor(1) as closed:
        pass
    result = mpif.solve(line(p=2), "search", workers=3, iterations=20, executor=closed)
    assert result.objective == 40
    assert "2 of the starts were lost" in result.warnings[0]
