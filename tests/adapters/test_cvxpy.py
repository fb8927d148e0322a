import cvxpy as cp
import numpy as np
import pytest
from cvxpy.tests import solver_test_helpers as helpers

from conelcp import InputError
from conelcp.cvxpy import ConeLCP

GROUPS = ["LPs", "QPs", "SOCPs", "SDPs", "InfeasibleProblems"]
# Left out: integer variables, cones that are not symmetric, and lp_7, which tests SDPA's own build.
# The `bound_attr` cases insist that bounds reach the solver apart from its rows, which we decline.
CASES = [
    getattr(group, name)
    for group in (getattr(helpers, f"StandardTest{name}", None) for name in GROUPS)
    for name in dir(group)
    if name.startswith("test_")
    and not any(word in name for word in ("_mi_", "exp", "power", "lp_7", "bound_attr"))
]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.__name__)
def test_cvxpys_own_cases(case):
    case(solver=ConeLCP())


def test_warm_start_and_options(random):
    x, target = cp.Variable(200), cp.Parameter(200, value=random.standard_normal(200))
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - target)), [x >= 0, cp.sum(x) == 1])
    problem.solve(solver=ConeLCP(), tol=1e-9)
    cold = problem.solver_stats.num_iters
    target.value = 1.001 * target.value
    value = problem.solve(solver=ConeLCP(), warm_start=True)
    assert problem.solver_stats.num_iters <= cold / 3
    assert value == pytest.approx(problem.solve(solver="CLARABEL"))
    with pytest.raises(InputError, match="unknown option eps"):
        problem.solve(solver=ConeLCP(), eps=1)


def test_complex_matrices_and_unsupported_cones():
    X, C = cp.Variable((2, 2), hermitian=True), np.array([[1, 1j], [-1j, -1]])
    problem = cp.Problem(cp.Minimize(cp.real(cp.trace(C @ X))), [X >> 0, cp.real(cp.trace(X)) == 1])
    assert problem.solve(solver=ConeLCP()) == pytest.approx(-np.sqrt(2))
    with pytest.raises(cp.SolverError):
        cp.Problem(cp.Minimize(cp.exp(cp.Variable()))).solve(solver=ConeLCP())


@pytest.mark.filterwarnings("ignore:geo_mean is being approximated")
def test_the_cone_of_an_objective_does_not_spoil_a_certificate():
    """The geometric mean is at most the arithmetic one, which is at most 1."""
    x = cp.Variable(8)
    limits = [cp.geo_mean(x) >= 2, np.linspace(1, 2, 8) @ x <= 8]
    problem = cp.Problem(cp.Minimize(cp.norm(x)), limits)
    problem.solve(solver=ConeLCP())
    assert problem.status == "infeasible"
