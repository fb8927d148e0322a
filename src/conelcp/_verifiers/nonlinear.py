"""Verifies answers to nonlinear complementarity problems on F itself, row by row.

The measure is the natural residual x − Π(x − F(x)), in the user's units. The Jacobian makes it
stricter for a row that is small throughout, and tells what rounding alone can leave in a large one.
docs/nonlinear.md states the rules.
"""

import numpy as np

from conelcp._base.types import Mask, Vector
from conelcp._linalg.csr import Csr
from conelcp._linalg.vectors import max_abs
from conelcp._problems.nonlinear import Evaluation
from conelcp._verifiers.base import Answer

# Rounding may leave this share of a row's terms, which is nine units in the last place.
_ROUNDING = 2e-15
# It never excuses more than this share of the row's data, so a diverging x excuses nothing.
_MOST_EXCUSED = 1e-8
# A row is measured against its own terms once they are this many times smaller than 1.
_SIZE_MARGIN = 1e3
# A row without a constant borrows its size from rows at most this many variables away.
_BORROWING_SWEEPS = 6
# A row that is this small just before it vanishes has underflowed. The place is found by bisection.
_UNDERFLOW = 1e-250
_BISECTIONS = 20


class NonlinearVerifier:
    """`start` is a point where F is defined, whose values stand in for missing constants."""

    def __init__(self, start: Evaluation, tol: float) -> None:
        self._start, self._region, self._tol = start, start.problem.region, tol
        self._constants: Vector | None = None

    def verify(self, point: Evaluation) -> Answer:
        """The residual allows for rounding, and the error does not."""
        errors, residuals = self.measure(point)
        return Answer(max_abs(residuals), max_abs(errors), {"x": point.x, "s": point.s})

    def measure(self, point: Evaluation) -> tuple[Vector, Vector]:
        """Each row's error, and what remains of it beyond rounding."""
        region, sizes = self._region, self._sizes(point)
        x, s, terms = point.x, point.s / sizes, region.block_maxima(point.terms(point.x))
        natural = np.abs(region.natural_residual(x, s))
        unexcusable = self._effect_of_gaps(point, natural, s, terms)
        if max_abs(natural) < 1:
            unexcusable[(sizes < _UNDERFLOW) | self._underflowed(point)] = 1
        # On a curved cone a large x absorbs s in x − s, so each is measured again at the size of 1.
        of_x, of_s = (region.curved * region.block_maxima(np.abs(vector)) for vector in (x, s))
        x_size, s_size = np.maximum(of_x, 1), np.maximum(of_s, 1)
        balanced = region.curved * np.abs(region.natural_residual(x / x_size, s / s_size))

        def beyond(in_x: Vector | float, in_s: Vector | float) -> Vector:
            """The errors that remain if rounding accounts for this much in x and in s."""
            left = np.maximum(natural - in_x - in_s, balanced - in_s / s_size)
            return np.nan_to_num(np.maximum(left, unexcusable), nan=np.inf, posinf=np.inf)

        errors = beyond(0, 0)
        in_x, in_s = _ROUNDING * of_x, _ROUNDING * (terms / sizes + of_s)
        # Rounding is looked into only where it could decide the verdict.
        if not max_abs(beyond(in_x, in_s)) <= self._tol < max_abs(errors):
            return errors, errors
        return errors, beyond(in_x, np.minimum(in_s, _MOST_EXCUSED * self._data(point) / sizes))

    def _sizes(self, point: Evaluation) -> Vector:
        """1, or less for a row that hardly moves: fading away as x grows is not being zero."""
        if point.jacobian is None:
            return np.ones(point.x.size)
        reach = _SIZE_MARGIN * point.terms(np.maximum(np.abs(point.x), 1)) + np.abs(point.s)
        reach = self._region.block_maxima(reach)
        return np.where(reach > 0, np.minimum(reach, 1), 1)

    def _underflowed(self, point: Evaluation) -> Mask:
        """The rows that are zero only by underflow, as exp(−x) is for a large x.

        Such a row is flat here, and was next to nothing just before it vanished.
        """
        start, rows = self._start, (point.s == 0) & (self._start.s != 0)
        if rows.any():
            rows &= point.terms(np.ones(rows.size)) == 0
        if not rows.any():
            return rows
        last, vanished = start, point.x
        for _ in range(_BISECTIONS):
            if (middle := point.problem.evaluate((last.x + vanished) / 2)) is None:
                break
            last, vanished = (middle, vanished) if middle.s[rows].any() else (last, middle.x)
        return rows & (last.s != 0) & (np.abs(last.s) < _UNDERFLOW)

    def _effect_of_gaps(
        self, point: Evaluation, natural: Vector, s: Vector, terms: Vector
    ) -> Vector:
        """A variable counts as on its bound only if no row would notice it being moved there."""
        gaps = natural * ((natural < np.abs(s)) & ~self._region.curved)
        if not gaps.any():
            return gaps
        return point.terms(gaps) / np.maximum(terms + np.abs(point.s), 1)

    def _data(self, point: Evaluation) -> Vector:
        """Each row's constant, or its largest term as far as other rows' data account for x."""
        if self._constants is None:
            problem = self._start.problem
            anchor = problem.evaluate(self._region.project(np.zeros(point.x.size)))
            self._constants = np.abs((anchor or self._start).s)
        data, jacobian = self._constants.copy(), point.jacobian
        if isinstance(jacobian, Csr):
            present = jacobian.data != 0
            rows, columns = jacobian.entry_rows()[present], jacobian.indices[present]
            slopes = np.abs(jacobian.data[present])
            for _ in range(_BORROWING_SWEEPS):
                accounted = np.zeros(data.size)
                np.maximum.at(accounted, columns, data[rows] / slopes)
                np.maximum.at(data, rows, slopes * np.minimum(accounted, np.abs(point.x))[columns])
        return self._region.block_maxima(data)
