"""How much memory this process may use."""

import contextlib
import functools
import os
import sys
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple

# Assumed where the platform does not say how much memory it has.
_FALLBACK_BYTES = 64 * 2**30
# Where Linux lists this process's control groups.
_MEMBERSHIP = Path("/proc/self/cgroup")
# Where it shows their limits.
_CONTROL_GROUPS = Path("/sys/fs/cgroup")
# Where it counts this process's pages.
_USAGE = Path("/proc/self/statm")


class Allowance(NamedTuple):
    """A number of bytes, and the words that say in a message where it comes from."""

    size: int
    source: str


def allowance() -> Allowance:
    """The least of the machine's memory, the container's cap and what `ulimit` leaves."""
    return min([_fixed_allowance(), *_process_allowances()])


@functools.cache
def _fixed_allowance() -> Allowance:
    try:
        physical = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        physical = _FALLBACK_BYTES
    caps = container_caps(_MEMBERSHIP, _CONTROL_GROUPS)
    allowances = [Allowance(cap, "this container allows") for cap in caps]
    return min([Allowance(physical, "this machine has"), *allowances])


def container_caps(membership: Path, root: Path) -> Iterator[int]:
    """The caps of the process's control group and of those above it, in versions 1 and 2."""
    try:
        lines = membership.read_text().splitlines()
    except OSError:
        lines = []
    for line in lines:
        controllers, _, name = line.partition(":")[2].partition(":")
        if not controllers:
            top, file = root, "memory.max"
        elif "memory" in controllers.split(","):
            top, file = root / "memory", "memory.limit_in_bytes"
        else:
            continue
        group = PurePosixPath(name.lstrip("/"))
        for folder in (group, *group.parents):
            with contextlib.suppress(OSError, ValueError):  # it is not shown here, or says "max"
                yield int((top / folder / file).read_text())


def _process_allowances() -> Iterator[Allowance]:
    """These limits count everything that is mapped, so what is in use is taken off."""
    if sys.platform == "win32":
        return
    import resource

    for limit, column in ((resource.RLIMIT_AS, 0), (resource.RLIMIT_DATA, 5)):
        cap = resource.getrlimit(limit)[0]
        if cap != resource.RLIM_INFINITY:
            try:
                used = int(_USAGE.read_text().split()[column]) * resource.getpagesize()
            except OSError:
                used = 0
            yield Allowance(max(cap - used, 0), "this process's limit (ulimit) leaves")
