"""The data files that users' code reads, found by watching it open them through Python's audit hooks.

`compiled_readers` adds the files of libraries that raise no audit event.
"""

import contextlib
import functools
import os
import re
import stat
import sys
import sysconfig
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from types import FrameType
from typing import Any
from urllib.parse import unquote, urlsplit

from desp_simd.caching import kernel_folder
from runner.common.run_ids import canonical, digest
from runner.plugins import compiled_readers
from runner.plugins.data_versions import (
    BESIDE_THE_CODE,
    IN_LISTING,
    MOST_FILES,
    CodeHome,
    Versions,
    matching_files,
    paths_of,
    stamp_of,
    version_of,
    with_ending,
)
from runner.system.installation import PACKAGES, ROOT
from runner.system.process import WRITER_THREAD

_CLOCK_TICK_NANOSECONDS = 20_000_000
_CODE = (".py", ".pyc", ".pyi", ".pyx", ".nbi", ".nbc")
_OF_PYTHON = {"site-packages", "dist-packages", "__pycache__"}
_remembered: dict[CodeHome, Versions] = {}
"""What code may still hold in memory, so that later runs in this process use it without opening it."""


@dataclass
class _Opening:
    name: str
    version: str
    status: os.stat_result
    homes: Sequence[CodeHome]
    moment: int
    may_write: bool
    is_read_again: bool = False


@dataclass
class _Listing:
    folder_name: str
    files: list[str]
    homes: Sequence[CodeHome]


class FileWatch:
    """Of one import or one run. `caller` gives the code that is running, and the evaluations so far."""

    def __init__(self, caller: Callable[[], tuple[Sequence[CodeHome], int]]) -> None:
        self._caller, self._began, self._folder = caller, time.time_ns(), os.getcwd()
        self._opened: dict[str, _Opening | None] = {}
        """None for a file that is no data."""
        self._listed: dict[tuple[str, str], _Listing] = {}
        self._written: set[str] = set()
        self._count, self.has_missed_some = 0, False

    @contextlib.contextmanager
    def watching(self) -> Iterator[None]:
        _listen()
        _watches.append(self)
        compiled_readers.start(_hear_from_library)
        try:
            yield
        finally:
            _watches.remove(self)
            if not _watches:
                compiled_readers.stop()

    def versions(self, homes: Sequence[CodeHome]) -> Versions:
        """Of the files that it has seen, and of those that the code read earlier and may have kept."""
        seen = {opening.name: opening.version for opening in self._inputs()}
        seen |= {name: version for name, version, _ in self._listings()}
        return seen | {name: v for home in homes for name, v in _remembered.get(home, {}).items()}

    def remember(self) -> None:
        """Call it at the end. A file that was read again in a later generation is evidently not kept."""
        for opening in self._inputs():
            for home in () if opening.is_read_again else opening.homes:
                _remembered.setdefault(home, {}).setdefault(opening.name, opening.version)
        for name, version, homes in self._listings():
            for home in homes:
                _remembered.setdefault(home, {}).setdefault(name, version)

    def _listings(self) -> Iterator[tuple[str, str, Sequence[CodeHome]]]:
        """If the code read every listed file with some ending, it would read a new one too.

        So files of other kinds do not count, such as backups, and nor does a kind that the code writes.
        """
        inputs = {id(opening) for opening in self._inputs()} if self._listed else set()
        for (folder, pattern), listing in list(self._listed.items()):
            for ending in {Path(file).suffix for file in listing.files}:
                files = with_ending(listing.files, ending)
                paths = (os.path.abspath(os.path.join(folder, file)) for file in files)
                is_read = all(id(self._opened.get(path)) in inputs for path in paths)
                if is_read and files == with_ending(matching_files(folder, pattern), ending):
                    name = IN_LISTING.join([listing.folder_name, pattern, ending])
                    yield name, digest(canonical(files)), listing.homes

    def note_listing(self, given: str, pattern: str) -> list[str]:
        """Return the paths of the files that match in this folder, or none if it was noted before."""
        folder, (homes, _) = os.path.abspath(given), self._caller()
        if (folder, pattern) in self._listed or len(self._listed) == MOST_FILES:
            return []
        files = matching_files(folder, pattern) if _may_be_data(folder, homes) else []
        self._listed[folder, pattern] = _Listing(self._name(given, folder, homes), files, homes)
        return [os.path.join(given, file) for file in files]

    def _forget_listings_with(self, path: str, homes: Sequence[CodeHome]) -> None:
        for home in homes:
            remembered = _remembered.get(home, {})
            for name in [name for name in remembered if IN_LISTING in name]:
                folder_name, pattern, ending = name.split(IN_LISTING)
                is_inside = any(
                    Path(path).is_relative_to(folder) and Path(path).match(pattern.removeprefix("**/"))
                    for folder in paths_of(folder_name, [home])
                )
                if is_inside and Path(path).suffix == ending:
                    del remembered[name]

    def _inputs(self) -> list[_Opening]:
        opened = list(self._opened.items())
        return [opening for path, opening in opened if opening and not self._was_output(path, opening)]

    def _was_output(self, path: str, opening: _Opening) -> bool:
        """A file's time lags the clock, so one that the run wrote at once can seem to be older than it."""
        if not opening.may_write and opening.status.st_mtime_ns < self._began - _CLOCK_TICK_NANOSECONDS:
            return False
        try:
            return stamp_of(os.stat(path)) != stamp_of(opening.status)
        except OSError:
            return True

    def note(self, given: str, flags: int) -> None:
        path = os.path.abspath(given)
        homes, moment = self._caller()
        if flags & (os.O_WRONLY | os.O_TRUNC | os.O_APPEND):  # A log, a cache, or a simulator's input.
            if self._opened.get(path):
                self._opened[path] = None
            for home in homes:
                _remembered.get(home, {}).pop(self._name(given, path, homes), None)
            if path not in self._written:
                self._written.add(path)
                self._forget_listings_with(path, homes)
        elif path in self._opened:
            if opening := self._opened[path]:
                opening.is_read_again |= moment != opening.moment
        elif stat.S_ISREG((status := os.stat(path)).st_mode) and not self._is_new(status):
            if not _may_be_data(path, homes):
                self._opened[path] = None
            elif self._count == MOST_FILES:
                self.has_missed_some = True
            else:
                found = self._name(given, path, homes), version_of(path, stamp_of(status)), status
                self._opened[path] = _Opening(*found, homes, moment, may_write=bool(flags & os.O_RDWR))
                self._count += 1

    def _is_new(self, status: os.stat_result) -> bool:
        """Then it is the run's own output, or that of a program that the run has started."""
        return self._began <= status.st_mtime_ns <= time.time_ns() + 10**9

    def _name(self, given: str, path: str, homes: Sequence[CodeHome]) -> str:
        if not os.path.isabs(given):
            with contextlib.suppress(ValueError):  # On another drive.
                return Path(os.path.relpath(path, self._folder)).as_posix()
        for home in homes:
            if home.folder and Path(path).is_relative_to(home.folder):
                return BESIDE_THE_CODE + Path(path).relative_to(home.folder).as_posix()
        return path


