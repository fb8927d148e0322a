"""An answer in the terms of the file that it was read from."""

from typing import Any

import numpy as np

from conelcp._api.conflict import conflicting_rows
from conelcp._api.conic import ConicProgram
from conelcp._api.problem import Problem
from conelcp._api.results import ConicResult, Outcome, Result
from conelcp._base.names import Names
from conelcp._base.records import Status
from conelcp._base.types import Vector
from conelcp._files.nl.problem import NLProblem


def named_answer(problem: Problem, result: Outcome, deadline: float) -> dict[str, Any]:
    """Values by name, or nothing if the file has no names.

    A dual is the rate at which the file's own objective changes as the row's limit grows, and a
    reduced cost is the same for a variable's bound. The search for a conflict ends at `deadline`.
    """
    if isinstance(problem, NLProblem):
        assert isinstance(result, Result)
        return _named_equilibrium(problem, result, deadline)
    if not isinstance(problem, ConicProgram) or (names := problem.names) is None:
        return {}
    assert isinstance(result, ConicResult)
    if result.status == Status.INFEASIBLE and result.certificate is not None:
        return {
            "conflict": _conflict(names, conflicting_rows(problem, result.certificate, deadline))
        }
    if result.status == Status.UNBOUNDED and result.certificate is not None:
        ray = _by_name(names.variables, result.certificate)
        return {"ray": {name: step for name, step in ray.items() if step}}
    duals, reduced_costs = names.sums(names.signs * result.y * (1 if problem.negated else -1))
    activities = np.full(len(names.rows) + len(names.variables), np.nan)
    activities[names.owners] = names.signs * (problem.A @ result.x)
    return {
        "variables": _by_name(names.variables, result.x),
        "reduced_costs": _by_name(names.variables, reduced_costs),
        "rows": _by_name(names.rows, activities[: len(names.rows)]),
        "duals": _by_name(names.rows, duals),
    }


def _named_equilibrium(problem: NLProblem, result: Result, deadline: float) -> dict[str, Any]:
    if (own := problem._named_variables()) is None:
        return {}
    if result.certificate is not None:
        return {"conflict": {"rows": problem._system.conflict(result.certificate, deadline)}}
    names, places = list(own), list(own.values())
    return {
        "variables": _by_name(names, result.x[places]),
        "slacks": _by_name(names, result.s[places]),
    }


def _by_name(names: list[str], values: Vector) -> dict[str, float]:
    return dict(zip(names, (values + 0.0).tolist(), strict=True))


def _conflict(names: Names, rows_of_A: Any) -> dict[str, list[str]]:
    owners, count = np.unique(names.owners[rows_of_A]).tolist(), len(names.rows)
    return {
        "rows": [names.rows[k] for k in owners if k < count],
        "bounds": [names.variables[k - count] for k in owners if k >= count],
    }
