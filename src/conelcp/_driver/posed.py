"""What the driver is given: a standard form, the way back from it, and a verifier."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from conelcp._base.types import Vector
from conelcp._methods.problem import ScaledProblem
from conelcp._problems.complementarity import ConeProblem, Point
from conelcp._reductions.base import Chain, Identity, Reduction
from conelcp._reductions.scaling import balanced_units
from conelcp._verifiers.base import Answer, Certificate, Verifier
from conelcp._verifiers.cone import ConeVerifier


@dataclass(eq=False, kw_only=True)
class PosedProblem:
    """A user's problem, ready for the driver.

    Attributes:
        reduction: leads from the user's problem to the standard form, z ∈ K ⊥ Mz + q ∈ K* with K
            made of free and symmetric cones.
        verifier: judges the points and rays that the reduction restores.
        find_units: computes the diagonal D that balances the standard matrix as DMD.
        equations: how the methods evaluate and linearise the problem.
        is_monotone: whether M is known to be monotone.
        wants_exact_finish: whether an answer within `tol` is still improved by Newton's method.
        ray_parts: the coordinates of each kind of ray. A program has two, primal and dual.
    """

    reduction: Reduction[Any]
    verifier: Verifier[Any]
    find_units: Callable[[], Vector]
    equations: type[ScaledProblem] = ScaledProblem
    is_monotone: bool = False
    wants_exact_finish: bool = True
    ray_parts: tuple[slice, ...] = (slice(None),)

    @property
    def standard(self) -> ConeProblem:
        return self.reduction.reduced

    def verify(self, point: Point) -> Answer:
        """Judge a point of the standard form on the user's data."""
        return self.verifier.verify(self.reduction.restore_point(point))

    def certify(self, ray: Vector) -> Certificate | None:
        """Judge a direction of the standard form on the user's data."""
        return self.verifier.certify(self.reduction.restore_ray(ray))

    def reduced_by(self, reduction: Reduction[Point], **traits: Any) -> "PosedProblem":
        """The same problem and verifier, with the standard form reduced one step further."""
        traits.setdefault("find_units", partial(balanced_units, reduction.reduced))
        return PosedProblem(
            reduction=Chain(self.reduction, reduction), verifier=self.verifier, **traits
        )


@dataclass(eq=False, kw_only=True)
class PosedProgram(PosedProblem):
    """A conic program. Its standard form has the variables first, and then the multipliers.

    Attributes:
        variables: how many variables there are.
        without_objective: poses the problem of merely satisfying the constraints.
    """

    variables: int
    without_objective: Callable[[], "PosedProgram"]


def pose_standard(problem: ConeProblem) -> PosedProblem:
    """A problem in standard form, judged on its own data."""
    return PosedProblem(
        reduction=Identity(problem),
        verifier=ConeVerifier(problem),
        find_units=partial(balanced_units, problem),
    )
