"""`solve_stacked`: many problems of one size, given and returned as arrays."""

import operator
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any, Unpack

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike, NDArray

from conelcp._api.entry import as_settings, result_of
from conelcp._api.lcp import LCP, Cones
from conelcp._api.options import NO_OTHERS, Options
from conelcp._api.results import Result, Summarised
from conelcp._base.errors import InputError
from conelcp._base.stopping import checkpoint
from conelcp._base.types import MatrixLike, Vector
from conelcp._batches.pool import Failure, available_cores, solve_many
from conelcp._cones.base import Cone
from conelcp._linalg.csr import to_dense
from conelcp._linalg.threads import threads_for
from conelcp._paths.choice import SMALL
from conelcp._paths.complementarity import ComplementarityPath
from conelcp._paths.stack import member_report, solve_members
from conelcp._problems import inputs
from conelcp._state.budget import Settings

# Members are handed to a thread in chunks of about this many flops, a few milliseconds. A stack
# of less work than that is not worth a second thread.
_CHUNK_FLOPS = 1e7
# What a member costs beside its n³ flops of pivoting, in the same unit.
_FLOPS_PER_MEMBER = 2000
# On curved cones it costs that much in each of about this many iterations.
_ITERATIONS = 10
# Starting workers for the general solver pays from this many members.
_WORTH_WORKERS = 32


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class StackedResult(Summarised):
    """The answers to a stack of problems, along the first axis of each array.

    `result[i]` is member i's own `Result`, or a `Failure` if its data were refused.

    Attributes:
        x, s: of shape (k, n). They are NaN for a member that was refused.
        status: each member's status as a string, or "error" if it was refused.
        residual: each member's verified residual.
    """

    x: Vector
    s: Vector
    status: NDArray[np.str_]
    residual: Vector
    # For each member that its first method solved: that method, the residual and the number of
    # iterations; where those begin in `_histories`; and then the results of the other members.
    _outcomes: Vector = field(compare=False)
    _starts: Vector = field(compare=False)
    _histories: Vector = field(compare=False)
    _others: dict[int, Result | Failure] = field(compare=False)

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, index: int) -> Result | Failure:
        k = range(len(self))[operator.index(index)]
        if k in self._others:
            return self._others[k]
        (method, residual, count), first = self._outcomes[k].tolist(), int(self._starts[k])
        fields = member_report(int(method), residual, self._histories[first : first + int(count)])
        return result_of(Result, fields | {"x": self.x[k].copy(), "s": self.s[k].copy()})

    def __iter__(self) -> Iterator[Result | Failure]:
        return map(self.__getitem__, range(len(self)))

    def _summary(self) -> dict[str, str]:
        counts = zip(*np.unique(self.status, return_counts=True), strict=True)
        statuses = ", ".join(f"{count} {status}" for status, count in counts)
        return {"members": statuses or "none", **self._values("x", "s")}


