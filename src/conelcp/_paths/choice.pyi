from enum import IntEnum

SMALL: int
SMALL_OPERATOR: int

class First(IntEnum):
    GENERAL = 0
    PIVOTING = 1
    INTERIOR_POINT = 2
    PRODUCTS = 3
    ACTIVE_SET = 4
    CONTACTS = 5

def for_array(M: object) -> First: ...
def for_operator(order: int) -> First: ...
def withhold(*methods: First) -> None: ...
def was_chosen(method: First) -> bool: ...
