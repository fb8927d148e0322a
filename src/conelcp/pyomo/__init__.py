"""Importing this module lets Pyomo's `SolverFactory("conelcp")` solve complementarity models."""

import importlib.metadata
import logging
import re
import time
from typing import Any

try:
    from pyomo.core.base.block import BlockData
    from pyomo.core.base.PyomoModel import ModelSolution
    from pyomo.core.expr.symbol_map import SymbolMap
    from pyomo.opt import (
        OptSolver,
        SolutionStatus,
        SolverFactory,
        SolverResults,
        SolverStatus,
        TerminationCondition,
    )
except ImportError as error:
    raise ImportError("conelcp.pyomo needs Pyomo: pip install 'conelcp[pyomo]'") from error

from conelcp._api.results import Result
from conelcp._base.errors import InputError
from conelcp._base.records import Status
from conelcp._models.options import translate
from conelcp._models.system import SquareSystem
from conelcp.pyomo._conditions import read_block

__all__ = ["ConeLCP"]

_STATUSES = {
    Status.SOLVED: (TerminationCondition.optimal, SolutionStatus.optimal),
    Status.INFEASIBLE: (TerminationCondition.infeasible, SolutionStatus.infeasible),
    Status.MAX_ITER: (TerminationCondition.maxIterations, SolutionStatus.stoppedByLimit),
    Status.TIME_LIMIT: (TerminationCondition.maxTimeLimit, SolutionStatus.stoppedByLimit),
    Status.INACCURATE: (TerminationCondition.minStepLength, SolutionStatus.other),
    Status.STALLED: (TerminationCondition.noSolution, SolutionStatus.other),
}
# What Pyomo's solvers take to govern their files and their logs. This one writes no file.
_WITHOUT_EFFECT = {
    "keepfiles",
    "logfile",
    "solnfile",
    "symbolic_solver_labels",
    "report_timing",
    "suffixes",
    "warmstart",
    "io_options",
}


@SolverFactory.register("conelcp", doc="Mixed complementarity problems, linear or not")
class ConeLCP(OptSolver):
    """Solves a square model of `Complementarity` components and equations, in this process."""

    def __init__(self, **keywords: Any) -> None:
        super().__init__(**{"type": "conelcp", **keywords})

    def available(self, exception_flag: bool = True) -> bool:
        return True

    def version(self) -> tuple[int, ...]:
        return tuple(map(int, re.findall(r"\d+", importlib.metadata.version("conelcp"))[:3]))

    def warm_start_capable(self) -> bool:
        """The variables' values are always the start."""
        return True

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        load_solutions: bool = True,
        timelimit: float | None = None,
        options: dict[str, Any] | None = None,
        options_string: str = "",
        **others: Any,
    ) -> Any:
        """Solve a model, changing nothing in it but the values of its variables and `solutions`.

        Args:
            model: a concrete model, or a block of one.
            tee: print a line per iteration.
            load_solutions: give the variables their values at the best point found. If false,
                `model.solutions.load_from(results)` does so later.
            timelimit: limit on seconds.
            options, options_string: `tol`, `max_iter`, `time_limit` and `verbose`, or PATH's names
                for them. They prevail over the solver's `options` for this solve.
            others: Pyomo's arguments about files, such as `keepfiles`, which have no effect.

        Returns:
            Pyomo's `SolverResults`. Its `solver` has the status, `termination_condition`,
            `message`, `iterations`, `residual` and `wallclock_time`.

        Raises:
            InputError: a `ValueError` that names the option or the component that is refused.
        """
        started = time.perf_counter()
        if unknown := others.keys() - _WITHOUT_EFFECT:
            raise InputError(
                f"{min(unknown)} is not an argument of solve; "
                'options go in a dictionary, as in options={"tol": 1e-9}'
            )
        if not (isinstance(model, BlockData) and model.parent_component().is_constructed()):
            raise InputError("solve needs a ConcreteModel, an instance of a model, or a block")
        given = [("verbose", bool(tee)), *self.options.items(), *(options or {}).items()]
        given += self._options_string_to_dict(options_string).items()
        if timelimit is not None:
            given.append(("time_limit", timelimit))
        arguments, ignored = translate(given)
        if ignored:
            logging.getLogger(__name__).warning("These options have no effect: %s", ignored)
        rows, variables = read_block(model)
        system = SquareSystem(rows)
        result = system.solve(**arguments)
        for index in system.unused.tolist():
            del variables[index]
        results = _results(model, result, time.perf_counter() - started)
        results.problem.number_of_variables = len(variables)
        results.problem.number_of_constraints = len(rows.row_names)
        if load_solutions:
            for index, variable in variables.items():
                variable.set_value(float(result.x[index]), skip_validation=True)
            _record_solution(model, result)
        else:
            _attach_solution(results, result, variables)
        return results


def _results(model: Any, result: Result, seconds: float) -> Any:
    results = SolverResults()
    results.problem.name = model.name
    solver = results.solver
    solver.name = "conelcp"
    solver.status = SolverStatus.ok if result.status == Status.SOLVED else SolverStatus.warning
    solver.termination_condition = _STATUSES[result.status][0]
    solver.message = solver.termination_message = result.message
    solver.iterations, solver.residual = result.iterations, result.residual
    solver.time = solver.wallclock_time = seconds
    return results


def _attach_solution(results: Any, result: Result, variables: dict[int, Any]) -> None:
    solution, symbols = results.solution.add(), SymbolMap()
    solution.status, solution._cuid = _STATUSES[result.status][1], False
    for index, variable in variables.items():
        symbols.addSymbol(variable, f"v{index}")
        solution.variable[f"v{index}"] = {"Value": float(result.x[index])}
    results._smap = symbols


def _record_solution(model: Any, result: Result) -> None:
    """Lets `model.solutions.store_to` find a solution, whose values it takes from the variables."""
    if hasattr(model, "solutions"):  # a block has none
        solution = ModelSolution()
        solution.status = _STATUSES[result.status][1]
        model.solutions.solutions, model.solutions.index = [solution], 0
