"""The order in which methods and starts are tried on a nonlinear problem."""

import contextlib
from collections.abc import Callable, Iterator
from functools import partial
from itertools import cycle, islice
from typing import Any

import numpy as np

from conelcp._base.records import Status
from conelcp._driver.budget import OutOfBudget, Settings
from conelcp._driver.nonlinear.linearisation import Linearisations, Pose
from conelcp._driver.nonlinear.search import Search
from conelcp._driver.nonlinear.starts import first_point, random_points
from conelcp._driver.state import SolveState
from conelcp._linalg.csr import Csr
from conelcp._methods.nonlinear.josephy import josephy_newton, proximal_point
from conelcp._methods.nonlinear.least_squares import least_squares
from conelcp._methods.nonlinear.merit import Metric, Move
from conelcp._methods.nonlinear.smoothing import smoothing_newton
from conelcp._problems.complementarity import Point
from conelcp._problems.nonlinear import Evaluation, NonlinearProblem
from conelcp._verifiers.base import Certificate

# A method's name, and the function that starts it from a point.
Method = tuple[str, Callable[[Evaluation, Metric], Iterator[Move]]]
Attempt = tuple[str, Iterator[Move]]

# Random starts are tried until their variables number this many in all, within these limits.
_RESTART_VARIABLES = 3000
_MIN_RESTARTS = 2
_MAX_RESTARTS = 24

_ADVICE = (
    "There may be no solution. Check the sign and the bounds of the rows named here, and try a "
    "start nearer to where you expect one."
)


def run_nonlinear(problem: NonlinearProblem, pose: Pose, settings: Settings) -> dict[str, Any]:
    """Solve a problem, and return the fields of its result."""
    state = SolveState(settings)
    search = Search(first_point(problem), state)
    linear = Linearisations(problem.region, pose, state.budget)
    with contextlib.suppress(OutOfBudget):
        for method, moves in () if state.exactly_solved else _attempts(search, linear):
            search.follow(method, moves)
            if state.decided:
                break
    state.advice = _ADVICE
    fields = state.report()
    if not state.decided:
        rows = search.worst_rows()
        fields["message"] += f" {rows}"
        if settings.verbose:
            print(rows, flush=True)
    return fields


def _attempts(search: Search, linear: Linearisations) -> Iterator[Attempt]:
    """Every method from the user's start, then from the best point, then from random points."""
    start = search.start
    methods = _methods(start, linear)
    (first_name, first), (last_name, last) = methods[0], methods[-1]
    if isinstance(start.jacobian, Csr):
        yield first_name, first(start, Metric.plain(start))
        if start.problem.is_affine:
            yield "linear", _affine_solution(search, linear)
    finished = None
    restarts = np.clip(_RESTART_VARIABLES // start.x.size, _MIN_RESTARTS, _MAX_RESTARTS)

    def starts() -> Iterator[tuple[Method, Evaluation]]:
        yield from ((method, start) for method in (*methods[1:], methods[0]))
        yield from ((method, search.best) for method in methods if search.best is not start)
        yield from zip(cycle(methods), islice(random_points(start.problem), restarts), strict=False)

    for (name, method), point in starts():
        # The last method solves for the step itself, and so loses the fewest digits to rounding.
        if search.state.nearly_solved and finished is not search.best:
            yield last_name, last(search.best, Metric.balanced(search.best))
            finished = search.best
        yield name, method(point, Metric.balanced(point))


def _methods(start: Evaluation, linear: Linearisations) -> list[Method]:
    """The methods that can use this kind of Jacobian and region, the fastest first."""
    smoothing: Method = ("smoothing", smoothing_newton)
    if start.jacobian is not None and not isinstance(start.jacobian, Csr):
        return [smoothing]
    methods: list[Method] = [
        ("josephy", partial(josephy_newton, solve=linear.solve)),
        ("proximal", partial(proximal_point, solve=linear.solve)),
        smoothing,
    ]
    is_box = start.problem.region.cones is None
    return [*methods, ("least squares", least_squares)] if is_box else methods


def _affine_solution(search: Search, linear: Linearisations) -> Iterator[Move]:
    """An affine F gets all the linear solver's methods, and its proofs of infeasibility too."""
    start, problem = search.start, search.start.problem
    assert isinstance(start.jacobian, Csr)
    q = problem.function(np.zeros(start.x.size))
    found = linear.solve_affine(start.jacobian, q, Point(start.x, start.s))
    if found["status"] == Status.INFEASIBLE:
        search.state.accept(Certificate(Status.INFEASIBLE, found["certificate"]), "linear")
    elif (point := problem.evaluate(found["x"])) is not None:
        yield Move(point, 1.0)
