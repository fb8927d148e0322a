from conelcp._base.types import Indices

class Analysis:
    n: int
    flops: float
    nonzeros: float
    def __init__(self, starts: Indices, neighbours: Indices, order: Indices) -> None: ...
