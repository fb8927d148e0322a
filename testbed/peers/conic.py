"""Other solvers, each given a `ConicProgram` in its own best form.

Each function converts the data, outside the clock, and returns the call to time, which includes
the peer's set-up, and a function that turns what it returns into our (x, y, s).
"""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp

from conelcp import PSD, Nonneg, SecondOrder, Zero
from testbed.problems.generators import Array

Peer = tuple[Callable[[], Any], Callable[[Any], tuple[Array, Array, Array]]]


def _upper(program: Any) -> sp.csc_matrix:
    n = program.c.size
    return sp.csc_matrix((n, n) if program.P is None else sp.triu(sp.coo_array(program.P)))


def _rows(program: Any, kind: type) -> Any:
    chosen = [isinstance(cone, kind) for cone in program.cones]
    return np.flatnonzero(np.repeat(chosen, [cone.size for cone in program.cones]))


def clarabel(program: Any, threads: int, method: str = "auto") -> Peer:
    import clarabel as peer

    kinds = {
        Zero: peer.ZeroConeT,
        Nonneg: peer.NonnegativeConeT,
        SecondOrder: peer.SecondOrderConeT,
    }
    cones = [
        peer.PSDTriangleConeT(cone.order) if isinstance(cone, PSD) else kinds[type(cone)](cone.size)
        for cone in program.cones
        if cone.size
    ]
    settings = peer.DefaultSettings()
    settings.verbose, settings.max_threads, settings.direct_solve_method = False, threads, method
    data = _upper(program), program.c, sp.csc_matrix(program.A), program.b, cones, settings
    return (
        lambda: peer.DefaultSolver(*data).solve(),
        lambda answer: (np.array(answer.x), np.array(answer.z), np.array(answer.s)),
    )


def piqp(program: Any, threads: int) -> Peer:
    """Rows with one entry become its native bounds."""
    import piqp as peer

    A, b, n = sp.csr_array(program.A), program.b, program.c.size
    equal, rest = _rows(program, Zero), _rows(program, Nonneg)
    single = rest[np.diff(A.indptr)[rest] == 1]
    sides, bounds = [], []
    for sign in (-1, 1):
        rows = single[A.data[A.indptr[single]] == sign]
        columns, first = np.unique(A.indices[A.indptr[rows]], return_index=True)
        sides.append((rows[first], columns))
        bounds.append(np.full(n, sign * np.inf))
        bounds[-1][columns] = sign * b[rows[first]]
        rest = np.setdiff1d(rest, rows[first])
    matrices = _upper(program), program.c, sp.csc_matrix(A[equal]), b[equal], sp.csc_matrix(A[rest])

    def call() -> Any:
        solver = peer.SparseSolver()
        solver.setup(*matrices, None, b[rest], *bounds)
        solver.solve()
        return solver

    def convert(solver: Any) -> tuple[Array, Array, Array]:
        answer, y = solver.result, np.zeros(b.size)
        y[equal], y[rest] = answer.y, answer.z_u
        for (rows, columns), multipliers in zip(sides, (answer.z_bl, answer.z_bu), strict=True):
            y[rows] = multipliers[columns]
        s = (b - A @ answer.x).clip(0)
        s[equal] = 0
        return np.array(answer.x), y, s

    return call, convert


def qoco(program: Any, threads: int) -> Peer:
    import qoco as peer

    A, b = sp.csr_array(program.A), program.b
    equal, linear = _rows(program, Zero), _rows(program, Nonneg)
    conic = np.append(linear, _rows(program, SecondOrder))
    sizes = [cone.size for cone in program.cones if isinstance(cone, SecondOrder)]
    equalities = (sp.csc_matrix(A[equal]), b[equal]) if equal.size else (None, None)
    data = None, program.c, *equalities, sp.csc_matrix(A[conic]), b[conic]

    def call() -> Any:
        solver = peer.QOCO()
        solver.setup(program.c.size, conic.size, equal.size, *data, linear.size, len(sizes), sizes)
        return solver.solve()

    def convert(answer: Any) -> tuple[Array, Array, Array]:
        y, s = np.zeros((2, b.size))
        y[equal], y[conic], s[conic] = answer.y, answer.z, answer.s
        return np.array(answer.x), y, s

    return call, convert


def _standard_form(program: Any) -> tuple[Any, Any, Any, int, list[int]]:
    """The dual, min bᵀy with Aᵀy = −c, over whole matrices: (expansion, A, b, linear, orders)."""
    linear, orders, start = _rows(program, Nonneg), [], 0
    parts = [sp.eye_array(program.b.size, format="csr")[linear]]
    for cone in program.cones:
        if isinstance(cone, PSD):
            orders.append(cone.order)
            i, j = np.divmod(np.arange(cone.order**2), cone.order)
            place = start + np.maximum(i, j) * (np.maximum(i, j) + 1) // 2 + np.minimum(i, j)
            entries = np.where(i == j, 1, 0.5**0.5), (np.arange(i.size), place)
            parts.append(sp.csr_array(entries, (i.size, program.b.size)))
        start += cone.size
    expand = sp.vstack(parts, format="csr")
    return expand, (expand @ program.A).T, expand @ program.b, linear.size, orders


def sdpa(program: Any, threads: int) -> Peer:
    import sdpap

    expand, A, cost, linear, orders = _standard_form(program)
    data = sp.csc_matrix(A), sp.csc_matrix(-program.c[:, None]), sp.csc_matrix(cost[:, None])
    cones = sdpap.SymCone(l=linear, s=tuple(orders)), sdpap.SymCone(f=program.c.size)
    # Its wrapper's own eigenvalue check of the answer is not part of solving.
    sdpap.sdpaputils.get_error = lambda *arguments: (0.0, 0.0)
    warnings.simplefilter("ignore")

    def convert(answer: Any) -> tuple[Array, Array, Array]:
        y, x = (vector.toarray().ravel() for vector in answer[:2])
        return x, expand.T @ y, program.b - program.A @ x

    return lambda: sdpap.solve(*data, *cones, {"print": "no", "numThreads": threads}), convert


def qics(program: Any, threads: int) -> Peer:
    import qics as peer

    expand, A, cost, linear, orders = _standard_form(program)
    data = cost[:, None], sp.csr_matrix(A), -program.c[:, None]

    def call(**limits: int) -> Any:
        cones = [peer.cones.NonNegOrthant(linear)] if linear else []
        cones += [peer.cones.PosSemidefinite(order) for order in orders]
        return peer.Solver(peer.Model(*data, cones=cones), verbose=0, **limits).solve()

    call(max_iter=1)  # compiles whichever kernels this problem needs

    def convert(answer: Any) -> tuple[Array, Array, Array]:
        y, s = (expand.T @ answer[key].vec.ravel() for key in ("s_opt", "z_opt"))
        return -answer["y_opt"].ravel(), y, s

    return call, convert
