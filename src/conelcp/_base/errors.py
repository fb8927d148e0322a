"""The errors that conelcp raises, and the memory limit behind one of them."""

import functools
import os
from pathlib import Path


class InputError(ValueError):
    """An argument or a file is not valid. The message names it and says why."""


class TooLargeError(InputError):
    """The problem needs more memory than there is. The message gives the estimate."""


class NotDifferentiableError(ValueError):
    """The solution has no derivative at this M and q."""


# Assumed where the platform does not say how much memory it has.
_FALLBACK_BYTES = 64 * 2**30
_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


@functools.cache
def memory_limit() -> int:
    """Bytes of physical memory, or the container's limit if that is lower."""
    try:
        physical = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        physical = _FALLBACK_BYTES
    try:
        return min(physical, int(_CONTAINER_LIMIT.read_text()))
    except (OSError, ValueError):
        return physical


def require_memory(size: float, what: str) -> None:
    """Refuse, before allocating, something of `size` bytes that cannot fit."""
    if size > memory_limit():
        raise TooLargeError(
            f"{what} is too large: it needs about {size / 2**30:,.1f} GB of memory, "
            f"and this machine has {memory_limit() / 2**30:,.1f} GB"
        )


# Indices are 32-bit, and a solve keeps some fifty vectors.
_MAX_DIMENSION = 2**31 - 2
_BYTES_PER_VARIABLE = 400


def require_dimension(count: int, what: str) -> None:
    """Refuse a number of variables or rows that no solve could hold."""
    require_memory(_BYTES_PER_VARIABLE * min(count, 10**30), f"{what}, of size {count:,},")
    if count > _MAX_DIMENSION:
        raise TooLargeError(f"{what} is too large: the limit is {_MAX_DIMENSION:,} rows")
