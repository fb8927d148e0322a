"""`.lcp` text files: n, then the n rows of M, then q."""

import re

import numpy as np

from conelcp._api.lcp import LCP
from conelcp._base.errors import InputError
from conelcp._files import files
from conelcp._files.fields import Fields


def parse(text: bytes) -> LCP:
    fields = Fields(re.sub(b"#.*", b"", text))
    if not fields.count:
        raise InputError("the file holds no numbers")
    n = int(files.integers(fields, np.arange(1), "n")[0])
    values = files.numbers(fields, np.arange(1, fields.count))
    if values.size < n * n + n:
        raise InputError(
            f"the file is truncated: M and q have {values.size} of {n * n + n} numbers"
        )
    if values.size > n * n + n:
        raise files.LineError(fields.line_of(1 + n * n + n), f"more follows M and q, for n = {n}")
    return LCP(values[: n * n].reshape(n, n), values[n * n :])
