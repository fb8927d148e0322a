"""What double precision can and cannot resolve."""

import sys

EPSILON = sys.float_info.epsilon
# A sum may err by this share of its terms, which is 45 units in the last place.
ROUNDING = 1e-14
