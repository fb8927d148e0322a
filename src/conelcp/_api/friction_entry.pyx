"""Checks the arguments of a friction problem, and carries forces from one time step to the next.

It is compiled because a robot's time step takes less than a few dozen lines of Python.
"""
cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, isfinite

from conelcp._api.entry cimport as_matrix, as_settings, as_vector
from conelcp._linalg.arrays cimport copy, copy_of, index, largest, length, new_reals, reals
from conelcp._linalg.csr cimport Csr
from conelcp._paths.contacts cimport ContactPath
from conelcp._problems.friction_cones cimport FrictionCones
from conelcp._problems.motion cimport ContactData
from conelcp._state.budget cimport Budget, Settings

from conelcp._api.friction_shapes import coefficients, row_bounds
from conelcp._api.options import METHOD
from conelcp._base.errors import InputError
from conelcp._linalg.csr import from_compressed
from conelcp._problems import inputs
from conelcp._problems.friction import LAWS
from conelcp._problems.program import INFINITE

cnp.import_array()

cdef double infinite = INFINITE
cdef cnp.ndarray NO_ROWS = new_reals(0)
# The path that a single solve used last, if it was this small. A thread takes it out to work.
cdef list spare = []
cdef index SPARE_ENTRIES = 10_000
# A sparse matrix with more rows than this is first checked against the memory that there is.
cdef index MODEST = 10**6


cdef inline bint is_plain_vector(array):
    return (cnp.PyArray_CheckExact(array) and cnp.PyArray_TYPE(array) == cnp.NPY_DOUBLE
            and cnp.PyArray_ISCARRAY_RO(array) and cnp.PyArray_NDIM(array) == 1)


cdef cnp.ndarray sized_vector(value, str name, index size):
    vector = as_vector(value, name)
    return vector if length(vector) == size else inputs.as_vector(value, name, size)


cdef Csr square(value, str name):
    cdef Csr matrix = as_matrix(value, name)
    return matrix if matrix.rows == matrix.columns else inputs.as_square(value, name)


cdef Csr transposed(value, str name):
    cdef Csr matrix = None
    if getattr(value, "format", None) == "csc" and max(value.shape) <= MODEST:
        matrix = from_compressed(value, True)
    if matrix is not None and isfinite(largest(matrix.value, matrix.nnz)):
        return matrix
    return as_matrix(value, name).transposed()


cdef tuple bounds(lower, upper):
    """Private copies. All but plain, proper bounds go through `row_bounds`."""
    if lower is None and upper is None:
        return NO_ROWS, NO_ROWS
    if not (is_plain_vector(lower) and is_plain_vector(upper) and length(lower) == length(upper)):
        return row_bounds(lower, upper)
    cdef index n = length(lower), i
    cdef double* low = reals(lower, n)
    cdef double* high = reals(upper, n)
    for i in range(n):
        if not (low[i] <= high[i] and (-infinite < low[i] < infinite or low[i] == -INFINITY)
                and (-infinite < high[i] < infinite or high[i] == INFINITY)):
            return row_bounds(lower, upper)
    return copy_of(low, n), copy_of(high, n)


cdef cnp.ndarray round_cones(mu, dimension, index size):
    """The table of a plain mu with a valid entry for each contact, or None for anything else."""
    if not is_plain_vector(mu):
        return None
    cdef index contacts = length(mu), d = size // contacts if contacts else 3, c, i
    if not (2 <= d <= 3 and d * contacts == size
            and (dimension is None or (type(dimension) is int and dimension == d))):
        return None
    cdef cnp.npy_intp[2] shape = [contacts, d - 1]
    cdef cnp.ndarray table = cnp.PyArray_EMPTY(2, shape, cnp.NPY_DOUBLE, 0)
    cdef double* given = reals(mu, contacts)
    cdef double* out = reals(table, contacts * (d - 1))
    for c in range(contacts):
        if not 0 <= given[c] < INFINITY:
            return None
        for i in range(d - 1):
            out[c * (d - 1) + i] = given[c]
    return table


cdef cnp.ndarray as_compliance(value, index size):
    if value is None:
        return None
    compliance = (sized_vector(value, "compliance", size) if is_plain_vector(value)
                  else inputs.as_broadcast(value, "compliance", size))
    cdef double* entries = reals(compliance, size)
    cdef index i
    for i in range(size):
        if entries[i] < 0:
            raise InputError(f"compliance is negative at row {i}")
    return compliance


cpdef ContactData checked(problem, bint is_global):
    """A private copy of the data of a `FrictionProblem` or a `GlobalFrictionProblem`."""
    cdef Csr matrix, jacobian = None
    cdef cnp.ndarray f = None, constant, table = None
    if is_global:
        matrix, jacobian = square(problem.M, "M"), transposed(problem.H, "H")
        if jacobian.columns != matrix.rows:
            raise InputError(f"H has {jacobian.columns} rows, but M has {matrix.rows}")
        f = sized_vector(problem.f, "f", matrix.rows)
        constant = sized_vector(problem.w, "w", jacobian.rows)
    else:
        matrix = square(problem.W, "W")
        constant = sized_vector(problem.q, "q", matrix.rows)
    lower, upper = bounds(problem.lower, problem.upper)
    cdef index size = length(constant), rows = length(lower)
    mu, mu_r, dimension = problem.mu, problem.mu_r, problem.dimension
    if mu_r is None and rows <= size:
        table = round_cones(mu, dimension, size - rows)
    if table is None:
        table = coefficients(mu, mu_r, dimension, size, rows, "w" if is_global else "q")
    return ContactData(matrix, jacobian, f, constant, as_compliance(problem.compliance, size),
                       FrictionCones(lower, upper, table, mu_r is not None))


