"""Real data hold residues, such as 1e-17, where 0 was meant."""

import numpy as np

from conelcp._base.types import Mask, Vector
from conelcp._linalg.components import Components
from conelcp._linalg.csr import Csr

# "The last digits": a sum may err by this share of its terms, which is 45 units in the last place.
ROUNDING = 1e-14
# No larger number than this is taken for a residue, whatever the other constants are.
LARGEST_RESIDUE = 1e-12


def residue_levels(matrix: Csr, heads: Mask, constants: Vector) -> Vector:
    """For each row, the size up to which its constant or its violation is a mere residue.

    That is rounding beside the largest constant which shared variables connect the row to.
    """
    connected = Components(matrix, heads, with_own_variable=False).maxima(constants)
    return np.minimum(ROUNDING * connected, LARGEST_RESIDUE)
