"""Builds the result of a nonlinear solve, with the diagnosis in its message."""

from collections.abc import Iterator

from conelcp._api import diagnosis
from conelcp._api.derivative_check import generic_point, wrong_entry
from conelcp._api.results import Result
from conelcp._driver.nonlinear.search import Search
from conelcp._problems.nonlinear import Evaluation

_ADVICE = (
    "There may be no solution. Check the sign and the bounds of the rows named here, and try a "
    "start nearer to where you expect one."
)


def report(search: Search, verbose: bool, note: str = "", jacobian: str | None = None) -> Result:
    """`note` is for a solved problem. `jacobian` names the argument, if any, that may be wrong."""
    best, state, problem = search.best(), search.state, search.start.problem
    fault, findings = "", [note]
    if state.certificate is not None:
        weights, deadline = state.certificate.vector, state.budget.deadline
        conflict = diagnosis.conflict(problem, search.start.matrix, weights, deadline)
        names = diagnosis.listed(map(problem.name, conflict), conflict.size)
        findings = [f"These conditions cannot all hold within the bounds: {names}."]
    elif not state.solved:
        points = [best] if best is search.start else [search.start, best]
        nearby = list(filter(None, map(generic_point, points)))
        fault = next(_faults(nearby, jacobian), "") if jacobian else ""
        findings = [fault, diagnosis.worst_rows(search), *diagnosis.empty_lines(points + nearby)]
    state.advice = "" if fault else _ADVICE
    fields, text = state.report(), " ".join(filter(None, findings))
    if fault:  # more time would not help
        fields["message"] = fields["message"].removesuffix(f" Raise {fields['status']} to go on.")
    if text:
        fields["message"] += f" {text}"
        if verbose:
            print(text, flush=True)
    return Result(**fields)


def _faults(points: list[Evaluation], argument: str) -> Iterator[str]:
    for point in points:
        if (entry := wrong_entry(point)) is not None:
            row, variable = point.problem.name(entry.row), point.problem.variable_name(entry.column)
            yield (
                f"The Jacobian disagrees with F: the derivative of {row} by {variable} is "
                f"{entry.given:.4g} by `{argument}`, but {entry.measured:.4g} by differences of F. "
                f"Correct `{argument}` first."
            )
