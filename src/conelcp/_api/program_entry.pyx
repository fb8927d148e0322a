"""Checks the arguments of `solve_conic`, and builds its result. It is compiled as `entry` is."""
cimport numpy as cnp
from libc.math cimport INFINITY

from conelcp._api.entry cimport as_matrix, as_settings, as_vector, result_of
from conelcp._linalg.arrays cimport codes, index, largest, length, reals
from conelcp._linalg.csr cimport Csr, allocate
from conelcp._state.budget cimport Settings

import numpy as np

from conelcp._api.options import METHOD
from conelcp._api.results import ConicResult
from conelcp._base.errors import InputError
from conelcp._base.precision import quietly
from conelcp._cones.base import FREE, NONNEG, Cone, Layout
from conelcp._cones.product import lay_out
from conelcp._linalg.csr import is_plainly_monotone, is_symmetric
from conelcp._linalg.matrices import assemble, is_monotone, triplets
from conelcp._paths.program import ProgramPath
from conelcp._problems import inputs
from conelcp._problems.program import Program
from conelcp._state.log import logging_objective

cnp.import_array()

# P may differ from its transpose by this share of its largest entry, or by this many roundings in
# its own type.
cdef double ASYMMETRY = 1e-9, ROUNDINGS = 32
# It may be indefinite by this share of its diagonal, as one printed to five digits can be.
cdef double NONCONVEXITY = 1e-4


cpdef Csr as_quadratic(P, index n):
    if P is None:
        return None
    cdef Csr matrix = as_matrix(P, "P")
    if not matrix.rows == matrix.columns == n:
        inputs.as_square(P, "P")
        raise InputError(f"P has shape {matrix.rows, matrix.rows}, but c has length {n}")
    if matrix.nnz == 0:
        return None
    dtype = getattr(P, "dtype", None)
    cdef double noise = ASYMMETRY
    if isinstance(dtype, np.dtype) and dtype.kind == "f" and dtype.itemsize < 8:
        noise = ROUNDINGS * float(np.finfo(dtype).eps)
    noise *= largest(matrix.value, matrix.nnz)
    matrix = matrix if is_symmetric(matrix) else quietly(symmetric_part)(matrix, noise)
    if not (is_plainly_monotone(matrix, noise, NONCONVEXITY)
            or quietly(is_monotone)(matrix, noise, NONCONVEXITY)):
        raise InputError("P is not positive semidefinite, so the objective is not convex")
    return matrix


def symmetric_part(Csr matrix not None, double noise):
    (rows, columns, values), shape = triplets(matrix), (matrix.rows, matrix.rows)
    cdef Csr difference = assemble(shape, [(rows, columns, values), (columns, rows, -values)])
    cdef double error = largest(difference.value, difference.nnz)
    if error > noise:
        raise InputError(f"P is not symmetric: it differs from its transpose by {error:.3g}. "
                         "Give both triangles")
    return assemble(shape, [(rows, columns, values / 2), (columns, rows, values / 2)])


cpdef Csr as_constraints(A, index m, index n):
    cdef Csr matrix = allocate(0, n, 0) if A is None else as_matrix(A, "A", n)
    if matrix.rows != m or matrix.columns != n:
        raise InputError(f"A has shape {matrix.rows, matrix.columns}, but b has length {m} and c "
                         f"has length {n}")
    return matrix


cpdef cnp.ndarray checked_limits(cnp.ndarray b, layout):
    cdef index m = length(b), i
    cdef double* limit = reals(b, m)
    cdef signed char* kind = codes(layout.kinds, m)
    for i in range(m if largest(limit, m) == INFINITY else 0):
        if abs(limit[i]) == INFINITY and not (kind[i] == FREE
                                              or (kind[i] == NONNEG and limit[i] > 0)):
            raise InputError(f"b is {limit[i]} at index {i}; only +inf in a Nonneg row means no "
                             "limit")
    return b


cdef as_layout(cones, index size):
    total = 0
    for cone in cones if type(cones) is list or type(cones) is tuple else (None,):
        total = total + cone.size if isinstance(cone, Cone) else INFINITY
    kinds, heads = lay_out(cones if total == size else inputs.as_cones(cones, size, "b"), NONNEG)
    return Layout(kinds, heads)


def as_program(P, c, A, b, cones, double offset=0):
    """Check the arguments of `solve_conic`, and copy them."""
    if c is None:
        if P is None and A is None:
            raise InputError("at least one of P, c and A must be given")
        c = np.zeros((as_matrix(A, "A") if P is None else as_matrix(P, "P")).columns)
    cost, limits = as_vector(c, "c"), as_vector(() if b is None else b, "b", True)
    matrix = as_constraints(A, length(limits), length(cost))
    layout = as_layout(() if cones is None else cones, length(limits))
    quadratic = as_quadratic(P, length(cost))
    return Program(quadratic, cost, matrix, checked_limits(limits, layout), layout, offset)


def solve_program(program, dict options, bint negated):
    """If `negated`, the log and the result give the negative of the objective."""
    cdef Settings settings = as_settings(options, METHOD)
    if settings.verbose:
        with logging_objective(program.offset, negated):
            fields = ProgramPath().solve(program, settings)
    else:
        fields = ProgramPath().solve(program, settings)
    if negated:
        fields["objective"] = 0 - fields["objective"]
    return result_of(ConicResult, fields)
