"""Complementarity problems over cones and over boxes."""

from functools import partial

from conelcp._cones.base import ZERO
from conelcp._posing.posed import PosedProblem, pose_standard
from conelcp._problems.complementarity import BoxProblem, ConeProblem
from conelcp._reductions.box import BoxToCones
from conelcp._reductions.restriction import Restriction
from conelcp._reductions.scaling import complementarity_units
from conelcp._verifiers.linear import LinearVerifier


def pose_complementarity(
    problem: ConeProblem | BoxProblem, earlier: PosedProblem | None = None
) -> PosedProblem:
    before = earlier.reduction if earlier else None
    if isinstance(problem, BoxProblem):
        box = BoxToCones(problem, before if isinstance(before, BoxToCones) else None)
        return PosedProblem(reduction=box, verifier=LinearVerifier(problem), find_units=box.units)
    moving = (problem.layout.kinds != ZERO).nonzero()[0]
    if moving.size == problem.q.size:
        return pose_standard(problem)
    # The standard form has no `Zero` cones.
    restriction = Restriction(
        problem, moving, earlier=before if isinstance(before, Restriction) else None
    )
    return PosedProblem(
        reduction=restriction,
        verifier=LinearVerifier(problem),
        find_units=partial(complementarity_units, restriction.reduced),
    )
