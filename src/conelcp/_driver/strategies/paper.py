"""`method="wide"`: the paper's algorithm alone, with its parameters used as given."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import islice

from conelcp._base.errors import InputError
from conelcp._cones.base import FREE
from conelcp._cones.pair import Pair
from conelcp._cones.product import in_neighbourhood
from conelcp._driver import stages
from conelcp._driver.execution import Stage, execute
from conelcp._driver.posed import PosedProblem
from conelcp._driver.state import SolveState
from conelcp._driver.tracking import run_to_goal
from conelcp._driver.workspace import Workspace
from conelcp._methods.problem import Step
from conelcp._methods.wide import Parameters, wide
from conelcp._problems.complementarity import Point
from conelcp._reductions.scaling import Scaling

# Where `max_iter` is not given. Csizmadia's matrix of order 40 takes about 1,500.
_DEFAULT_MAX_ITER = 2000
# Without an exact finish, x can err by the root of the gap. So once the residual is within `tol`,
# up to this many more iterations aim at `_MARGIN` times `tol`.
_EXTRA_ITERATIONS = 3
_MARGIN = 0.1


def solve_by_paper(
    posed: PosedProblem, state: SolveState, parameters: Parameters, start: Point | None
) -> None:
    """`start` is a point of the standard form, which must lie in the neighbourhood."""
    scaling = Scaling.symmetric(posed.standard, posed.find_units(), by_part=start is None)
    work = Workspace(posed, direction=parameters.direction, scaling=scaling)
    has_path = work.problem.cones.rank > 0
    pair = _checked_start(work, parameters, start) if start and has_path else None
    if state.budget.max_iter == math.inf:
        state.budget.max_iter = _DEFAULT_MAX_ITER

    def strategy(work: Workspace, state: SolveState) -> Iterator[Stage]:
        if has_path:
            yield partial(_iterate, work, state, parameters, pair)
        else:
            yield partial(stages.cold_start, work, state)

    execute(strategy, work, state, try_origin=not posed.standard.q.size)


def _iterate(work: Workspace, state: SolveState, parameters: Parameters, pair: Pair | None) -> None:
    def explained() -> Iterator[Step]:
        ending = yield from wide(work.problem, parameters, pair)
        state.advice = f"The paper's method stopped: {ending.value}. "
        state.advice += 'Try the default, method="auto".'

    steps = explained()
    if run_to_goal(work, state, "wide", steps, state.tol, follows_mu=False).reached:
        extra = islice(steps, _EXTRA_ITERATIONS)
        run_to_goal(work, state, "wide", extra, _MARGIN * state.tol, follows_mu=False)


def _checked_start(work: Workspace, parameters: Parameters, start: Point) -> Pair:
    cones = work.problem.cones
    x, s = work.scaling.reduce_point(start)
    s[cones.layout.kinds == FREE] = 0
    for name, vector in (("x0", x), ("s0", s)):
        if not cones.eigenvalues(vector).min() > 0:
            raise InputError(f"{name} must lie strictly inside the cone, but is outside or on it")
    pair = cones.start(x, s)
    products = None if pair is None else cones.trial(pair)
    if products is None or not in_neighbourhood(products, parameters.tau, parameters.beta):
        raise InputError(
            f"x0 and s0 are not in the neighbourhood N(tau={parameters.tau:g}, "
            f"beta={parameters.beta:g}): their products are too uneven. Centre them or lower tau"
        )
    assert pair is not None
    return pair
