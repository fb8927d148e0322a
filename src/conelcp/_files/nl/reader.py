"""Reads the segments of a `.nl` file, as D. M. Gay's "Writing .nl Files" defines them."""

import math
import warnings
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import scipy.sparse

from conelcp._api.diagnosis import listed
from conelcp._base.errors import InputError
from conelcp._files.nl.header import Header
from conelcp._files.nl.tokens import Tokens
from conelcp._models.graph import ExpressionGraph
from conelcp._models.model import CONSTANT, DEFINED, UNPAIRED, VARIABLE, Expression, Model, Node
from conelcp._models.operators import CODES, OPERATORS, UNSUPPORTED
from conelcp._problems.program import INFINITE

_SUM = CODES["sum"]
# The bit of a suffix's kind that says its values are real numbers.
_REAL_SUFFIX = 4
# How a complementary row declares that its partner has one bound.
_ONLY_LOWER, _ONLY_UPPER = 1, 2
# Suffixes and defined variables are counted by integers of four bytes.
_MAX_INDEX = 2**31


def read_model(
    header: Header, tokens: Tokens, variable_names: Sequence[str], row_names: Sequence[str]
) -> Model:
    reader = _Reader(header, tokens)
    try:
        reader.read_segments()
    except InputError as error:
        raise type(error)(f"{tokens.place}: {error}") from None
    model = reader.model(variable_names, row_names)
    reader.warn_of_undeclared_bounds(variable_names, row_names)
    return model


def _has_undeclared(declared: int, lower: float, upper: float) -> bool:
    other = {_ONLY_LOWER: upper, _ONLY_UPPER: lower}.get(declared, math.inf)
    return lower < upper and math.isfinite(other)


