"""Makes a model into a square nonlinear problem, and takes its answer back to the model."""

import dataclasses
from typing import Any

import numpy as np
import scipy.sparse

from conelcp._api.diagnosis import conflict, numeraire_note
from conelcp._api.entry import as_settings
from conelcp._api.functions import jacobian_of
from conelcp._api.nonlinear_report import report
from conelcp._api.options import CALLBACK, Callback, as_callback
from conelcp._api.results import Result
from conelcp._base.precision import quietly
from conelcp._base.types import Indices, Vector
from conelcp._driver.nonlinear.starts import first_point
from conelcp._driver.nonlinear.strategy import run_nonlinear
from conelcp._methods.nonlinear.step_system import StepSystem
from conelcp._models.graph import ExpressionGraph
from conelcp._models.model import UNPAIRED, Model
from conelcp._models.pairing import pair_equations
from conelcp._models.squaring import unpaired
from conelcp._problems.nonlinear import NonlinearProblem
from conelcp._problems.region import Region

# Equations are paired this share of x away from the start, where derivatives may vanish by chance.
_PAIRING_OFFSET = 1e-2


class SquareSystem:
    """Gives each variable of a model its row, and removes the auxiliary variables.

    Pyomo writes x ⊥ f(x) as x ⊥ v with the equation v = f(x). Such a v is held at 0, where its
    equation's value says what it should be.

    Attributes:
        problem: the problem in the variables that remain.
        auxiliary: the variables that were removed so.
        unused: the variables that are not fixed but are in no row, and so keep their start.
    """

    @quietly
    def __init__(self, model: Model) -> None:
        self.model = model
        self._graph = ExpressionGraph(model.expressions, model.definitions, model.start.size)
        self._linear = model.linear.copy()
        self._linear.eliminate_zeros()
        self._held = model.start.clip(model.lower, model.upper)
        pattern = self._graph.pattern() + abs(self._linear)
        equations, free = unpaired(model, pattern, self._rows(self._held))
        served, self.auxiliary, self._defining = self._find_auxiliaries(equations, free)
        self._pivots = self._entries(self._defining, self.auxiliary)
        self._held[self.auxiliary] = 0
        substituted = self._substitution(served)
        rows, signs = self._rows_of_variables(
            np.setdiff1d(equations, self._defining),
            np.setdiff1d(free, self.auxiliary),
            substituted,
        )
        present = np.flatnonzero(rows != UNPAIRED)
        self.unused = np.flatnonzero((rows == UNPAIRED) & (model.lower < model.upper))
        shape = model.start.size, model.partners.size
        self._row_of = scipy.sparse.csr_array((signs[present], (present, rows[present])), shape)
        # A row whose own bounds fix its variable may have any value, or none.
        moving = present[(model.pair_lower < model.pair_upper)[rows[present]]]
        self._kept = np.setdiff1d(moving, self.auxiliary)
        self._combine, rows = self._row_of[self._kept] @ substituted, rows[self._kept]
        self._own_rows, self._substituted = rows, substituted
        self.problem = NonlinearProblem(
            function=lambda x: self._combine @ self._rows(self._with_held(x)),
            derivative=lambda x, _: jacobian_of(self._reduced_jacobian, x),
            region=Region(model.pair_lower[rows], model.pair_upper[rows]),
            limits=Region(model.lower[self._kept], model.upper[self._kept]),
            start=self._held[self._kept],
            is_affine=bool((self._graph.degrees <= 1).all()),
            names=[
                f"{model.row_names[row]} (for {model.variable_names[variable]})"
                for row, variable in zip(rows.tolist(), self._kept.tolist(), strict=True)
            ],
            variable_names=[model.variable_names[variable] for variable in self._kept.tolist()],
        )

    @quietly
    def solve(
        self, x0: Vector | None = None, callback: Callback | None = None, **options: Any
    ) -> Result:
        """The result in the model's own variables, from these values of them if they are given."""
        problem = self.problem
        if x0 is not None:
            problem = dataclasses.replace(problem, start=x0[self._kept])
        if callback is not None:
            listener = as_callback(callback)
            options["callback"] = lambda iteration: listener(self._restored(iteration))
        settings = as_settings(options, CALLBACK)
        search = run_nonlinear(problem, settings, StepSystem(problem.start.size))
        note = self._numeraire_note(search.best().x)
        result = self._restored(report(search, settings.verbose, note))
        if result.certificate is None:
            return result
        # The certificate weighs the rows, and an auxiliary variable's equation is one of them.
        certificate = self._row_of @ (self._combine.T @ result.certificate)
        return dataclasses.replace(result, certificate=certificate)

    @quietly
    def conflict(self, certificate: Vector, deadline: float) -> list[str]:
        """The names of a few rows that cannot all hold, from a result's certificate."""
        matrix = first_point(self.problem).matrix
        rows = conflict(self.problem, matrix, certificate[self._kept], deadline)
        return [self.model.row_names[row] for row in self._own_rows[rows].tolist()]

    def _numeraire_note(self, x: Vector) -> str:
        model, whole = self.model, self._with_held(x)
        is_fixed = (model.lower == model.upper) & (np.diff(self._row_of.indptr) > 0)
        if not is_fixed.any():
            return ""
        rows = self._row_of @ self._substituted

        def terms() -> Vector:
            return np.asarray(abs(rows @ self._row_jacobian(whole)) @ np.abs(whole))

        values = rows @ self._rows(whole)
        return numeraire_note(whole, values, is_fixed, terms, model.variable_names.__getitem__)

    @quietly
    def completed(self, x: Vector) -> Vector:
        """x with the value that its equation gives to each auxiliary variable."""
        whole = x.copy()
        whole[self.auxiliary] = 0
        auxiliary = 0 - self._rows(whole)[self._defining] / self._pivots
        whole[self.auxiliary] = np.where(np.isfinite(auxiliary), auxiliary, 0)
        return whole

    def _restored(self, record: Any) -> Any:
        """A result or an iteration, with x and s for all the model's variables."""
        whole = self.completed(self._with_held(record.x))
        return dataclasses.replace(record, x=whole, s=self.values(whole))

    def pair_bounds(self) -> tuple[Vector, Vector]:
        """For each of the model's variables, the bounds that its row may push against."""
        lower, upper = self.model.lower.copy(), self.model.upper.copy()
        lower[self._kept], upper[self._kept] = self.problem.region.lower, self.problem.region.upper
        return lower, upper

    def values(self, x: Vector) -> Vector:
        """The row of each of the model's variables. A variable that has none gets 0."""
        return np.asarray(self._row_of @ self._rows(x))

    def jacobian(self, x: Vector) -> scipy.sparse.csr_array:
        return self._row_of @ self._row_jacobian(x)

    def _with_held(self, x: Vector) -> Vector:
        whole = self._held.copy()
        whole[self._kept] = x
        return whole

    def _rows(self, x: Vector) -> Vector:
        return np.asarray(self._graph.values(x) + self._linear @ x + self.model.constants)

    def _row_jacobian(self, x: Vector) -> scipy.sparse.csr_array:
        return self._graph.jacobian(x) + self._linear

    def _reduced_jacobian(self, x: Vector) -> scipy.sparse.csr_array:
        return (self._combine @ self._row_jacobian(self._with_held(x)))[:, self._kept]

    def _generic_jacobian(self) -> scipy.sparse.csr_array:
        shares = _PAIRING_OFFSET * np.random.default_rng(0).uniform(0.5, 1, self._held.size)
        box = Region(self.model.lower, self.model.upper)
        nearby = box.moved_inside(self._held, shares * np.maximum(np.abs(self._held), 1))
        jacobian = self._row_jacobian(nearby)
        jacobian.data[~np.isfinite(jacobian.data)] = 1
        return jacobian

    def _entries(self, rows: Indices, columns: Indices) -> Vector:
        return np.asarray(self._linear[rows][:, columns].diagonal(), float)

    def _substitution(self, served: Indices) -> scipy.sparse.csr_array:
        """Adds to each row that holds an auxiliary variable a multiple of that one's equation."""
        count = self.model.partners.size
        multiples = -self._entries(served, self.auxiliary) / self._pivots
        added = scipy.sparse.csr_array((multiples, (served, self._defining)), (count, count))
        return scipy.sparse.eye_array(count, format="csr") + added

    def _rows_of_variables(
        self, equations: Indices, free: Indices, substituted: scipy.sparse.csr_array
    ) -> tuple[Indices, Vector]:
        """Each variable's row and the sign that it takes; `UNPAIRED` for a variable without one."""
        partners = self.model.partners
        pairs = np.flatnonzero(partners != UNPAIRED)
        rows, signs = np.full(self._held.size, UNPAIRED), np.ones(self._held.size)
        rows[partners[pairs]] = pairs
        rows[self.auxiliary], signs[self.auxiliary] = self._defining, np.sign(self._pivots)
        if free.size:
            jacobian = substituted[np.append(pairs, equations)] @ self._generic_jacobian()
            in_order = jacobian[:, np.append(partners[pairs], free)]
            order, signs[free] = pair_equations(in_order, pairs.size)
            rows[free] = equations[order]
        return rows, signs

    def _find_auxiliaries(
        self, equations: Indices, free: Indices
    ) -> tuple[Indices, Indices, Indices]:
        """The complementary rows that hold an auxiliary variable, those variables, their equations.

        Such a variable is unbounded and linear. It is all that varies in its row, and otherwise
        occurs in one equation.
        """
        model, by_column = self.model, self._linear.tocsc()
        unbounded = np.isinf(model.lower) & np.isinf(model.upper)
        candidates = np.setdiff1d(free, self._graph.variables)
        candidates = candidates[(unbounded & (np.diff(by_column.indptr) == 2))[candidates]]
        first, second = (by_column.indices[by_column.indptr[candidates] + k] for k in (0, 1))
        is_equation = np.isin(np.arange(model.partners.size), equations)
        served, defining = np.where(is_equation[first], [second, first], [first, second])
        is_bare = (np.diff(self._linear.indptr) == 1) & (self._graph.degrees == 0) & ~is_equation
        found = np.flatnonzero(is_bare[served] & is_equation[defining])
        # An equation in two such variables defines neither.
        found = found[np.bincount(defining[found], minlength=1)[defining[found]] == 1]
        return served[found], candidates[found], defining[found]
