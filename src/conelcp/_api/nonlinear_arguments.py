"""Checks the arguments of a nonlinear solve, and makes a problem of them."""

import dataclasses
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator

from conelcp._api.functions import jacobian_of, values_of
from conelcp._api.lcp import Cones
from conelcp._base.errors import InputError
from conelcp._base.precision import SOLVE_ROUNDING
from conelcp._base.types import MatrixLike, Vector
from conelcp._cones.base import Cone, Layout
from conelcp._linalg.csr import Csr
from conelcp._problems import inputs
from conelcp._problems.differences import Group, finite_differences, groups_of
from conelcp._problems.nonlinear import Jacobian, NonlinearProblem
from conelcp._problems.region import Region

# A constant Jacobian must predict F at these distances from the start, relative to the start.
_PROBE_DISTANCES = (1e-3, 1.0, 1e3, 1e9)


class NonlinearArguments(NamedTuple):
    """Private copies, which can be pickled. There are bounds, or else cones."""

    F: Callable[..., ArrayLike]
    jacobian: Any
    cones: tuple[Cone, ...] | None
    bounds: tuple[Vector, Vector] | None
    groups: list[Group] | None
    names: list[str] | None

    @staticmethod
    def checked(
        F: Callable[..., ArrayLike],
        n: int,
        cones: Cones | None,
        jacobian: Any,
        lower: ArrayLike | None,
        upper: ArrayLike | None,
        sparsity: MatrixLike | None,
        names: Iterable[str] | None,
    ) -> "NonlinearArguments":
        if not callable(F):
            raise InputError(f"F must be a function, not {type(F).__name__}")
        if isinstance(jacobian, (bool, str)):
            raise InputError(
                f"jacobian must be a function, a matrix or None, not {jacobian!r}. If F returns "
                "both, pass lambda x: F(x)[0] and jacobian=lambda x: F(x)[1]"
            )
        listed = inputs.as_cones_unless_box(cones, lower, upper, n, "x0")
        if scipy.sparse.issparse(jacobian):
            jacobian = jacobian.copy()
        elif not (jacobian is None or callable(jacobian)):
            jacobian = inputs.real_array(jacobian, "jacobian").copy()
        return NonlinearArguments(
            F,
            jacobian,
            listed,
            inputs.as_bounds(lower, upper, n) if listed is None else None,
            None if sparsity is None else groups_of(_as_pattern(sparsity, n)),
            None if names is None else _as_names(names, n),
        )

    @property
    def source_of_jacobian(self) -> str | None:
        """The argument that is at fault if the Jacobian disagrees with F."""
        if self.jacobian is not None:
            return "jacobian"
        return None if self.groups is None else "sparsity"

    def region(self) -> Region:
        if self.bounds is not None:
            return Region(*self.bounds)
        return Region.of_cones(Layout.of(self.cones or ()))

    def problem(self, start: Vector, args: Any) -> NonlinearProblem:
        """As in SciPy, `args` that are not a tuple are one argument."""
        F, jacobian, region = self.F, self.jacobian, self.region()
        extra = args if isinstance(args, tuple) else (args,)
        function = partial(values_of, lambda x: F(x, *extra))
        is_constant = jacobian is not None and (
            isinstance(jacobian, LinearOperator) or not callable(jacobian)
        )
        constant = jacobian_of(lambda _: jacobian, start) if is_constant else None

        def derivative(x: Vector, value: Vector) -> Jacobian | None:
            if jacobian is None:
                return finite_differences(function, region, x, value, self.groups)
            return constant if is_constant else jacobian_of(lambda at: jacobian(at, *extra), x)

        problem = NonlinearProblem(
            function=function,
            derivative=derivative,
            region=region,
            limits=region,
            start=start,
            names=self.names and [f"F[{name}]" for name in self.names],
            variable_names=self.names,
            groups=self.groups,
        )
        if isinstance(constant, Csr) and _is_affine(problem, constant):
            return dataclasses.replace(problem, is_affine=True)
        return problem


def _is_affine(problem: NonlinearProblem, matrix: Csr) -> bool:
    """A constant matrix may also be a mere approximation, which must prove no infeasibility."""
    random, region = np.random.default_rng(0), problem.region
    if (start := problem.evaluate(region.project(problem.start))) is None:
        return False
    for distance in _PROBE_DISTANCES:
        step = distance * np.maximum(np.abs(start.x), 1) * random.uniform(0.5, 1, start.x.size)
        for x in (start.x + step, start.x - step):
            if (point := problem.evaluate(region.project(x))) is None:
                return False
            misfit = np.abs(point.s - start.s - matrix.dot(point.x - start.x))
            terms = matrix.terms(np.abs(point.x) + np.abs(start.x)) + np.abs(start.s)
            if not (misfit <= SOLVE_ROUNDING * terms).all():
                return False
    return True


def _as_pattern(sparsity: Any, n: int) -> Csr:
    """A sparse matrix's stored zeros count, since a Jacobian taken at one point has such zeros."""
    if scipy.sparse.issparse(sparsity) and sparsity.ndim == 2:
        entries = sparsity.tocoo()
        places = entries.row, entries.col
        sparsity = scipy.sparse.coo_array((np.ones(entries.row.size), places), entries.shape)
    pattern = inputs.as_matrix(sparsity, "sparsity")
    if (pattern.rows, pattern.columns) != (n, n):
        raise InputError(
            f"sparsity has shape {pattern.rows, pattern.columns}, but x0 has length {n}"
        )
    return pattern


def _as_names(names: Any, n: int) -> list[str]:
    if isinstance(names, (str, bytes)) or not isinstance(names, Iterable):
        raise InputError(f"names must be a list with a name for each variable, not {names!r}")
    listed = [str(name) for name in names]
    if len(listed) != n:
        raise InputError(f"names has length {len(listed)}, but x0 has length {n}")
    return listed