cdef ContactPath begun(list paths, law, Settings settings, r0):
    """A path, taken out of the list if it has one, whose clock has started."""
    if law != "coulomb" and law != "convex":
        inputs.as_choice(law, "law", LAWS)
    if settings.paper is not None and law != "convex":
        raise InputError('method="wide" needs law="convex"')
    if settings.paper is not None and r0 is not None:
        raise InputError('method="wide" takes no r0')
    cdef ContactPath path = paths.pop() if paths else ContactPath()
    if path.budget is None or path.budget.log is not None or settings.verbose:
        path.budget = Budget(settings)
    else:
        path.budget.restart(settings)
    return path


def solve_once(problem, bint is_global, law, r0, dict options):
    """The fields of the result."""
    cdef Settings settings = as_settings(options, METHOD)
    cdef ContactPath path = begun(spare, law, settings, r0)
    cdef ContactData data = checked(problem, is_global)
    start = None if r0 is None else sized_vector(r0, "r0", data.cones.size)
    report = path.solve(data, str(law), settings, start)
    if data.matrix.nnz + (data.jacobian.nnz if is_global else 0) + data.cones.size <= SPARE_ENTRIES:
        path.forget_analysis()  # an answer must not depend on earlier calls
        spare[:] = [path]
    return report


@cython.final
cdef class TimeSteps:
    """Solves each problem from the forces of the last."""

    cdef list paths
    cdef tuple last  # the forces, the ids, and the numbers of rows, contacts and components

    def __cinit__(self, tuple last=None):
        self.paths, self.last = [], last

    def __reduce__(self):
        return TimeSteps, (self.last,)

    def solve(self, problem, bint is_global, law, r0, given_ids, Settings settings not None):
        cdef ContactPath path = begun(self.paths, law, settings, r0)
        cdef ContactData data = checked(problem, is_global)
        cdef FrictionCones cones = data.cones
        cdef list ids = as_ids(given_ids, cones)
        start = None
        if r0 is not None:
            start = sized_vector(r0, "r0", cones.size)
        elif self.last is not None and settings.paper is None:
            start = carried(self.last, cones, ids)
        report = path.solve(data, str(law), settings, start)
        forces = copy_of(reals(report["r"], cones.size), cones.size)
        self.last = forces, ids, cones.bounded, cones.contacts, cones.dimension
        if report["residual"] > settings.tol and settings.paper is None:
            self.last = None if path.has_run_away(forces) else self.last
        self.paths.append(path)
        return report


cdef list as_ids(given, FrictionCones cones):
    if given is None:
        return None
    cdef list ids
    try:
        ids = list(given.tolist() if cnp.PyArray_Check(given) else given)
        if cnp.PyArray_Check(given) and cnp.PyArray_NDIM(given) == 2:
            ids = list(map(tuple, ids))
        for label in ids:
            hash(label)
    except TypeError:
        raise InputError("ids must be a sequence of numbers, strings or tuples") from None
    if len(ids) != cones.bounded + cones.contacts:
        raise InputError(f"ids has length {len(ids)}, but needs an entry for each of "
                         f"{cones.bounded} bounded rows and {cones.contacts} contacts")
    return ids


cdef cnp.ndarray carried(tuple last, FrictionCones new, list ids):
    """The last forces, in the rows and contacts that persist. The others start from zero."""
    cdef index old_rows, old_contacts, old_dimension, i, j
    forces, old_ids, old_rows, old_contacts, old_dimension = last
    if (old_rows == new.bounded and old_contacts == new.contacts and old_dimension == new.dimension
            and old_ids == ids):
        return forces
    cdef cnp.ndarray start = new_reals(new.size)
    cdef double* source = reals(forces, old_rows + old_contacts * old_dimension)
    cdef double* target = reals(start, new.size)
    if ids is None or old_ids is None:
        rows = range(min(old_rows, new.bounded))
        contacts = range(min(old_contacts, new.contacts))
    else:
        rows = matches(old_ids[:old_rows], ids[:new.bounded])
        contacts = matches(old_ids[old_rows:], ids[new.bounded:])
    for i, j in enumerate(rows):
        target[i] = source[j] if j >= 0 else 0
    for i, j in enumerate(contacts):
        if j >= 0:
            copy(target + new.bounded + i * new.dimension, source + old_rows + j * old_dimension,
                 min(old_dimension, new.dimension))
    return start


cdef matches(list old, list new):
    """The place of each new id among the old, or −1. Equal ids are matched in their order."""
    cdef dict first = {}
    cdef list following = [-1] * len(old), places = []
    cdef index j
    for j in range(len(old) - 1, -1, -1):
        following[j], first[old[j]] = first.get(old[j], -1), j
    for label in new:
        j = first.get(label, -1)
        places.append(j)
        if j >= 0:
            first[label] = following[j]
    return places
