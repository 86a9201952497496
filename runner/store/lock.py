"""One launch to a folder. The kernel holds the lock, so it dies with its process."""

import contextlib
import json
import os
import platform
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import filelock

from runner.store.folder import Folder, StoreError, naming, write


def _lock_file(folder: Folder) -> Path:
    return folder.store / "launch.lock"


def _note(folder: Folder) -> Path:
    return folder.store / "launch.json"


@contextlib.contextmanager
def locked(folder: Folder) -> Iterator[None]:
    folder.make_folders()
    lock = filelock.FileLock(_lock_file(folder))
    with naming(_lock_file(folder), "lock"):
        try:
            lock.acquire(timeout=1)  # `status` holds it for an instant.
        except filelock.Timeout:
            raise StoreError(
                f"{folder.path} is in use by {_holder(folder)}. Wait, stop it, or give another --output."
            ) from None
    try:
        folder.start_writing()
        holder = {"pid": os.getpid(), "host": platform.node(), "since": time.strftime("%Y-%m-%d %H:%M:%S")}
        write(_note(folder), json.dumps(holder).encode())
        yield
    finally:
        with contextlib.suppress(OSError):
            _note(folder).unlink()
        lock.release()


def _holder(folder: Folder) -> str:
    try:
        holder: dict[str, Any] = json.loads(_note(folder).read_bytes())
        return "the launch with process id {pid} on {host}, running since {since}".format(**holder)
    except (OSError, ValueError, TypeError, KeyError):
        return "another launch"


def running_launch(folder: Folder) -> str | None:
    """Names the launch that is writing to the folder, if one is."""
    if not _note(folder).exists():
        return None
    try:
        with filelock.FileLock(_lock_file(folder), timeout=0):
            return None
    except filelock.Timeout:
        return _holder(folder)
    except OSError:  # A folder that we may only read.
        return None
