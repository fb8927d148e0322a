"""Reads a Pyomo model's constraints and complementarity conditions as rows with partners."""

import math
from typing import Any, NamedTuple

import numpy as np
import pyomo.core.expr as expr
import scipy.sparse
from pyomo.core import Block, Constraint, LogicalConstraint, Objective, SOSConstraint
from pyomo.gdp import Disjunct, Disjunction
from pyomo.mpec import Complementarity

from conelcp._base.errors import InputError
from conelcp._models.model import CONSTANT, UNPAIRED, VARIABLE, Expression, Model
from conelcp._models.operators import CODES
from conelcp._problems.program import INFINITE
from conelcp.pyomo._expressions import Translator, is_constant, number

_UNSUPPORTED = (SOSConstraint, LogicalConstraint, Disjunction, Disjunct)


class _Side(NamedTuple):
    """lower ≤ body − subtracted ≤ upper."""

    lower: float
    body: Any
    upper: float
    subtracted: Any = None
    is_equation: bool = False
    is_range: bool = False

    @property
    def bounds(self) -> int:
        """How many bounds are stated. Those of a range count even if they are infinite."""
        return 2 if self.is_range else math.isfinite(self.lower) + math.isfinite(self.upper)

    @property
    def variable(self) -> Any:
        """The body, if it is a variable by itself."""
        is_bare = self.subtracted is None and not is_constant(self.body)
        return self.body if is_bare and self.body.is_variable_type() else None


class _Row(NamedTuple):
    name: str
    expression: Expression
    partner: int = UNPAIRED
    lower: float = -math.inf
    upper: float = math.inf


class _Slack:
    """A variable that stands for an expression, where a condition has no variable of its own."""

    lb = ub = value = None

    def __init__(self, name: str) -> None:
        self.name = f"the slack of {name}"

    def is_continuous(self) -> bool:
        return True


def read_block(block: Any) -> tuple[Model, dict[int, Any]]:
    """The model, and Pyomo's variable for each index that is not a slack's."""

    def active(kind: Any) -> list[Any]:
        blocks = Block, Complementarity  # a condition is a block, and may hold more components
        return list(block.component_data_objects(kind, active=True, descend_into=blocks))

    for component in active(_UNSUPPORTED):
        raise InputError(
            f"{component.name} is a {component.ctype.__name__}, which is not supported"
        )
    for objective in active(Objective):
        if not objective.is_fixed():
            raise InputError(
                f"{objective.name} is an objective, which a complementarity problem cannot have; "
                "deactivate it, or state the optimality conditions instead"
            )
    rows = _Rows()
    for condition in active(Complementarity):
        rows.add_condition(condition)
    for constraint in active(Constraint):
        if not _restates_its_condition(constraint):
            rows.add_constraint(constraint)
    variables = enumerate(rows.translator.variables)
    return rows.model(), {i: own for i, own in variables if not isinstance(own, _Slack)}


def _restates_its_condition(constraint: Any) -> bool:
    """Whether Pyomo's `to_standard_form` put it inside a condition, which is read by itself."""
    owner = constraint.parent_block()
    is_standard = hasattr(owner.component("c"), "_complementarity_type")
    return owner.ctype is Complementarity and is_standard and constraint.local_name in ("c", "ve")


