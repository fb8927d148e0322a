"""MPS and QPS files, in free or fixed columns."""

from conelcp._api.conic import ConicProgram
from conelcp._base.errors import InputError
from conelcp._files.files import LineError
from conelcp._files.mps.fixed import as_free_format
from conelcp._files.mps.model import read_model


def parse(text: bytes) -> ConicProgram:
    """Names that have spaces or are left blank need fixed columns, which are tried second.

    If both readings fail, the one that came further through the file has found the real fault.
    """
    try:
        return read_model(text)
    except LineError as error:
        failure = error
    try:
        free = as_free_format(text)
    except LineError as misfit:
        if misfit.line <= failure.line:
            raise failure from None
        raise InputError(f"{failure}; and read in fixed columns, {misfit}") from None
    try:
        return read_model(free)
    except LineError as error:
        raise max(failure, error, key=lambda fault: fault.line) from None
