"""Checks the arguments of `solve`, loads them into a path, and builds the result.

It is compiled because, on a small problem, a few lines of Python take longer than the solve. An
argument that is not a plain array of finite doubles goes through `inputs`, which converts it or
names what is wrong with it.
"""
cimport numpy as cnp
from libc.math cimport INFINITY, isfinite

from conelcp._linalg.arrays cimport copy_of, index, largest, length, reals
from conelcp._linalg.csr cimport Csr
from conelcp._paths.complementarity cimport ComplementarityPath
from conelcp._state.budget cimport Settings
from conelcp._state.state cimport SolveState

import scipy.sparse

from conelcp._api import options as slow_options
from conelcp._api.results import Result
from conelcp._base.errors import InputError
from conelcp._linalg.csr import from_compressed, from_dense
from conelcp._paths.choice import First, for_array
from conelcp._problems import inputs

cnp.import_array()

cdef Settings DEFAULTS = Settings()
cdef object new_object = object.__new__, set_attribute = object.__setattr__
# The path that `solve` used last. A thread takes it out while it works, so none is ever shared.
cdef list spare = []
# A plain matrix of more entries than this is first checked against the memory that there is.
cdef index MODEST = 10**6
cdef frozenset COMPRESSED = frozenset([scipy.sparse.csr_array, scipy.sparse.csc_array,
                                       scipy.sparse.csr_matrix, scipy.sparse.csc_matrix])


cdef inline bint is_plain(array, int dimensions):
    """Whether this is an ordinary C-ordered array of doubles."""
    return (cnp.PyArray_CheckExact(array) and cnp.PyArray_TYPE(array) == cnp.NPY_DOUBLE
            and cnp.PyArray_ISCARRAY_RO(array) and cnp.PyArray_NDIM(array) == dimensions)


cpdef cnp.ndarray as_vector(value, str name, bint infinite=False):
    """`inputs.as_vector`."""
    if is_plain(value, 1) and isfinite(largest(reals(value, 0), length(value))):
        return copy_of(reals(value, 0), length(value))
    return inputs.as_vector(value, name, None, infinite)


cpdef Csr as_matrix(value, str name, index empty_width=0):
    """`inputs.as_matrix`."""
    cdef Csr matrix = None
    if is_plain(value, 2) and 0 < length(value) <= MODEST:
        matrix = from_dense(value)
    elif type(value) in COMPRESSED and max(value.shape) <= MODEST:
        matrix = from_compressed(value)
    if matrix is not None and isfinite(largest(matrix.value, matrix.nnz)):
        return matrix
    return inputs.as_matrix(value, name, empty_width)


cpdef as_square(M, bint must_copy):
    """M as an array if it is best used by products, and otherwise as a private `Csr`."""
    cdef Csr matrix
    if for_array(M) != First.PRODUCTS:
        matrix = as_matrix(M, "M")
        return matrix if matrix.rows == matrix.columns else inputs.as_square(M, "M")
    entries = inputs.as_finite_square(M, "M")
    return entries.copy() if must_copy and entries is M else entries


cpdef Settings as_settings(dict options, frozenset allowed):
    """Options other than tol, max_iter, time_limit and verbose must be among those `allowed`."""
    if not options:
        return DEFAULTS
    cdef Settings settings = Settings.__new__(Settings)
    cdef bint chooses_method = False
    settings.tol, settings.max_iter, settings.time_limit = DEFAULTS.tol, INFINITY, INFINITY
    for name, value in options.items():
        if name == "tol":
            is_valid = isinstance(value, float) and 0 < <double>value <= 1
            settings.tol = value if is_valid else inputs.as_number(value, "tol", 0, 1)
        elif name == "max_iter":
            is_valid = type(value) is int and 0 <= value < 10**18
            settings.max_iter = value if is_valid else slow_options.as_max_iter(value)
        elif name == "time_limit":
            is_valid = isinstance(value, float) and <double>value >= 0
            settings.time_limit = value if is_valid else slow_options.as_time_limit(value)
        elif name == "verbose":
            settings.verbose = value
        elif name not in allowed:
            raise slow_options.unknown_option(name)
        elif name == "x0":
            settings.x0 = value
        elif name == "s0":
            settings.s0 = value
        elif name == "callback":
            settings.callback = None if value is None else slow_options.as_callback(value)
        else:
            chooses_method = True
    if chooses_method:
        settings.paper = slow_options.paper_parameters(options)
    if settings.s0 is not None and settings.x0 is None:
        raise InputError("s0 needs x0 beside it")
    if settings.paper is not None and settings.x0 is not None and settings.s0 is None:
        raise InputError('with method="wide", x0 needs s0 beside it')
    return settings


