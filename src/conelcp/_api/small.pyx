"""The way from `solve` to the compiled stage for small problems, and from that to a result.

It is compiled because, at this size, a few lines of Python would take longer than the solve.
"""
cimport numpy as cnp

import numpy as np

from conelcp._api.results import Result
from conelcp._base.records import Iteration, Status
from conelcp._cones.base import Cone, Layout
from conelcp._driver.budget import DEFAULT_TOL
from conelcp._driver.small import SMALL, Found, solve_once
from conelcp._driver.state import solved_message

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
        if is_box or not are_few_and_flat(cones):
            return None
        lower, upper = Layout.of(cones).bounds
    elif not is_box:
        lower = 0.0
    answer = solve_once(as_doubles(M), as_doubles(q), as_doubles(lower), as_doubles(upper), is_box,
                        tol)
    return answer and small_result(answer[0], answer[1], answer[2], answer[3], answer[4])


cdef bint are_few_and_flat(cones) except -1:
    if type(cones) not in (list, tuple):
        return False
    size = 0
    for cone in cones:
        if not (isinstance(cone, Cone) and cone._coordinatewise):
            return False
        size += cone.size
    return size <= SMALL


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
