"""The way from `solve` and `solve_conic` to the compiled stages for small problems, and back.

It is compiled because, at this size, a few lines of Python would take longer than the solve.
"""
cimport numpy as cnp
from libc.math cimport INFINITY, isfinite
from libc.string cimport memset

from conelcp._linalg.arrays cimport codes, index, largest, reals, zeros
from conelcp._linalg.csr cimport Csr

import numpy as np

from conelcp._api.results import ConicResult, Result
from conelcp._base.records import Iteration, Status
from conelcp._cones.base import NONNEG, Cone, Layout
from conelcp._driver.budget import DEFAULT_TOL
from conelcp._driver.small import SMALL, Found, solve_once
from conelcp._driver.small_program import MOST_ROWS, MOST_VARIABLES, solve_program
from conelcp._driver.state import solved_message
from conelcp._linalg.csr import from_compressed, from_dense, is_symmetric

cnp.import_array()

cdef dict METHODS = {
    int(Found.BY_ZERO): "trivial",
    int(Found.BY_LEMKE): "pivoting",
    int(Found.BY_HOWSON): "lemke-howson",
}
# The compiled stage ends well within this many seconds, so it need not watch a longer limit.
cdef double LONGEST_RUN = 0.5
# Other options leave it free to run only while they have these values.
cdef dict DEFAULTS = {
    "max_iter": None, "callback": None, "x0": None, "s0": None, "verbose": False, "method": "auto",
}
cdef object SOLVED = Status.SOLVED
cdef str EXACTLY_SOLVED = solved_message(0.0)


def plain_tolerance(dict options):
    """The tolerance, unless an option is invalid or needs the general solver to honour it."""
    if not options:
        return DEFAULT_TOL
    for name, value in options.items():
        if name == "tol":
            is_plain = type(value) is float and 0 < value <= 1
        elif name == "time_limit":
            is_plain = value is None or (type(value) in (int, float) and value >= LONGEST_RUN)
        else:
            is_plain = (name in DEFAULTS and type(value) is type(DEFAULTS[name])
                        and value == DEFAULTS[name])
        if not is_plain:
            return None
    return options.get("tol", DEFAULT_TOL)


def solve_small(M, q, cones, lower, upper, tol):
    """The result, or None if the problem is left to the general solver, which also checks it."""
    is_box = lower is not None or upper is not None
    if cones is not None:
        if is_box or not 0 <= flat_size(cones) <= SMALL:
            return None
        lower, upper = Layout.of(cones).bounds
    elif not is_box:
        lower = 0.0
    answer = solve_once(as_doubles(M), as_doubles(q), as_doubles(lower), as_doubles(upper), is_box,
                        tol)
    return answer and small_result(answer[0], answer[1], answer[2], answer[3], answer[4])


def solve_small_program(P, c, A, b, cones, offset, dict options):
    """The result, or None if the program is left to the general solver, which also checks it."""
    tol, m = plain_tolerance(options), flat_size(cones)
    if tol is None or not (0 <= m <= MOST_ROWS and isinstance(offset, float) and isfinite(offset)):
        return None
    c, b = as_doubles(c), as_doubles(b)
    if not (is_plain(c, 1) and is_plain(b, 1) and len(b) == m and len(c) <= 2 * MOST_VARIABLES):
        return None
    cdef index n = len(c)
    cdef cnp.ndarray kinds = kinds_of(cones, m)
    if not (isfinite(largest(reals(c, n), n)) and are_limits(reals(b, m), codes(kinds, m), m)):
        return None
    constraints, quadratic = plain_matrix(A, m, n), plain_matrix(P, n, n)
    if constraints is None or not (P is None if quadratic is None else is_symmetric(quadratic)):
        return None
    found = solve_program(quadratic, c, constraints, b, kinds, offset, tol)
    if type(found) is not tuple:
        return None
    history = [Iteration(0.0, found[0], 1.0, None, None, "active-set")]
    return solved(ConicResult, "active-set", history, found[0], found[2])


cdef flat_size(cones):
    """The size of a list of coordinatewise cones, or −1 for anything else."""
    if type(cones) not in (list, tuple):
        return -1
    size = 0
    for cone in cones:
        if not (isinstance(cone, Cone) and cone._coordinatewise):
            return -1
        size += cone._dimension
    return size


cdef cnp.ndarray kinds_of(cones, index size):
    cdef cnp.ndarray kinds = zeros(size, cnp.NPY_INT8)
    cdef index first = 0, count
    for cone in cones:
        count = cone._dimension
        memset(codes(kinds, first + count) + first, cone._code, count)
        first += count
    return kinds


cdef bint are_limits(const double* b, const signed char* kinds, index size) except -1:
    cdef index i
    for i in range(size):
        if not (isfinite(b[i]) or (b[i] == INFINITY and kinds[i] == NONNEG)):
            return False
    return True


cdef inline bint is_plain(array, int dimensions):
    return (cnp.PyArray_CheckExact(array) and cnp.PyArray_TYPE(array) == cnp.NPY_DOUBLE
            and cnp.PyArray_ISCARRAY_RO(array) and cnp.PyArray_NDIM(array) == dimensions)


cdef Csr plain_matrix(value, index rows, index columns):
    """A dense or compressed matrix, or None unless it is plainly valid and of this shape."""
    cdef Csr matrix = None
    value = as_doubles(value)
    if getattr(value, "shape", None) == (rows, columns):
        matrix = from_dense(value) if is_plain(value, 2) else from_compressed(value)
    return matrix if matrix is not None and isfinite(largest(matrix.value, matrix.nnz)) else None


cpdef as_doubles(value):
    """A small list, or a small array in another type or order, as a C-ordered array of doubles."""
    if cnp.PyArray_CheckExact(value):
        if cnp.PyArray_TYPE(value) == cnp.NPY_DOUBLE and cnp.PyArray_ISCARRAY_RO(value):
            return value
    elif not (type(value) is list or type(value) is tuple) or len(value) > SMALL:
        return value
    try:
        array = np.asarray(value)
    except ValueError:
        return value
    is_small = array.dtype.kind in "fiu" and array.size <= SMALL * SMALL
    return np.asarray(array, np.float64, "C") if is_small else value


cpdef small_result(found, x, s, double residual, norm):
    method = METHODS[found]
    history = [] if method == "trivial" else [Iteration(0.0, norm, 1.0, None, None, method)]
    return solved(Result, method, history, residual, {"x": x, "s": s})


cpdef solved(kind, method, list history, double residual, dict fields):
    """A result of this kind. A frozen dataclass's own constructor takes as long as a solve."""
    result = object.__new__(kind)
    cdef dict values = {
        "status": SOLVED,
        "iterations": len(history),
        "residual": residual,
        "certificate": None,
        "history": history,
        "message": solved_message(residual) if residual else EXACTLY_SOLVED,
        "method": method,
    }
    values.update(fields)
    object.__setattr__(result, "__dict__", values)
    return result