cpdef result_of(kind, dict fields):
    """A frozen dataclass's own constructor takes as long as a small solve."""
    result = new_object(kind)
    set_attribute(result, "__dict__", fields)
    return result


cpdef ComplementarityPath loaded(M, q, cones, lower, upper, bint must_copy=True,
                                 ComplementarityPath path=None):
    """A path that holds this problem: the given one if it fits, or else a new one."""
    cdef bint is_box = lower is not None or upper is not None
    cdef bint is_square = is_plain(M, 2) and cnp.PyArray_DIM(M, 0) == cnp.PyArray_DIM(M, 1)
    matrix = None if is_square else as_square(M, must_copy)
    cdef index n = cnp.PyArray_DIM(M, 0) if is_square else order_of(matrix)
    vector = q if is_plain(q, 1) else inputs.as_vector(q, "q")
    if length(vector) != n:
        raise InputError(f"q has length {length(vector)}, but M has shape {n, n}")
    if path is None or path.n != n or not path.has_cones(cones) or (is_box and cones is not None):
        listed = None if cones is None else inputs.as_cones_unless_box(cones, lower, upper, n, "q")
        path = ComplementarityPath(n, listed)
    if not (is_square and path.is_small and path.set_dense(reals(M, n * n))):
        set_matrix(path, as_square(M, must_copy) if matrix is None else matrix)
    if not path.set_q(reals(vector, n)):
        inputs.as_vector(q, "q")
    path.set_region(is_box)
    if is_box and not (spread(lower, path.lower, n, -INFINITY)
                       and spread(upper, path.upper, n, INFINITY)
                       and path.set_bounds(path.lower, path.upper)):
        set_box(path, *inputs.as_bounds(lower, upper, n))
    path.has_last = False
    return path


cdef bint spread(bound, double* out, index n, double absent) except -1:
    """Copy a bound that is plain, a number or left out."""
    cdef double* given = reals(bound, n) if is_plain(bound, 1) and length(bound) == n else NULL
    cdef index i
    if isinstance(bound, float) or (type(bound) is int and abs(bound) < 2**53):
        absent = bound
    elif bound is not None and given == NULL:
        return False
    for i in range(n):
        out[i] = absent if given == NULL else given[i]
    return True


def set_box(ComplementarityPath path not None, lower, upper):
    """For bounds that have been checked."""
    path.set_region(True)
    path.set_bounds(reals(lower, path.n), reals(upper, path.n))


cpdef index order_of(matrix) except -1:
    """Of what `as_square` returns."""
    return (<Csr>matrix).rows if type(matrix) is Csr else len(matrix)


cpdef set_matrix(ComplementarityPath path, matrix):
    """For what `as_square` returns."""
    if path is None or matrix is None:
        raise TypeError("a path and a matrix are needed")
    if type(matrix) is Csr:
        path.set_matrix(matrix)
    else:
        path.set_entries(matrix)


def set_q(ComplementarityPath path not None, q):
    """If q is refused, nothing changes."""
    if not (is_plain(q, 1) and length(q) == path.n and path.set_q(reals(q, path.n))):
        vector = inputs.as_vector(q, "q", path.n)
        path.set_q(reals(vector, path.n))


cpdef solve_loaded(ComplementarityPath path, Settings settings, SolveState state=None):
    if path is None or settings is None:
        raise TypeError("a path and its settings are needed")
    x0, s0 = as_start(settings.x0, "x0", path.n), as_start(settings.s0, "s0", path.n)
    return result_of(Result, path.solve(settings, state, x0, s0))


cdef as_start(value, str name, index n):
    if value is None:
        return None
    if is_plain(value, 1) and length(value) == n:
        return as_vector(value, name)
    return inputs.as_vector(value, name, n)


def solve_once(M, q, cones, lower, upper, dict options, frozenset allowed):
    cdef ComplementarityPath path = loaded(M, q, cones, lower, upper, False,
                                           spare.pop() if spare else None)
    result = solve_loaded(path, as_settings(options, allowed))
    if path.is_small:
        path.general = None  # an answer must not depend on earlier calls
        if path.pivots is not None:
            path.pivots.has_basis = False
        spare[:] = [path]
    return result
