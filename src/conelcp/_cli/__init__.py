"""The `conelcp` command."""

import os
import sys
import warnings
from pathlib import Path
from typing import Any

import click

import conelcp
from conelcp._base.errors import InputError
from conelcp._cli import ampl, batch, jobs, output
from conelcp._cli.jobs import BAD_INPUT, INTERRUPTED, Job
from conelcp._cli.targets import check_targets
from conelcp._files import read
from conelcp._files.answers import read_answer
from conelcp._files.siconos import KINDS
from conelcp._methods.paper import DIRECTIONS
from conelcp._problems.friction import LAWS

_FILE = click.Path(path_type=Path)
_q_option = click.option("--q", type=_FILE, help="The file with q, for one that holds only M.")
_kind_option = click.option("--kind", type=click.Choice(list(KINDS)), help="Of a Siconos file.")
_json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON and nothing else.")


def _show_warning(message: Warning | str, *origin: Any, **more: Any) -> None:
    click.echo(f"Warning: {output.printable(str(message))}", err=True)


class _Commands(click.Group):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        is_ampl = ampl.is_call(args, self.commands)
        if not is_ampl and args and args[0] not in self.commands and os.path.isfile(args[0]):
            ctx.fail(f"{output.printable(args[0])} is a file; put solve or check before it.")
        return super().parse_args(ctx, ["ampl", "--", *args] if is_ampl else args)

    def invoke(self, ctx: click.Context) -> Any:
        if hasattr(sys.stdout, "reconfigure"):  # a terminal that cannot show κ must not crash
            sys.stdout.reconfigure(errors="backslashreplace")
        try:
            with warnings.catch_warnings():
                warnings.showwarning = _show_warning
                return super().invoke(ctx)
        except (InputError, ImportError, MemoryError) as error:
            click.echo(f"Error: {output.printable(str(error) or 'out of memory')}", err=True)
            ctx.exit(BAD_INPUT)
        except KeyboardInterrupt:
            click.echo("Interrupted.", err=True)
            ctx.exit(INTERRUPTED)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(conelcp.__version__, "-v", "--version")
def main() -> None:
    """Solve complementarity problems, conic programs and friction problems.

    As a solver for AMPL, JuMP or Pyomo: conelcp STUB -AMPL [key=value ...]. See conelcp '-?'.
    """


main.add_command(ampl.ampl)


@main.command()
@click.argument("files", nargs=-1, required=True, type=_FILE)
@_json_option
@click.option("-o", "--output", "out", type=_FILE, help="Write the result, or the summary, here.")
@click.option("--quiet", is_flag=True, help="Leave out the iteration log and the progress bar.")
@click.option("--plot", type=_FILE, help="Draw the iterations into this .png, .svg or .pdf.")
@click.option("--resume", is_flag=True, help="Keep the answers in -o that still hold.")
@click.option("--workers", type=int, help="Cores to use for several files.  [default: all]")
@_q_option
@_kind_option
@click.option("--tol", type=float, help="Bound on the verified residual.  [default: 1e-8]")
@click.option("--max-iter", type=int, help="Limit on iterations.")
@click.option("--time-limit", type=float, help="Limit on seconds for each problem.")
@click.option("--law", type=click.Choice(LAWS), help="Friction law.  [default: coulomb]")
@click.option("--method", type=click.Choice(["auto", "wide"]), help="wide is the paper's method.")
@click.option("--direction", type=click.Choice(list(DIRECTIONS)), help="For --method wide.")
@click.option("--kappa", type=float, help="For --method wide.  [default: adaptive]")
@click.option("--tau", type=float, help="For --method wide.  [default: 0.25]")
@click.option("--beta", type=float, help="For --method wide.  [default: 0.5]")
def solve(
    files: tuple[Path, ...],
    as_json: bool,
    out: Path | None,
    quiet: bool,
    plot: Path | None,
    resume: bool,
    workers: int | None,
    q: Path | None,
    kind: str | None,
    **options: Any,
) -> None:
    """Solve the problem in each of FILES.

    For one file, -o writes a .conelcp file; or JSON or a table, if its name ends in .json or
    .csv; or a copy of an FCLIB file with its solution, if .hdf5. For several files, or a name
    that ends in .jsonl, it writes a summary as JSON Lines. It replaces only an earlier result or
    an empty file.

    The exit code is 0 if all were solved, 1 if not, and 2 for bad input.
    """
    if q is None and jobs.is_table_pair(files):
        files, q = files[:1], files[1]
    check_targets(out, plot, list(jobs.inputs(files, q)), files[0] if len(files) == 1 else None)
    job = Job(q, kind, {name: value for name, value in options.items() if value is not None})
    if len(files) == 1 and not resume and (out is None or out.suffix != ".jsonl"):
        sys.exit(jobs.solve_one(files[0], job, as_json, quiet, out, plot))
    if plot or (q and len(files) > 1):
        raise InputError("--plot and --q go with a single problem")
    if resume and out is None:
        raise InputError("--resume needs the summary of the earlier run, as -o")
    sys.exit(batch.solve_several(files, job, as_json, quiet, out, resume, workers))


@main.command()
@click.argument("file", type=_FILE)
@_json_option
@click.option("--solution", type=_FILE, help="An answer to measure: a vector, or what -o wrote.")
@_q_option
@_kind_option
def check(
    file: Path, as_json: bool, solution: Path | None, q: Path | None, kind: str | None
) -> None:
    """Describe the problem in FILE: its size, whether it is monotone, and a bound on κ."""
    problem = read(file, q, kind=kind)
    x, y = (None, None) if solution is None else read_answer(solution, problem)
    report = conelcp.check(problem, x=x, y=y)
    if as_json:
        click.echo(output.as_json({**vars(report), "not_p_star": report.kappa_lower_bound > 1e308}))
    else:
        output.show(report)
