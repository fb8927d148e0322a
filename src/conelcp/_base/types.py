"""Names for the array types that the layers pass to each other."""

from collections.abc import Callable
from os import PathLike
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Vector: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = NDArray[np.bool_]
LinearMap: TypeAlias = Callable[[Vector], Vector]
# Anything NumPy can read as a two-dimensional array, or any SciPy sparse matrix.
MatrixLike: TypeAlias = Any
FilePath: TypeAlias = str | PathLike[str]
