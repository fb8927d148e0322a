"""Checks, before anything is solved, that the outputs can be written and would lose nothing."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from conelcp._base.atomic import require_writable
from conelcp._base.errors import InputError
from conelcp._files.answers import is_replaceable
from conelcp._files.files import naming

# What Matplotlib signs a PNG, an SVG or a PDF file with.
_PLOT_SIGNATURE = re.compile(rb"Software\0Matplotlib|<dc:title>Matplotlib|/Producer \(Matplotlib")


def check_targets(
    out: Path | None, picture: Path | None, inputs: Sequence[Path], source: Path | None
) -> None:
    """`source` is the file of the problem, if there is just one."""
    if out and picture and os.path.realpath(out) == os.path.realpath(picture):
        raise InputError(f"-o and --plot both name {out}")
    for target in filter(None, (out, picture)):
        if os.path.exists(target) and any(
            os.path.exists(path) and target.samefile(path) for path in inputs
        ):
            raise InputError(f"{target} is an input; choose another name to write to")
        require_writable(target)
        if target.exists() and not (
            is_replaceable(target, source) or (target is picture and _is_plot(target))
        ):
            raise InputError(
                f"{target} exists and is not an earlier result, so it will not be replaced; "
                "choose another name, or remove it"
            )


def _is_plot(path: Path) -> bool:
    with naming(path):
        return _PLOT_SIGNATURE.search(path.read_bytes()) is not None
