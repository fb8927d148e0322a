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
from conelcp._base.precision import quietly
from conelcp._models.folding import folded
from conelcp._models.graph import ExpressionGraph
from conelcp._models.model import CONSTANT, UNPAIRED, VARIABLE, Expression, Model
from conelcp._models.operators import CODES
from conelcp._problems.program import INFINITE
from conelcp.pyomo._expressions import Translator, is_constant, number

_UNSUPPORTED = (SOSConstraint, LogicalConstraint, Disjunction, Disjunct)
# Newer releases of Pyomo state `Constraint.Feasible` as 0 ≤ 0, in a class of its own.
_INEQUALITIES = (
    expr.InequalityExpression,
    getattr(expr.relational_expr, "TrivialRelationalExpression", expr.InequalityExpression),
)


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
        is_bare = not (self.is_equation or self.subtracted is not None or is_constant(self.body))
        return self.body if is_bare and self.body.is_variable_type() else None


class _Row(NamedTuple):
    """expression − level, with the bounds of its partner, or else with its own limits."""

    name: str
    expression: Expression
    partner: int = UNPAIRED
    lower: float = -math.inf
    upper: float = math.inf
    level: float = 0.0
    limits: tuple[float, float] = (0.0, 0.0)


class _StandIn:
    """A variable that is not Pyomo's: a condition's slack, or a fixed variable that has a row."""

    def __init__(self, name: str, fixed_at: float | None = None) -> None:
        self.name, self.lb, self.ub, self.value = name, fixed_at, fixed_at, fixed_at

    def is_continuous(self) -> bool:
        return True


@quietly
def read_block(block: Any) -> tuple[Model, dict[int, Any]]:
    """The model, and Pyomo's variable for each index that is not a stand-in's."""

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
    rows.settle_doubtful()
    variables = enumerate(rows.translator.variables)
    return rows.model(), {i: own for i, own in variables if not isinstance(own, _StandIn)}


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
        self._doubtful: list[tuple[str, list[_Side]]] = []

    def add_constraint(self, constraint: Any) -> None:
        side = _side(constraint.expr)
        if math.isfinite(level := min(side.lower, side.upper, key=abs)):
            limits = side.lower - level, side.upper - level
            self._rows.append(
                _Row(constraint.name, self._excess(side, 0), level=level, limits=limits)
            )

    def add_condition(self, condition: Any) -> None:
        """A fixed variable is on both of its bounds, so the row of its condition need not hold."""
        if not hasattr(condition, "_args"):  # it was declared, and never given a value
            return
        name, sides = condition.name, [_side(term) for term in condition._args]
        has_equation = any(side.is_equation for side in sides)
        candidates = [side for side in sides if side.bounds or has_equation]
        are_fixed = [side.variable.fixed for side in candidates if side.variable is not None]
        if not any(are_fixed):
            self._add_pair(name, sides)
        elif all(are_fixed):
            self._add_released(name, sides)
        else:
            self._doubtful.append((name, sides))

    def settle_doubtful(self) -> None:
        """Between a fixed variable and one that is not, either may be meant as the row.

        The condition holds if the second is left over once the other rows have their variables.
        """
        if not self._doubtful:
            return
        loose = [
            next(self.translator.index(s.variable) for s in sides if not s.variable.fixed)
            for _, sides in self._doubtful
        ]
        model = self.model()
        pattern = ExpressionGraph(model.expressions, model.definitions, model.start.size).pattern()
        is_unpaired, moves = model.partners == UNPAIRED, model.lower < model.upper
        in_constraints = pattern.T @ is_unpaired.astype(float) > 0
        in_rows = pattern.T @ (model.pair_lower < model.pair_upper).astype(float) > 0
        wanting = {*loose, *np.flatnonzero(in_rows & moves).tolist()} - self._paired
        spare = len(wanting) - np.count_nonzero(is_unpaired & (pattern @ moves.astype(float) > 0))
        for k in np.argsort(in_constraints[loose], kind="stable"):
            if spare > 0 and loose[k] not in self._paired:
                self._add_pair(*self._doubtful[k])
                spare -= 1
            else:
                self._add_released(*self._doubtful[k])

    def _add_released(self, name: str, sides: list[_Side]) -> None:
        """The row is kept only to be looked at, in case the variable is a numeraire."""
        fixed, other = sorted(sides, key=lambda side: not getattr(side.variable, "fixed", False))
        value, trial = number(fixed.variable), Translator()
        try:
            for term in filter(lambda term: term is not None, (other.body, other.subtracted)):
                trial.translate(term)
        except InputError:
            return
        if value > 0 and all(variable.is_continuous() for variable in trial.variables):
            partner = self.translator.index(_StandIn(fixed.variable.name, value))
            self._rows.append(_Row(name, self._signed_row(fixed, other), partner, value, value))

    def _add_pair(self, name: str, sides: list[_Side]) -> None:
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
            partner = self.translator.index(_StandIn(f"the slack of {name}"))
            self._rows.append(_Row(name, [(CODES["-"], 2), (VARIABLE, partner), *body]))
        row = self._signed_row(bounded, other)
        self._paired.add(partner)
        self._rows.append(_Row(name, row, partner, bounded.lower, bounded.upper))

    def _signed_row(self, bounded: _Side, other: _Side) -> Expression:
        """It is at least 0 on its partner's lower bound, and at most 0 on its upper bound."""
        row = self._excess(other, min(other.lower, other.upper, key=abs) if other.bounds else 0)
        if other.bounds == 1 and math.isfinite(other.lower) != math.isfinite(bounded.lower):
            return [(CODES["negative"], 1), *row]
        return row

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
        expressions, definitions = folded([r.expression for r in rows], self.translator.definitions)
        return Model(
            expressions=expressions,
            linear=scipy.sparse.csr_array((len(rows), len(variables))),
            constants=np.array([-row.level for row in rows], float),
            definitions=definitions,
            partners=np.array([row.partner for row in rows], int),
            pair_lower=np.array([row.lower for row in rows], float),
            pair_upper=np.array([row.upper for row in rows], float),
            row_lower=np.array([row.limits[0] for row in rows], float),
            row_upper=np.array([row.limits[1] for row in rows], float),
            lower=lower,
            upper=upper,
            start=np.array([variable.value or 0 for variable in variables], float),
            variable_names=[variable.name for variable in variables],
            row_names=[row.name for row in rows],
        )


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
    if not (is_equation or isinstance(term, _INEQUALITIES)):
        if isinstance(term, (bool, np.bool_)):
            raise InputError(f"a condition is simply {term}: it has no variable in it")
        return _Side(-math.inf, term, math.inf)
    left, right = term.args
    if is_equation:
        if not _is_fixed(left) and _is_fixed(right):
            left, right = right, left
        if _is_fixed(left):
            return _Side(number(left), right, number(left), is_equation=True)
        return _Side(0, left, 0, right, is_equation=True)
    # In 0 ≤ x with x fixed, both terms are fixed, and x is still the body.
    if is_constant(left) or (_is_fixed(left) and not is_constant(right)):
        return _Side(_bound(left, -math.inf), right, math.inf)
    if _is_fixed(right):
        return _Side(-math.inf, left, _bound(right, math.inf))
    return _Side(0, right, math.inf, left)


def _is_fixed(term: Any) -> bool:
    """Pyomo also calls a variable times zero fixed, though that may have no value."""
    if is_constant(term):
        return True
    return bool(term.is_fixed()) and not list(expr.identify_variables(term, include_fixed=False))
