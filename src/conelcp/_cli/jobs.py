"""Carries out `conelcp solve` for one file."""

import contextlib
import math
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import click

from conelcp._api.conic import ConicProgram
from conelcp._api.lcp import LCP, SolveOptions
from conelcp._api.options import MethodOptions, Options
from conelcp._api.problem import Problem
from conelcp._base.atomic import replacing
from conelcp._base.errors import InputError
from conelcp._cli import output
from conelcp._cli.named import named_answer
from conelcp._files import files, read, tables
from conelcp._files.nl.problem import NLProblem
from conelcp._methods import adaptive
from conelcp._methods.paper import Parameters

# The exit codes.
SOLVED = 0
NOT_SOLVED = 1
BAD_INPUT = 2
INTERRUPTED = 130
_PICTURES = (".png", ".svg", ".pdf")


class Job(NamedTuple):
    q: Path | None
    kind: str | None
    options: dict[str, Any]


def _partner(path: Path) -> Path | None:
    with contextlib.suppress(InputError):
        return tables.partner(path) if tables.holds_one_array(path) else None
    return None


def is_table_pair(paths: Sequence[Path]) -> bool:
    """Whether these are an M and its q, rather than two problems."""
    both = len(paths) == 2 and all(map(tables.holds_one_array, paths))
    return both and _partner(paths[1]) is None


def inputs(paths: Sequence[Path], q: Path | None) -> Iterator[Path]:
    return filter(None, (*paths, q, *map(_partner, paths)))


def solve_read(path: Path, problem: Problem, options: dict[str, Any]) -> Any:
    kind = SolveOptions if isinstance(problem, LCP) else MethodOptions
    allowed = set((Options if isinstance(problem, NLProblem) else kind).__annotations__)
    if not isinstance(problem, (LCP, ConicProgram, NLProblem)):
        allowed.add("law")
    if foreign := options.keys() - allowed:
        raise InputError(f"{path}: --{min(foreign)} does not apply to this kind of problem")
    try:
        return problem.solve(**options)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _is_fclib(path: Path) -> bool:
    with files.naming(path):
        return files.load(path).startswith(files.HDF5_MARK)


def solve_one(
    path: Path, job: Job, as_json: bool, quiet: bool, out: Path | None, picture: Path | None
) -> int:
    problem = read(path, job.q, kind=job.kind)
    options = {**job.options, "verbose": not (quiet or as_json)}
    if out and out.suffix.lower() in output.FCLIB_SUFFIXES and not _is_fclib(path):
        raise InputError(f"cannot write {out}: only an FCLIB problem has a solution in that format")
    if picture:
        from conelcp import plot

        if picture.suffix.lower() not in _PICTURES:
            raise InputError(f"--plot needs a name that ends in one of {', '.join(_PICTURES)}")
        if isinstance(problem, LCP) and problem.lower is None and problem.upper is None:
            shape = adaptive.NEIGHBOURHOOD
            if options.get("method") == "wide":
                shape = options.get("tau", Parameters.tau), options.get("beta", Parameters.beta)
            cones: Any = problem.cones
            options["callback"] = plot.Spectra(cones, *shape)
    deadline = time.monotonic() + options.get("time_limit", math.inf)
    result = solve_read(path, problem, options)
    named = named_answer(problem, result, deadline)
    try:
        if as_json:
            click.echo(output.as_json(output.with_vectors(result) | named))
        else:
            output.show(result, named)
    finally:  # a reader that closes the pipe must not cost the file
        if out:
            output.write_result(out, path, problem, result, named)
    if picture:
        with replacing(picture) as temporary:
            figure = plot.overview(result, options.get("callback"), output.printable(path.name))
            figure.savefig(temporary, dpi=130)
    return SOLVED if result.status == "solved" else NOT_SOLVED
