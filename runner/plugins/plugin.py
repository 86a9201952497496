"""Finds the code that `file.py:name` or `package.module:name` stands for, and takes a copy of it.

Runs use the copy, so the source that names a run is the source that ran, even if the file is edited
during a launch, and a worker needs no shared disk.
"""

import contextlib
import difflib
import functools
import hashlib
import importlib
import importlib.metadata
import importlib.util
import sys
import traceback
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import ModuleType
from typing import Any

from functions import Function
from runner.plugins.data_files import FileWatch
from runner.plugins.data_versions import CodeHome
from runner.plugins.global_rng import GlobalStreams
from runner.plugins.import_isolation import Imports, imports_of
from runner.plugins.snapshot import PluginSettings, Snapshot, compiled_module, sources_of, take_snapshot
from runner.plugins.user_code import distributions


class Plugin(ABC):
    name: str

    @property
    @abstractmethod
    def identity(self) -> str:
        """Changes whenever the code does."""

    @abstractmethod
    def load(self) -> Any:
        """Raises ValueError with the cause."""

    @property
    def loads_a_copy(self) -> bool:
        """Whether each `load` gives a new object, which no import could find again."""
        return False

    @property
    def home(self) -> CodeHome:
        return CodeHome(self.identity)

    def imports(self) -> Imports | None:
        """What must be in force while its code runs."""
        return None

    def forget(self) -> None:
        """So that the next `load` imports it afresh."""
        return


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
        files = FileWatch(lambda: ([self.home], 0))
        try:
            with contextlib.redirect_stdout(sys.stderr), GlobalStreams(0), files.watching():
                target: Any = self._import()
        except (Exception, SystemExit) as error:
            raise ValueError(f"importing {self.module} failed: {_last_step(error)}") from error
        files.remember()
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
    stored_as: str | None = None
    """The identity under which a folder has runs of the same code; see `runner.api.plugin_ids`."""

    @property
    def identity(self) -> str:
        return self.stored_as or self.own_identity

    @property
    def own_identity(self) -> str:
        return f"{self.module}:{self.name}@{self.snapshot.digest}"

    @property
    def meaning(self) -> str:
        """The same for versions that differ only in comments and blank lines."""
        return f"{self.module}:{self.name}@{self.snapshot.meaning}"

    @property
    def plain_identity(self) -> str:
        """By its Python imports and listed files alone; see `runner.api.legacy_run_ids`."""
        return f"{self.module}:{self.name}@{self.snapshot.plain_digest}"

    @property
    def home(self) -> CodeHome:
        return CodeHome(self.snapshot.digest, Path(self.snapshot.root))

    def imports(self) -> Imports:
        return imports_of(self.snapshot)

    def _import(self) -> ModuleType:
        return self.imports().load(self.module)


@dataclass(frozen=True)
class InstalledPlugin(_Imported):
    digest: str

    @classmethod
    def as_installed(cls, module: str, name: str) -> "InstalledPlugin":
        """Raises ValueError if this machine lacks the package."""
        return cls(module, name, _installed_digest(module.partition(".")[0]))

    @property
    def identity(self) -> str:
        return f"{self.module}:{self.name}@{self.digest}"

    @property
    def home(self) -> CodeHome:
        return CodeHome(self.digest)

    def _import(self) -> ModuleType:
        module = importlib.import_module(self.module)
        if _installed_digest(self.module.partition(".")[0]) != self.digest:
            raise ImportError("this machine has another version of it than the one that read the grid")
        return module

    def forget(self) -> None:
        if str(getattr(sys.modules.get(self.module), "__file__", "")).endswith(".py"):
            del sys.modules[self.module]


@dataclass(frozen=True)
class _Location:
    module: str
    name: str
    root: Path | None
    """None for an installed package."""
    file: Path | None = None

    @property
    def top(self) -> str:
        return self.module.partition(".")[0]


def find_plugins(references: Sequence[str], given: PluginSettings) -> list[Plugin]:
    """Those in one folder share a copy, and so their modules' state. Raises ValueError with the cause."""
    locations = [_locate(reference, given.folder) for reference in references]
    if given.files and not any(location.root for location in locations):
        raise ValueError(f"`files` cannot go with the installed package {locations[0].top}")
    snapshots: dict[Path, Snapshot] = {}
    for root in dict.fromkeys(location.root.resolve() for location in locations if location.root):
        there = [location for location in locations if location.root and location.root.resolve() == root]
        its_given = replace(given, files=()) if snapshots else given
        snapshots[root] = take_snapshot(there[0].root or root, {at.top: at.file for at in there}, its_given)
    return [
        FilePlugin(at.module, at.name, snapshots[at.root.resolve()])
        if at.root
        else InstalledPlugin.as_installed(at.module, at.name)
        for at in locations
    ]


def _locate(reference: str, folder: Path) -> _Location:
    place, _, name = (part.strip() for part in reference.rpartition(":"))
    if not place or not all(part.isidentifier() for part in name.split(".")):
        raise ValueError(f"expected file.py:name or package.module:name, got {reference!r}")
    if place.endswith(".py"):
        path = folder / Path(place.replace("\\", "/")).expanduser()
        if not path.is_file():
            close = difflib.get_close_matches(path.name, [p.name for p in path.parent.glob("*.py")], n=1)
            raise ValueError(f"there is no file {path}" + "".join(f"; did you mean {c!r}?" for c in close))
        return _Location(path.resolve().stem.replace(".", "_"), name, path.resolve().parent, path)
    if not all(part.isidentifier() for part in place.split(".")):
        raise ValueError(f"{place!r} is neither a .py file nor the name of a module")
    top = place.partition(".")[0]
    is_compiled = bool(compiled_module(top, folder))
    root = folder if is_compiled or sources_of(top, folder) else _folder_of(top)
    is_installed = (
        root.name in ("site-packages", "dist-packages")
        or not (is_compiled or sources_of(top, root))
        or top in sys.stdlib_module_names
    )
    return _Location(place, name, None if is_installed else root)


def _folder_of(top: str) -> Path:
    importlib.invalidate_caches()
    spec = importlib.util.find_spec(top) if top != "__main__" else None
    if spec is None:
        raise ValueError(f"there is no module {top!r}, neither beside the grid nor installed")
    return Path(next(iter(spec.submodule_search_locations or [spec.origin or ""]))).parent


@functools.cache
def _installed_digest(top: str) -> str:
    digest = hashlib.sha256()
    for _, path in sorted(sources_of(top, _folder_of(top)).items()):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    for distribution in sorted(distributions().get(top, [])):  # Stands for its compiled parts.
        digest.update(importlib.metadata.version(distribution).encode())
    return digest.hexdigest()[:16]
