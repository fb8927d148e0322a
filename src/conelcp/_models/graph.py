"""Evaluates and differentiates expressions, with one array operation for many nodes at once.

Nodes of the same height and operator form a layer. Values pass up through the layers, and
derivatives pass back down. Each expression is a tree, so one pass gives all their gradients, and
the chain rule through shared definitions is a product of sparse matrices.
"""

import graphlib
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse

from conelcp._base.errors import BYTES_PER_BUILT_ENTRY, InputError, require_memory
from conelcp._base.types import Indices, Vector
from conelcp._models.model import CONSTANT, DEFINED, VARIABLE, Expression
from conelcp._models.operators import CODES, COUNTED, OPERATORS

# Each level of nesting costs an array operation in every evaluation.
MAX_NESTING = 10_000

_SUM, _PRODUCT, _QUOTIENT = CODES["sum"], CODES["*"], CODES["/"]
_LINEAR = {_SUM, DEFINED, CODES["+"], CODES["-"], CODES["negative"]}
# The degree that stands for anything not affine.
_NONLINEAR = 2


class _Layer(NamedTuple):
    """`operands` lists each node's operands in turn, and `counts` says how many each has."""

    code: int
    nodes: Indices
    operands: Indices
    counts: Indices


class _Builder:
    """Numbers the nodes, and sorts them into layers."""

    def __init__(self) -> None:
        self.values: list[float] = []
        self.heights: list[int] = []
        self.degrees: list[int] = []
        self.layers: dict[tuple[int, int], list[tuple[int, list[int]]]] = defaultdict(list)
        # For each kind of leaf: its node, its tree and the index that it refers to.
        self.leaves: dict[int, list[tuple[int, int, int]]] = {VARIABLE: [], DEFINED: []}
        # For each definition: its place among the definitions, and its root.
        self.defined: dict[int, tuple[int, int]] = {}

    def add_tree(self, expression: Expression, tree: int) -> int:
        stack: list[int] = []
        for code, payload in reversed(expression):
            if code == CONSTANT:
                node = self._add(payload, 0, 0)
            elif code == VARIABLE:
                node = self._add(0, 0, 1)
                self.leaves[VARIABLE].append((node, tree, payload))
            elif code == DEFINED:
                place, root = self.defined[payload]
                node = self._apply(DEFINED, [root])
                self.leaves[DEFINED].append((node, tree, place))
            else:
                node = self._operate(code, [stack.pop() for _ in range(payload)])
            stack.append(node)
        return stack[0]

    def _operate(self, code: int, operands: list[int]) -> int:
        if code == _SUM or OPERATORS[code].arity != COUNTED:
            return self._apply(code, operands)
        while len(operands) > 1:  # pairing neighbours keeps a long list shallow
            pairs = (operands[i : i + 2] for i in range(0, len(operands), 2))
            operands = [self._apply(code, pair) if pair[1:] else pair[0] for pair in pairs]
        return operands[0]

    def _apply(self, code: int, operands: list[int]) -> int:
        height = 1 + max(self.heights[operand] for operand in operands)
        if height > MAX_NESTING:
            raise InputError(f"an expression is nested more than {MAX_NESTING:,} deep")
        degrees = [self.degrees[operand] for operand in operands]
        if code in _LINEAR or (code == _QUOTIENT and degrees[1] == 0):
            degree = max(degrees)
        else:
            degree = sum(degrees) if code == _PRODUCT else _NONLINEAR * any(degrees)
        node = self._add(0, height, min(degree, _NONLINEAR))
        self.layers[height, code].append((node, operands))
        return node

    def _add(self, value: float, height: int, degree: int) -> int:
        self.values.append(value)
        self.heights.append(height)
        self.degrees.append(degree)
        return len(self.values) - 1


def in_order_of_use(
    expressions: Sequence[Expression], definitions: dict[int, Expression]
) -> list[int]:
    """The definitions, each after those that it refers to."""

    def uses(expression: Expression) -> set[int]:
        used = {payload for code, payload in expression if code == DEFINED}
        if missing := used.difference(definitions):
            raise InputError(f"variable {min(missing)} is used but never defined")
        return used

    for expression in expressions:
        uses(expression)
    sorter = graphlib.TopologicalSorter({key: uses(tree) for key, tree in definitions.items()})
    try:
        return list(sorter.static_order())
    except graphlib.CycleError as error:
        raise InputError(f"variable {error.args[1][0]} is defined in terms of itself") from None


