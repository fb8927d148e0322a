"""Reads anybody's answer to a problem, and recognises the results that conelcp has written."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from conelcp._api.archive import HEADER
from conelcp._api.conic import ConicProgram
from conelcp._api.problem import Problem
from conelcp._base.errors import InputError
from conelcp._base.types import FilePath, Vector
from conelcp._files import files, solution_csv, tables
from conelcp._files.files import naming, suffix
from conelcp._files.nl.problem import NLProblem
from conelcp._files.numpy_files import Arrays
from conelcp._files.solution_csv import Line

# Every result in JSON has these keys.
_RESULT_KEYS = {"status", "iterations", "residual", "method", "message"}
# How every line of a batch's summary begins.
_SUMMARY_START = '{"file": "'
# Our files show what they are within this many bytes.
_HEAD_BYTES = 4096


def read_answer(path: FilePath, problem: Problem) -> tuple[Any, Any]:
    """The x (or forces r) in a file, and the multipliers y if it has them."""
    with naming(path):
        data = files.load(Path(path))
        if solution_csv.is_solution(data):
            return _from_lines(solution_csv.parse(data), problem)
        if data.startswith(files.HDF5_MARK):
            from conelcp._files import fclib

            return fclib.stored_forces(data), None
        if data.startswith(files.ZIP_MARK):
            named = Arrays(data)
        elif suffix(path) in tables.SUFFIXES:
            sized = next(name for name in ("q", "c", "w", "x0") if hasattr(problem, name))
            return tables.parse_vector(data, suffix(path), np.size(getattr(problem, sized))), None
        else:
            named = _json(files.decode(data))
        if isinstance(named, list):
            return named, None
        if "x" not in named and "r" not in named:
            raise InputError("it has no vector named x or r")
        return named["x" if "x" in named else "r"], named.get("y")


def _json(text: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise files.LineError(error.lineno, f"it is not JSON: {error.msg}") from None


def _from_lines(kinds: dict[str, list[Line]], problem: Problem) -> tuple[Vector, Vector | None]:
    variables, rows = kinds["variable"] or kinds["force"], kinds["row"] or kinds["slack"]
    if isinstance(problem, NLProblem) and (own := problem._named_variables()) is not None:
        x = problem.x0
        x[list(own.values())] = [line.value for line in _in_order(variables, list(own))]
        return problem._system.completed(x), None
    if not isinstance(problem, ConicProgram):
        return np.array([line.value for line in variables]), None
    if (names := problem.names) is None:
        return np.array([line.value for line in variables]), np.array([line.dual for line in rows])
    lines = _in_order(rows, names.rows) + _in_order(variables, names.variables)
    duals = np.array([line.dual for line in lines])[names.owners]
    y = duals * names.signs * (1 if problem.negated else -1)
    # Of an upper and a lower limit, the one that the sign points to takes the whole multiplier.
    equalities = next(iter(problem.cones)).size  # type: ignore[arg-type]
    y[equalities:] = np.maximum(y[equalities:], 0)
    return np.array([line.value for line in lines[len(names.rows) :]]), y


def _in_order(lines: list[Line], names: list[str]) -> list[Line]:
    by_name = {line.name: line for line in lines}
    if missing := [name for name in names if name not in by_name]:
        raise InputError(f"it has no line for {files.quoted(missing[0])}")
    return [by_name[name] for name in names]


def summary_records(text: str) -> list[dict[str, Any]]:
    """The lines of a batch's summary, but for a last one that an interruption cut short."""
    *lines, last = text.split("\n")
    is_cut = not last.endswith("}") and _SUMMARY_START.startswith(last[: len(_SUMMARY_START)])
    try:
        records = [
            json.loads(line) for line in (lines if is_cut else [*lines, last]) if line.strip()
        ]
        if all(isinstance(record["file"], str) and record["status"] for record in records):
            return records
    except (ValueError, KeyError, TypeError):
        if lines and last.startswith(_SUMMARY_START):  # it was cut just after an inner brace
            return summary_records("\n".join([*lines, ""]))
    raise InputError("it is not a summary that conelcp solve wrote")


def is_replaceable(path: Path, source: Path | None) -> bool:
    """Whether a file is empty or an earlier result, by its content and whatever its name.

    `source` is the file that is being solved, if there is just one.
    """
    try:
        with naming(path):
            with path.open("rb") as stream:
                head = stream.read(_HEAD_BYTES)
            return not head or solution_csv.is_solution(head) or _is_result(path, head, source)
    except InputError:
        return False


def _is_result(path: Path, head: bytes, source: Path | None) -> bool:
    if head.startswith(files.ZIP_MARK):
        arrays = Arrays(files.load(path))
        return HEADER in arrays and "result" in json.loads(arrays[HEADER].tobytes())
    if head.startswith(files.HDF5_MARK):
        from conelcp._files import fclib

        return fclib.is_solved_copy(files.load(path), source)
    if re.match(rb'\s*\{\s*"status"', head):
        return json.loads(path.read_bytes()).keys() >= _RESULT_KEYS
    if head.startswith(_SUMMARY_START.encode()):
        summary_records(path.read_text("utf-8"))
        return True
    return not head.strip() and path.stat().st_size <= _HEAD_BYTES
