"""`conelcp STUB -AMPL key=value …`: how a modelling language calls a solver."""

import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path

import click

import conelcp
from conelcp._base.errors import InputError
from conelcp._files.files import naming
from conelcp._files.nl.problem import read_nl
from conelcp._files.nl.solution import write_solution
from conelcp._models.options import translate

FLAG = "-AMPL"
# Read in this order and before the command line, so that the later ones prevail.
_VARIABLES = ("path_options", "pathampl_options", "conelcp_options")
# A name, then `=` or a space, then a value that may be quoted.
_SETTING = re.compile(r"""([^\s=]+)(?:\s*=\s*|\s+|$)("[^"]*"|'[^']*'|\S*)""")


@click.command(hidden=True)
@click.argument("words", nargs=-1)
def ampl(words: tuple[str, ...]) -> None:
    """Solve STUB.nl and write STUB.sol. The exit code is 0 whenever that file is written."""
    given = [word for word in words if word != FLAG]
    if not given:
        raise InputError(f"{FLAG} needs a file: conelcp model.nl {FLAG} [key=value ...]")
    stub, *settings = given
    stub = stub[:-3] if stub.lower().endswith(".nl") else stub
    model = Path(given[0] if stub != given[0] else f"{stub}.nl")
    sources = [*(os.environ.get(name, "") for name in _VARIABLES), _as_text(settings)]
    options = translate(setting for text in sources for setting in _settings(text))
    with naming(model):
        problem = read_nl(model)
    arguments = {"verbose": True, **options.arguments}
    result = problem.solve(**arguments)
    message = f"conelcp {conelcp.__version__}: {result.message}"
    if options.ignored:
        print(f"These options have no effect: {', '.join(options.ignored)}.", file=sys.stderr)
    write_solution(f"{stub}.sol", problem._header, result, message)


def _as_text(words: list[str]) -> str:
    """The command line as text, with quotes restored around a value that has spaces."""
    quoted = (re.sub(r"^([^\s=]+)=([^=\"']*\s[^=\"']*)$", r'\1="\2"', word) for word in words)
    return " ".join(quoted)


def _settings(text: str) -> Iterator[tuple[str, str]]:
    for name, value in _SETTING.findall(text):
        if not value:
            raise InputError(f"the option {name!r} needs a value")
        yield name, value.strip("\"'")
