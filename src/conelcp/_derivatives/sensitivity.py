"""How a solution moves with its data, by implicit differentiation of x = Π(x − s).

With Π′ = (I + D)⁻¹, a change δ in the slack moves x by −(F′ + D)⁻¹δ, which is one solve with the
Newton system. Every derivative is made of this map and its transpose.
"""

from functools import cached_property
from typing import Any

import numpy as np

from conelcp._base.errors import NotDifferentiableError
from conelcp._base.precision import SOLVE_ROUNDING
from conelcp._base.types import LinearMap, Vector
from conelcp._cones.base import FREE
from conelcp._cones.projection_jacobian import CurvedDerivative
from conelcp._derivatives.centring import central_point, centred
from conelcp._driver.workspace import Workspace
from conelcp._linalg.krylov import solve_iteratively
from conelcp._linalg.vectors import max_abs
from conelcp._methods.newton import split
from conelcp._methods.polish import TIE_BREAK, Polish
from conelcp._newton.system import NewtonSystem
from conelcp._posing.posed import PosedProblem
from conelcp._problems.complementarity import Point
from conelcp._reductions.base import Chain
from conelcp._reductions.scaling import Scaling

# An eigenvalue of x − s below this, in balanced units, is a kink of the projection.
_KINK = 1e-9
# How near the derivative of Π is taken to its 0 and 1. A curved cone's block mixes the two, so
# rounding limits it there.
_SHARPNESS_FLAT = 1e-12
_SHARPNESS_CURVED = 1e-6
# A system that amplifies by this much, or leaves this share of its right-hand side, is singular.
_SINGULAR_GAIN = 1e10
_SINGULAR_ERROR = 1e-6
_POLISHING_STEPS = 4
# Newton's method fails from an answer that misjudges a nearly active constraint. The central path
# at a tiny μ judges it rightly, and is the second start.
_POLISHING_STARTS = (0, 1e-14)
_REFINEMENTS = 2

_ADVICE = "Pass smoothing=μ, with μ > 0, for the derivative on the central path"


