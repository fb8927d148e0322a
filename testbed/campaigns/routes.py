"""Sends the cases of `singular` through each way into the solver.

A route may restate its case. It returns the case as it was posed, with the answer to that.
"""

import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse
from numpy.random import Generator
from scipy.sparse.linalg import LinearOperator

import conelcp
from conelcp import Free, Nonneg, Zero
from testbed.campaigns.singular import KINDS, Case, large_shifted, optimality
from testbed.problems.generators import Array

# An operator of up to 120 variables is turned into a matrix, and its products go untested.
PADDING = 125


class Answer(NamedTuple):
    case: Case
    status: str
    x: Array


def _bound_rows(case: Case) -> tuple[Array, Array]:
    """The finite bounds, as Ax ≤ b."""
    unit, limits = np.eye(case.q.size), np.append(-case.lower, case.upper)
    return np.vstack([-unit, unit])[np.isfinite(limits)], limits[np.isfinite(limits)]


def _with_multipliers(case: Case) -> Case:
    """Every variable is free, and each bound is a row."""
    A, b = _bound_rows(case)
    M, q, lower, upper = optimality(case.M, case.q, A, b, np.zeros(b.size, bool))
    x, neighbour = np.append(case.x, np.full(b.size, np.nan)), np.append(case.neighbour, b)
    case = case._replace(M=M, q=q, lower=lower, upper=upper, x=x, neighbour=neighbour)
    return case._replace(is_gradient=False, primal=A.shape[1])


def _is_conic(case: Case) -> bool:
    return bool(np.isin(case.lower, [0, -np.inf]).all() and np.isinf(case.upper).all())


def _in_cones(case: Case) -> tuple[Case, dict[str, Any]]:
    case = case if _is_conic(case) else _with_multipliers(case)
    runs = itertools.groupby(np.isinf(case.lower))
    return case, {"cones": [(Free if free else Nonneg)(len(list(run))) for free, run in runs]}


def _in_box(random: Generator, case: Case) -> tuple[Case, dict[str, Any]]:
    """Negating a variable and its row turns a lower bound into an upper one."""
    sign = random.choice([-1.0, 1.0], case.q.size)
    lower, upper = np.sort([sign * case.lower, sign * case.upper], axis=0)
    case = case._replace(M=sign[:, None] * case.M * sign, q=sign * case.q, lower=lower, upper=upper)
    x0 = None if case.x0 is None else sign * case.x0
    case = case._replace(neighbour=sign * case.neighbour, x=sign * case.x, x0=x0)
    return case, {"lower": lower, "upper": upper}


def _in_either(random: Generator, case: Case) -> tuple[Case, dict[str, Any]]:
    return _in_cones(case) if random.random() < 0.5 else _in_box(random, case)


def _padded(random: Generator, case: Case) -> Case:
    """Beside a well-conditioned block, whose solution is checked as the case's own is."""
    block = np.eye(PADDING) - (np.eye(PADDING, k=1) + np.eye(PADDING, k=-1)) / 4
    z = random.choice([-2.0, -1.0, 1.0, 2.0], PADDING)
    x = z.clip(0)
    q = x - z - block @ x
    return case._replace(
        M=scipy.linalg.block_diag(case.M, block),
        q=np.append(case.q, q),
        lower=np.append(case.lower, np.zeros(PADDING)),
        upper=np.append(case.upper, np.full(PADDING, np.inf)),
        neighbour=np.append(case.neighbour, q),
        # With nothing known of the case's own x, the block's must not vouch for the whole.
        x=np.append(case.x, x * np.nan if np.isnan(case.x).all() else x),
        x0=None if case.x0 is None else np.append(case.x0, np.zeros(PADDING)),
    )


def _start(case: Case) -> dict[str, Any]:
    return {} if case.x0 is None else {"x0": case.x0}


def _solve(case: Case, form: dict[str, Any], M: Any, **options: Any) -> Answer:
    result = conelcp.solve(M, case.q, **form, **_start(case) | options)
    return Answer(case, str(result.status), result.x)


def dense(random: Generator, case: Case) -> Answer:
    case, form = _in_cones(case)
    return _solve(case, form, case.M)


def sparse(random: Generator, case: Case) -> Answer:
    case, form = _in_cones(case)
    return _solve(case, form, scipy.sparse.csc_array(case.M))


def box(random: Generator, case: Case) -> Answer:
    case, form = _in_box(random, case)
    return _solve(case, form, case.M)


