"""Long computations stop at their checkpoints, can be used again, and respect caps on memory."""

import os
import subprocess
import sys
import time

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

import conelcp
from conelcp._base import processes
from conelcp._base.memory import container_caps
from conelcp._base.records import Iteration
from conelcp._base.stopping import checking_time, postponed
from conelcp._linalg.backends import make_factor
from conelcp._linalg.factor import DenseFactor
from conelcp._linalg.ordering import adjacency, minimum_degree
from conelcp._state.budget import Budget, Settings
from conelcp._state.log import logging_objective
from testbed.problems import generators


def interrupt():
    raise KeyboardInterrupt


def assert_stops_and_recovers(factors, entries, matrix):
    budget = Budget(Settings(time_limit=0))
    with budget.enforced():
        factors.factor(entries.data)
        pytest.fail("the factorisation ran to its end")
    assert budget.limit_reached == "time_limit"
    x = np.cos(np.arange(factors.n))
    vector = matrix @ x
    factors.factor(entries.data)
    factors.solve(vector)
    assert_allclose(vector, x, atol=1e-7)


def test_a_sparse_factorisation():
    matrix = generators.grid_operator(24, 3, wind=5.0)
    entries = matrix.tocoo()
    factors = make_factor(entries.row, entries.col, np.ones(matrix.shape[0]), False)
    assert_stops_and_recovers(factors, entries, matrix)


@pytest.mark.parametrize("symmetric", [True, False])
def test_a_dense_factorisation(symmetric, random):
    n = 2500  # several panels, and more than one strip beside the first
    matrix = sp.random_array((n, n), density=0.002, random_state=random) + 9 * sp.eye_array(n)
    matrix = matrix + matrix.T if symmetric else sp.csr_array(matrix)[random.permutation(n)]
    entries = sp.coo_array(sp.tril(matrix) if symmetric else matrix)
    rows, columns = entries.row.astype(np.int32), entries.col.astype(np.int32)
    factors = DenseFactor(n, rows, columns, np.ones(n), symmetric)
    assert_stops_and_recovers(factors, entries, matrix)


def test_an_ordering():
    entries = generators.grid_operator(300, 2).tocoo()
    graph = adjacency(300**2, entries.row, entries.col)
    with checking_time(interrupt), pytest.raises(KeyboardInterrupt):
        minimum_degree(*graph)


def test_a_schur_complement(random, monkeypatch):
    cone = conelcp.PSD(60)
    A = sp.random_array(
        (cone.size, 300), density=0.1, random_state=random, data_sampler=random.standard_normal
    )
    identity = cone.pack(np.eye(60))
    solver = conelcp.ConicSolver(None, -A.T @ identity, A, identity, [cone])
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("conelcp._cones.schur.checkpoint", interrupt)
        solver.solve()
    assert not postponed and solver.solve(max_iter=2).iterations == 2


@pytest.mark.skipif(sys.platform != "linux", reason="helper processes are forked only on Linux")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_library_call_in_a_child_process(monkeypatch):
    monkeypatch.setattr(processes, "can_fork", lambda: True)
    own = os.getpid().to_bytes(8)
    assert (
        processes.interruptibly(lambda: os.getppid().to_bytes(8) * 10**5, 8 * 10**5) == own * 10**5
    )
    with checking_time(interrupt), pytest.raises(KeyboardInterrupt):
        processes.interruptibly(lambda: time.sleep(50), 1)
    with pytest.raises(ZeroDivisionError):
        processes.interruptibly(lambda: 1 / 0, 1)


def test_solve_matrix_stops_while_it_applies_the_operator():
    calls, Q = [], np.diag(np.arange(30.0) - 3)
    result = conelcp.solve_matrix(lambda X: calls.append(1) or X, Q, time_limit=0)
    assert result.status == "time_limit" and len(calls) < 30 and 0 < result.residual < np.inf
    assert_allclose([result.x, result.s], [0 * Q, Q])


def test_the_log_states_the_objective_as_its_source_does(capsys):
    with logging_objective(2.0, negated=True):
        Budget(Settings(verbose=True)).record(Iteration(1, 1, 1, None, None, "adaptive"), -17.0)
    header, line = (line.split() for line in capsys.readouterr().out.splitlines())
    assert float(line[header.index("objective")]) == 15


@pytest.mark.parametrize(
    ("membership", "caps"),
    [
        ("0::/a/b", {"a/b/memory.max": "max", "a/memory.max": "300", "memory.max": "500"}),
        ("0::/not/shown", {"memory.max": "300"}),
        ("4:memory:/a\n1:cpu:/", {"memory/a/memory.limit_in_bytes": "300", "memory.max": "1"}),
    ],
)
def test_a_containers_cap_is_found(membership, caps, tmp_path):
    for name, text in {"cgroup": membership, **caps}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert min(container_caps(tmp_path / "cgroup", tmp_path)) == 300


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce these limits")
@pytest.mark.skipif("ASAN_OPTIONS" in os.environ, reason="AddressSanitizer maps terabytes")
@pytest.mark.parametrize("limit", ["RLIMIT_AS", "RLIMIT_DATA"])
def test_a_cap_on_the_process_refuses_a_huge_block_before_it_is_built(limit, tmp_path):
    (tmp_path / "a.dat-s").write_text("1\n1\n9000\n1\n1 1 1 1 1\n")
    script = (
        f"import resource, conelcp._cli; resource.setrlimit(resource.{limit}, (2**32, 2**32)); "
    )
    script += "conelcp._cli.main(['solve', 'a.dat-s'])"
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 2 and "the constraint" in done.stderr and "ulimit" in done.stderr
