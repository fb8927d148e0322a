"""An algebraic model as a modelling language states it, before it is made square."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import scipy.sparse

from conelcp._base.types import Indices, Vector

# An expression lists its nodes in prefix order. A node is an operator's code with its number of
# operands, or one of the three codes below with a value or an index.
Node = tuple[int, Any]
Expression = list[Node]
CONSTANT = -1
VARIABLE = -2
DEFINED = -3

# The partner of a row that is a constraint.
UNPAIRED = -1


@dataclass(frozen=True, eq=False, kw_only=True)
class Model:
    """Rows of the form expression + linear part + constant, each a constraint or complementary.

    Attributes:
        expressions, linear, constants: the three parts of the rows.
        definitions: the shared expressions that `DEFINED` nodes refer to.
        partners: for each row, the variable that it is complementary to, or `UNPAIRED`.
        pair_lower, pair_upper: for each row, the bounds on its partner that it may push against.
        row_lower, row_upper: the limits on each row without a partner. An equation's are both 0.
        lower, upper: all the bounds on each variable.
        start: each variable's first value.
        variable_names, row_names: what messages call them.
    """

    expressions: Sequence[Expression]
    linear: scipy.sparse.csr_array
    constants: Vector
    definitions: dict[int, Expression]
    partners: Indices
    pair_lower: Vector
    pair_upper: Vector
    row_lower: Vector
    row_upper: Vector
    lower: Vector
    upper: Vector
    start: Vector
    variable_names: Sequence[str]
    row_names: Sequence[str]
