from enum import IntEnum

class SearchDirection(IntEnum):
    NT = 0
    XS = 1
    SX = -1

class Algebra: ...
