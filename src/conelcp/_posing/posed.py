"""What the driver is given: a standard form, the way back from it, and a verifier."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

from conelcp._base.types import Vector
from conelcp._methods.equations import Equations
from conelcp._problems.complementarity import ConeProblem, Point
from conelcp._reductions.base import Chain, Identity, Reduction
from conelcp._reductions.merging import Merging
from conelcp._reductions.presolve import Presolve
from conelcp._reductions.scaling import complementarity_units, program_units
from conelcp._verifiers.base import Answer, Certificate, Verifier
from conelcp._verifiers.linear import LinearVerifier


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
        is_costly_to_verify: whether one verification costs many iterations. Then it waits for a
            small duality gap, and the first answer within `tol` stands.
        first_multiplier: where the variables end and their constraints' multipliers begin, in a
            standard form that has those.
    """

    reduction: Reduction[Any]
    verifier: Verifier[Any]
    find_units: Callable[[], Vector]
    equations: type[Equations] = Equations
    is_monotone: bool = False
    wants_exact_finish: bool = True
    is_costly_to_verify: bool = False
    first_multiplier: int = 0

    @property
    def standard(self) -> ConeProblem:
        return self.reduction.reduced

    def verify(self, point: Point, tol: float) -> Answer:
        """Judge a point of the standard form on the user's data."""
        return self.verifier.verify(self.reduction.restore_point(point), tol)

    def certify(self, ray: Vector, tol: float) -> Certificate | None:
        """Judge a direction of the standard form on the user's data."""
        return self.verifier.certify(self.reduction.restore_ray(ray), tol)

    def reduced_by(self, reduction: Reduction[Point], **changes: Any) -> Self:
        """The same problem and verifier, with the standard form reduced one step further."""
        return replace(self, reduction=Chain(self.reduction, reduction), **changes)

    def rebalanced(self, reduction: Reduction[Point]) -> Self:
        """For a reduction that keeps the variables in place, but changes the sizes of M."""
        return self.reduced_by(
            reduction, find_units=partial(complementarity_units, reduction.reduced)
        )

    def presolved(self, presolve: Presolve | Merging) -> Self:
        return self.reduced_by(presolve, find_units=lambda: self.find_units()[presolve.kept])

    @property
    def ray_parts(self) -> list[slice]:
        """The coordinates of each kind of ray that could be a certificate."""
        first = self.first_multiplier
        return [slice(first, None), slice(first)] if first else [slice(None)]


@dataclass(eq=False, kw_only=True)
class PosedProgram(PosedProblem):
    """A conic program. Its standard form has the variables first, and then the multipliers.

    Attributes:
        objective: evaluates xᵀPx/2 + cᵀx at the user's x, for the log.
        without_objective: poses the problem of merely satisfying the constraints.
    """

    objective: Callable[[Vector], float]
    without_objective: Callable[[], "PosedProgram"]

    def rebalanced(self, reduction: Reduction[Point]) -> Self:
        units = partial(program_units, reduction.reduced, self.first_multiplier)
        return self.reduced_by(reduction, find_units=units)

    def presolved(self, presolve: Presolve | Merging) -> Self:
        variables = int(presolve.kept.searchsorted(self.first_multiplier))
        units = partial(program_units, presolve.reduced, variables)
        return self.reduced_by(presolve, first_multiplier=variables, find_units=units)


def pose_standard(problem: ConeProblem) -> PosedProblem:
    """A problem in standard form, judged on its own data."""
    return PosedProblem(
        reduction=Identity(problem),
        verifier=LinearVerifier(problem),
        find_units=partial(complementarity_units, problem),
    )