class Sensitivity:
    """The linearisation of a posed problem, in the variables of the user's problem.

    Attributes:
        point: where it is linearised: the solution, or the point of the central path.
    """

    def __init__(self, posed: PosedProblem, solution: Any, smoothing: float) -> None:
        """`solution` is a point of the user's problem, and `smoothing` is μ in the user's units."""
        # One μ means the same in every independent part only if they are all scaled alike.
        scaling = Scaling.symmetric(posed.standard, posed.find_units(), by_part=smoothing == 0)
        reduction, self._rows = Chain(posed.reduction, scaling), scaling.rows
        self._problem = problem = Workspace(posed, scaling=scaling).problem
        problem.newton.may_pivot = True
        self._mu = smoothing * max_abs(scaling.rows / scaling.columns)
        x, s = reduction.reduce_point(solution)
        self._z = z = self._centred(x - s) if self._mu else self._polished(x - s)
        x, s, _, _ = split(problem, z, self._mu)
        self.point = reduction.restore_point(Point(x, s))
        # Rounding in s must not pass for a direction of slip.
        self._s = s * (np.abs(s) > SOLVE_ROUNDING * problem.cones.layout.block_maxima(np.abs(z)))
        self._linearise(problem.newton)
        problem.factor(x, self._s)

        # Each of the user's variables is a multiple of one standard variable, or is held fixed.
        factors = posed.reduction.restore_ray(np.ones(z.size))
        self._size, self._moving = factors.size, factors.nonzero()[0]
        self._factors = factors[self._moving]
        places = posed.reduction.restore_ray(np.arange(z.size, dtype=float))[self._moving]
        self._places, self._columns = np.rint(places / self._factors).astype(int), scaling.columns
        self._require_regular(problem.newton)

    def _polished(self, z: Vector) -> Vector:
        """An answer within `tol` can be √tol from a kink, which exact Newton steps reveal."""
        problem = self._problem
        error = max_abs(split(problem, z, 0).residual)
        for mu in _POLISHING_STARTS:
            if error <= SOLVE_ROUNDING:
                break
            start = centred(problem, z, mu) if mu else z
            for step in () if start is None else Polish(problem, start, _POLISHING_STEPS):
                if max_abs(step.residual) < error:
                    z, error = step.x - step.s, max_abs(step.residual)
                if error <= SOLVE_ROUNDING:
                    break
        if np.abs(problem.cones.eigenvalues(z)).min(initial=1) <= _KINK:
            raise NotDifferentiableError(
                "the solution is not differentiable: a variable and its slack vanish together (it "
                "is not strictly complementary, or not unique), so its change depends on the side "
                f"it is taken from. {_ADVICE}"
            )
        return z

    def _centred(self, z: Vector) -> Vector:
        point = central_point(self._problem, z, self._mu)
        if point is None:
            raise NotDifferentiableError(
                "no point of the central path was found at this smoothing. There is none unless "
                "the inequalities can all hold strictly, and a problem that is not monotone may "
                "need a smaller smoothing"
            )
        return point

    def _linearise(self, newton: NewtonSystem) -> None:
        if self._mu:
            newton.cones.linearise(self._z, self._mu, 0)
        else:
            flat = newton.cones.layout.is_polyhedral
            sharpness = _SHARPNESS_FLAT if flat else _SHARPNESS_CURVED
            newton.cones.linearise(self._z, TIE_BREAK, sharpness)

    def _require_regular(self, newton: NewtonSystem) -> None:
        probe = np.zeros(self._z.size)
        probe[self._places] = np.cos(self._places)
        response = newton.solve(probe, None, 0).x[self._places]
        if not (max_abs(response) < _SINGULAR_GAIN and newton.error < _SINGULAR_ERROR):
            raise self._singular()

    def _singular(self) -> NotDifferentiableError:
        if self._mu:
            return NotDifferentiableError(
                "the smoothed problem is singular: its equations are redundant or leave a variable "
                "undetermined, its inequalities cannot all hold strictly, or smoothing is too small"
            )
        return NotDifferentiableError(
            "the solution is not differentiable: it is not unique, or so nearly not that the "
            f"linearised problem is singular. {_ADVICE}"
        )

    @cached_property
    def _adjoint(self) -> NewtonSystem:
        newton = self._problem.newton
        adjoint = NewtonSystem(newton.matrix.transposed(), newton.cones.layout)
        adjoint.may_pivot = True
        self._linearise(adjoint)
        adjoint.factor()
        self._require_regular(adjoint)
        return adjoint

    @cached_property
    def _slope(self) -> LinearMap:
        """Π′ itself, which the Newton system only approaches."""
        z, cones = self._z, self._problem.cones
        flat = (1 + z / np.hypot(z, 2 * np.sqrt(self._mu + TIE_BREAK))) / 2
        return CurvedDerivative(cones).at(
            z, self._mu, np.where(cones.layout.kinds == FREE, 1, flat)
        )

    def _response(self, newton: NewtonSystem, change: Vector) -> Vector:
        """−(F′ + D)⁻¹ change, or the same with F′ transposed.

        At the boundary of a curved cone the Newton system only approximates D, and a Schur form
        multiplies its rounding by D⁻¹. There it serves to precondition the equations F′dx + change
        = dx − dz with dx = Π′dz, which have no D, and are verified.
        """
        if newton.cones.layout.is_polyhedral or (self._mu and not newton.schur_algebras):
            return newton.solve(change, None, 0).x

        def image(dz: Vector) -> Vector:
            dx = self._slope(dz)
            return newton.matrix.dot(dx) - (dx - dz)

        def inverse(right: Vector) -> Vector:
            direction = newton.solve(-right, None, 0)
            return direction.x - direction.s

        size, dz = max_abs(change), inverse(-change)
        residual = image(dz) + change
        for _ in range(_REFINEMENTS):
            if not max_abs(residual) > SOLVE_ROUNDING * max(size, max_abs(dz)):
                break
            dz -= solve_iteratively(image, residual, _SINGULAR_ERROR, inverse)
            residual = image(dz) + change
        is_met = max_abs(residual) <= _SINGULAR_ERROR * size
        if not (is_met and max_abs(dz) <= _SINGULAR_GAIN * size):
            raise self._singular()
        return self._slope(dz)

    def _reduced(self, vector: Vector) -> Vector:
        standard = np.zeros(self._z.size)
        standard[self._places] = self._factors * vector[self._moving]
        return standard

    def _restored(self, standard: Vector) -> Vector:
        vector = np.zeros(self._size)
        vector[self._moving] = self._factors * standard[self._places]
        return vector

    def forward(self, change: Vector) -> Vector:
        """The change in x that a change in q causes."""
        residual = self._problem.sensitivity(self._s, self._rows * self._reduced(change))
        return self._restored(self._columns * self._response(self._problem.newton, residual))

    def reverse(self, gradient: Vector) -> Vector:
        """The transpose of `forward`: from a gradient in x, that in q."""
        response = self._response(self._adjoint, self._columns * self._reduced(gradient))
        in_slack = self._problem.sensitivity(self._s, response, transposed=True)
        return self._restored(self._rows * in_slack)