class _Rows:
    def __init__(self) -> None:
        self.translator = Translator()
        self._rows: list[_Row] = []
        self._paired: set[int] = set()

    def add_constraint(self, constraint: Any) -> None:
        side = _side(constraint.expr)
        if side.lower == side.upper:
            self._rows.append(_Row(constraint.name, self._excess(side, side.lower)))
        elif math.isfinite(side.lower) or math.isfinite(side.upper):
            raise InputError(
                f"the model is not square: {constraint.name} is an inequality that is "
                "complementary to no variable"
            )

    def add_condition(self, condition: Any) -> None:
        name, sides = condition.name, [_side(term) for term in condition._args]
        if _is_released(sides):
            return
        for side in sides:
            if side.is_equation:
                self._rows.append(_Row(name, self._excess(side, side.lower)))
                return
        if sum(side.bounds for side in sides) != 2:
            raise InputError(f"{name} must have exactly two finite bounds between its two sides")
        bounded, other = sorted(
            sides, key=lambda side: (-side.bounds, not self._is_available(side))
        )
        if self._is_available(bounded):
            partner = self.translator.index(bounded.variable)
        else:
            body = self._excess(bounded, 0)
            partner = self.translator.index(_Slack(name))
            self._rows.append(_Row(name, [(CODES["-"], 2), (VARIABLE, partner), *body]))
        # The row is at least 0 on its partner's lower bound, and at most 0 on its upper bound.
        row = self._excess(other, min(other.lower, other.upper, key=abs) if other.bounds else 0)
        if other.bounds and math.isfinite(other.lower) != math.isfinite(bounded.lower):
            row = [(CODES["negative"], 1), *row]
        self._paired.add(partner)
        self._rows.append(_Row(name, row, partner, bounded.lower, bounded.upper))

    def _is_available(self, side: _Side) -> bool:
        variable = side.variable
        if variable is None or variable.fixed:
            return False
        return self.translator.index(variable) not in self._paired

    def _excess(self, side: _Side, level: float) -> Expression:
        """How far a side's body is above this level."""
        translate = self.translator.translate
        nodes = translate(side.body)
        if side.subtracted is not None:
            nodes = [(CODES["-"], 2), *nodes, *translate(side.subtracted)]
        return [(CODES["-"], 2), *nodes, (CONSTANT, level)] if level else nodes

    def model(self) -> Model:
        rows, variables = self._rows, self.translator.variables
        for variable in variables:
            if not variable.is_continuous():
                raise InputError(f"{variable.name} is an integer variable; all must be continuous")
        lower = np.array([_bound(variable.lb, -math.inf) for variable in variables])
        upper = np.array([_bound(variable.ub, math.inf) for variable in variables])
        for row in rows:
            if row.partner != UNPAIRED:
                lower[row.partner] = max(lower[row.partner], row.lower)
                upper[row.partner] = min(upper[row.partner], row.upper)
        return Model(
            expressions=[row.expression for row in rows],
            linear=scipy.sparse.csr_array((len(rows), len(variables))),
            constants=np.zeros(len(rows)),
            definitions=self.translator.definitions,
            partners=np.array([row.partner for row in rows], int),
            pair_lower=np.array([row.lower for row in rows], float),
            pair_upper=np.array([row.upper for row in rows], float),
            lower=lower,
            upper=upper,
            start=np.array([variable.value or 0 for variable in variables], float),
            variable_names=[variable.name for variable in variables],
            row_names=[row.name for row in rows],
        )


def _is_released(sides: list[_Side]) -> bool:
    """Whether a condition's variable is fixed. It is then on both bounds, and its row is free.

    Between two variables it is not clear which is the row, so a free one keeps the condition.
    """
    if not any(side.is_equation for side in sides):
        sides = [side for side in sides if side.bounds]
    variables = [side.variable for side in sides if side.variable is not None]
    return bool(variables) and all(variable.fixed for variable in variables)


def _bound(term: Any, absent: float) -> float:
    bound = absent if term is None else number(term)
    return math.copysign(math.inf, bound) if abs(bound) >= INFINITE else bound


def _side(term: Any) -> _Side:
    if isinstance(term, expr.RangedExpression):
        low, body, high = term.args
        for limit in (low, high):
            if not _is_fixed(limit):
                raise InputError(f"the bounds in {term} must be constant")
        return _Side(_bound(low, -math.inf), body, _bound(high, math.inf), is_range=True)
    is_equation = isinstance(term, expr.EqualityExpression)
    if not (is_equation or isinstance(term, expr.InequalityExpression)):
        if isinstance(term, (bool, np.bool_)):
            raise InputError(f"a condition is simply {term}: it has no variable in it")
        return _Side(-math.inf, term, math.inf)
    left, right = term.args
    if is_equation:
        return _Side(0, left, 0, right, is_equation=True)
    # In 0 ≤ x with x fixed, both terms are fixed, and x is still the body.
    if is_constant(left) or (_is_fixed(left) and not is_constant(right)):
        return _Side(_bound(left, -math.inf), right, math.inf)
    if _is_fixed(right):
        return _Side(-math.inf, left, _bound(right, math.inf))
    return _Side(0, right, math.inf, left)


def _is_fixed(term: Any) -> bool:
    return is_constant(term) or bool(term.is_fixed())
