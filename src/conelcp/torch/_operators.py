"""The solver and its backward pass as PyTorch operators, which `torch.compile` does not look into.

They take CPU tensors of doubles, of which all but M have one batch axis. An operator's other
arguments must be plain numbers, so each cone travels as its code and its dimension.
"""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor

from conelcp._api.conic import ConicProgram
from conelcp._base.errors import InputError, NotDifferentiableError
from conelcp._base.types import Vector
from conelcp._batches.pool import available_cores, solve_many
from conelcp._batches.stacked import solve_stacked
from conelcp._cones.base import CONE_TYPES, Cone, Free, Layout, Zero
from conelcp._derivatives.stack import SolvedStack
from conelcp._problems.program import INFINITE

OPTIONS = "workers", "tol", "max_iter", "time_limit", "verbose"
_DUALS: dict[type[Cone], type[Cone]] = {Free: Zero, Zero: Free}

_library = torch.library.Library("conelcp", "DEF")
_PROBLEM = "Tensor M, Tensor q, Tensor? lower, Tensor? upper"
_library.define(
    f"solve({_PROBLEM}, int[]? cones, bool is_program, int? workers, float? tol, int? max_iter, "
    "float? time_limit, bool? verbose) -> Tensor"
)
_library.define(
    f"reverse(Tensor gradient, {_PROBLEM}, Tensor x, int[]? cones, float smoothing) -> Tensor"
)


def dual_type(cone: Cone) -> type[Cone]:
    return _DUALS.get(type(cone), type(cone))


def _cones(numbers: list[int]) -> list[Cone]:
    return [CONE_TYPES[code](n) for code, n in zip(numbers[::2], numbers[1::2], strict=True)]


def _array(tensor: Tensor | None) -> Any:
    return None if tensor is None else tensor.numpy(force=True)


def _require_solved(results: Any, statuses: ArrayLike) -> None:
    failed = (np.array(statuses, str) != "solved").nonzero()[0]
    if failed.size:
        first = results[failed[0]]
        others = f" ({failed.size} of {len(results)} members failed)" if failed.size > 1 else ""
        error = InputError if first.status == "error" else NotDifferentiableError
        raise error(f"member {failed[0]} is not solved{others}: {first.message}")


def _solve_programs(M: Vector, q: Vector, cones: list[Cone], options: dict[str, Any]) -> Vector:
    """(x, y) of the programs whose optimality conditions these are."""
    n, cores = cones[0].size, available_cores(options.pop("workers", None))
    rows = [dual_type(cone)(cone._dimension) for cone in cones[1:]]
    programs = [
        ConicProgram(matrix[:n, :n], vector[:n], matrix[:n, n:].T, vector[n:], rows)
        for matrix, vector in zip(np.broadcast_to(M, (*q.shape, q.shape[1])), q, strict=True)
    ]
    # Forking a process that holds PyTorch takes longer than most batches do.
    with ThreadPoolExecutor(cores) as threads:
        results = solve_many(programs, threads if cores > 1 else None, workers=cores, **options)
    _require_solved(results, [result.status for result in results])
    return np.array([np.append(result.x, result.y) for result in results]).reshape(q.shape)


def _solve(
    M: Tensor,
    q: Tensor,
    lower: Tensor | None,
    upper: Tensor | None,
    cones: list[int] | None,
    is_program: bool,
    *values: Any,
) -> Tensor:
    options = {
        name: value for name, value in zip(OPTIONS, values, strict=True) if value is not None
    }
    listed = None if cones is None else _cones(cones)
    if is_program:
        assert listed is not None
        return torch.from_numpy(_solve_programs(_array(M), _array(q), listed, options))
    result = solve_stacked(_array(M), _array(q), listed, _array(lower), _array(upper), **options)
    _require_solved(result, result.status)
    return torch.tensor(result.x)


def _reverse(gradient: Tensor, *arguments: Any) -> Tensor:
    """The fields of `StackGradients`, stacked."""
    (M, q, lower, upper, x), cones, smoothing = map(_array, arguments[:5]), *arguments[5:]
    curved = None
    if cones is not None:
        layout = Layout.of(_cones(cones))
        (lower, upper), curved = layout.bounds, None if layout.is_polyhedral else layout

    def spread(bound: Vector | None, absent: float) -> Vector:
        full = np.broadcast_to(absent if bound is None else bound, q.shape)
        return np.where(np.abs(full) < INFINITE, full, absent)

    matrices = np.broadcast_to(M, (*q.shape, q.shape[1]))
    stack = SolvedStack(matrices, q, spread(lower, -np.inf), spread(upper, np.inf), curved, x)
    return torch.from_numpy(np.array(stack.reverse(_array(gradient), smoothing)))


for _name, _kernel, _shape in (
    ("solve", _solve, lambda M, q, *rest: q.new_empty(q.shape)),
    ("reverse", _reverse, lambda gradient, *rest: gradient.new_empty((4, *gradient.shape))),
):
    _library.impl(_name, _kernel, "CPU")
    _library.impl(_name, _shape, "Meta")


class Solve(torch.autograd.Function):
    """With `is_program`, M and q are a program's optimality conditions, and its x comes first."""

    @staticmethod
    def forward(
        ctx: Any,
        M: Tensor,
        q: Tensor,
        lower: Tensor | None,
        upper: Tensor | None,
        cones: list[int] | None,
        is_program: bool,
        smoothing: float,
        options: list[Any],
    ) -> Tensor:
        x: Tensor = torch.ops.conelcp.solve(M, q, lower, upper, cones, is_program, *options)
        ctx.save_for_backward(M, q, lower, upper, x)
        ctx.cones, ctx.smoothing = cones, smoothing
        return x

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
        M, _, lower, upper, _ = saved = ctx.saved_tensors
        x, in_q, in_lower, in_upper = _Reverse.apply(gradient, *saved, ctx.cones, ctx.smoothing)
        in_M = None
        if ctx.needs_input_grad[0]:
            in_M = in_q.T @ x if M.ndim == 2 else in_q[:, :, None] * x[:, None, :]
        bounds = None if lower is None else in_lower, None if upper is None else in_upper
        return in_M, in_q, *bounds, None, None, None, None


class _Reverse(torch.autograd.Function):
    """The backward pass, as a node of the graph, so that differentiating it again is refused.

    With `once_differentiable`, `jvp` and `hessian` would find no path to their input and give 0.
    """

    @staticmethod
    def forward(ctx: Any, *arguments: Any) -> Tensor:
        found: Tensor = torch.ops.conelcp.reverse(*arguments)
        return found

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> None:
        raise RuntimeError(
            "conelcp.torch has only first derivatives in reverse mode; jvp, hessian and gradient "
            "penalties differentiate its backward pass"
        )
