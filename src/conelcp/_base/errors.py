"""The errors that conelcp raises, and the checks of size behind one of them."""

from conelcp._base.memory import allowance


class InputError(ValueError):
    """An argument or a file is not valid. The message names it and says why."""


class TooLargeError(InputError):
    """The problem needs more memory than there is. The message gives the estimate."""


class NotDifferentiableError(ValueError):
    """There is no solution, or it has no derivative at these data."""


# Less than this is not worth asking the system about.
_NEGLIGIBLE_BYTES = 2**20
# Indices are 32-bit.
_MAX_DIMENSION = 2**31 - 2
# A solve keeps some fifty vectors.
_BYTES_PER_VARIABLE = 400
# An entry of a matrix that we build is held as triplets, in the matrix, and in the solver's copies.
BYTES_PER_BUILT_ENTRY = 100


def require_memory(size: float, what: str) -> None:
    """Refuse, before allocating, something of `size` bytes that cannot fit."""
    if size > _NEGLIGIBLE_BYTES and size > (available := allowance()).size:
        raise TooLargeError(
            f"{what} is too large: it needs about {size / 2**30:,.1f} GB of memory, "
            f"and {available.source} {available.size / 2**30:,.1f} GB"
        )


def require_dimension(count: int, what: str) -> None:
    """Refuse a number of variables or rows that no solve could hold."""
    require_memory(_BYTES_PER_VARIABLE * min(count, 10**30), f"{what}, of size {count:,},")
    if count > _MAX_DIMENSION:
        raise TooLargeError(f"{what} is too large: the limit is {_MAX_DIMENSION:,} rows")
