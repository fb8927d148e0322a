import os
import signal
import subprocess
import sys
import time
from concurrent.futures import Executor, Future, ThreadPoolExecutor

import numpy as np
import pytest

from conelcp import Failure, Nonneg, solve_many


def problems(count):
    return [([[1.0]], [-float(k)], [Nonneg(1)]) for k in range(count)]


def answers(results):
    return [round(result.x[0], 9) for result in results]


@pytest.mark.parametrize("options", [{}, {"workers": 1}, {"executor": ThreadPoolExecutor(3)}])
def test_order_is_kept_and_a_bad_problem_loses_no_other(options):
    batch = problems(50)
    batch[7], batch[9] = ([[np.nan]], [1]), 42
    results = solve_many(batch, **options)
    assert isinstance(results[7], Failure) and "M has NaN" in results[7].message
    assert results[9].status == "error"
    assert answers(results[:7] + results[10:]) == [*range(7), *range(10, 50)]
    assert solve_many([], **options) == []


def test_progress_goes_to_standard_error(capsys):
    solve_many(problems(5), progress=True)
    printed = capsys.readouterr()
    assert printed.out == "" and "5/5" in printed.err


def test_a_stream_is_read_only_as_fast_as_it_is_solved():
    ahead, drawn, collected = [], 0, 0

    class Counted(Future):
        def result(self):
            nonlocal collected
            collected += len(super().result())
            return super().result()

    class AtOnce(Executor):
        def submit(self, function, *arguments):
            ahead.append(drawn - collected)
            (future := Counted()).set_result(function(*arguments))
            return future

    def stream():
        nonlocal drawn
        for problem in problems(300):
            drawn += 1
            yield problem

    assert answers(solve_many(stream(), AtOnce(), workers=2)) == list(range(300))
    assert max(ahead) <= 24


@pytest.mark.skipif(sys.platform != "linux", reason="local workers are processes only on Linux")
def test_a_problem_that_kills_its_local_worker_loses_no_other():
    script = """
import os, conelcp
class Fatal:
    def __array__(self, *arguments, **options): os._exit(1)
batch = [(Fatal() if k == 11 else [[1]], [-k]) for k in range(60)]
print([k for k, r in enumerate(conelcp.solve_many(batch, workers=2)) if r.status != "solved"])
"""
    assert (
        subprocess.check_output([sys.executable, "-c", script], text=True, timeout=60) == "[11]\n"
    )


def test_a_dask_worker_killed_midway_loses_no_result():
    from distributed import Client, LocalCluster

    settings = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with LocalCluster(**settings) as cluster, Client(cluster) as client:
        victim = min(client.run(os.getpid).values())

        def stream():
            for k, problem in enumerate(problems(200)):
                if k == 100:
                    os.kill(victim, signal.SIGKILL)
                yield problem

        assert answers(solve_many(stream(), client.get_executor())) == list(range(200))
        for _ in range(100):
            if len(alive := client.run(os.getpid, on_error="ignore").values()) == 2:
                break
            time.sleep(0.1)
        assert victim not in alive
