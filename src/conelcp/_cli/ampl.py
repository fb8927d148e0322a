"""`conelcp STUB -AMPL key=value …`: how a modelling language calls a solver."""

import math
import os
import re
import sys
from collections.abc import Container, Iterator
from pathlib import Path

import click

import conelcp
from conelcp._base.errors import InputError
from conelcp._base.records import Status
from conelcp._cli import output
from conelcp._cli.jobs import NOT_SOLVED
from conelcp._cli.named import named_answer
from conelcp._files.files import naming
from conelcp._files.nl.problem import read_nl
from conelcp._files.nl.solution import write_solution
from conelcp._models.options import described, translate

_FLAG = "-AMPL"
# The flags of the AMPL Solver Library.
_FLAGS = {
    _FLAG: "write STUB.sol, for the modelling language that calls",
    "-s": "write STUB.sol",
    "-=": "list the options",
    "-?": "show this",
    "-e": "accepted; options are never echoed",
    "--": "accepted; ends the flags",
}
_USAGE = "usage: conelcp [flags] STUB [-AMPL] [key=value ...]"
_WANTSOL = "without -AMPL, a sum: 1 writes STUB.sol, 2 prints the variables, 8 prints no message"
_WRITES, _PRINTS, _IS_SILENT = 1, 2, 8
# Read in this order and before the command line, so that the later ones prevail.
_VARIABLES = ("path_options", "pathampl_options", "conelcp_options")
# A name, then `=` or a space, then a value that may be quoted.
_SETTING = re.compile(r"""([^\s=]+)(?:\s*=\s*|\s+|$)("[^"]*"|'[^']*'|\S*)""")


def is_call(words: list[str], commands: Container[str]) -> bool:
    """Whether a command line is that of a solver in the AMPL Solver Library's style."""
    if _FLAG in words:
        return True
    first = next((word for word in words if word != "--"), None)
    if first is None or first in commands:
        return False
    return first in _FLAGS or first.lower().endswith(".nl") or os.path.isfile(f"{first}.nl")


@click.command(hidden=True)
@click.argument("words", nargs=-1)
def ampl(words: tuple[str, ...]) -> None:
    """Solve STUB.nl. The exit code is 0 whenever STUB.sol is written."""
    if "-=" in words:
        click.echo(f"{described()}\n{'wantsol':28}{_WANTSOL}")
    elif "-?" in words:
        click.echo("\n".join([_USAGE, *(f"  {flag:7}{text}" for flag, text in _FLAGS.items())]))
    elif given := [word for word in words if word not in _FLAGS]:
        _solve(given[0], given[1:], _FLAG in words, "-s" in words)
    else:
        raise InputError(f"{words[0]} needs a file; {_USAGE}")


def _solve(file: str, words: list[str], is_called: bool, writes: bool) -> None:
    stub = file[:-3] if file.lower().endswith(".nl") else file
    model = Path(file if stub != file else f"{stub}.nl")
    sources = [*(os.environ.get(name, "") for name in _VARIABLES), _as_text(words)]
    settings = [setting for text in sources for setting in _settings(text)]
    options = translate(setting for setting in settings if setting[0].lower() != "wantsol")
    wanted = _WRITES if is_called else _wantsol(settings) | (_WRITES if writes else 0)
    with naming(model):
        problem = read_nl(model)
    arguments = {"verbose": not wanted & _IS_SILENT, **options.arguments}
    result = problem.solve(**arguments)
    message = f"conelcp {conelcp.__version__}: {result.message}"
    if options.ignored:
        print(f"These options have no effect: {', '.join(options.ignored)}.", file=sys.stderr)
    if wanted & _WRITES:
        write_solution(f"{stub}.sol", problem._header, result, message)
    if not (is_called or arguments["verbose"] or wanted & _IS_SILENT):
        click.echo(output.printable(message))
    if wanted & _PRINTS:
        named = named_answer(problem, result, -math.inf).get("variables")
        for name, value in (named or dict(zip(problem.names, result.x, strict=True))).items():
            click.echo(f"{name}  {float(value)!r}")
    if result.status != Status.SOLVED and not wanted & _WRITES:
        sys.exit(NOT_SOLVED)


def _wantsol(settings: list[tuple[str, str]]) -> int:
    value = next((value for key, value in reversed(settings) if key.lower() == "wantsol"), "0")
    if not re.fullmatch("[0-9]{1,2}", value):
        raise InputError(f"wantsol must be a whole number from 0 to 15, not {value!r}")
    return int(value)


def _as_text(words: list[str]) -> str:
    """The command line as text, with quotes restored around a value that has spaces."""
    quoted = (re.sub(r"^([^\s=]+)=([^=\"']*\s[^=\"']*)$", r'\1="\2"', word) for word in words)
    return " ".join(quoted)


def _settings(text: str) -> Iterator[tuple[str, str]]:
    for name, value in _SETTING.findall(text):
        if not value:
            raise InputError(f"the option {name!r} needs a value")
        yield name, value.strip("\"'")
