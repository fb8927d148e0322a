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

    def __init__(self, start: Evaluation) -> None:
        self._start, self._region = start, start.problem.region
        self._constants: Vector | None = None

    def verify(self, point: Evaluation) -> Answer:
        """The residual allows for rounding, and the error does not."""
        errors, residuals = self.measure(point)
        return Answer(max_abs(residuals), max_abs(errors), {"x": point.x, "s": point.s})

    def measure(self, point: Evaluation) -> tuple[Vector, Vector]:
        """Each row's error, and what remains of it beyond rounding."""
        region, x, s = self._region, point.x, point.s
        sizes, terms = self._sizes(point), region.block_maxima(point.terms(x))
        natural = np.abs(region.natural_residual(x, s / sizes))
        unexcusable = self._effect_of_gaps(point, natural, s / sizes, terms)
        # Projecting on a curved cone rounds by the size of the whole block.
        of_x, of_s = (region.curved * region.block_maxima(np.abs(v)) for v in (x, s))
        rounding = _ROUNDING * (terms + of_s)
        excused = np.zeros(x.size)
        if (natural <= rounding / sizes + _ROUNDING * of_x)[natural > _MOST_EXCUSED].all():
            excused = np.minimum(rounding, _MOST_EXCUSED * self._data(point)) / sizes
        if region.cones is not None:
            # A large x absorbs s in x − s, so each block is measured again at the size of 1.
            x_size, s_size = np.maximum(of_x, 1), np.maximum(of_s / sizes, 1)
            balanced = np.abs(region.natural_residual(x / x_size, s / sizes / s_size))
            unexcusable = np.maximum(unexcusable, region.curved * balanced - excused / s_size)
        if max_abs(natural) < 1:
            unexcusable[(sizes < _UNDERFLOW) | self._underflowed(point)] = 1
        beyond = natural - excused - _ROUNDING * of_x
        errors, residuals = (np.maximum(part, unexcusable) for part in (natural, beyond))
        return np.nan_to_num(errors, nan=np.inf), np.nan_to_num(residuals, nan=np.inf)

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
