"""How a solution moves with its data, by implicit differentiation of x = Π(x − s).

Every derivative is made of the map from a change in the slack to that in x, and of its transpose.
Each answer is verified twice. Its linear equations must hold, which they do not where the solution
jumps. And where there is any choice of linearisation, a second choice must give the same answer:
it lies at another solution, and gives kinks another slope.
"""

from functools import cached_property
from typing import Any

import numpy as np

from conelcp._base.errors import NotDifferentiableError
from conelcp._base.precision import SOLVE_ROUNDING
from conelcp._base.types import Mask, Vector
from conelcp._cones.projection_jacobian import Bend
from conelcp._derivatives.centring import KINK, central_point, count_kinks, inner_solution, is_exact
from conelcp._derivatives.linearisation import Linearisation, generic_vector
from conelcp._driver.workspace import Workspace
from conelcp._linalg.csr import Csr
from conelcp._linalg.vectors import max_abs
from conelcp._methods.equations import Equations
from conelcp._methods.newton import split
from conelcp._posing.posed import PosedProblem
from conelcp._problems.complementarity import Point
from conelcp._reductions.base import Chain
from conelcp._reductions.scaling import Scaling

# A variable whose uncertainty is above this is not unique. Below the second, z is beyond doubt.
_NOT_UNIQUE = 1e-5
_CERTAIN = 1e-12
# Two linearisations agree if their answers differ by less than this share.
_AGREEMENT = 1e-6
# The second lies along the uncertainty, by the first of these multiples that is still a solution.
_SHIFTS = 10.0 ** np.arange(1, -9, -1)
_OTHER_TIE = 0.8

_ADVICE = "Pass smoothing=μ, with μ > 0, for the derivative on the central path"
_AT_A_KINK = (
    "the solution is not differentiable: its change depends on the side it is taken from, as where "
    f"a variable and its slack vanish together (it is not strictly complementary). {_ADVICE}"
)
_NO_ONE_ANSWER = "what is differentiated is not unique, or too nearly not, to have a derivative"
_JUMPS = "the solution is not unique, and this change makes it jump or cease to exist"


