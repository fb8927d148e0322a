"""Complementarity problems as a differentiable PyTorch function. Needs the `torch` extra."""

from typing import Any, Unpack

import numpy as np

from conelcp._api.lcp import Cones
from conelcp._api.options import Options
from conelcp._base.errors import InputError, NotDifferentiableError
from conelcp._base.types import Vector
from conelcp._batches.stacked import StackedResult, solve_stacked
from conelcp._cones.base import Cone, Layout
from conelcp._derivatives.complementarity import as_smoothing
from conelcp._derivatives.stack import SolvedStack
from conelcp._problems import inputs
from conelcp._problems.program import INFINITE

try:
    import torch
    from torch import Tensor
except ImportError as error:
    raise ImportError(
        "conelcp.torch needs PyTorch: install conelcp with its [torch] extra"
    ) from error

__all__ = ["solve"]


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

    An argument without the batch axis is shared by all members, and x has that axis if any argument
    does. The work is done on the CPU in double precision; x has the tensors' own type and device.

    Args:
        M: a dense tensor or an array, of shape (n, n) or (k, n, n).
        q: of shape (n,) or (k, n).
        cones: the blocks of K, the same for all members; the nonnegative orthant if left out.
        lower, upper: bounds in place of cones: a number, or of shape (n,) or (k, n).
        smoothing: if positive, the gradients are those of the point of the central path at this
            μ, which has no kinks. x is the exact solution all the same.
        workers: how many cores to use; all by default.
        options: `tol`, `max_iter`, `time_limit` and `verbose`, for each member.

    Raises:
        InputError: if an argument, or a member's data, is not valid.
        NotDifferentiableError: if a member is not solved or, in the backward pass, has no
            derivative. The message names its index.
    """
    smoothing = as_smoothing(smoothing)
    given = {"M": M, "q": q, "lower": lower, "upper": upper}
    data = {
        name: _as_double(value, name)
        for name, value in given.items()
        if value is not None or name in ("M", "q")
    }
    batch, n = _batch_shape(data), data["q"].shape[-1]
    listed = inputs.as_cones_unless_box(cones, lower, upper, n, "q")
    # Autograd sums the gradients of what is expanded here. A shared M is never expanded.
    vectors = (
        data[name].expand(*(batch or (1,)), n) if name in data else None
        for name in ("q", "lower", "upper")
    )
    x = _Solve.apply(data["M"], *vectors, listed, smoothing, {"workers": workers, **options})
    return _like(x.reshape(*batch, n), [v for v in given.values() if isinstance(v, Tensor)])


def _as_double(value: Any, name: str) -> Tensor:
    if not isinstance(value, Tensor):
        return torch.tensor(inputs.real_array(value, name))
    if value.is_complex():
        raise InputError(f"{name} is complex; it must be real")
    if value.layout != torch.strided:
        raise InputError(f"{name} is a sparse tensor; convert it with to_dense()")
    return value.cpu().double()


def _batch_shape(data: dict[str, Tensor]) -> tuple[int, ...]:
    """(k,), or () if no argument has a batch axis."""
    shapes = {name: tuple(tensor.shape) for name, tensor in data.items()}
    if len(shapes["q"]) not in (1, 2):
        raise InputError(f"q must have shape (n,) or (k, n), but its shape is {shapes['q']}")
    n, counts = shapes["q"][-1], {}
    for name, shape in shapes.items():
        member = (n, n) if name == "M" else (n,)
        if shape[1:] == member:
            counts[name] = shape[0]
        elif shape != member and (shape or name == "M"):
            raise InputError(
                f"{name} has shape {shape}, but q needs {member}, after any batch axis"
            )
    if len(set(counts.values())) > 1:
        listed = ", ".join(f"{name} has {count}" for name, count in counts.items())
        raise InputError(f"the batch axes differ in length: {listed}")
    return tuple(set(counts.values()))


def _like(x: Tensor, tensors: list[Tensor]) -> Tensor:
    """On the device of the first tensor, in the widest floating type of any."""
    # As elsewhere in PyTorch, a single number has a say only where nothing else has.
    tensors = [tensor for tensor in tensors if tensor.ndim] or tensors
    types = [tensor.dtype for tensor in tensors if tensor.is_floating_point()]
    dtype = max(types, key=lambda dtype: dtype.itemsize, default=x.dtype)
    return x.to(tensors[0].device if tensors else x.device, dtype)


def _array(tensor: Tensor | None) -> Any:
    return None if tensor is None else tensor.numpy(force=True)


def _require_solved(result: StackedResult) -> None:
    failed = (result.status != "solved").nonzero()[0]
    if failed.size:
        first = result[failed[0]]
        others = f" ({failed.size} of {len(result)} members failed)" if failed.size > 1 else ""
        error = InputError if first.status == "error" else NotDifferentiableError
        raise error(f"member {failed[0]} is not solved{others}: {first.message}")


def _solved_stack(saved: tuple[Tensor | None, ...], cones: tuple[Cone, ...] | None) -> SolvedStack:
    M, q, lower, upper, x = map(_array, saved)
    curved = None
    if cones is not None:
        layout = Layout.of(cones)
        (lower, upper), curved = layout.bounds, None if layout.is_polyhedral else layout

    def spread(bound: Vector | None, absent: float) -> Vector:
        full = np.broadcast_to(absent if bound is None else bound, q.shape)
        return np.where(np.abs(full) < INFINITE, full, absent)

    matrices = np.broadcast_to(M, (*q.shape, q.shape[1]))
    return SolvedStack(matrices, q, spread(lower, -np.inf), spread(upper, np.inf), curved, x)


class _Solve(torch.autograd.Function):
    """On CPU tensors of doubles, of which all but M have the batch axis."""

    @staticmethod
    def forward(
        ctx: Any,
        M: Tensor,
        q: Tensor,
        lower: Tensor | None,
        upper: Tensor | None,
        cones: tuple[Cone, ...] | None,
        smoothing: float,
        options: dict[str, Any],
    ) -> Tensor:
        result = solve_stacked(_array(M), _array(q), cones, _array(lower), _array(upper), **options)
        _require_solved(result)
        x = torch.tensor(result.x)
        ctx.save_for_backward(M, q, lower, upper, x)
        ctx.cones, ctx.smoothing = cones, smoothing
        return x

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
        saved, needed = ctx.saved_tensors, ctx.needs_input_grad
        x, in_q, in_lower, in_upper = _Reverse.apply(ctx.cones, ctx.smoothing, gradient, *saved)
        in_M = None
        if needed[0]:
            in_M = in_q.T @ x if saved[0].ndim == 2 else in_q[:, :, None] * x[:, None, :]
        bounds = in_lower if needed[2] else None, in_upper if needed[3] else None
        return in_M, in_q, *bounds, None, None, None


class _Reverse(torch.autograd.Function):
    """The backward pass, as a node of the graph, so that differentiating it again is refused.

    With `once_differentiable`, `jvp` and `hessian` would find no path to their input and give 0.
    """

    @staticmethod
    def forward(
        ctx: Any,
        cones: tuple[Cone, ...] | None,
        smoothing: float,
        gradient: Tensor,
        *saved: Tensor | None,
    ) -> tuple[Tensor, ...]:
        found = _solved_stack(saved, cones).reverse(_array(gradient), smoothing)
        return tuple(map(torch.from_numpy, found))

    @staticmethod
    def backward(ctx: Any, *gradients: Tensor) -> None:
        raise RuntimeError(
            "conelcp.torch.solve has only first derivatives in reverse mode; jvp, hessian and "
            "gradient penalties differentiate its backward pass"
        )