def solve_stacked(
    M: MatrixLike,
    q: ArrayLike,
    cones: Cones | None = None,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    *,
    workers: int | None = None,
    **options: Unpack[Options],
) -> StackedResult:
    """Solve k complementarity problems of the same size n, on all cores.

    A member that is hard goes through the whole of `solve`, and one with bad data gets the status
    "error". Neither affects any other member.

    Args:
        M: an array of shape (k, n, n), or one matrix, dense or sparse, for all members.
        q: an array of shape (k, n).
        cones: the blocks of K, the same for all members; the nonnegative orthant if left out.
        lower, upper: bounds in place of cones: a number, n of them, or an array of shape (k, n).
        workers: how many cores to use; all by default.
        options: `tol`, `max_iter`, `time_limit` and `verbose`, for each member as in `solve`.

    Raises:
        InputError: if the shapes do not fit each other, or an option is invalid.
    """
    settings = as_settings(options, NO_OTHERS)
    vectors = inputs.real_array(q, "q")
    if vectors.ndim != 2:
        raise InputError(f"q must have shape (k, n), but its shape is {vectors.shape}")
    (count, n), is_box = vectors.shape, lower is not None or upper is not None
    checked = inputs.as_cones_unless_box(cones, lower, upper, n, "each row of q")
    matrices = _as_matrices(M, count, n)
    listed = None if cones is None else checked
    low = _as_bounds(lower, -np.inf, "lower", count, n) if is_box else None
    high = _as_bounds(upper, np.inf, "upper", count, n) if is_box else None
    cores = available_cores(workers)

    x, s = np.full((2, count, n), np.nan)
    outcomes, histories = np.zeros((count, 3)), np.zeros(0)
    if count and 0 < n <= SMALL and not settings.verbose:
        dense = to_dense(inputs.as_square(M, "M")) if scipy.sparse.issparse(M) else matrices
        data = dense, vectors, low, high
        histories = _first_methods(data, listed, settings, (x, s, outcomes), cores)

    def member(k: int) -> LCP:
        bounds = [b[k] if b.ndim == 2 else b for b in (low, high) if b is not None]
        return LCP(matrices[k] if matrices.ndim == 3 else matrices, vectors[k], listed, *bounds)

    left = (outcomes[:, 0] == 0).nonzero()[0].tolist()
    results = solve_many(
        [member(k) for k in left], workers=cores if len(left) >= _WORTH_WORKERS else 1, **options
    )
    status, residual = np.full(count, "solved", "U10"), outcomes[:, 1].copy()
    for k, result in zip(left, results, strict=True):
        status[k] = result.status
        if isinstance(result, Failure):
            x[k] = s[k] = residual[k] = np.nan
        else:
            x[k], s[k], residual[k] = result.x, result.s, result.residual
    others = dict(zip(left, results, strict=True))
    return StackedResult(
        x=x,
        s=s,
        status=status,
        residual=residual,
        _outcomes=outcomes,
        _starts=outcomes[:, 2].cumsum() - outcomes[:, 2],
        _histories=histories,
        _others=others,
    )


def _as_matrices(M: MatrixLike, count: int, n: int) -> Any:
    matrices = M if scipy.sparse.issparse(M) else inputs.real_array(M, "M")
    if matrices.shape not in ((count, n, n), (n, n)):
        raise InputError(
            f"M has shape {matrices.shape}, but q needs {count, n, n}, or {n, n} for one matrix"
        )
    return matrices


def _as_bounds(bound: ArrayLike | None, absent: float, name: str, count: int, n: int) -> Vector:
    array = inputs.real_array(absent if bound is None else bound, name)
    if array.shape not in ((), (n,), (count, n)):
        raise InputError(f"{name} has shape {array.shape}, but must have {(n,)} or {count, n}")
    return array if array.ndim else np.full(n, array)


def _first_methods(
    data: tuple[Any, ...],
    cones: tuple[Cone, ...] | None,
    settings: Settings,
    answers: tuple[Vector, ...],
    cores: int,
) -> Vector:
    """Returns the histories. Threads take chunks in turn, so they stay level."""
    count, n = answers[0].shape
    paths = [ComplementarityPath(n, cones)]
    flops = (n**3 + _FLOPS_PER_MEMBER) * (_ITERATIONS if paths[0].is_curved else 1)
    size = int(_CHUNK_FLOPS / flops) + 1
    starts = list(range(0, count, size))
    histories: dict[int, Vector] = {}
    paths += [ComplementarityPath(n, cones) for _ in range(min(cores, len(starts)) - 1)]

    def work(path: ComplementarityPath) -> None:
        while starts:
            try:
                start = starts.pop()
            except IndexError:  # another thread took the last
                return
            stop = min(start + size, count)
            histories[start] = solve_members(path, settings, data, answers, start, stop)
            checkpoint()

    with threads_for(n**3 * paths[0].is_curved), ThreadPoolExecutor(len(paths)) as pool:
        running = [pool.submit(work, path) for path in paths[1:]]
        try:
            work(paths[0])
        finally:  # after Ctrl-C the other threads stop at the end of their chunks
            starts.clear()
        for future in running:
            future.result()
    return np.concatenate([histories[start] for start in sorted(histories)])
