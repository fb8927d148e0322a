"""The general route of a friction problem, for what its own methods leave open."""

from conelcp._base.precision import quietly
from conelcp._base.types import Vector
from conelcp._driver.execution import execute
from conelcp._driver.strategies.friction import friction_strategy
from conelcp._driver.strategies.paper import solve_by_paper
from conelcp._driver.workspace import Workspace
from conelcp._methods.paper import Parameters
from conelcp._posing.friction import pose_friction
from conelcp._problems.friction import ContactProblem
from conelcp._problems.motion import ContactData
from conelcp._state.state import SolveState


@quietly
def solve_generally(
    data: ContactData, law: str, state: SolveState, paper: Parameters | None, start: Vector | None
) -> float:
    """Improve on the answer that `state` may hold, with allowed forces only. Returns ‖q‖₂."""
    problem = ContactProblem.of(data, law)
    posed, general = pose_friction(problem), state.for_subproblem()

    def offer(r: Vector, method: str) -> None:
        answer = posed.verifier.verify(r, state.tol)
        state.offer(answer, method, answer.error)

    if paper is not None:
        solve_by_paper(posed, general, paper, None)
    else:
        if start is not None:
            offer(start := data.cones.project(start), "start")
        point = None if start is None else posed.reduction.reduce_point(start)
        if not state.solved:
            execute(friction_strategy, Workspace(posed), general, point)
    if general.best is not None:
        r = general.best.fields["r"]
        offer(r if general.solved else data.cones.project(r), general.method)
    if general.certificate is not None:
        state.accept(general.certificate, general.method)
    state.advice = general.advice
    return problem.q_norm