def _split_pattern(text: str) -> tuple[str, str]:
    """Return the folder before the first wildcard, and the rest, which is empty if there is no wildcard."""
    parts = Path(text).parts
    first = next((at for at, part in enumerate(parts) if re.search(r"[*?[]", part)), len(parts))
    return str(Path(*parts[:first])), "/".join(parts[first:])


def forget_files() -> None:
    _remembered.clear()


def _may_be_data(path: str, homes: Sequence[CodeHome]) -> bool:
    file = Path(path)
    if path.endswith(_CODE) or not _OF_PYTHON.isdisjoint(file.parts):
        return False
    ours = [kernel_folder(), Path(sysconfig.get_path("stdlib")), *(ROOT / package for package in PACKAGES)]
    if any(map(file.is_relative_to, ours)):
        return False
    if any(home.folder and file.is_relative_to(home.folder) for home in homes):
        return True
    systems = ["/proc", "/sys", "/dev", "/etc", "/usr/lib", "/usr/share", "~/.cache", "~/.config"]
    return not any(file.is_relative_to(os.path.expanduser(folder)) for folder in systems)


_watches: list[FileWatch] = []
_inside = threading.local()


@functools.cache
def _listen() -> None:
    """Once, since Python cannot remove a hook."""
    sys.addaudithook(_hear)


_LISTING_EVENTS = {"os.listdir", "os.scandir", "glob.glob/2", "pathlib.Path.glob", "pathlib.Path.rglob"}
_LIST_FOR_THEMSELVES = {"glob", "pathlib", "importlib", "_frozen_importlib_external"}
_EVENTS = {"open", "sqlite3.connect", *_LISTING_EVENTS}


def _hear(event: str, arguments: tuple[Any, ...]) -> None:
    if not _watches or event not in _EVENTS:
        return
    if event in _LISTING_EVENTS:
        _safely(_note_listing, event, arguments, sys._getframe().f_back)
    else:
        _safely(_note_opening, event, arguments)


def _hear_from_library(path: str, flags: int) -> None:
    _safely(_note_library_path, path, flags)


def _safely(note: Callable[..., None], *arguments: Any) -> None:
    if getattr(_inside, "is_busy", False) or threading.current_thread().name == WRITER_THREAD:
        return
    _inside.is_busy = True  # Hashing a file opens it too.
    try:
        note(_watches[-1], *arguments)
    except (OSError, TypeError, ValueError, IndexError):  # No such file, or a descriptor in place of a path.
        pass
    finally:
        _inside.is_busy = False


def _note_opening(watch: FileWatch, event: str, arguments: tuple[Any, ...]) -> None:
    path, flags = os.fsdecode(arguments[0]), arguments[2] if event == "open" else os.O_RDWR
    if event != "open" and path.startswith("file:"):  # As in `file:data.db?mode=ro`.
        path = re.sub(r"^/(?=[A-Za-z]:)", "", unquote(urlsplit(path).path))
    watch.note(path, flags)


def _note_listing(watch: FileWatch, event: str, arguments: tuple[Any, ...], caller: FrameType | None) -> None:
    path, package = os.fsdecode(arguments[0] or "."), compiled_readers.package_of(caller)
    if event == "glob.glob/2":
        folder, pattern = _split_pattern(path)
        folder = os.path.join(os.fsdecode(arguments[2] or ""), folder)
    elif event.startswith("pathlib"):
        folder, pattern = path, "**/" * event.endswith("rglob") + Path(arguments[1]).as_posix()
    elif package in _LIST_FOR_THEMSELVES and caller and caller.f_code.co_name != "iterdir":
        return
    else:
        folder, pattern = path, "*"
    if pattern:
        watch.note_listing(folder, pattern)


def _note_library_path(watch: FileWatch, path: str, flags: int) -> None:
    if flags != os.O_RDONLY or os.path.isfile(path):
        watch.note(path, flags)
        return
    folder, pattern = (path, "**/*") if os.path.isdir(path) else _split_pattern(path)  # A data set in parts.
    for file in watch.note_listing(folder, pattern) if pattern else ():
        watch.note(file, flags)
