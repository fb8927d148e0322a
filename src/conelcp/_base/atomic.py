"""Writes a file whole or not at all."""

import contextlib
import os
import shutil
import uuid
from collections.abc import Iterator
from pathlib import Path

from conelcp._base.errors import InputError
from conelcp._base.types import FilePath

# Until it has the permissions of the file it replaces, only its owner may read a new one.
_PRIVATE = 0o600
# What any new file asks for; the umask then applies.
_ORDINARY = 0o666


@contextlib.contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """A temporary file that takes the place of `path` only once it is written whole.

    It takes over the permissions of the file it replaces, and its owner where that is allowed.
    """
    with _beside(path) as (temporary, target):
        yield temporary
        with temporary.open("r+b") as written:
            os.fsync(written.fileno())
        if target.exists():
            _copy_owner(target, temporary)
            shutil.copymode(target, temporary)
        temporary.replace(target)


def require_writable(path: FilePath) -> None:
    """Raise now the error that `replacing` would raise later, and leave nothing behind."""
    with _beside(path) as (_, target):
        if target.exists() and not (os.access(target, os.W_OK) and target.stat().st_mode & 0o222):
            raise InputError(f"cannot write {path}: it is read-only")


@contextlib.contextmanager
def _beside(path: FilePath) -> Iterator[tuple[Path, Path]]:
    """A new empty file in the folder of the file that `path` leads to, and that file."""
    target = Path(os.path.realpath(path))
    temporary = target.parent / f".{uuid.uuid4().hex}{target.suffix}"
    try:
        if not target.parent.is_dir():
            raise InputError(f"cannot write {path}: there is no folder {target.parent}")
        if target.exists() and not target.is_file():
            raise InputError(f"cannot write {path}: it is not a regular file")
        temporary.touch(_PRIVATE if target.exists() else _ORDINARY, exist_ok=False)
        try:
            yield temporary, target
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error


def _copy_owner(source: Path, target: Path) -> None:
    if hasattr(os, "chown"):
        status = source.stat()
        for owner, group in ((-1, status.st_gid), (status.st_uid, -1)):
            with contextlib.suppress(OSError):  # only the superuser may give a file away
                os.chown(target, owner, group)
