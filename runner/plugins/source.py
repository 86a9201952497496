"""Finds the code that `file.py:name` or `package.module:name` stands for, and takes a copy of it.

Runs use the copy, so the source that names a run is the source that ran, even if the file is edited
during a launch, and a worker needs no shared disk.
"""

import ast
import contextlib
import difflib
import functools
import hashlib
import importlib
import importlib.metadata
import importlib.util
import os
import sys
import traceback
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any

from functions import Function
from runner.installation import PACKAGES
from runner.plugins.importing import Snapshot, import_from
from runner.plugins.randomness import GlobalStreams

MOST_BYTES = 100_000_000


class Plugin(ABC):
    name: str

    @property
    @abstractmethod
    def identity(self) -> str:
        """Changes whenever the code does."""

    @abstractmethod
    def load(self) -> Any:
        """Raises ValueError with the cause."""


class LiveObject(Plugin):
    """A callable that was passed to `minimize`."""

    def __init__(self, target: Any) -> None:
        self._target = target
        self.name = name_of(target)

    @property
    def identity(self) -> str:
        return self.name

    def load(self) -> Any:
        return self._target


def name_of(target: Any) -> str:
    """Seeds a function's runs; what `functions.get` returns counts as the built-in."""
    return target.name if isinstance(target, Function) else getattr(target, "__name__", type(target).__name__)


@dataclass(frozen=True)
class _Imported(Plugin):
    module: str
    name: str

    @abstractmethod
    def _import(self) -> ModuleType: ...

    def load(self) -> Any:
        try:
            with contextlib.redirect_stdout(sys.stderr), GlobalStreams(0):
                target: Any = self._import()
        except (Exception, SystemExit) as error:
            raise ValueError(f"importing {self.module} failed: {_last_step(error)}") from error
        for part in self.name.split("."):
            if not hasattr(target, part):
                close = difflib.get_close_matches(part, dir(target), n=1)
                raise ValueError(
                    f"{self.module} has no {part!r}" + "".join(f"; did you mean {c!r}?" for c in close)
                )
            target = getattr(target, part)
        if not callable(target):
            raise ValueError(f"{self.name} in {self.module} is neither a function nor a class")
        return target


def _last_step(error: BaseException) -> str:
    frames = [] if isinstance(error, SyntaxError) else traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if frame.name == "<module>"]
    return f"{type(error).__name__}: {error}" + "".join(f" ({f.filename}, line {f.lineno})" for f in own[-1:])


@dataclass(frozen=True)
class FilePlugin(_Imported):
    snapshot: Snapshot = field(repr=False)

    @property
    def identity(self) -> str:
        return f"{self.module}:{self.name}@{self.snapshot.digest}"

    def _import(self) -> ModuleType:
        return import_from(self.snapshot, self.module)


@dataclass(frozen=True)
class InstalledPlugin(_Imported):
    digest: str

    @property
    def identity(self) -> str:
        return f"{self.module}:{self.name}@{self.digest}"

    def _import(self) -> ModuleType:
        module = importlib.import_module(self.module)
        if _installed_digest(self.module.partition(".")[0]) != self.digest:
            raise ImportError("this machine has another version of it than the one that read the grid")
        return module


def find_plugin(reference: str, folder: Path, data: list[str]) -> Plugin:
    """Raises ValueError with the cause."""
    place, _, name = (part.strip() for part in reference.rpartition(":"))
    if not place or not all(part.isidentifier() for part in name.split(".")):
        raise ValueError(f"expected file.py:name or package.module:name, got {reference!r}")
    if place.endswith(".py"):
        path = folder / Path(place.replace("\\", "/")).expanduser()
        if not path.is_file():
            close = difflib.get_close_matches(path.name, [p.name for p in path.parent.glob("*.py")], n=1)
            raise ValueError(f"there is no file {path}" + "".join(f"; did you mean {c!r}?" for c in close))
        root, module = path.resolve().parent, path.resolve().stem.replace(".", "_")
        return FilePlugin(module, name, _snapshot(root, {f"{module}.py": path}, folder, data))
    if not all(part.isidentifier() for part in place.split(".")):
        raise ValueError(f"{place!r} is neither a .py file nor the name of a module")
    top = place.partition(".")[0]
    root = folder if _files_of(top, folder) else _folder_of(top)
    if (
        root.name in ("site-packages", "dist-packages")
        or not _files_of(top, root)
        or top in sys.stdlib_module_names
    ):
        if data:
            raise ValueError(f"`files` cannot go with the installed package {top}")
        return InstalledPlugin(place, name, _installed_digest(top))
    return FilePlugin(place, name, _snapshot(root, _files_of(top, root), folder, data))