def stack(random: Generator, case: Case) -> Answer:
    """After its neighbour, whose verdict may be the opposite one and must not carry over."""
    case, form = _in_either(random, case)
    M = case.M if random.random() < 0.5 else np.stack([case.M, case.M])
    result = conelcp.solve_stacked(M, np.stack([case.neighbour, case.q]), **form, workers=1)
    if result.status[1] == "error":  # any other route would have raised it
        raise RuntimeError(result[1].message)
    return Answer(case, str(result.status[1]), result.x[1])


def solver(random: Generator, case: Case) -> Answer:
    case, form = _in_either(random, case)
    result = conelcp.Solver(case.M, case.q, **form).solve(**_start(case))
    return Answer(case, str(result.status), result.x)


def update(random: Generator, case: Case) -> Answer:
    case, form = _in_either(random, case)
    kept = conelcp.Solver(case.M, case.neighbour, **form)
    first = kept.solve(**_start(case))
    kept.update(q=case.q)
    # A far start reaches the second solve through the first one's solution, if it has one.
    result = kept.solve(**({} if first.status == "solved" else _start(case)))
    return Answer(case, str(result.status), result.x)


def operator(random: Generator, case: Case) -> Answer:
    if case.q.size < PADDING and random.random() < 0.3:
        case = _padded(random, case)._replace(description=f"{case.description}, embedded")
    case, form = _in_either(random, case)
    M = scipy.sparse.csr_array(case.M)
    return _solve(case, form, LinearOperator(M.shape, M.dot, M.T.dot, dtype=float))


def _as_constraints(random: Generator, case: Case) -> Case:
    """A linear program over x ∈ K with Mx + q ∈ K*, whose cost is bounded below."""
    n, free, (A, b) = case.q.size, np.isinf(case.lower), _bound_rows(case)
    A, b, equal = np.vstack([-case.M, A]), np.append(case.q, b), np.pad(free, (0, b.size))
    cost = ~free * float(random.integers(2))
    M, q, lower, upper = optimality(np.zeros((n, n)), cost, A, b, equal)
    note = f"{case.description}, as constraints"
    return Case(M, q, lower, upper, case.truth, note, q, np.full(q.size, np.nan), primal=n)


def program(random: Generator, case: Case) -> Answer:
    if case.is_gradient and (case.needs_x or random.random() < 0.4):
        # Where the gradient cannot be balanced, the cost falls without end along the certificate.
        truth = "unbounded" if case.truth == "infeasible" else case.truth
        case = _with_multipliers(case._replace(truth=truth))
    elif not case.primal:
        case = _as_constraints(random, case)
    n, runs = case.primal, itertools.groupby(np.isinf(case.lower[case.primal :]))
    cones = [(Zero if equal else Nonneg)(len(list(run))) for equal, run in runs]
    P, A = case.M[:n, :n], -case.M[n:, :n]
    if n > PADDING or random.random() < 0.5:
        P, A = scipy.sparse.csc_array(P), scipy.sparse.csc_array(A)
    constraints = (A, case.q[n:]) if cones else (None, None)
    result = conelcp.solve_conic(P, case.q[:n], *constraints, cones)
    return Answer(case, str(result.status), np.append(result.x, result.y))


def wide(random: Generator, case: Case) -> Answer:
    if case.x0 is None:
        case, form = _in_either(random, case)
        return _solve(case, form, case.M, method="wide")
    # This method uses a start as given, so it must be central: each product xᵢsᵢ is 1.
    case, form = _in_cones(case)
    free = np.isinf(case.lower)
    x0 = np.where(free, case.x0, np.maximum(case.x0, 1))
    return _solve(case, form, case.M, method="wide", x0=x0, s0=~free / np.maximum(x0, 1))


ROUTES: dict[str, Callable[[Generator, Case], Answer]] = {
    route.__name__: route
    for route in (dense, sparse, box, stack, solver, update, operator, program, wide)
}
PAIRS = [
    (kind, route)
    for kind, route in itertools.product(KINDS, ROUTES)
    if kind != "far start" or route not in ("stack", "program")  # these take no start
]


def pair(seed: int) -> tuple[str, str]:
    """The kind and the route. They take turns, so any `len(PAIRS)` seeds in a row cover all."""
    return PAIRS[seed % len(PAIRS)]


def answer(seed: int) -> Answer:
    (kind, route), random = pair(seed), np.random.default_rng(seed)
    make, symmetric = KINDS[kind], random.random() < 0.5
    if kind == "shifted":
        symmetric |= route == "program"  # only a gradient keeps its x as a program
        if route in ("sparse", "box", "operator", "program") and random.random() < 0.25:
            make = large_shifted
    return ROUTES[route](random, make(random, symmetric))
