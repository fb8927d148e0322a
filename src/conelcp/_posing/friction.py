"""Frictional contact, under either law."""

from functools import partial

from conelcp._methods.coulomb import CoulombEquations
from conelcp._methods.equations import Equations
from conelcp._posing.posed import PosedProblem
from conelcp._problems.friction import ContactProblem
from conelcp._reductions.friction import FrictionToCones
from conelcp._reductions.scaling import balanced_units
from conelcp._verifiers.friction import FrictionVerifier


def pose_friction(
    problem: ContactProblem, to_cones: type[FrictionToCones] = FrictionToCones
) -> PosedProblem:
    reduction = to_cones(problem)
    return PosedProblem(
        reduction=reduction,
        verifier=FrictionVerifier(problem),
        find_units=partial(balanced_units, reduction.reduced),
        equations=Equations if problem.law == "convex" else CoulombEquations,
        # The convex law is monotone but for the noise in W. Coulomb's is not, but its Newton
        # matrices have diagonal pivots all the same.
        is_monotone=True,
        wants_exact_finish=False,
    )
