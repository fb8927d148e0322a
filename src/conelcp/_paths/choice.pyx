"""Chooses the first method for every linear problem, whichever entry point it came through.

| problem                                                       | first method   |
| a small LCP on an orthant or a box                            | PIVOTING       |
| a small LCP on curved cones, if M is full and may be monotone | INTERIOR_POINT |
| a large dense M on an orthant or a box; a large operator      | PRODUCTS       |
| an LP or QP, if that costs less than an interior-point method | ACTIVE_SET     |
| friction                                                      | CONTACTS       |
| any other                                                     | GENERAL        |

A path runs the chosen method on the user's own arrays. What that leaves open goes the general
route too, whose stages are in `_driver/strategies`.
"""
cimport numpy as cnp

from conelcp._linalg.arrays cimport index

import numpy as np

from conelcp._base.precision import ROUNDING
from conelcp._driver.stages import pivoting
from conelcp._linalg.backends import is_dense
from conelcp._linalg.csr import from_dense, has_indefinite_pair
from conelcp._linalg.vectors import max_abs

cnp.import_array()

SMALL = pivoting.SMALL
cdef index small = SMALL
# From this order on, products with a dense M have paid for their overhead in the interpreter.
cdef index LARGE_ARRAY = 400
# Whether it is dense and monotone is estimated from about this many rows.
cdef index SAMPLED_ROWS = 50
# Up to this order an operator's columns cost no more products than Krylov steps would.
SMALL_OPERATOR = 120
# The active-set method takes about n steps, each of which scans A and updates two n × n matrices.
# An interior-point method takes about the time of this many flops for each row and each entry of
# the optimality conditions, after a set-up of the last number.
cdef double FLOPS_PER_ROW = 4000, FLOPS_PER_ENTRY = 1400, SET_UP_FLOPS = 4e5
# Beyond this a round of it, which cannot be interrupted, would take too long.
cdef index MOST_VARIABLES = 300

# Sets of methods, as bits, by which the ablation benchmark switches them off and sees them chosen.
cdef int withheld = 0, chosen = 0


cdef First for_small(bint is_curved, bint is_full, bint has_hint, bint is_indefinite,
                     index tableau_order) noexcept nogil:
    """Where M is plainly not monotone, a user's x0 may be meant to choose between solutions."""
    if is_curved:
        return offered(INTERIOR_POINT, is_full and not is_indefinite)
    return offered(PIVOTING, tableau_order <= small and not (has_hint and is_indefinite))


cpdef First for_array(M):
    """Judged by a sample of rows, before M is compressed or even checked."""
    if not (cnp.PyArray_CheckExact(M) and cnp.PyArray_NDIM(M) == 2
            and cnp.PyArray_DIM(M, 0) == cnp.PyArray_DIM(M, 1) >= LARGE_ARRAY
            and M.dtype.kind in "fiu"):
        return GENERAL
    cdef index n = len(M), stride = n // SAMPLED_ROWS
    rows = M[::stride]
    if not is_dense(n, int(np.count_nonzero(rows)) * n // len(rows)):
        return GENERAL
    principal = from_dense(np.ascontiguousarray(rows[:, ::stride], float))
    return offered(PRODUCTS, not has_indefinite_pair(principal, ROUNDING * max_abs(principal.data)))


def for_operator(index order):
    return offered(PRODUCTS, order > SMALL_OPERATOR)


cdef First for_program(bint is_polyhedral, index variables, index rows,
                       double entries) noexcept nogil:
    """`rows` and `entries` are those of the optimality conditions."""
    cdef double n = variables
    cdef double interior = SET_UP_FLOPS + FLOPS_PER_ROW * rows + FLOPS_PER_ENTRY * entries
    return offered(ACTIVE_SET, is_polyhedral and 0 < variables <= MOST_VARIABLES
                   and n * (4 * n * n + entries) <= interior)


cdef First for_friction() noexcept nogil:
    return offered(CONTACTS, True)


cdef inline First offered(First method, bint applies) noexcept nogil:
    global chosen
    if not applies or withheld & 1 << method:
        return GENERAL
    if not chosen & 1 << method:  # threads that only read it do not slow each other
        chosen |= 1 << method
    return method


def withhold(*methods):
    """Send these methods' problems the general route from now on."""
    global withheld
    withheld = sum([1 << int(method) for method in set(methods)])


def was_chosen(First method):
    """Whether the method has been chosen since this was last asked of it."""
    global chosen
    cdef bint answer = chosen & 1 << method
    chosen &= ~(1 << method)
    return answer
