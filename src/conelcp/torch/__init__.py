"""Complementarity problems and conic programs as differentiable PyTorch functions.

Needs the `torch` extra.
"""

import functools
import math
from typing import Any, Unpack

import scipy.sparse

from conelcp._api.entry import as_settings
from conelcp._api.lcp import Cones
from conelcp._api.options import NO_OTHERS, Options
from conelcp._base.errors import InputError
from conelcp._batches.pool import available_cores
from conelcp._cones.base import FREE, Cone, Free, Nonneg
from conelcp._derivatives.complementarity import as_smoothing
from conelcp._problems import inputs
from conelcp._problems.program import INFINITE

try:
    import torch
    from torch import Tensor
except ImportError as error:
    raise ImportError(
        "conelcp.torch needs PyTorch: install conelcp with its [torch] extra"
    ) from error

from conelcp.torch._operators import OPTIONS, Solve, dual_type

__all__ = ["solve", "solve_conic"]


def solve(
    M: Any,
    q: Any,
    cones: Cones | None = None,
    *,
    lower: Any = None,
    upper: Any = None,
    smoothing: float = 0.0,
    workers: int | None = None,
    **options: Unpack[Options],
) -> Tensor:
    """The x of `conelcp.solve`, as a tensor with gradients in M, q, lower and upper.

    Leading batch axes broadcast as in `torch.matmul`. The work is done on the CPU in double
    precision; x has the tensors' own type and device. At a kink the gradient is an element of the
    generalised derivative, as that of `relu` is.

    Args:
        M: a dense tensor or an array, of shape (..., n, n).
        q: of shape (..., n).
        cones: the blocks of K, the same for all members; the nonnegative orthant if left out.
        lower, upper: bounds in place of cones: a number, or of shape (..., n).
        smoothing: if positive, the gradients are those of the point of the central path at this
            μ, which has no kinks. x is the exact solution all the same.
        workers: how many cores to use; all by default.
        options: `tol`, `max_iter`, `time_limit` and `verbose`, for each member.

    Raises:
        InputError: if an argument, or a member's data, is not valid.
        NotDifferentiableError: if a member is not solved or, in the backward pass, what is
            differentiated is not unique. The message names its index in the flattened batch.
    """
    settings = _settings(smoothing, workers, options)
    matrix, vector = _as_double(M, "M"), _as_vectors(q, "q")
    n = vector.shape[-1]
    bounds = {
        name: _as_double(bound, name)
        for name, bound in (("lower", lower), ("upper", upper))
        if bound is not None
    }
    bounds = {name: bound if bound.ndim else bound.expand(n) for name, bound in bounds.items()}
    members = {"M": (matrix, (n, n)), "q": (vector, (n,))}
    batch = _batch_shape(members | {name: (bound, (n,)) for name, bound in bounds.items()}, "q")
    if bounds and cones is not None:
        raise InputError("give either cones, or lower and upper, but not both")
    numbers = None
    if not bounds:
        listed = _listed([Nonneg(n)] if cones is None else cones, n, "q")
        numbers = [number for cone in listed for number in (cone._code, cone._dimension)]
    sides = [
        _flat(bounds[name], batch, 1) if name in bounds else None for name in ("lower", "upper")
    ]
    x = Solve.apply(
        _shared_or_flat(matrix, batch), _flat(vector, batch, 1), *sides, numbers, False, *settings
    )
    return _like(x.reshape(*batch, n), [M, q, lower, upper])


