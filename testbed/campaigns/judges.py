"""Says of each seeded case whether our verdict is "right", "false" or "undecided"."""

from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

import conelcp
from testbed.campaigns.disguises import Case, case
from testbed.campaigns.routes import answer
from testbed.campaigns.singular import is_accurate
from testbed.problems.generators import Planted, hostile, project

# An answer is re-checked to this, relative to q, in the units that the problem was planted in.
CHECK = 1e-6


def verdict(problem: Planted, result: conelcp.Result) -> str:
    """ "right", "false" or "undecided"."""
    M, q, cones, solution, units = problem
    M, q = M * np.outer(units, units), q * units
    if result.status == "solved":
        x = result.x / units
        s = M @ x + q
        outside = max(np.abs(x - project(cones, x)).max(), np.abs(project(cones, -s)).max())
        size = np.abs(q).max()
        holds = outside <= CHECK * size and abs(x @ s) <= CHECK * size * max(size, np.abs(x).sum())
        return "right" if holds and solution is not None else "false"
    if result.status == "infeasible":
        y = result.certificate / units
        outside = max(np.abs(y - project(cones, y)).max(), np.abs(project(cones, M.T @ y)).max())
        return "right" if outside < -CHECK * (q @ y) and solution is None else "false"
    return "undecided"


def planted(seed: int) -> str:
    problem = hostile(seed)
    return verdict(problem, conelcp.solve(*problem[:3]))


def exact_verdict(disguised: Case, result: Any) -> str:
    """As `verdict`. Where there is neither a solution nor a certificate, `stalled` is right."""
    truth, status = disguised.truth, str(result.status)
    if status not in ("solved", "infeasible", "unbounded"):
        return "right" if truth in ("unsolvable", "no solution") else "undecided"
    if truth == "no solution":  # it may be feasible or not
        return "right" if status == "infeasible" else "false"
    is_right = status == truth and (status != "solved" or disguised.is_accurate(result))
    return "right" if is_right else "false"


def exact(seed: int) -> str:
    disguised = case(seed)
    return exact_verdict(disguised, disguised.problem.solve())


def singular(seed: int) -> str:
    """As `verdict`, on the kind of case and by the route that `routes.pair` gives this seed."""
    posed, status, x = answer(seed)
    if status not in ("solved", "infeasible", "unbounded"):
        return "undecided"
    is_right = status == posed.truth and (status != "solved" or is_accurate(posed, x))
    return "right" if is_right else "false"


def tally(judge: Callable[[int], str], seeds: range) -> tuple[Counter[str], list[int]]:
    """The count of each verdict, and the seeds whose verdict was not right."""
    verdicts = {seed: judge(seed) for seed in seeds}
    return Counter(verdicts.values()), [seed for seed in seeds if verdicts[seed] != "right"]
