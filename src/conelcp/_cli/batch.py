"""Carries out `conelcp solve` for several files, with a summary that a later run can resume."""

import contextlib
import hashlib
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from conelcp._base.atomic import replacing
from conelcp._base.records import Status
from conelcp._batches.pool import Failure, as_finished
from conelcp._cli import jobs, output
from conelcp._cli.jobs import BAD_INPUT, NOT_SOLVED, SOLVED, Job
from conelcp._files import read
from conelcp._files.answers import summary_records
from conelcp._files.files import naming

Record = dict[str, Any]
# Outcomes that another run may improve on.
_RETRIED = (Failure.status, Status.MAX_ITER, Status.TIME_LIMIT)
# Options that do not affect an answer which was reached within them.
_LIMITS = ("max_iter", "time_limit")


def _fingerprint(path: Path, job: Job) -> str | None:
    """A digest of the problem's files, or None if they cannot be read more than once."""
    digests = []
    for part in jobs.inputs([path], job.q):
        try:
            if not part.is_file():
                return None
            with part.open("rb") as stream:
                digests.append(hashlib.file_digest(stream, "sha256").hexdigest())
        except OSError:
            return None
    return "+".join(digests)


def _settings(job: Job) -> dict[str, Any]:
    options = {name: value for name, value in job.options.items() if name not in _LIMITS}
    return options | ({"kind": job.kind} if job.kind else {})


def _summarise(path: Path, job: Job) -> Record:
    # The digest comes first: a file that changes meanwhile then counts as changed.
    fingerprint, started = _fingerprint(path, job), time.perf_counter()
    result = jobs.solve_read(path, read(path, job.q, kind=job.kind), job.options)
    seconds = round(time.perf_counter() - started, 6)
    origin = {"options": _settings(job), "sha256": fingerprint}
    return {**output.summary(result), "seconds": seconds, **origin}


def _is_current(record: Record, path: Path, job: Job) -> bool:
    """A file that has since been removed keeps its record, as nothing could take its place."""
    if record["status"] in _RETRIED:
        return False
    if not path.exists():
        return bool(record.get("options", _settings(job)) == _settings(job))
    fingerprint = _fingerprint(path, job)
    same_file = fingerprint is not None and record.get("sha256") == fingerprint
    return same_file and record.get("options") == _settings(job)


def _kept_records(summary: Path, paths: Sequence[Path], job: Job) -> dict[str, Record]:
    with naming(summary):
        records = {record["file"]: record for record in summary_records(summary.read_text("utf-8"))}
    for path in paths:
        if str(path) in records and not _is_current(records[str(path)], path, job):
            del records[str(path)]
    return records


def solve_several(
    paths: Sequence[Path],
    job: Job,
    as_json: bool,
    quiet: bool,
    summary: Path | None,
    resume: bool,
    workers: int | None,
) -> int:
    records = _kept_records(summary, paths, job) if summary and resume and summary.exists() else {}
    waiting = [path for path in dict.fromkeys(paths) if str(path) not in records]
    progress = summary is not None and not (quiet or as_json)
    outcomes = as_finished(_summarise, waiting, None, workers, progress, job, largest_chunk=1)
    with contextlib.closing(outcomes), contextlib.ExitStack() as stack:
        if summary:
            with replacing(summary) as temporary:
                temporary.write_text("".join(output.as_json(r) + "\n" for r in records.values()))
            with naming(summary):
                log = stack.enter_context(summary.open("ab", buffering=0))
        for index, outcome in outcomes:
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
