"""What the command prints and writes."""

import json
import math
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from conelcp._api import archive
from conelcp._api.problem import Problem
from conelcp._api.results import ConicResult, Outcome, Result, Summarised
from conelcp._base.atomic import replacing
from conelcp._files import solution_csv
from conelcp._files.solution_csv import Line
from conelcp.contact import FrictionResult, write_fclib_solution

FCLIB_SUFFIXES = (".hdf5", ".h5")
_SUMMARY_FIELDS = ("status", "iterations", "residual", "objective", "method", "message")
# The kinds of thing that have names, with the keys of their values and a title for each.
_NAMED_TABLES = (
    ("variable", {"variables": "value", "reduced_costs": "reduced cost", "slacks": "its row"}),
    ("row", {"rows": "value", "duals": "dual"}),
    ("ray", {"ray": "direction"}),
)
_VECTORS = ("x", "y", "s", "certificate")
# A terminal gets this many names of each kind, so that the status stays on the screen.
_SHOWN_NAMES = 20


def printable(text: str) -> str:
    """A file's name or contents must not steer the terminal."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def _plain(value: Any) -> Any:
    """JSON has no infinity or NaN, so those become null."""
    if isinstance(value, (np.ndarray, np.generic)):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return [_plain(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def as_json(record: dict[str, Any]) -> str:
    return json.dumps(_plain(record))


def summary(result: Outcome) -> dict[str, Any]:
    return {name: getattr(result, name) for name in _SUMMARY_FIELDS if hasattr(result, name)}


def with_vectors(result: Outcome) -> dict[str, Any]:
    return summary(result) | {key: value for key, value in vars(result).items() if key != "history"}


def show(record: Summarised, named: dict[str, Any] | None = None) -> None:
    """Print a record, with the values by name in the place of its vectors if there are any."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    lines = record._summary()
    if named:
        lines = {key: text for key, text in lines.items() if key not in _VECTORS}
        for kind, names in named.get("conflict", {}).items():
            lines |= {f"{kind} in conflict": _listed(names)} if names else {}
    table, console = Table.grid(padding=(0, 2)), Console()
    table.add_column(justify="right", style="bold", no_wrap=True)
    table.add_column(overflow="fold")
    for name, text in lines.items():
        style = "" if name != "status" else "green" if text == "solved" else "yellow"
        table.add_row(Text(name), Text(text, style))
    console.print(table)
    for kind, columns in _NAMED_TABLES:
        titled = {title: named[key] for key, title in columns.items() if named and named.get(key)}
        if not (values := list(titled.values())):
            continue
        table = Table(box=None, pad_edge=False)
        table.add_column(kind, overflow="fold")
        for title in titled:
            table.add_column(title, justify="right", no_wrap=True)
        for name in islice(values[0], _SHOWN_NAMES):
            table.add_row(Text(printable(name)), *(f"{column[name]:.7g}" for column in values))
        console.print("", table)
        if len(values[0]) > _SHOWN_NAMES:
            console.print(Text(_remainder(len(values[0]))))


def _remainder(count: int) -> str:
    return f"and {count - _SHOWN_NAMES:,} more; --json or -o answer.csv gives them all"


def _listed(names: list[str]) -> str:
    more = [_remainder(len(names))] if len(names) > _SHOWN_NAMES else []
    return ", ".join([*map(printable, names[:_SHOWN_NAMES]), *more])


def _csv_lines(result: Outcome, named: dict[str, Any]) -> Iterator[Line]:
    yield Line("status", str(result.status))
    if isinstance(result, ConicResult):
        yield Line("objective", "", float(result.objective))
    if named:
        for kind, columns in _NAMED_TABLES:
            values = [named[key] for key in columns if key in named] or [{}]
            yield from (Line(kind, name, *(each[name] for each in values)) for name in values[0])
        for kind, names in named.get("conflict", {}).items():
            yield from (Line(f"conflicting {kind.removesuffix('s')}", name) for name in names)
        return
    if isinstance(result, ConicResult):
        parts: dict[str, Any] = {"variable": [result.x], "slack": [result.s, result.y]}
    elif isinstance(result, FrictionResult):
        parts = {"force": [result.r, result.u], "velocity": [result.v]}
    else:
        assert isinstance(result, Result)
        parts = {"variable": [result.x, result.s]}
    parts["certificate"] = [result.certificate]
    for kind, vectors in parts.items():
        if vectors[0] is not None:
            for index, numbers in enumerate(np.column_stack(vectors).tolist()):
                yield Line(kind, index, *numbers)


def write_result(
    path: Path, source: Path, problem: Problem, result: Outcome, named: dict[str, Any]
) -> None:
    """Write in the format that the name's ending asks for."""
    ending = path.suffix.lower()
    if ending == ".json":
        with replacing(path) as temporary:
            temporary.write_text(as_json(with_vectors(result) | named) + "\n")
    elif ending == ".csv":
        with replacing(path) as temporary:
            temporary.write_bytes(solution_csv.encode(_csv_lines(result, named)))
    elif ending in FCLIB_SUFFIXES:
        assert isinstance(result, FrictionResult)
        write_fclib_solution(source, path, result)
    else:
        archive.write(path, problem, result)
