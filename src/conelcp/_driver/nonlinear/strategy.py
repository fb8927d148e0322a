"""The order in which methods and starts are tried on a nonlinear problem."""

import dataclasses
from collections.abc import Callable, Iterator
from functools import partial
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np

from conelcp._base.records import Status
from conelcp._driver.nonlinear.linearisation import Linearisations
from conelcp._driver.nonlinear.search import Search
from conelcp._driver.nonlinear.starts import first_point, random_points
from conelcp._methods.nonlinear.active_set import active_set_newton, factor_guess
from conelcp._methods.nonlinear.interior import interior_point
from conelcp._methods.nonlinear.josephy import josephy_newton
from conelcp._methods.nonlinear.least_squares import least_squares
from conelcp._methods.nonlinear.merit import Metric, Move
from conelcp._methods.nonlinear.price_level import at_level_of
from conelcp._methods.nonlinear.scale import Scale, typical_values
from conelcp._methods.nonlinear.smoothing import smoothing_newton
from conelcp._methods.nonlinear.step_system import StepSystem
from conelcp._problems.complementarity import Point
from conelcp._problems.nonlinear import Evaluation, NonlinearProblem
from conelcp._state.budget import Settings
from conelcp._state.state import SolveState
from conelcp._verifiers.base import Certificate

# Random starts are tried until their variables number this many in all, within these limits.
_RESTART_VARIABLES = 3000
_MIN_RESTARTS = 2
_MAX_RESTARTS = 24
# Where the Krylov method fails on an operator this small, its matrix costs no more products than
# one of those steps did, and lets every method run.
_MAX_WRITTEN_OUT = 1000

# A method's name and its steps, which cost nothing until they are taken.
Attempt = tuple[str, Iterator[Move]]


class _Method(NamedTuple):
    name: str
    steps: Callable[[Evaluation, Metric], Iterator[Move]]

    def attempt(
        self, start: Evaluation, measure: Callable[[Evaluation], Metric] = Metric.balanced
    ) -> Attempt:
        return self.name, self.steps(start, measure(start))


def run_nonlinear(problem: NonlinearProblem, settings: Settings, system: StepSystem) -> Search:
    """Solve a problem. `system` keeps the analysis of its Jacobian, for a later solve too."""
    state = SolveState(settings)
    search = Search(first_point(problem), state)
    if state.exactly_solved:
        return search
    with state.budget.enforced():
        for method, moves in _attempts(search, system):
            search.follow(method, moves)
            if state.decided:
                break
        if state.solved and problem.region.cones is None:
            return _at_price_level(search, system)
    return search


def _attempts(search: Search, system: StepSystem) -> Iterator[Attempt]:
    start, problem, budget = search.start, search.start.problem, search.state.budget
    linear, is_box = Linearisations(problem.region, budget), problem.region.cones is None
    if is_box:
        yield "newton", active_set_newton(start, system)
    if problem.is_affine and start.has_matrix:
        yield "linear", _affine_solution(search, linear)
    if is_box:
        yield "interior", interior_point(start, system)
    methods = _methods(start, linear)
    yield methods[0].attempt(start, Metric.plain)
    if start.has_operator and start.x.size <= _MAX_WRITTEN_OUT:
        search.restate(problem.with_matrices())
        yield from _attempts(search, system)
        return
    if problem.has_limits:
        # Rows that may push against the limits keep every linearisation's solution within them.
        relaxed = Evaluation(dataclasses.replace(problem, region=problem.limits), start.x, start.s)
        newton = _methods(relaxed, Linearisations(problem.limits, budget))[0]
        yield newton.attempt(relaxed, Metric.plain)
    finished = None
    for method, point in _restarts(search, methods):
        if finished is not search.best() and search.state.nearly_solved:
            # The last method solves for the step itself, and so loses the least to rounding.
            yield methods[-1].attempt(search.best())
            finished = search.best()
        yield method.attempt(point)


def _methods(start: Evaluation, linear: Linearisations) -> list[_Method]:
    """The methods that can use this kind of Jacobian and region, the fastest first."""
    smoothing = _Method("smoothing", smoothing_newton)
    if start.has_operator:
        return [smoothing]
    josephy = _Method("josephy", partial(josephy_newton, solve=linear.solve))
    is_box = start.problem.region.cones is None
    return [josephy, _Method("least squares", least_squares) if is_box else smoothing]


def _restarts(search: Search, methods: list[_Method]) -> Iterator[tuple[_Method, Evaluation]]:
    """Every method from the user's start and from the best point, then one from each random one."""
    start = search.start
    yield from ((method, start) for method in (*methods[1:], methods[0]))
    yield from ((method, search.best()) for method in methods if search.best() is not start)
    count = np.clip(_RESTART_VARIABLES // start.x.size, _MIN_RESTARTS, _MAX_RESTARTS)
    yield from zip(cycle(methods), islice(random_points(start.problem), count), strict=False)


def _affine_solution(search: Search, linear: Linearisations) -> Iterator[Move]:
    """An affine F gets all the linear solver's methods, and its proofs of infeasibility too."""
    start, problem = search.start, search.start.problem
    if not np.isfinite(q := problem.constant_term(start.matrix)).all():
        return
    found = linear.solve_affine(start.matrix, q, Point(start.x, start.s))
    if found["status"] == Status.INFEASIBLE:
        search.state.accept(Certificate(Status.INFEASIBLE, found["certificate"]), "linear")
    elif (point := problem.evaluate(found["x"])) is not None:
        yield Move(point, 1.0)


def _at_price_level(search: Search, system: StepSystem) -> Search:
    """The same search, or one that ends at a solution with the price level of the start."""
    solution, state = search.best(), search.state
    if solution is search.start or not solution.has_matrix:
        return search
    if state.method not in ("newton", "interior"):  # which have left their factors
        factor_guess(solution, Scale(solution, typical_values(solution)), system, solution.s, 0)
    if (point := at_level_of(search.start, solution, system)) is None:
        return search
    scaled = Search(point, state.for_subproblem(), state.method)
    scaled.state.callback = state.callback
    if not scaled.state.exactly_solved:
        scaled.follow("newton", active_set_newton(point, system))
    return scaled if scaled.state.solved else search