class Sensitivity:
    """The linearisation of a posed problem, in the variables of the user's problem.

    Attributes:
        point: where it is linearised: a solution, or the point of the central path.
    """

    def __init__(
        self,
        posed: PosedProblem,
        solution: Any,
        smoothing: float,
        primary: int | None = None,
        accepts_kinks: bool = False,
    ) -> None:
        """`solution` is a point of the user's problem, and `smoothing` is μ in the user's units.

        A kink in the first `primary` variables, which are all by default, is an error. One in the
        others makes those entries NaN. With `accepts_kinks` each has the slope ½ instead, which
        gives an element of the generalised derivative.
        """
        # One μ means the same in every independent part only if they are all scaled alike.
        scaling = Scaling.symmetric(posed.standard, posed.find_units(), by_part=smoothing == 0)
        reduction = Chain(posed.reduction, scaling)
        self._posed, self._scaling, self._accepts_kinks = posed, scaling, accepts_kinks
        self._problem = problem = Workspace(posed, scaling=scaling).problem
        mu = smoothing * max_abs(scaling.rows / scaling.columns)
        self._bend = Bend(mu, 0 if mu else KINK)
        x, s = reduction.reduce_point(solution)
        self._z = z = _point_to_differentiate(problem, x - s, mu)
        self.point = reduction.restore_point(Point(*split(problem, z, mu)[:2]))
        self._s = _slack(problem, z, mu)
        self._first = Linearisation.of(problem, z, self._s, self._bend)

        # Each of the user's variables is a multiple of one standard variable, or is held fixed.
        factors = posed.reduction.restore_ray(np.ones(z.size))
        self._size, self._moving = factors.size, factors.nonzero()[0]
        self._factors = factors[self._moving]
        places = posed.reduction.restore_ray(np.arange(z.size, dtype=float))[self._moving]
        self._places = np.rint(places / self._factors).astype(int)
        self._is_primary = np.zeros(z.size, bool)
        self._is_primary[self._places] = self._moving < (primary or self._size)
        self._has_kinks = not (mu or accepts_kinks) and count_kinks(problem, z) > 0
        if self._has_kinks:
            self._refuse_primary_kinks()

    def _refuse_primary_kinks(self) -> None:
        """By a generic change of the primary rows, less whatever would make the solution jump."""
        may_jump = _freedom_of(self._first.adjoint) != 0
        self._response(generic_vector(self._z.size) * (self._is_primary & ~may_jump), False)

    @cached_property
    def _freedom(self) -> Vector:
        return _freedom_of(self._first)

    @property
    def freedom(self) -> Vector:
        """A generic direction from x to other solutions. It is zero wherever x is unique."""
        return self._restored(self._scaling.columns * self._freedom)

    @cached_property
    def _second(self) -> Linearisation | None:
        """None if it would be the same as the first."""
        z, mu, uncertainty = self._z, self._bend.mu, self._first.uncertainty
        if self._accepts_kinks:
            return None
        if not self._problem.cones.is_polyhedral and max_abs(uncertainty) > _CERTAIN:
            shifted = (z + shift * uncertainty for shift in _SHIFTS)
            z = next((other for other in shifted if is_exact(self._problem, other, mu)), z)
        elif not self._has_kinks:
            return None
        problem = Workspace(self._posed, scaling=self._scaling).problem
        return Linearisation.of(
            problem, z, _slack(problem, z, mu), self._bend._replace(tie=_OTHER_TIE)
        )

    def _response(self, change: Vector, transposed: bool) -> Vector:
        """dx for a change δ, or the transpose of that map."""
        sizes = self._scaling.reduced.parts.sums(np.abs(change))
        sizes[sizes == 0] = 1  # each independent part is solved to its own precision
        change = change / sizes
        first, second = self._first.adjoint if transposed else self._first, self._second
        dz, is_met = first.solve(change)
        if not is_met:
            cause = _NO_ONE_ANSWER if transposed else _JUMPS
            advice = "It may be that smoothing is too small" if self._bend.mu else _ADVICE
            raise NotDifferentiableError(f"{cause}. {advice}")
        dx = first.slope(dz)
        if second is None:
            return sizes * dx
        second = second.adjoint if transposed else second
        other, is_met = second.solve(change, dz)
        differs = self._is_visible(second.slope(other) - dx, max(max_abs(dx), max_abs(change)))
        differs &= (_freedom_of(first) if transposed else self._freedom) == 0
        if not is_met or (differs & self._is_primary).any():
            raise NotDifferentiableError(_AT_A_KINK)
        return np.where(differs, np.nan, sizes * dx)

    @staticmethod
    def _is_visible(difference: Vector, size: float) -> Mask:
        return ~(np.abs(difference) <= _AGREEMENT * size)

    def _reduced(self, vector: Vector) -> Vector:
        standard = np.zeros(self._z.size)
        standard[self._places] = self._factors * vector[self._moving]
        return standard

    def _restored(self, standard: Vector) -> Vector:
        vector = np.zeros(self._size)
        vector[self._moving] = self._factors * standard[self._places]
        return vector

    def _in_equations(self, change: Vector) -> Vector:
        return self._problem.sensitivity(self._s, self._scaling.rows * self._reduced(change))

    def forward(self, change: Vector, spread: Vector | None = None) -> Vector:
        """The change in x that a change in q causes. Where x is not unique it is one of many.

        If the change comes of a change dM, then `spread` is dM times `freedom`. It must have no
        effect, or the answer would depend on which of the solutions was found.
        """
        dx = self._response(self._in_equations(change), False)
        if spread is not None and spread.any():
            other = self._in_equations(spread)
            effect = self._response(other, False)
            size = max(max_abs(other), max_abs(np.nan_to_num(dx)))
            if (self._is_visible(effect, size) & (self._freedom == 0) & self._is_primary).any():
                raise NotDifferentiableError(
                    "the solution is not unique, and this change in a matrix acts differently on "
                    "different solutions, as when it makes redundant equations independent"
                )
        return self._restored(self._scaling.columns * dx)

    def reverse(self, gradient: Vector) -> Vector:
        """The transpose of `forward`: from a gradient in x, that in q."""
        response = self._response(self._scaling.columns * self._reduced(gradient), True)
        in_slack = self._problem.sensitivity(self._s, response, transposed=True)
        return self._restored(self._scaling.rows * in_slack)


def _freedom_of(linearisation: Linearisation) -> Vector:
    change = linearisation.slope(linearisation.uncertainty)
    return np.where(np.abs(change) > _NOT_UNIQUE, change, 0)


def where_unique(change: Vector, freedom: Vector) -> Vector:
    """NaN in the entries that are not unique. If none is, there is nothing to return."""
    if freedom.size and freedom.all():
        raise NotDifferentiableError(f"{_NO_ONE_ANSWER}. {_ADVICE}")
    return np.where(freedom == 0, change, np.nan)


def image_of_freedom(matrix: Csr, freedom: Vector) -> Vector:
    """The freedom of matrix · x, which is zero where the freedoms of its terms cancel."""
    image = matrix.dot(freedom)
    return image * (np.abs(image) > _NOT_UNIQUE * matrix.terms(freedom))


def _point_to_differentiate(problem: Equations, z: Vector, mu: float) -> Vector:
    point = central_point(problem, z, mu) if mu else inner_solution(problem, z)
    if point is not None:
        return point
    if mu:
        raise NotDifferentiableError(
            "no point of the central path was found at this smoothing. There is none unless the "
            "inequalities can all hold strictly, and a problem that is not monotone may need a "
            "smaller smoothing"
        )
    raise NotDifferentiableError(
        "the solution is too degenerate for Newton's method to make it exact, so a derivative "
        f"there could not be trusted. {_ADVICE}"
    )


def _slack(problem: Equations, z: Vector, mu: float) -> Vector:
    """Rounding in s must not pass for a direction of slip."""
    s = split(problem, z, mu).s
    return s * (np.abs(s) > SOLVE_ROUNDING * problem.cones.layout.block_maxima(np.abs(z)))
