"""What the command prints and writes."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from conelcp._api import archive
from conelcp._api.problem import Problem
from conelcp._api.results import Outcome, Summarised
from conelcp._base.atomic import replacing
from conelcp.contact import FrictionResult, write_fclib_solution

FCLIB_SUFFIXES = (".hdf5", ".h5")
_SUMMARY_FIELDS = ("status", "iterations", "residual", "objective", "method", "message")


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


def show(record: Summarised) -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table.grid(padding=(0, 2))
    table.add_column(justify="right", style="bold", no_wrap=True)
    for name, text in record._summary().items():
        style = "" if name != "status" else "green" if text == "solved" else "yellow"
        table.add_row(Text(name), Text(text, style))
    Console().print(table)


def write_result(path: Path, source: Path, problem: Problem, result: Outcome) -> None:
    if path.suffix.lower() == ".json":
        with replacing(path) as temporary:
            temporary.write_text(as_json(with_vectors(result)) + "\n")
    elif path.suffix.lower() in FCLIB_SUFFIXES:
        assert isinstance(result, FrictionResult)
        write_fclib_solution(source, path, result)
    else:
        archive.write(path, problem, result)
