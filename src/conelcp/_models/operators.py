"""The operators of `.nl` expressions by their codes, each with its value and its derivatives."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from conelcp._base.types import Vector

# The `arity` of an operator whose operands are counted in the file.
COUNTED = 0


class Operator(NamedTuple):
    """An operator that acts on whole arrays of operands.

    Attributes:
        value: takes the operands to the value. A counted operator is given two at a time.
        partials: takes the value and the operands to the derivative by each operand.
    """

    name: str
    arity: int
    value: Callable[..., Any]
    partials: Callable[..., tuple[Any, ...]]


def _unary(name: str, value: Callable[..., Any], slope: Callable[..., Any]) -> Operator:
    return Operator(name, 1, value, lambda y, a: (slope(y, a),))


def _logical(name: str, arity: int, test: Callable[..., Any]) -> Operator:
    """A test is 1 or 0, and is undefined if an operand is."""

    def value(*operands: Vector) -> Vector:
        return np.where(np.isnan(operands).any(axis=0), np.nan, test(*operands))

    return Operator(name, arity, value, lambda _, *operands: (0,) * len(operands))


def _choice(condition: Vector, then: Vector, otherwise: Vector) -> Vector:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, then, otherwise))


def _both(a: Vector, b: Vector) -> Vector:
    """As in AMPL, the second operand need not be defined if the first decides."""
    return _choice(a, np.abs(np.sign(b)), np.zeros(a.size))


def _either(a: Vector, b: Vector) -> Vector:
    return _choice(a, np.ones(a.size), np.abs(np.sign(b)))


def _power_partials(y: Vector, a: Vector, b: Vector) -> tuple[Vector, Vector]:
    return np.where(b == 0, 0, b * a ** (b - 1)), np.where(y == 0, 0, y * np.log(a))


def _signed_power_partials(y: Vector, a: Vector, b: Vector) -> tuple[Vector, Vector]:
    by_size, by_exponent = _power_partials(np.abs(y), np.abs(a), b)
    return by_size, np.sign(a) * by_exponent


_POWER = Operator("^", 2, np.power, _power_partials)

OPERATORS = {
    0: Operator("+", 2, np.add, lambda y, a, b: (1, 1)),
    1: Operator("-", 2, np.subtract, lambda y, a, b: (1, -1)),
    2: Operator("*", 2, np.multiply, lambda y, a, b: (b, a)),
    3: Operator("/", 2, np.divide, lambda y, a, b: (1 / b, -y / b)),
    5: _POWER,
    6: Operator(
        "less", 2, lambda a, b: np.maximum(a - b, 0), lambda y, a, b: (a > b, -1.0 * (a > b))
    ),
    11: Operator("min", COUNTED, np.minimum, lambda y, a, b: (a <= b, a > b)),
    12: Operator("max", COUNTED, np.maximum, lambda y, a, b: (a >= b, a < b)),
    15: _unary("abs", np.abs, lambda y, a: np.where(a < 0, -1, 1)),
    16: _unary("negative", np.negative, lambda y, a: -1),
    20: Operator("or", 2, _either, lambda y, a, b: (0, 0)),
    21: Operator("and", 2, _both, lambda y, a, b: (0, 0)),
    22: _logical("<", 2, np.less),
    23: _logical("<=", 2, np.less_equal),
    24: _logical("==", 2, np.equal),
    28: _logical(">=", 2, np.greater_equal),
    29: _logical(">", 2, np.greater),
    30: _logical("!=", 2, np.not_equal),
    34: _logical("not", 1, np.logical_not),
    35: Operator("if", 3, _choice, lambda y, test, a, b: (0, test != 0, test == 0)),
    37: _unary("tanh", np.tanh, lambda y, a: np.cosh(a) ** -2),
    38: _unary("tan", np.tan, lambda y, a: 1 + y * y),
    39: _unary("sqrt", np.sqrt, lambda y, a: 0.5 / y),
    40: _unary("sinh", np.sinh, lambda y, a: np.cosh(a)),
    41: _unary("sin", np.sin, lambda y, a: np.cos(a)),
    42: _unary("log10", np.log10, lambda y, a: 1 / (a * np.log(10))),
    43: _unary("log", np.log, lambda y, a: 1 / a),
    44: _unary("exp", np.exp, lambda y, a: y),
    45: _unary("cosh", np.cosh, lambda y, a: np.sinh(a)),
    46: _unary("cos", np.cos, lambda y, a: -np.sin(a)),
    47: _unary("atanh", np.arctanh, lambda y, a: 1 / (1 - a * a)),
    48: Operator(
        "atan2", 2, np.arctan2, lambda y, a, b: (b / (a * a + b * b), -a / (a * a + b * b))
    ),
    49: _unary("atan", np.arctan, lambda y, a: 1 / (1 + a * a)),
    50: _unary("asinh", np.arcsinh, lambda y, a: 1 / np.hypot(a, 1)),
    51: _unary("asin", np.arcsin, lambda y, a: 1 / np.sqrt(1 - a * a)),
    52: _unary("acosh", np.arccosh, lambda y, a: 1 / np.sqrt(a * a - 1)),
    53: _unary("acos", np.arccos, lambda y, a: -1 / np.sqrt(1 - a * a)),
    54: Operator("sum", COUNTED, np.add, lambda y, a, b: (1, 1)),
    70: Operator("forall", COUNTED, _both, lambda y, a, b: (0, 0)),
    71: Operator("exists", COUNTED, _either, lambda y, a, b: (0, 0)),
    72: Operator("implies", 3, _choice, lambda y, test, a, b: (0, 0, 0)),
    73: _logical("iff", 2, lambda a, b: (a != 0) == (b != 0)),
    76: _POWER,
    77: _unary("square", np.square, lambda y, a: 2 * a),
    78: _POWER,
    79: _unary("logistic", expit, lambda y, a: y * expit(-a)),
    80: Operator("signpow", 2, lambda a, b: np.sign(a) * np.abs(a) ** b, _signed_power_partials),
}
# Where several codes share a name, the first stands for it.
CODES = {operator.name: code for code, operator in reversed(OPERATORS.items())}

# Operators that jump or count, and so have no place in Newton's method; and piecewise-linear terms.
UNSUPPORTED = {
    4: "mod",
    13: "floor",
    14: "ceil",
    55: "div",
    56: "precision",
    57: "round",
    58: "trunc",
    59: "count",
    60: "numberof",
    61: "numberof",
    62: "atleast",
    63: "atmost",
    64: "piecewise-linear term",
    65: "symbolic if",
    66: "exactly",
    74: "alldiff",
}
