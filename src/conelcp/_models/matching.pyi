from conelcp._base.types import Indices
from conelcp._linalg.csr import Csr

def matched_rows(scores: Csr) -> Indices: ...
