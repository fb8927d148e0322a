"""Works out the constant parts of expressions, so that a variable times zero is not in them."""

from collections.abc import Sequence

import numpy as np

from conelcp._models.graph import in_order_of_use
from conelcp._models.model import CONSTANT, DEFINED, Expression
from conelcp._models.operators import CODES, COUNTED, OPERATORS

_SUM, _PRODUCT, _QUOTIENT, _POWER, _IF = (CODES[name] for name in ("sum", "*", "/", "^", "if"))


def folded(
    expressions: Sequence[Expression], definitions: dict[int, Expression]
) -> tuple[list[Expression], dict[int, Expression]]:
    """The same expressions and definitions, simplified as Pyomo's own writer does."""
    simpler: dict[int, Expression] = {}
    for key in in_order_of_use(expressions, definitions):
        simpler[key] = _folded(definitions[key], simpler)
    return [_folded(expression, simpler) for expression in expressions], simpler


def _folded(expression: Expression, definitions: dict[int, Expression]) -> Expression:
    """Nodes are written last first. A finished operand has its place there, and any value."""
    written: Expression = []
    finished: list[tuple[int, float | None]] = []
    for node in reversed(expression):
        (code, payload), place = node, len(written)
        if code == DEFINED and definitions[payload][0][0] == CONSTANT:
            node = definitions[payload][0]
        elif code >= 0:
            places, values = zip(*(finished.pop() for _ in range(payload)), strict=True)
            place = places[-1]
            if code == _IF and values[0] is not None and not np.isnan(values[0]):
                branch = 1 if values[0] else 2
                written[place:] = written[places[branch] : places[branch - 1]]
                finished.append((place, values[branch]))
                continue
            if (value := _value(code, values)) is not None:
                del written[place:]
                node = CONSTANT, value
        written.append(node)
        finished.append((place, node[1] if node[0] == CONSTANT else None))
    return written[::-1]


def _value(code: int, operands: tuple[float | None, ...]) -> float | None:
    """None if it depends on an operand that is not constant."""
    known = [operand for operand in operands if operand is not None]
    if len(known) < len(operands):
        if (code == _PRODUCT and 0 in known) or (code == _QUOTIENT and operands[0] == 0):
            return 0.0
        return 1.0 if code == _POWER and operands[1] == 0 else None
    if code == _SUM:
        return sum(known)
    operator, (first, *others) = OPERATORS[code], np.array(known, float)[:, None]
    if operator.arity != COUNTED:
        return float(operator.value(first, *others)[0])
    for other in others:
        first = operator.value(first, other)
    return float(first[0])
