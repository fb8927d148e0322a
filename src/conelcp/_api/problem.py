"""The base of the objects that hold a problem's data."""

from typing import Any

from conelcp._api import archive
from conelcp._base.types import FilePath


class Problem:
    """A problem's data, as `read` returns them."""

    def solve(self, **options: Any) -> Any:
        raise NotImplementedError

    def save(self, path: FilePath) -> None:
        """Write the problem to a `.conelcp` file, which `read` opens."""
        archive.write(path, problem=self)
