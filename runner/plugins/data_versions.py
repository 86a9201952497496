"""The names and versions under which data files are recorded, and whether those files have changed."""

import contextlib
import functools
import glob
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from runner.common.run_ids import canonical, digest
from runner.plugins.snapshot import hash_file

MOST_FILES = 1000
_LARGEST_HASHED = 10**9
BESIDE_THE_CODE = "<code>/"
IN_LISTING = "\0"
"""Joins the folder, the pattern and the file ending that name a listing. No path can hold it."""

Versions = dict[str, str]
"""For each file's name, what stands for its content. A name is absolute, or relative to the current folder
if the file was opened that way, or relative to the code's folder. So a project can move with its results."""


@dataclass(frozen=True)
class CodeHome:
    """Code that shares its modules, and so whatever it has read."""

    identity: str
    folder: Path | None = None


def compare(versions: Mapping[str, str], homes: Sequence[CodeHome]) -> tuple[Versions, list[str]]:
    """The files that are different now, with their versions, and those that are not on this machine."""
    changed, absent = {}, []
    for name, version in versions.items():
        place, *listing = name.split(IN_LISTING)
        found = []
        for path in paths_of(place, homes):
            with contextlib.suppress(OSError):
                status = os.stat(path)
                if listing:
                    found.append(digest(canonical(with_ending(matching_files(path, listing[0]), listing[1]))))
                else:
                    found.append(version_of(path, stamp_of(status)))
        if not found:
            absent.append(name)
        elif version not in found:
            changed[name] = found[0]
    return changed, absent


def is_listing(name: str) -> bool:
    return IN_LISTING in name


def places_of(name: str, version: str, current: Path, roots: Sequence[Path]) -> Iterator[tuple[str, Path]]:
    """Yield each file on this machine that has this version, with the name that leads to it.

    A relative name may mean a file beside the code, if the code has changed the current folder.
    """
    inner = name.removeprefix(BESIDE_THE_CODE)
    places = [(name, current / name)] if inner == name else []
    places += [(BESIDE_THE_CODE + inner, root / inner) for root in roots if not os.path.isabs(inner)]
    for place, path in places:
        with contextlib.suppress(OSError, ValueError):
            if path.is_file() and version_of(str(path), stamp_of(path.stat())) == version:
                yield place, path


def starts_of(name: str, current: str, roots: Sequence[str]) -> list[tuple[str, str]]:
    """Return the file or the listed folder that a name stands for, as pairs of a folder and a path in it."""
    place = name.partition(IN_LISTING)[0]
    inner = place.removeprefix(BESIDE_THE_CODE)
    return [(start, inner) for start in ([current] if inner == place else roots)]


def shown(name: str) -> str:
    place, *listing = name.removeprefix(BESIDE_THE_CODE).split(IN_LISTING)
    return f"the list of files {Path(place, listing[0]).as_posix()}" if listing else place


def paths_of(name: str, homes: Sequence[CodeHome]) -> list[str]:
    inner = name.removeprefix(BESIDE_THE_CODE)
    paths = [name] if inner == name else [str(home.folder / inner) for home in homes if home.folder]
    return [os.path.abspath(path) for path in paths]


def matching_files(folder: str, pattern: str) -> list[str]:
    """Without hidden files, and without the lock files of Office."""
    found = (Path(name) for name in glob.glob(pattern, root_dir=folder, recursive=True))
    return sorted(
        file.as_posix()
        for file in found
        if not file.name.startswith("~$") and os.path.isfile(os.path.join(folder, file))
    )


def with_ending(files: list[str], ending: str) -> list[str]:
    return [file for file in files if Path(file).suffix == ending]


def stamp_of(status: os.stat_result) -> tuple[int, ...]:
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino


@functools.lru_cache(maxsize=10 * MOST_FILES)
def version_of(path: str, stamp: tuple[int, ...]) -> str:
    size, modified = stamp[:2]
    return f"{size} bytes at {modified // 10**9}" if size > _LARGEST_HASHED else hash_file(Path(path))[:16]
