from conelcp._base.types import Indices
from conelcp._cones.base import Layout
from conelcp._linalg.csr import Csr

def find_partners(matrix: Csr, layout: Layout) -> Indices | None: ...
