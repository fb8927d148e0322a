from conelcp._base.types import Vector
from conelcp._problems.conditions import Conditions
from conelcp._problems.program import ProgramPoint
from conelcp._verifiers.base import Answer, Certificate
from conelcp._verifiers.linear import LinearVerifier

class ProgramVerifier:
    conditions: Conditions
    linear: LinearVerifier
    def __init__(self, conditions: Conditions) -> None: ...
    def verify(self, point: ProgramPoint, tol: float) -> Answer: ...
    def certify(self, ray: Vector, tol: float) -> Certificate | None: ...
