"""Numbers as files and options spell them."""

import contextlib
import re


def parse_number(token: str) -> float | None:
    """A decimal number, with Fortran's D exponent allowed; None if it is not one."""
    try:
        if "_" not in token:
            return float(token)
    except ValueError:
        with contextlib.suppress(ValueError):
            return float(re.sub("[dD]", "e", token))
    return None
