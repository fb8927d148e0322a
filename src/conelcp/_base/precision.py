"""What double precision can and cannot resolve."""

import sys

import numpy as np

EPSILON = sys.float_info.epsilon
# A sum may err by this share of its terms, which is 45 units in the last place.
ROUNDING = 1e-14
# What a factorisation, or a chain of such sums, may leave.
SOLVE_ROUNDING = 10 * ROUNDING
# Short of `tol`, an answer with this residual is `inaccurate`; a worse one has `stalled`.
NEARLY_SOLVED = 1e-4

# Decorates each way into NumPy code. Overflow on the way is for the verifier to judge.
quietly = np.errstate(all="ignore")
