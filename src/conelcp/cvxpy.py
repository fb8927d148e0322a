"""conelcp as a CVXPY solver: `problem.solve(solver=ConeLCP())`. For CVXPY 1.6 to 1.9."""

import time
from typing import Any

from conelcp._api.conic import ConicSolver
from conelcp._api.options import Options
from conelcp._api.results import ConicResult
from conelcp._base.errors import InputError
from conelcp._base.records import Status
from conelcp._cones.base import Cone, Nonneg, SecondOrder, Zero
from conelcp._cones.psd import PSD

try:
    from cvxpy import constraints, settings
    from cvxpy.error import SolverError
    from cvxpy.reductions.solution import Solution, failure_solution
    from cvxpy.reductions.solvers import utilities
    from cvxpy.reductions.solvers.conic_solvers.clarabel_conif import CLARABEL
except ImportError as error:
    raise ImportError(
        "conelcp.cvxpy needs CVXPY: install conelcp with its [cvxpy] extra"
    ) from error

__all__ = ["ConeLCP"]

_STATUSES = {
    Status.SOLVED: settings.OPTIMAL,
    Status.INFEASIBLE: settings.INFEASIBLE,
    Status.UNBOUNDED: settings.UNBOUNDED,
    Status.INACCURATE: settings.OPTIMAL_INACCURATE,
    Status.MAX_ITER: settings.USER_LIMIT,
    Status.TIME_LIMIT: settings.USER_LIMIT,
}
_SYMMETRIC_CONES = ("Zero", "NonNeg", "SOC", "PSD", "SvecPSD")


class ConeLCP(CLARABEL):
    """Takes `tol`, `max_iter` and `time_limit` through `problem.solve`.

    The base class only formats the data: it packs PSD blocks as conelcp does, in whichever way
    the installed CVXPY asks for that. Clarabel itself is never called.
    """

    SUPPORTED_CONSTRAINTS = [  # noqa: RUF012
        cone for cone in CLARABEL.SUPPORTED_CONSTRAINTS if cone.__name__ in _SYMMETRIC_CONES
    ]

    # Bounds come as ordinary rows. A solver that takes them apart is also given the bounds that
    # CVXPY 1.9 infers, which can be wrong and then cut off the optimum.
    BOUNDED_VARIABLES = False

    # CVXPY keeps a problem's compiled form and warm start only for a solver equal to the last.
    def __eq__(self, other: object) -> bool:
        return type(other) is type(self)

    def __hash__(self) -> int:
        return hash(type(self))

    def name(self) -> str:
        return "CONELCP"

    def import_solver(self) -> None:
        """Nothing to import: this module is part of the solver."""

    def cite(self, data: Any) -> str:
        return "@misc{conelcp, title = {conelcp: complementarity over symmetric cones}}"

    def solve_via_data(
        self, data: Any, warm_start: bool, verbose: bool, solver_opts: Any, solver_cache: Any = None
    ) -> tuple[ConicResult, float]:
        options = {key: value for key, value in solver_opts.items() if key != "use_quad_obj"}
        if unknown := options.keys() - Options.__annotations__.keys():
            known = ", ".join(Options.__annotations__)
            raise InputError(f"unknown option {min(unknown)}; there are {known}")
        started, dims = time.perf_counter(), data[self.DIMS]
        cones: list[Cone] = [Zero(dims.zero), Nonneg(dims.nonneg)]
        cones += [*map(SecondOrder, dims.soc), *map(PSD, dims.psd)]
        P = data.get(settings.P)
        # CVXPY lets a quadratic form through that is symmetric only to its own tolerance.
        program = {"P": None if P is None else (P + P.T) / 2, "c": data[settings.C]}
        program["A"], program["b"] = data[settings.A], data[settings.B]
        cache = {} if solver_cache is None else solver_cache
        shape = (cones, program["c"].size, P is None)
        if warm_start and cache.get(self.name(), (None,))[0] == shape:
            solver = cache[self.name()][1]
            solver.update(**program)
        else:
            solver = ConicSolver(**program, cones=cones)
        cache[self.name()] = shape, solver
        return solver.solve(verbose=verbose, **options), time.perf_counter() - started

    def invert(self, solution: tuple[ConicResult, float], inverse_data: Any) -> Solution:
        result, seconds = solution
        if result.status == Status.STALLED:  # CVXPY itself would say only that the solver failed
            raise SolverError(f"conelcp stalled. {result.message}")
        status = _STATUSES[result.status]
        details = {
            settings.SOLVE_TIME: seconds,
            settings.NUM_ITERS: result.iterations,
            settings.EXTRA_STATS: result,
        }
        if result.status == Status.INFEASIBLE:
            failure = failure_solution(status, details)
            failure.dual_vars = self._duals(result.certificate, inverse_data)
            return failure
        if status not in settings.SOLUTION_PRESENT:
            return failure_solution(status, details)
        value = result.objective + inverse_data[settings.OFFSET]
        primal = {inverse_data[self.VAR_ID]: result.x}
        return Solution(status, value, primal, self._duals(result.y, inverse_data), details)

    def _duals(self, y: Any, inverse_data: Any) -> dict[int, Any]:
        # Before 1.9 the solver unpacks PSD multipliers; since then CVXPY does.
        owner: Any = utilities if hasattr(constraints, "SvecPSD") else self
        ordered = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
        return utilities.get_dual_values(y, owner.extract_dual_value, ordered)
