"""Reverse derivatives of a stack of solved problems, many members at a time.

The exact derivative is one linear system for each member, and NumPy solves a stack of those in one
call. Like the first method of a solve, that keeps only plain cases. The rest are joined into
block-diagonal problems for `Sensitivity`.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from conelcp._base.errors import NotDifferentiableError
from conelcp._base.precision import EPSILON, quietly
from conelcp._base.stopping import checkpoint
from conelcp._base.types import Indices, Mask, Vector
from conelcp._cones.base import ZERO, Layout
from conelcp._cones.product import Product
from conelcp._cones.projection_jacobian import Bend
from conelcp._derivatives.complementarity import bound_shares
from conelcp._derivatives.linearisation import generic_vector, projection_slope
from conelcp._derivatives.sensitivity import Sensitivity
from conelcp._linalg.matrices import assemble
from conelcp._posing.complementarity import pose_complementarity
from conelcp._problems.complementarity import BoxProblem, ConeProblem, Point

# Members are taken in chunks of about this many matrix entries, which bounds the memory.
_CHUNK_ENTRIES = 2**18
# A plain member is further than this from a kink, relatively, and its system amplifies by less
# than the reciprocal. Both are well inside the limits at which `Sensitivity` refuses.
_PLAIN = 1e-7
# Its active bounds and its equations hold to this share of their terms.
_ROUNDING = 1e-11


class StackGradients(NamedTuple):
    """Each of shape (k, n). Member i's gradient in M is the outer product of in_q[i] and x[i]."""

    x: Vector
    in_q: Vector
    in_lower: Vector
    in_upper: Vector


