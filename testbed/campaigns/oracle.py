"""Decides small problems in exact rational arithmetic. It shares nothing with the solver."""

import itertools
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from testbed.problems.generators import Array

Row = list[Fraction]


def _pivot(table: list[Row], basis: list[int], row: int, column: int) -> None:
    lead = table[row][column]
    table[row] = top = [entry / lead for entry in table[row]]
    for i, other in enumerate(table):
        if i != row and (factor := other[column]):
            table[i] = [a - factor * b if b else a for a, b in zip(other, top, strict=True)]
    basis[row] = column


def _simplex(table: list[Row], basis: list[int], cost: int, columns: int) -> bool:
    """Minimise the cost in row `cost` by Bland's rule, which cannot cycle. False if unbounded."""
    while (column := next((j for j in range(columns) if table[cost][j] < 0), None)) is not None:
        rows = [i for i in range(len(basis)) if table[i][column] > 0]
        if not rows:
            return False
        row = min(rows, key=lambda i: (table[i][-1] / table[i][column], basis[i]))
        _pivot(table, basis, row, column)
    return True


def minimum(c: Array, A: Array, b: Array, equal: Sequence[bool], free: Sequence[bool]) -> float:
    """The least cᵀx with Ax ≤ b, equality on the rows `equal`, and x ≥ 0 unless `free`.

    It is +∞ if there is no such x, and −∞ if there is no least value.
    """
    m, negated = len(b), np.flatnonzero(free)
    body = np.column_stack([A, -A[:, negated], np.eye(m)[:, ~np.asarray(equal, bool)], b])
    body[b < 0] *= -1
    columns = body.shape[1] - 1
    costs = np.concatenate([c, -c[negated], np.zeros(columns + 1 - c.size - negated.size)])
    table = [[Fraction(entry) for entry in row] for row in (*body.tolist(), costs.tolist())]
    table.append([-sum(row[j] for row in table[:m]) for j in range(columns + 1)])
    basis = list(range(columns, columns + m))  # artificial variables, whose columns are not kept
    _simplex(table, basis, m + 1, columns)
    if table[m + 1][-1]:
        return np.inf
    for i in range(m):
        if basis[i] >= columns and any(table[i][:columns]):
            _pivot(table, basis, i, next(j for j in range(columns) if table[i][j]))
    return float(-table[m][-1]) if _simplex(table, basis, m, columns) else -np.inf


def program_status(
    P: Array, c: Array, A: Array, b: Array, equal: Sequence[bool], free: Sequence[bool]
) -> str:
    """Of a convex quadratic program, which is unbounded only along a ray with Pd = 0."""
    if minimum(0 * c, A, b, equal, free) == np.inf:
        return "infeasible"
    rows = np.vstack([A, P])
    descent = minimum(c, rows, np.zeros(len(rows)), [*equal, *[True] * c.size], free)
    return "unbounded" if descent < 0 else "solved"


def lcp_status(M: Array, q: Array, free: Sequence[bool]) -> str:
    """ "solved", "infeasible", or "unsolvable" if it is feasible but has no solution."""
    if minimum(0 * q, -M, q, free, free) == np.inf:
        return "infeasible"
    for choice in itertools.product(*([True] if f else [False, True] for f in free)):
        basic = np.array(choice)
        if minimum(0 * q[basic], -M[:, basic], q, basic, np.array(free)[basic]) == 0:
            return "solved"
    return "unsolvable"
