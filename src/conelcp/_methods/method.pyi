from collections.abc import Iterator
from typing import Self

from conelcp._methods.step import Step

class Method:
    def __iter__(self) -> Self: ...
    def __next__(self) -> Step: ...

class Interpreted(Method):
    def __init__(self, steps: Iterator[Step]) -> None: ...