def _folder_of(top: str) -> Path:
    importlib.invalidate_caches()
    spec = importlib.util.find_spec(top) if top != "__main__" else None
    if spec is None:
        raise ValueError(f"there is no module {top!r}, neither beside the grid nor installed")
    return Path(next(iter(spec.submodule_search_locations or [spec.origin or ""]))).parent


def _files_of(top: str, root: Path) -> dict[str, Path]:
    """The source of a top-level module or package, by its path from `root`."""
    if (root / f"{top}.py").is_file() and not (root / top / "__init__.py").is_file():
        return {f"{top}.py": root / f"{top}.py"}
    found = {path.relative_to(root).as_posix(): path for path in (root / top).rglob("*.py")}
    return {name: path for name, path in found.items() if "/." not in name and path.is_file()}


@functools.cache
def _installed_digest(top: str) -> str:
    digest = hashlib.sha256()
    for _, path in sorted(_files_of(top, _folder_of(top)).items()):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    for distribution in sorted(_distributions().get(top, [])):  # Stands for its compiled parts.
        digest.update(importlib.metadata.version(distribution).encode())
    return digest.hexdigest()[:16]


_distributions = functools.cache(lambda: importlib.metadata.packages_distributions())


def _snapshot(root: Path, start: dict[str, Path], grid_folder: Path, data: list[str]) -> Snapshot:
    """The starting files, what they import from beside them, and the data files."""
    sources: dict[str, str] = {}
    waiting = dict(start)
    while waiting:
        name, path = waiting.popitem()
        try:
            sources[name] = importlib.util.decode_source(_read([path])[0])
        except (SyntaxError, UnicodeDecodeError):
            raise ValueError(f"Python cannot read {path}; save it as UTF-8") from None
        for top in _imported_names(sources[name]):
            if top in PACKAGES and (root / "desp_simd").is_dir():
                continue  # The plug-in lies in a checkout of this project.
            siblings = _files_of(top, root)
            # As in Python, a bare folder gives way to an installed package of its name.
            is_bare = f"{top}.py" not in siblings and f"{top}/__init__.py" not in siblings
            if siblings and not (is_bare and _is_installed(top)):
                waiting |= {name: path for name, path in siblings.items() if name not in sources}
    paths = [path for pattern in data for path in _data_files(pattern, grid_folder, root)]
    names = [path.relative_to(root.resolve()).as_posix() for path in paths]
    return Snapshot(str(root), sources, dict(zip(names, _read(paths), strict=True)))


def _is_installed(top: str) -> bool:
    return top in sys.builtin_module_names or bool(getattr(importlib.util.find_spec(top), "origin", None))


def _data_files(name: str, grid_folder: Path, root: Path) -> list[Path]:
    path = Path(os.path.normpath(grid_folder.resolve() / name))
    if not path.exists():
        raise ValueError(f"files: there is no {path}")
    if not path.is_relative_to(root.resolve()):
        raise ValueError(f"files: {path} is not inside the plug-in's folder, {root}")
    return [path] if path.is_file() else [inner for inner in path.rglob("*") if inner.is_file()]


def _read(paths: Iterable[Path]) -> list[bytes]:
    try:
        if sum(path.stat().st_size for path in paths) > MOST_BYTES:
            raise ValueError(f"a plug-in and its files may have {MOST_BYTES // 10**6} MB")
        return [path.read_bytes() for path in paths]
    except OSError as error:
        raise ValueError(f"cannot read {error.filename}: {error.strerror}") from None


def _imported_names(source: str) -> Iterator[str]:
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return  # The import reports it.
    for node in ast.walk(tree):
        if isinstance(node, ast.Import) or (isinstance(node, ast.ImportFrom) and not node.module):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            yield node.module.partition(".")[0]