class _Reader:
    def __init__(self, header: Header, tokens: Tokens) -> None:
        self._header, self._tokens = header, tokens
        self._n, self._m = header.variables, header.rows
        self._seen: set[tuple[str, int]] = set()
        self._expressions: list[Expression] = [[(CONSTANT, 0.0)]] * self._m
        self._definitions: dict[int, Expression] = {}
        self._objectives: list[Expression] = []
        self._entries: list[tuple[int, int, float]] = []
        self._start = np.zeros(self._n)
        self._bounds, self._ranges = np.zeros((self._n, 2)), np.zeros((self._m, 2))
        self._partners = np.full(self._m, UNPAIRED)
        self._declared = [0] * self._m  # which of its partner's bounds each row says are finite

    def read_segments(self) -> None:
        segments: dict[str, Callable[[], None]] = {
            "C": self._row_expression,
            "J": self._row_terms,
            "V": self._definition,
            "O": self._objective_expression,
            "G": self._objective_terms,
            "r": self._row_ranges,
            "b": self._variable_bounds,
            "x": self._primal_start,
            "d": self._dual_start,
            "k": self._column_counts,
            "K": self._column_counts,
            "S": self._suffix,
        }
        while key := self._tokens.key():
            if key not in segments:
                raise InputError(f"no segment that is supported begins with {key!r}")
            segments[key]()
        for key, count in (("b", self._n), ("r", self._m)):
            if count and (key, 0) not in self._seen:
                raise InputError(f"the file is truncated: it has no {key} segment")
        if sum(key == "C" for key, _ in self._seen) < self._header.nonlinear_rows:
            raise InputError("the file is truncated: a nonlinear row has no C segment")
        if len(self._entries) < self._header.entries:
            raise InputError(
                f"the file is truncated: its J segments have {len(self._entries)} of the "
                f"{self._header.entries} entries that the header declares"
            )

    def _once(self, key: str, index: int = 0) -> int:
        if (key, index) in self._seen:
            raise InputError(f"a {key} segment is repeated")
        self._seen.add((key, index))
        return index

    def _index(self, what: str, stop: int, first: int = 0) -> int:
        index = self._tokens.integer()
        if not first <= index < stop:
            raise InputError(f"{what} must be from {first} to {stop - 1}, not {index}")
        return index

    def _count(self) -> int:
        return self._index("a count", _MAX_INDEX)

    def _real(self) -> float:
        value = self._tokens.real()
        if math.isnan(value):
            raise InputError("a number is NaN")
        return value

    def _pairs(self, count: int, what: str, stop: int) -> Iterator[tuple[int, float]]:
        for _ in range(count):
            self._tokens.begin()
            index, value = self._index(what, stop), self._real()
            if math.isinf(value):
                raise InputError("a coefficient or a starting value is infinite")
            yield index, value

    def _row_expression(self) -> None:
        row = self._once("C", self._index("a row", self._m))
        self._expressions[row] = self._expression()

    def _row_terms(self) -> None:
        row = self._once("J", self._index("a row", self._m))
        self._entries += [
            (row, *term) for term in self._pairs(self._count(), "a variable", self._n)
        ]

    def _definition(self) -> None:
        index = self._once("V", self._index("a defined variable", _MAX_INDEX, self._n))
        count, _ = self._count(), self._tokens.integer()
        linear = self._linear_sum(count, _MAX_INDEX)
        self._definitions[index] = linear + self._expression()

    def _linear_sum(self, count: int, stop: int) -> Expression:
        """A sum of linear terms, which lacks one last operand."""
        nodes: Expression = []
        for index, value in self._pairs(count, "a variable", stop):
            if value != 0:
                nodes += [(CODES["*"], 2), (CONSTANT, value), self._reference(index)]
        return [(_SUM, len(nodes) // 3 + 1), *nodes] if nodes else []

    def _objective_expression(self) -> None:
        self._index("an objective", self._header.objectives)
        self._tokens.integer()
        self._objectives.append(self._expression())

    def _objective_terms(self) -> None:
        self._index("an objective", self._header.objectives)
        self._objectives.append([*self._linear_sum(self._count(), self._n), (CONSTANT, 0.0)])

    def _row_ranges(self) -> None:
        self._once("r")
        for row in range(self._m):
            if (kind := self._tokens.key()) == "5":
                self._declared[row] = self._tokens.integer()
                self._partners[row] = self._index("a row's partner", self._n + 1, 1) - 1
            else:
                self._ranges[row] = self._interval(kind)

    def _variable_bounds(self) -> None:
        self._once("b")
        for variable in range(self._n):
            self._bounds[variable] = self._interval(self._tokens.key())

    def _interval(self, kind: str) -> tuple[float, float]:
        if kind == "4":
            return (value := self._real()), value
        if kind not in ("0", "1", "2", "3"):
            raise InputError(f"{kind!r} is no kind of bound" if kind else "the file is truncated")
        low = self._real() if kind in "02" else -math.inf
        high = self._real() if kind in "01" else math.inf
        return -math.inf if low <= -INFINITE else low, math.inf if high >= INFINITE else high

    def _primal_start(self) -> None:
        for variable, value in self._pairs(self._count(), "a variable", self._n):
            self._start[variable] = value

    def _dual_start(self) -> None:
        self._skip(self._count(), self._tokens.integer, self._tokens.real)

    def _column_counts(self) -> None:
        self._skip(self._count(), self._tokens.integer)

    def _suffix(self) -> None:
        tokens = self._tokens
        kind, count = tokens.integer(), self._count()
        tokens.skip_name()
        self._skip(count, tokens.integer, tokens.real if kind & _REAL_SUFFIX else tokens.integer)

    def _skip(self, count: int, *fields: Callable[[], float]) -> None:
        for _ in range(count):
            self._tokens.begin()
            for field in fields:
                field()

    def _expression(self) -> Expression:
        """A sum within a sum is merged with it, so that a long chain of + is not deep."""
        nodes: Expression = []
        # The place of each operator that still lacks operands, and how many it lacks.
        waiting: list[list[int]] = []
        while not nodes or waiting:
            code, payload = self._node()
            if code == _SUM and waiting and nodes[waiting[-1][0]][0] == _SUM:
                place = waiting[-1][0]
                nodes[place] = _SUM, nodes[place][1] + payload - 1
                waiting[-1][1] += payload - 1
                continue
            nodes.append((code, payload))
            if waiting:
                waiting[-1][1] -= 1
            if code >= 0:
                waiting.append([len(nodes) - 1, payload])
            while waiting and waiting[-1][1] == 0:
                waiting.pop()
        return nodes

    def _node(self) -> Node:
        tokens = self._tokens
        key = tokens.key()
        if key == "o":
            return self._operator(tokens.integer())
        if key == "v":
            return self._reference(self._index("a variable", _MAX_INDEX))
        if key == "n":
            return CONSTANT, self._real()
        if key in ("s", "l"):
            return CONSTANT, float(tokens.short() if key == "s" else tokens.integer())
        raise InputError(f"no expression begins with {key!r}" if key else "the file is truncated")

    def _reference(self, index: int) -> Node:
        return VARIABLE if index < self._n else DEFINED, index

    def _operator(self, code: int) -> Node:
        if code not in OPERATORS:
            name = f" ({UNSUPPORTED[code]})" if code in UNSUPPORTED else ""
            raise InputError(f"the operator o{code}{name} is not supported")
        if not (count := OPERATORS[code].arity):
            self._tokens.begin()
            count = self._index("the number of operands", _MAX_INDEX, 0 if code == _SUM else 1)
        if count == 0:
            return CONSTANT, 0.0
        return _SUM if code == CODES["+"] else code, count

    def warn_of_undeclared_bounds(
        self, variable_names: Sequence[str], row_names: Sequence[str]
    ) -> None:
        """Pyomo declares only the bounds of a condition, but writes those of its variable too."""
        rows = [
            row
            for row, partner in enumerate(self._partners.tolist())
            if partner != UNPAIRED and _has_undeclared(self._declared[row], *self._bounds[partner])
        ]
        if rows:
            pairs = (
                f"{row_names[row]} (for {variable_names[self._partners[row]]})" for row in rows
            )
            warnings.warn(
                "these rows declare one bound, but their variables have the other too, and on that "
                f"one the row may take the opposite sign: {listed(pairs, len(rows))}",
                stacklevel=2,
            )

    def model(self, variable_names: Sequence[str], row_names: Sequence[str]) -> Model:
        if self._objectives and (
            ExpressionGraph(self._objectives, self._definitions, self._n).degrees.any()
        ):
            raise InputError(
                "it has an objective, which a complementarity problem cannot have; state the "
                "optimality conditions instead"
            )
        low, high = self._ranges.T
        kept = np.flatnonzero((low > -math.inf) | (high < math.inf))  # a free row says nothing
        constants = -np.where(low > -math.inf, low, high)[kept]
        rows, columns, values = np.array(self._entries).reshape(-1, 3).T
        places = rows.astype(np.intp), columns.astype(np.intp)
        partners, (lower, upper) = self._partners[kept], self._bounds.T.copy()
        return Model(
            expressions=[self._expressions[row] for row in kept],
            linear=scipy.sparse.csr_array((values, places), (self._m, self._n))[kept],
            constants=constants,
            definitions=self._definitions,
            partners=partners,
            # An equation's partner of −1 picks the infinite bound.
            pair_lower=np.append(lower, -math.inf)[partners],
            pair_upper=np.append(upper, math.inf)[partners],
            row_lower=low[kept] + constants,
            row_upper=high[kept] + constants,
            lower=lower,
            upper=upper,
            start=self._start,
            variable_names=variable_names,
            row_names=[row_names[row] for row in kept.tolist()],
        )
