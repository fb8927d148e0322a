from conelcp._cones.base import Layout
from conelcp._linalg.csr import Csr
from conelcp._methods.equations import Equations
from conelcp._methods.method import Method

def bordered(matrix: Csr, layout: Layout) -> tuple[Csr, Layout]: ...

class Embedding(Equations): ...

class Homogeneous(Method):
    def __init__(self, embedding: Embedding) -> None: ...
