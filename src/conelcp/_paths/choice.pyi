from enum import IntEnum

from conelcp._problems.friction import ContactProblem

SMALL: int
SMALL_OPERATOR: int

class First(IntEnum):
    GENERAL = 0
    PIVOTING = 1
    INTERIOR_POINT = 2
    PRODUCTS = 3
    ACTIVE_SET = 4
    GAUSS_SEIDEL = 5

def for_array(M: object) -> First: ...
def for_operator(order: int) -> First: ...
def for_friction(problem: ContactProblem) -> First: ...
def withhold(*methods: First) -> None: ...
def was_chosen(method: First) -> bool: ...
