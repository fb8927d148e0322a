"""Takes the members of a stack down one path, one after another, without the GIL."""
cimport numpy as cnp

from conelcp._linalg.arrays cimport copy, copy_of, index, length, reals
from conelcp._paths.complementarity cimport ComplementarityPath
from conelcp._state.budget cimport Budget, Record, Settings, as_iterations
from conelcp._state.state cimport solved_report

from conelcp._state.budget import OutOfBudget

cnp.import_array()

cdef enum:
    RECORD_SIZE = 6  # the doubles in a `Record`


def solve_members(ComplementarityPath path not None, Settings settings not None, tuple data,
                  tuple answers, index start, index stop):
    """Give members `start` to `stop` their first method. Returns their histories, in a row.

    `data` has M, q, lower and upper, of which all but q may have one entry for all members; the
    bounds are None for cones. `answers` has x, s and the outcomes. A solved member's outcome is the
    code of its method, which is never 0, its residual and its number of iterations.
    """
    matrices, q, lower, upper = data
    cdef index n = path.n, count = length(q) // n, k = start, i
    if not (path.is_small and 0 <= start <= stop <= count):
        raise IndexError("the members do not fit the stack or the path")
    cdef bint is_box = lower is not None, is_valid = False, has_matrix = False
    cdef index matrix_step = n * n * (length(matrices) > n * n)
    cdef index lower_step = n * (is_box and length(lower) > n)
    cdef index upper_step = n * (is_box and length(upper) > n)
    cdef double* matrix = reals(matrices, max(matrix_step * count, n * n))
    cdef double* low = reals(lower, max(lower_step * count, n)) if is_box else NULL
    cdef double* high = reals(upper, max(upper_step * count, n)) if is_box else NULL
    cdef double* vector = reals(q, count * n)
    cdef double* x = reals(answers[0], count * n)
    cdef double* s = reals(answers[1], count * n)
    cdef double* outcome = reals(answers[2], 3 * count)
    cdef Budget histories = Budget(Settings())
    path.set_region(is_box)
    path.begin(settings)
    path.state.make_room(n, None)
    while k < stop:
        try:
            with nogil:
                while k < stop:
                    if matrix_step or not has_matrix:
                        is_valid, has_matrix = path.set_dense(matrix + k * matrix_step), True
                    if path.pivots is not None:  # an answer must not depend on the neighbours
                        path.pivots.has_basis = False
                    path.state.restart(settings)
                    path.state.budget.restart(settings)
                    if is_valid and path.set_q(vector + k * n) and (
                            not is_box
                            or path.set_bounds(low + k * lower_step, high + k * upper_step)):
                        path.attempt(NULL, NULL, False)
                    if path.state.is_solved() and path.state.is_measured:
                        copy(x + k * n, path.state.x, n)
                        copy(s + k * n, path.state.s, n)
                        outcome[3 * k], outcome[3 * k + 1] = path.state.code, path.state.residual
                        outcome[3 * k + 2] = path.state.budget.iterations
                        for i in range(path.state.budget.iterations):
                            histories.add(path.state.budget.records[i])
                    k += 1
        except OutOfBudget:
            k += 1
    return copy_of(<double*>histories.records, RECORD_SIZE * histories.iterations).reshape(
        -1, RECORD_SIZE)


def member_report(int method, double residual, cnp.ndarray history):
    """The fields of a solved member's result, but for x and s."""
    return solved_report(residual, method, as_iterations(<Record*>reals(history, 0),
                                                         length(history) // RECORD_SIZE))