@dataclass(frozen=True, eq=False)
class SolvedStack:
    """k problems and their solutions. M has shape (k, n, n), and the other arrays (k, n).

    `curved` has the cones, unless they amount to the box from `lower` to `upper`.
    """

    M: Vector
    q: Vector
    lower: Vector
    upper: Vector
    curved: Layout | None
    x: Vector

    @quietly
    def reverse(self, gradient: Vector, smoothing: float) -> StackGradients:
        """From a function's gradient in x, its gradients in the data."""
        x, in_q = self.x.copy(), np.zeros(self.x.shape)
        # A member that the function ignores needs no derivative.
        is_finite = np.isfinite(gradient).all(axis=1)
        wanted = np.flatnonzero(gradient.any(axis=1) & is_finite)
        in_q[~is_finite] = np.nan  # in a joint system it would spoil the other members
        size = _CHUNK_ENTRIES // max(x.shape[1] ** 2, 1) + 1
        for start in range(0, wanted.size, size):
            members = wanted[start : start + size]
            if smoothing == 0:
                directly = self._by_active_sets if self.curved is None else self._by_slopes
                in_q[members], is_plain = directly(members, gradient[members])
                members = members[~is_plain]
            if members.size:
                x[members], in_q[members] = self._jointly(members, gradient[members], smoothing)
            checkpoint()
        s = (self.M @ x[:, :, None])[:, :, 0] + self.q
        in_shift = gradient + (in_q[:, None, :] @ self.M)[:, 0]
        of_lower, of_upper = bound_shares(x, s, self.lower, self.upper)
        return StackGradients(x, in_q, of_lower * in_shift, of_upper * in_shift)

    def _by_active_sets(self, members: Indices, gradient: Vector) -> tuple[Vector, Mask]:
        """The gradients in q, and which of them are plain enough to be trusted."""
        M, q, x = self.M[members], self.q[members], self.x[members]
        lower, upper = self.lower[members], self.upper[members]
        s, magnitudes = (M @ x[:, :, None])[:, :, 0] + q, np.abs(M)
        # Distances in x and in s are both measured as shares of the terms in the variable's row.
        terms = (magnitudes @ np.abs(x)[:, :, None])[:, :, 0] + np.abs(q)
        row_sizes = magnitudes @ np.ones(x.shape[1])
        room, push = np.minimum(x - lower, upper - x) * row_sizes / terms, np.abs(s) / terms
        is_clear = (np.maximum(room, push) > _PLAIN) & (np.minimum(room, push) < _ROUNDING)
        is_plain = (is_clear | (lower == upper)).all(axis=1)
        inside = (room > push) & (lower < upper) & is_plain[:, None]

        # Only the variables inside their bounds enter, padded with the identity to one size.
        order = np.argsort(~inside, axis=1, kind="stable")[:, : inside.sum(axis=1).max()]
        stack, diagonal = np.arange(members.size)[:, None], np.arange(order.shape[1])
        used = inside[stack, order]
        transposed = M[stack, order].swapaxes(1, 2)[stack, order]
        transposed[~used] = transposed.swapaxes(1, 2)[~used] = 0
        transposed[:, diagonal, diagonal] += ~used
        in_q = np.zeros(x.shape)
        in_q[stack, order], is_regular = _solved(
            transposed, -gradient[stack, order] * used, row_sizes[stack, order] * used
        )
        return in_q, is_plain & is_regular

    def _by_slopes(self, members: Indices, gradient: Vector) -> tuple[Vector, Mask]:
        """The same on curved cones, by (Π′(Mᵀ − I) + I) in_q = −Π′ gradient at z = x − s."""
        assert self.curved is not None
        M, q, x = self.M[members], self.q[members], self.x[members]
        count, n = x.shape
        layout = self.curved.take(np.tile(np.arange(n), count))
        cones, is_held = Product(layout), self.curved.kinds == ZERO
        # In these units each cone's rows of M are about 1, and so is each member's z.
        row_sizes = layout.block_maxima(np.abs(M).max(axis=2).ravel()).reshape(x.shape)
        units = np.where(row_sizes > 0, row_sizes, 1) ** -0.5
        x, s = x / units, ((M @ x[:, :, None])[:, :, 0] + q) * units * ~is_held
        size = np.abs(x - s).max(axis=1, keepdims=True).clip(np.finfo(float).tiny)
        z = ((x - s) / size - is_held).ravel()
        error = (cones.project(z).reshape(x.shape) - x / size) * ~is_held
        signs = cones.clip(z, -_PLAIN, _PLAIN) / _PLAIN
        kinks = (cones.multiply(signs, signs) - cones.identity).reshape(x.shape)
        is_plain = ((np.abs(error) < _ROUNDING) & (np.abs(kinks) < 1e-3)).all(axis=1)

        slope, diagonal = projection_slope(cones, z, Bend()), np.arange(n)
        shifted = M * units[:, :, None] * units[:, None, :]
        shifted[:, diagonal, diagonal] -= 1
        columns = slope(shifted.swapaxes(0, 1).reshape(n, -1)).reshape(n, count, n)
        columns[diagonal, :, diagonal] += 1
        right = -slope((units * gradient).ravel()).reshape(x.shape)
        in_q, is_regular = _solved(columns.transpose(1, 2, 0), right, np.ones(x.shape))
        return units * in_q, is_plain & is_regular

    def _jointly(
        self, members: Indices, gradient: Vector, smoothing: float
    ) -> tuple[Vector, Vector]:
        """The points differentiated, and the gradients in q."""
        problem, x = self._joined(members), self.x[members].ravel()
        try:
            posed = pose_complementarity(problem)
            sensitivity = Sensitivity(posed, Point(x, problem.slack(x)), smoothing, None, True)
            in_q = sensitivity.reverse(gradient.ravel())
            return sensitivity.point.x.reshape(gradient.shape), in_q.reshape(gradient.shape)
        except NotDifferentiableError as error:
            if members.size == 1:
                raise NotDifferentiableError(f"member {members[0]}: {error}") from None
        # Halving finds the member at fault, if the fault was not in joining them.
        parts = slice(members.size // 2), slice(members.size // 2, None)
        first, second = (self._jointly(members[part], gradient[part], smoothing) for part in parts)
        return np.vstack([first[0], second[0]]), np.vstack([first[1], second[1]])

    def _joined(self, members: Indices) -> ConeProblem | BoxProblem:
        blocks, q, n = self.M[members], self.q[members].ravel(), self.q.shape[1]
        block, rows, columns = entries = blocks.nonzero()
        triplets = block * n + rows, block * n + columns, blocks[entries]
        matrix = assemble((q.size, q.size), [triplets])
        if self.curved is None:
            return BoxProblem(matrix, q, self.lower[members].ravel(), self.upper[members].ravel())
        layout = self.curved.take(np.tile(np.arange(n), members.size))
        return ConeProblem(matrix, q, Product(layout))


def _solved(matrices: Vector, right: Vector, row_sizes: Vector) -> tuple[Vector, Mask]:
    """The solution of each system, and whether it is far from singular. Overwrites the matrices."""
    diagonal = np.arange(right.shape[1])
    # NumPy refuses the whole stack for one pivot that is exactly zero.
    matrices[:, diagonal, diagonal] += EPSILON * row_sizes
    probe = generic_vector(diagonal.size) * row_sizes
    try:
        solved = np.linalg.solve(matrices, np.stack([right, probe], axis=2))
    except np.linalg.LinAlgError:
        return np.zeros(right.shape), np.zeros(len(right), bool)
    return solved[:, :, 0], np.abs(solved[:, :, 1]).max(axis=1, initial=0) < 1 / _PLAIN