class ExpressionGraph:
    """Expressions in `n` variables. It keeps no state between calls, so threads may share it.

    Attributes:
        degrees: for each expression, 0 if it is constant, 1 if it is affine, and otherwise 2.
        variables: the variables that occur in any expression or definition.
    """

    def __init__(
        self, expressions: Sequence[Expression], definitions: dict[int, Expression], n: int
    ) -> None:
        builder, self._count = _Builder(), len(expressions)
        for place, key in enumerate(in_order_of_use(expressions, definitions)):
            builder.defined[key] = place, builder.add_tree(definitions[key], self._count + place)
        roots = [builder.add_tree(expression, row) for row, expression in enumerate(expressions)]
        self._roots = np.array(roots + [root for _, root in builder.defined.values()], np.intp)
        self._constants = np.array(builder.values, float)
        self._leaves = {
            code: np.array(leaves, np.intp).reshape(-1, 3).T
            for code, leaves in builder.leaves.items()
        }
        self._widths = {VARIABLE: n, DEFINED: len(definitions)}
        self._layers = [
            _Layer(
                code,
                np.array([node for node, _ in members]),
                np.array([operand for _, operands in members for operand in operands]),
                np.array([len(operands) for _, operands in members]),
            )
            for (_, code), members in sorted(builder.layers.items())
        ]
        self.degrees = np.array(builder.degrees, int)[self._roots[: self._count]]
        self.variables = np.unique(self._leaves[VARIABLE][2])

    def values(self, x: Vector) -> Vector:
        return self._node_values(x)[self._roots[: self._count]]

    def jacobian(self, x: Vector) -> scipy.sparse.csr_array:
        return self._chained(self._adjoints(self._node_values(x)))

    def pattern(self) -> scipy.sparse.csr_array:
        """A positive entry for each variable that occurs in each expression."""
        return self._chained(np.ones(self._constants.size))

    def _chained(self, adjoints: Vector) -> scipy.sparse.csr_array:
        count = self._count
        by_variable = self._gradients(adjoints, VARIABLE)
        if not self._widths[DEFINED]:
            return by_variable
        by_defined = self._gradients(adjoints, DEFINED)
        direct, nested = by_variable[count:], by_defined[count:]
        jacobian, reached = by_variable[:count], by_defined[:count]
        for _ in range(MAX_NESTING):
            if not reached.nnz:
                break
            jacobian, reached = jacobian + _product(reached, direct), _product(reached, nested)
        return jacobian

    def _node_values(self, x: Vector) -> Vector:
        values = self._constants.copy()
        leaves, _, variables = self._leaves[VARIABLE]
        values[leaves] = x[variables]
        for code, nodes, operands, counts in self._layers:
            given = values[operands]
            if code == DEFINED:
                values[nodes] = given
            elif code == _SUM:
                values[nodes] = np.add.reduceat(given, counts.cumsum() - counts)
            else:
                values[nodes] = OPERATORS[code].value(*given.reshape(nodes.size, -1).T)
        return values

    def _adjoints(self, values: Vector) -> Vector:
        """The derivative of each tree's root by each of its nodes."""
        adjoints = np.zeros(values.size)
        adjoints[self._roots] = 1
        for code, nodes, operands, counts in reversed(self._layers):
            above = adjoints[nodes]
            if code == _SUM:
                adjoints[operands] = above.repeat(counts)
            elif code != DEFINED:
                columns = operands.reshape(nodes.size, -1).T
                partials = OPERATORS[code].partials(values[nodes], *values[columns])
                for column, partial in zip(columns, partials, strict=True):
                    # A branch that is not taken may be undefined, and must contribute nothing.
                    adjoints[column] = np.where(above == 0, 0, above * partial)
        return adjoints

    def _gradients(self, adjoints: Vector, kind: int) -> scipy.sparse.csr_array:
        leaves, trees, indices = self._leaves[kind]
        shape = self._roots.size, self._widths[kind]
        gradients = scipy.sparse.csr_array((adjoints[leaves], (trees, indices)), shape)
        gradients.eliminate_zeros()
        return gradients


def _product(left: scipy.sparse.csr_array, right: scipy.sparse.csr_array) -> scipy.sparse.csr_array:
    products = np.diff(right.indptr)[left.indices].sum(dtype=float)
    entries = min(products, left.shape[0] * right.shape[1])
    require_memory(BYTES_PER_BUILT_ENTRY * entries, "the Jacobian")
    return left @ right
