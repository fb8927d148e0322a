"""Siconos's Gauss–Seidel and Lemke solvers, where they are installed."""

import functools
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

from testbed.problems.generators import Array

SYSTEM_PYTHON = "/usr/bin/python3"
GAUSS_SEIDEL_SECONDS = 15
# It runs with -I, or this file beside it would hide the package of the same name.
WORKER = Path(__file__).with_name("siconos_worker.py")


@functools.cache
def available() -> bool:
    command = [SYSTEM_PYTHON, "-c", "import siconos.numerics"]
    return (
        Path(SYSTEM_PYTHON).exists() and not subprocess.run(command, capture_output=True).returncode
    )


def _run(method: str, source: Path) -> tuple[float, Array] | None:
    answer = source.with_name("answer.npz")
    try:
        command = [SYSTEM_PYTHON, "-I", WORKER, method, source, answer]
        subprocess.run(command, capture_output=True, check=True, timeout=GAUSS_SEIDEL_SECONDS + 1)
    except subprocess.SubprocessError:
        return None
    with np.load(answer) as found:
        return float(found["seconds"]), found["x"]


def lemke(M: Array, q: Array) -> tuple[float, Array] | None:
    with tempfile.TemporaryDirectory() as folder:
        np.savez(source := Path(folder, "problem.npz"), M=M, q=q)
        return _run("lemke", source)


def gauss_seidel(problem: Any) -> tuple[float, Array] | None:
    """W is given in blocks, the storage on which this method is fastest."""
    d, contacts = problem.dimension, problem.mu.size
    W = scipy.sparse.bsr_array(scipy.sparse.csr_array(problem.W), blocksize=(d, d))
    W.sort_indices()
    ends, count = d * np.arange(1, contacts + 1), W.indices.size
    tokens = [d, contacts, 1, *W.shape, count, contacts, contacts, *ends, *ends]
    tokens += [contacts + 1, count, *W.indptr, *W.indices]
    for number, block in enumerate(W.data):
        tokens += [number, *block.T.ravel()]
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "problem.dat")
        source.write_text("\n".join(map(str, [*tokens, *problem.q, *problem.mu, ""])))
        return _run("gauss-seidel", source)
