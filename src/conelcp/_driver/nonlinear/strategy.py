"""The order in which methods and starts are tried on a nonlinear problem."""

import contextlib
import dataclasses
from collections.abc import Callable, Iterator
from functools import partial
from itertools import cycle, islice
from typing import Any, NamedTuple

import numpy as np

from conelcp._base.records import Status
from conelcp._driver.nonlinear.linearisation import Linearisations
from conelcp._driver.nonlinear.search import Search
from conelcp._driver.nonlinear.starts import first_point, random_points
from conelcp._linalg.csr import Csr
from conelcp._methods.nonlinear.josephy import josephy_newton
from conelcp._methods.nonlinear.least_squares import least_squares
from conelcp._methods.nonlinear.merit import Metric, Move
from conelcp._methods.nonlinear.smoothing import smoothing_newton
from conelcp._problems.complementarity import Point
from conelcp._problems.nonlinear import Evaluation, NonlinearProblem
from conelcp._state.budget import OutOfBudget, Settings
from conelcp._state.state import SolveState
from conelcp._verifiers.base import Certificate

# Random starts are tried until their variables number this many in all, within these limits.
_RESTART_VARIABLES = 3000
_MIN_RESTARTS = 2
_MAX_RESTARTS = 24
# Where the Krylov method fails on an operator this small, its matrix costs no more products than
# one of those steps did, and lets every method run.
_MAX_WRITTEN_OUT = 1000

_ADVICE = (
    "There may be no solution. Check the sign and the bounds of the rows named here, and try a "
    "start nearer to where you expect one."
)

# A method's name and its steps, which cost nothing until they are taken.
Attempt = tuple[str, Iterator[Move]]


class _Method(NamedTuple):
    name: str
    steps: Callable[[Evaluation, Metric], Iterator[Move]]

    def attempt(
        self, start: Evaluation, measure: Callable[[Evaluation], Metric] = Metric.balanced
    ) -> Attempt:
        return self.name, self.steps(start, measure(start))


def run_nonlinear(problem: NonlinearProblem, settings: Settings) -> dict[str, Any]:
    """Solve a problem, and return the fields of its result."""
    state = SolveState(settings)
    search = Search(first_point(problem), state)
    with contextlib.suppress(OutOfBudget):
        for method, moves in () if state.exactly_solved else _attempts(search):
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


def _attempts(search: Search) -> Iterator[Attempt]:
    start, problem, budget = search.start, search.start.problem, search.state.budget
    linear = Linearisations(problem.region, budget)
    methods = _methods(start, linear)
    yield methods[0].attempt(start, Metric.plain)
    if start.has_operator and start.x.size <= _MAX_WRITTEN_OUT:
        search.restate(problem.with_matrices())
        yield from _attempts(search)
        return
    if problem.is_affine:
        yield "linear", _affine_solution(search, linear)
    if problem.has_limits:
        # Rows that may push against the limits keep every linearisation's solution within them.
        relaxed = Evaluation(dataclasses.replace(problem, region=problem.limits), start.x, start.s)
        newton = _methods(relaxed, Linearisations(problem.limits, budget))[0]
        yield newton.attempt(relaxed, Metric.plain)
    finished = None
    for method, point in _restarts(search, methods):
        if search.state.nearly_solved and finished is not search.best:
            # The last method solves for the step itself, and so loses the least to rounding.
            yield methods[-1].attempt(search.best)
            finished = search.best
        yield method.attempt(point)


def _methods(start: Evaluation, linear: Linearisations) -> list[_Method]:
    """The methods that can use this kind of Jacobian and region, the fastest first."""
    smoothing = _Method("smoothing", smoothing_newton)
    if start.has_operator:
        return [smoothing]
    methods = [_Method("josephy", partial(josephy_newton, solve=linear.solve)), smoothing]
    if start.problem.region.cones is None:
        methods.append(_Method("least squares", least_squares))
    return methods


def _restarts(search: Search, methods: list[_Method]) -> Iterator[tuple[_Method, Evaluation]]:
    """Every method from the user's start and from the best point, then one from each random one."""
    start = search.start
    yield from ((method, start) for method in (*methods[1:], methods[0]))
    yield from ((method, search.best) for method in methods if search.best is not start)
    count = np.clip(_RESTART_VARIABLES // start.x.size, _MIN_RESTARTS, _MAX_RESTARTS)
    yield from zip(cycle(methods), islice(random_points(start.problem), count), strict=False)


def _affine_solution(search: Search, linear: Linearisations) -> Iterator[Move]:
    """An affine F gets all the linear solver's methods, and its proofs of infeasibility too."""
    start, problem = search.start, search.start.problem
    q = problem.function(np.zeros(start.x.size))
    if not isinstance(start.jacobian, Csr) or not np.isfinite(q).all():
        return
    found = linear.solve_affine(start.jacobian, q, Point(start.x, start.s))
    if found["status"] == Status.INFEASIBLE:
        search.state.accept(Certificate(Status.INFEASIBLE, found["certificate"]), "linear")
    elif (point := problem.evaluate(found["x"])) is not None:
        yield Move(point, 1.0)
