"""The first stage for small linear and quadratic programs, compiled from data to verified answer.

It reports an exact solution, or a direction for the caller to test as a certificate.
"""
cimport numpy as cnp
from libc.math cimport INFINITY
from libc.string cimport memcpy, memset

from conelcp._linalg.arrays cimport codes, flags, index, new_reals, reals, zeros
from conelcp._linalg.csr cimport Csr
from conelcp._methods.dual_active_set cimport CHANGED, CONFLICT, GAVE_UP, DualActiveSet, Ending
from conelcp._verifiers.meter cimport PROGRAM, Meter, Reading

from conelcp._cones.base import FREE, NONNEG, ZERO
from conelcp._linalg.csr import saddle
from conelcp._problems.program import INFINITE

cnp.import_array()

# The method's dense work grows as n³, and it scans A about n times. An interior-point method is
# quicker beyond this many variables, or twice as many if P is dense, or this many rows.
MOST_VARIABLES, MOST_ROWS = 150, 2000
cdef index most_variables = MOST_VARIABLES, most_rows = MOST_ROWS
cdef index MOST_ROUNDS = 8
cdef signed char UNBOUND = FREE, EQUATION = ZERO, INEQUALITY = NONNEG
cdef double infinite = INFINITE


def solve_program(Csr P, cnp.ndarray c, Csr A not None, cnp.ndarray b, cnp.ndarray kinds,
                  double offset, double tol):
    """(residual, error, fields) for a solution, a direction (0, y) that may prove that there is
    none, or None. P must be symmetric; if it is not positive semidefinite the answer is None."""
    cdef index n = A.columns, m = A.rows
    cdef bint is_dense = P is not None and 2 * P.nnz > n * n
    if not 0 < n <= most_variables * (1 + is_dense) or m > most_rows:
        return None
    cdef double* limit = reals(b, m)
    cdef cnp.ndarray binding = binding_kinds(codes(kinds, m), limit, m), z = new_reals(n + m)
    cdef signed char* kind = codes(binding, m)
    cdef double* cost = reals(c, n)
    cdef double* point = reals(z, n + m)
    cdef DualActiveSet method = DualActiveSet(P, A)
    cdef Meter rows = None
    cdef Ending ending
    cdef Reading errors
    if not method.start(cost, limit, kind):
        return None
    for turn in range(MOST_ROUNDS):
        with nogil:
            ending = method.take_round()
        if ending == GAVE_UP:
            return None
        if ending == CONFLICT:
            memset(point, 0, n * sizeof(double))
            method.extract_conflict(point + n)
            return z
        if turn == 0 or (ending == CHANGED and turn < MOST_ROUNDS - 1):
            continue  # the next round removes this one's rounding, and the bias of its proximal term
        method.extract(point, point + n)
        rows = rows or conditions_meter(P, cost, A, limit, kind, offset)
        s = new_reals(n + m)
        errors = rows.read(point, reals(s, n + m))
        if errors.error <= tol:
            s = slacks(s[n:], limit, kind, m)
            fields = {"x": z[:n], "y": z[n:], "s": s, "objective": errors.objective}
            return errors.residual, errors.error, fields
    return None


cdef cnp.ndarray binding_kinds(const signed char* kind, const double* limit, index m):
    """The rows' kinds, with an inequality that has no limit as a free row."""
    cdef cnp.ndarray result = zeros(m, cnp.NPY_INT8)
    cdef signed char* out = codes(result, m)
    cdef index i
    for i in range(m):
        out[i] = UNBOUND if kind[i] == INEQUALITY and limit[i] >= infinite else kind[i]
    return result


cdef Meter conditions_meter(Csr P, const double* cost, Csr A, const double* limit,
                               const signed char* kind, double offset):
    """x is free, and y is in K*: free on an equation, and zero on a row that binds nothing."""
    cdef index n = A.columns, size = n + A.rows, i
    cdef cnp.ndarray vectors = new_reals(3 * size)
    cdef double* q = reals(vectors, 3 * size)
    cdef double* lower = q + size
    cdef double* upper = q + 2 * size
    memcpy(q, cost, n * sizeof(double))
    for i in range(size):
        if i < n or kind[i - n] == EQUATION:
            lower[i] = -INFINITY
        if i < n or kind[i - n] != UNBOUND:
            q[i], upper[i] = q[i] if i < n else limit[i - n], INFINITY
    cdef Meter rows = Meter(saddle(P, A), None, PROGRAM, n, offset)
    rows.owner.append(vectors)
    rows.load(q, lower, upper)
    return rows


cdef cnp.ndarray slacks(cnp.ndarray measured, const double* limit, const signed char* kind,
                        index m):
    """The point of K nearest to b − Ax. The meter left b out of the rows that bind nothing."""
    cdef double* s = reals(measured, m)
    cdef index i
    for i in range(m):
        if kind[i] == UNBOUND:
            s[i] += limit[i]
        elif kind[i] == EQUATION or s[i] < 0:
            s[i] = 0
    return measured
