"""Translates Pyomo's expressions, without changing them."""

from typing import Any

import pyomo.core.expr as expr
from pyomo.common.numeric_types import native_types, value

from conelcp._base.errors import InputError
from conelcp._models.model import CONSTANT, DEFINED, VARIABLE, Expression, Node
from conelcp._models.operators import CODES

_OPERATORS = (
    (expr.SumExpression, "sum"),
    (expr.ProductExpression, "*"),
    (expr.DivisionExpression, "/"),
    (expr.PowExpression, "^"),
    (expr.NegationExpression, "negative"),
    (expr.Expr_ifExpression, "if"),
    (expr.EqualityExpression, "=="),
    (expr.NotEqualExpression, "!="),
    (expr.numeric_expr.MinExpression, "min"),
    (expr.numeric_expr.MaxExpression, "max"),
)


def is_constant(term: Any) -> bool:
    """Whether a term is a number or is made of parameters alone."""
    return type(term) in native_types or not term.is_potentially_variable()


def number(term: Any) -> float:
    """The present value of a parameter, of a fixed variable or of an expression in them."""
    try:
        return float(value(term))
    except (ValueError, TypeError, ArithmeticError) as error:
        raise InputError(f"{term} has no real value: {error}") from None


class Translator:
    """Numbers the variables and the named expressions as it meets them.

    Attributes:
        variables: the variables that are not fixed, each at its index.
        definitions: the named expressions, each translated once however often it is used.
    """

    def __init__(self) -> None:
        self.variables: list[Any] = []
        self.definitions: dict[int, Expression] = {}
        self._indices: dict[int, int] = {}
        self._named: list[Any] = []

    def index(self, variable: Any) -> int:
        if id(variable) not in self._indices:
            self._indices[id(variable)] = len(self.variables)
            self.variables.append(variable)
        return self._indices[id(variable)]

    def translate(self, term: Any) -> Expression:
        nodes = self._tree(term)
        while len(self.definitions) < len(self._named):
            key = len(self.definitions)
            self.definitions[key] = self._tree(self._named[key].expr)
        return nodes

    def _tree(self, root: Any) -> Expression:
        nodes, waiting = [], [root]
        while waiting:
            term = waiting.pop()
            node, operands = (term, ()) if type(term) is tuple else self._node(term)
            nodes.append(node)
            waiting += reversed(operands)
        return nodes

    def _node(self, term: Any) -> tuple[Node, Any]:
        """A term's own node, and its operands, which are terms or finished nodes."""
        if is_constant(term) or (term.is_variable_type() and term.fixed):
            return (CONSTANT, number(term)), ()
        if term.is_variable_type():
            return (VARIABLE, self.index(term)), ()
        if term.is_named_expression_type():
            if id(term) not in self._indices:
                self._indices[id(term)] = len(self._named)
                self._named.append(term)
            return (DEFINED, self._indices[id(term)]), ()
        if isinstance(term, expr.RangedExpression):
            (low, body, high), (first, second) = term.args, map(_less, term.strict)
            return (CODES["and"], 2), (first, low, body, second, body, high)
        if isinstance(term, expr.InequalityExpression):
            return _less(term.strict), term.args
        name = next((name for kind, name in _OPERATORS if isinstance(term, kind)), None)
        if isinstance(term, expr.UnaryFunctionExpression):
            name = term.getname()
        if name in CODES:
            return ((CODES[name], term.nargs()), term.args) if term.nargs() else ((CONSTANT, 0), ())
        if term.is_fixed():
            return (CONSTANT, number(term)), ()
        raise InputError(f"the function {term.getname()} is not supported")


def _less(strict: bool) -> Node:
    return CODES["<" if strict else "<="], 2