def solve_conic(
    P: Any,
    c: Any,
    A: Any,
    b: Any,
    cones: Cones | None,
    *,
    smoothing: float = 0.0,
    workers: int | None = None,
    **options: Unpack[Options],
) -> Tensor:
    """The x of `conelcp.solve_conic`, as a tensor with gradients in P, c, A and b.

    It minimises xᵀPx/2 + cᵀx subject to b − Ax ∈ K. Batch axes, types, kinks, the remaining
    arguments and the errors are as for `solve`.

    Args:
        P: of shape (..., n, n), or None. It counts by its symmetric part.
        c: of shape (..., n), or None for zero.
        A, b: of shapes (..., m, n) and (..., m), or None for no constraints.
        cones: the blocks of K in the order of the rows, the same for all members.
    """
    settings = _settings(smoothing, workers, options)
    given = [(name, value) for name, value in (("c", c), ("P", P), ("A", A)) if value is not None]
    if not given:
        raise InputError("at least one of P, c and A must be given")
    n = _as_vectors(given[0][1], given[0][0]).shape[-1]
    limits = _as_vectors(torch.zeros(0) if b is None else b, "b")
    m = limits.shape[-1]
    quadratic = _as_double(torch.zeros(n, n) if P is None else P, "P")
    cost = _as_double(torch.zeros(n) if c is None else c, "c")
    rows = _as_double(torch.zeros(0, n) if A is None else A, "A")
    matrices = {"P": (quadratic, (n, n)), "A": (rows, (m, n))}
    batch = _batch_shape(matrices | {"c": (cost, (n,)), "b": (limits, (m,))}, "the program")
    listed = _listed([] if cones is None else cones, m, "b")
    numbers = [FREE, n]
    numbers += [number for cone in listed for number in (dual_type(cone)._code, cone._dimension)]

    may_be_open = [isinstance(cone, (Nonneg, Free)) for cone in listed for _ in range(cone.size)]
    is_open = (limits >= INFINITE) & torch.tensor(may_be_open, dtype=torch.bool)
    # A row without a limit becomes 0 ≤ 1. Looking for one would split a compiled graph.
    if torch.compiler.is_compiling() or is_open.any():
        rows, limits = rows * ~is_open[..., None], torch.where(is_open, 1, limits)
    axes = torch.broadcast_shapes(quadratic.shape[:-2], rows.shape[:-2])
    M = rows.new_zeros((*axes, n + m, n + m))
    M[..., :n, :n], M[..., :n, n:], M[..., n:, :n] = (quadratic + quadratic.mT) / 2, rows.mT, -rows
    q = torch.cat([_flat(cost, batch, 1), _flat(limits, batch, 1)], 1)
    z = Solve.apply(_shared_or_flat(M, batch), q, None, None, numbers, True, *settings)
    return _like(z[:, :n].reshape(*batch, n), [P, c, A, b])


def _settings(smoothing: float, workers: int | None, options: Any) -> tuple[float, list[Any]]:
    """The compiler cannot follow the checks, so under it they are left to the operators."""
    if not torch.compiler.is_compiling() or any(name not in OPTIONS for name in options):
        smoothing, workers = as_smoothing(smoothing), available_cores(workers)
        as_settings(options, NO_OTHERS)
    return smoothing, [workers, *(options.get(name) for name in OPTIONS[1:])]


def _listed(cones: Any, size: int, of: str) -> Any:
    if torch.compiler.is_compiling():
        return [cones] if isinstance(cones, Cone) else list(cones)
    return inputs.as_cones(cones, size, of)


def _as_double(value: Any, name: str) -> Tensor:
    if not isinstance(value, Tensor):
        if torch.compiler.is_compiling():
            return torch.as_tensor(value, dtype=torch.double)
        if scipy.sparse.issparse(value):
            raise InputError(f"{name} is a sparse matrix; convert it with toarray()")
        return torch.tensor(inputs.real_array(value, name))
    if value.is_complex():
        raise InputError(f"{name} is complex; it must be real")
    if value.layout != torch.strided:
        raise InputError(f"{name} is a sparse tensor; convert it with to_dense()")
    return value.cpu().double()


def _as_vectors(value: Any, name: str) -> Tensor:
    if not (tensor := _as_double(value, name)).ndim:
        raise InputError(f"{name} must have shape (..., n), but it is a single number")
    return tensor


def _batch_shape(members: dict[str, Any], of: str) -> tuple[int, ...]:
    """For each name, `members` has a tensor and the shape that one member of it must have."""
    axes = {}
    for name, (tensor, member) in members.items():
        shape = tuple(tensor.shape)
        if shape[-len(member) :] != member:
            raise InputError(
                f"{name} has shape {shape}, but {of} needs {member}, after any batch axes"
            )
        if len(shape) > len(member):
            axes[name] = shape[: -len(member)]
    try:
        return tuple(torch.broadcast_shapes(*axes.values()))
    except RuntimeError:
        listed = ", ".join(f"{name} has {' × '.join(map(str, own))}" for name, own in axes.items())
        raise InputError(f"the batch axes do not fit each other: {listed}") from None


def _flat(tensor: Tensor, batch: tuple[int, ...], own_axes: int) -> Tensor:
    """With one batch axis. Autograd sums the gradients of what is expanded."""
    member = tensor.shape[-own_axes:]
    return tensor.expand(*batch, *member).reshape(math.prod(batch), *member)


def _shared_or_flat(M: Tensor, batch: tuple[int, ...]) -> Tensor:
    return M if M.ndim == 2 else _flat(M, batch, 2)


def _like(x: Tensor, arguments: list[Any]) -> Tensor:
    """On the device of the first tensor, in the widest floating type of any."""
    tensors = [argument for argument in arguments if isinstance(argument, Tensor)]
    # As elsewhere in PyTorch, a single number has a say only where nothing else has.
    tensors = [tensor for tensor in tensors if tensor.ndim] or tensors
    types = [tensor.dtype for tensor in tensors if tensor.is_floating_point()]
    dtype = functools.reduce(torch.promote_types, types) if types else x.dtype
    return x.to(tensors[0].device if tensors else x.device, dtype)
