"""Writes a file under another name and then renames it, so that no reader sees half of it."""

import contextlib
import os
import secrets
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO, TypeVar

T = TypeVar("T")

PARTIAL = ".partial"
_PAUSES = (0.01, 0.04, 0.15, 0.3, 0.5, 1.0, 1.0)


@contextlib.contextmanager
def replacing(
    path: Path, mode: int = 0o666, sync: bool = False, partial: Path | None = None
) -> Iterator[BinaryIO]:
    """Readers see the old file or the whole new one. With `sync`, that also holds after a power cut.

    `partial` is the name under which it is written, for a caller that has the path to itself.
    """
    partial = partial or path.with_name(f".{secrets.token_hex(8)}{PARTIAL}")
    try:
        with open(partial, "wb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            yield file
            if sync:
                file.flush()
                _sync(file.fileno())
        patiently(lambda: partial.replace(path))
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()
    if sync:
        _sync_folder(path.parent)


def write_whole(path: Path, content: bytes, mode: int = 0o666) -> None:
    """For a cache: it makes the folder, and does not wait for the disk."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path, mode) as file:
        file.write(content)


def may_be_in_use(error: OSError) -> bool:
    return sys.platform == "win32" and isinstance(error, PermissionError)


def patiently(action: Callable[[], T]) -> T:
    """Windows neither moves nor removes a file while a reader or a virus scanner has it open."""
    for pause in _PAUSES:
        try:
            return action()
        except OSError as error:
            if not may_be_in_use(error):
                raise
        time.sleep(pause)
    return action()


def _sync(descriptor: int) -> None:
    if sys.platform == "darwin":  # Its fsync leaves the data in the drive's cache.
        import fcntl

        with contextlib.suppress(OSError):  # Not every file system can do better.
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)


def _sync_folder(folder: Path) -> None:
    with contextlib.suppress(OSError):  # Windows and some file systems cannot.
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
