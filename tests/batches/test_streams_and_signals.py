"""Batches fed by a generator, and batches that are told to stop."""

import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import conelcp
from conelcp._base.stopping import checkpoint
from conelcp._batches.pool import as_finished

# Each worker reports its process id, and then stays in a call that has no checkpoint.
STUCK = """
import os, time, conelcp
class Stuck:
    def __array__(self, *arguments, **options):
        os.write(1, b"%d\\n" % os.getpid())
        time.sleep(100)
conelcp.solve_many([(Stuck(), [1])] * 4, workers=2)
"""


@pytest.mark.parametrize("options", [{"workers": 1}, {"workers": 2}, {"executor": "threads"}])
@pytest.mark.parametrize("form", [lambda M, q: (M, q), conelcp.LCP])
def test_a_generator_may_refill_one_buffer(form, options):
    def stream():
        M, q = np.eye(1), np.zeros(1)
        for k in range(40):
            q[0] = -k
            yield form(M, q)

    with ThreadPoolExecutor(2) as threads:
        options = {"executor": threads} if "executor" in options else options
        results = conelcp.solve_many(stream(), **options)
    assert [round(result.x[0], 6) for result in results] == list(range(40))


def is_running(process):
    try:
        return Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


@pytest.mark.skipif(sys.platform != "linux", reason="local workers are processes only on Linux")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_no_worker_outlives_a_signal(number):
    script = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)" + STUCK
    with subprocess.Popen(
        [sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as parent:
        workers = [int(parent.stdout.readline()) for _ in range(2)]
        try:
            parent.send_signal(number)
            assert parent.wait(50) != 0
            for _ in range(500):
                if not any(map(is_running, workers)):
                    break
                time.sleep(0.02)
            assert not any(map(is_running, workers))
        finally:
            parent.kill()
            for worker in filter(is_running, workers):
                os.kill(worker, signal.SIGKILL)


def test_thread_workers_stop_when_the_batch_is_closed(monkeypatch):
    monkeypatch.setattr("conelcp._batches.local.can_fork", lambda: False)
    started, stopped = threading.Event(), threading.Event()

    def work(item, options):
        if item == "quick":
            return started.wait(50)
        started.set()
        try:
            for _ in range(5000):
                checkpoint()
                time.sleep(0.01)
        except BaseException:
            stopped.set()
            raise

    outcomes = as_finished(work, ["quick", "slow"], None, 2, False, None)
    assert next(outcomes) == (0, True)
    outcomes.close()
    assert stopped.wait(20)
