"""The stages of a friction problem. docs/contact.md tells the same in words."""

from collections.abc import Iterator
from functools import partial

from conelcp._driver.execution import Stage
from conelcp._driver.stages import iterative
from conelcp._driver.strategies.complementarity import monotone_remedies
from conelcp._driver.workspace import Workspace
from conelcp._methods.continuation import continuation
from conelcp._state.state import SolveState

# Following the path may take this many steps, and on a large problem this many flops.
_PATH_STEPS = 5000
_PATH_FLOPS = 2e12


def friction_strategy(work: Workspace, state: SolveState) -> Iterator[Stage]:
    state.advice = (
        "The contacts may be jammed, or admit no forces at all. Try a smaller time step, a start "
        'r0, or law="convex", which can prove that there is no solution.'
    )
    problem = work.problem
    yield partial(iterative.cold_start, work, state)
    if problem.is_linear:
        yield from monotone_remedies(work, state)
        return
    path = continuation(problem, min(_PATH_STEPS, int(_PATH_FLOPS / (work.flops + 1))))
    yield partial(iterative.run_slow_method, work, state, "continuation", path)
