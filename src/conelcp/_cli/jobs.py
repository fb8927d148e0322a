"""Carries out `conelcp solve`, for one file or several."""

import contextlib
import json
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import click

from conelcp._api.conic import ConicProgram
from conelcp._api.lcp import LCP, SolveOptions
from conelcp._api.options import Options
from conelcp._api.problem import Problem
from conelcp._base.atomic import replacing
from conelcp._base.errors import InputError
from conelcp._batches.pool import Failure, as_finished
from conelcp._cli import output
from conelcp._formats import read, suffix, tables
from conelcp._formats.files import naming
from conelcp._methods import adaptive
from conelcp._methods.wide import Parameters

SOLVED, NOT_SOLVED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130
_PICTURES = (".png", ".svg", ".pdf")


class Job(NamedTuple):
    q: Path | None
    kind: str | None
    options: dict[str, Any]


def _partner(path: Path) -> Path | None:
    with contextlib.suppress(InputError):
        return tables.partner(path) if suffix(path) in tables.SUFFIXES else None
    return None


def is_table_pair(paths: Sequence[Path]) -> bool:
    """Whether these are an M and its q, rather than two problems."""
    both = len(paths) == 2 and all(suffix(path) in tables.SUFFIXES for path in paths)
    return both and _partner(paths[1]) is None


def inputs(paths: Sequence[Path], q: Path | None) -> Iterator[Path]:
    return filter(None, (*paths, q, *map(_partner, paths)))


def _solve(path: Path, problem: Problem, options: dict[str, Any]) -> Any:
    allowed = set((SolveOptions if isinstance(problem, LCP) else Options).__annotations__)
    if not isinstance(problem, (LCP, ConicProgram)):
        allowed.add("law")
    if foreign := options.keys() - allowed:
        raise InputError(f"{path}: --{min(foreign)} does not apply to this kind of problem")
    try:
        return problem.solve(**options)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def solve_one(
    path: Path, job: Job, as_json: bool, quiet: bool, out: Path | None, picture: Path | None
) -> int:
    problem = read(path, job.q, kind=job.kind)
    options = {**job.options, "verbose": not (quiet or as_json)}
    if (
        out
        and out.suffix.lower() in output.FCLIB_SUFFIXES
        and isinstance(problem, (LCP, ConicProgram))
    ):
        raise InputError(f"cannot write {out}: only an FCLIB problem has a solution in that format")
    if picture:
        from conelcp import plot

        if picture.suffix.lower() not in _PICTURES:
            raise InputError(f"--plot needs a name that ends in one of {', '.join(_PICTURES)}")
        if isinstance(problem, LCP) and problem.lower is None and problem.upper is None:
            shape = adaptive.TAU, adaptive.BETA
            if options.get("method") == "wide":
                shape = options.get("tau", Parameters.tau), options.get("beta", Parameters.beta)
            cones: Any = problem.cones
            options["callback"] = plot.Spectra(cones, *shape)
    result = _solve(path, problem, options)
    if as_json:
        click.echo(output.as_json(output.with_vectors(result)))
    else:
        output.show(result)
    if out:
        output.write_result(out, path, problem, result)
    if picture:
        with replacing(picture) as temporary:
            figure = plot.overview(result, options.get("callback"), output.printable(path.name))
            figure.savefig(temporary, dpi=130)
    return SOLVED if result.status == "solved" else NOT_SOLVED


def _summarise(path: Path, job: Job) -> dict[str, Any]:
    started = time.perf_counter()
    result = _solve(path, read(path, job.q, kind=job.kind), job.options)
    return {**output.summary(result), "seconds": round(time.perf_counter() - started, 6)}


def _earlier_records(summary: Path) -> dict[str, dict[str, Any]]:
    """Errors are tried again, and so is a last line that an interruption cut short."""
    with naming(summary):
        *lines, last = summary.read_text("utf-8").split("\n")
        try:
            records = [json.loads(line) for line in lines if line.strip()]
            if last.endswith("}") or last[:1] not in ("", "{"):
                records.append(json.loads(last))
            return {record["file"]: record for record in records if record["status"] != "error"}
        except (ValueError, KeyError, TypeError):
            raise InputError("it is not a summary that conelcp solve wrote") from None


def solve_several(
    paths: Sequence[Path],
    job: Job,
    as_json: bool,
    quiet: bool,
    summary: Path | None,
    resume: bool,
    workers: int | None,
) -> int:
    records = _earlier_records(summary) if summary and resume and summary.exists() else {}
    waiting = [path for path in dict.fromkeys(paths) if str(path) not in records]
    with contextlib.ExitStack() as stack:
        if summary:
            with replacing(summary) as temporary:
                temporary.write_text("".join(output.as_json(r) + "\n" for r in records.values()))
            log = stack.enter_context(summary.open("ab", buffering=0))
        progress = summary is not None and not (quiet or as_json)
        for index, outcome in as_finished(_summarise, waiting, None, workers, progress, job):
            if isinstance(outcome, Failure):
                click.echo(f"Error: {output.printable(outcome.message)}", err=True)
                outcome = {"status": outcome.status, "message": outcome.message}
            name = str(waiting[index])
            records[name] = {"file": name, **outcome}
            line = output.as_json(records[name])
            if summary:
                log.write(f"{line}\n".encode())  # one write, so a line is whole or is the last
            if as_json or not summary:
                click.echo(line)
    statuses = [records[str(path)]["status"] for path in paths]
    if not (quiet or as_json):
        click.echo(f"{statuses.count('solved')} of {len(paths)} solved.", err=True)
    return (
        BAD_INPUT if "error" in statuses else SOLVED if set(statuses) == {"solved"} else NOT_SOLVED
    )
