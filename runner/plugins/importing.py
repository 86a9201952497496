"""Imports a copy of users' files under a private package, so that their names clash with nothing."""

import builtins
import functools
import hashlib
import importlib
import importlib.abc
import importlib.machinery
import json
import os
import sys
from dataclasses import dataclass
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from desp_simd.compiling import numba_cache, user_cache
from runner.installation import PACKAGES

_PREFIX = "_plugin_"


@dataclass(frozen=True)
class Snapshot:
    root: str
    sources: dict[str, str]
    """By path from the root, like `data`."""
    data: dict[str, bytes]

    @functools.cached_property
    def digest(self) -> str:
        data = {name: hashlib.sha256(content).hexdigest() for name, content in self.data.items()}
        return hashlib.sha256(json.dumps([self.sources, data], sort_keys=True).encode()).hexdigest()[:16]

    def write(self, folder: Path) -> None:
        encoded = {name: source.encode() for name, source in self.sources.items()}
        for name, content in (encoded | self.data).items():
            path = folder / name
            path.parent.mkdir(parents=True, exist_ok=True)
            partial = path.with_name(f".{path.name}.{os.getpid()}")
            partial.write_bytes(content)
            partial.replace(path)


def import_from(snapshot: Snapshot, module: str) -> ModuleType:
    package = f"{_PREFIX}{snapshot.digest}"
    cache = user_cache() / "plugins" / snapshot.digest
    # `__file__` points into the user's folder, unless listed files must stay as they were or it is not here.
    root = Path(snapshot.root) if not snapshot.data and os.path.isdir(snapshot.root) else cache / "files"
    if package not in sys.modules or sys.modules[package].__path__ != [str(root)]:
        forget_imports(package)
        if root == cache / "files":
            snapshot.write(root)
        sys.meta_path.insert(0, _Importer(package, snapshot, root))
    # numba's cache refers to modules by name, so it must not be shared with a plain import of the file.
    with numba_cache(cache / "numba"):
        return importlib.import_module(f"{package}.{module}")


def forget_imports(prefix: str = _PREFIX) -> None:
    """So that a launch in a long-lived process sees what a new process would."""
    for name in [name for name in sys.modules if name.startswith(prefix)]:
        del sys.modules[name]
    sys.meta_path[:] = [
        f for f in sys.meta_path if not (isinstance(f, _Importer) and f.package.startswith(prefix))
    ]


class _Importer(importlib.abc.MetaPathFinder, importlib.abc.InspectLoader):
    def __init__(self, package: str, snapshot: Snapshot, root: Path) -> None:
        self.package, self._sources, self._root = package, snapshot.sources, root
        self._folders = {parent.as_posix() for name in snapshot.sources for parent in Path(name).parents}

    def _locate(self, fullname: str) -> tuple[str | None, str | None]:
        """A module's source file and, for a package, its folder."""
        path = "/".join(fullname.split(".")[1:]) or "."
        if f"{path}/__init__.py" in self._sources:
            return f"{path}/__init__.py", path
        if f"{path}.py" in self._sources:
            return f"{path}.py", None
        return None, path if path in self._folders else None

    def find_spec(
        self, fullname: str, path: Any, target: Any = None
    ) -> importlib.machinery.ModuleSpec | None:
        file, folder = self._locate(fullname)
        if fullname.partition(".")[0] != self.package or not (file or folder):
            return None
        spec = importlib.machinery.ModuleSpec(fullname, self, origin=str(self._root / file) if file else None)
        spec.has_location = file is not None
        spec.submodule_search_locations = [str(self._root / folder)] if folder else None
        return spec

    def get_source(self, fullname: str) -> str:
        return self._sources.get(self._locate(fullname)[0] or "", "")

    def get_code(self, fullname: str) -> CodeType:
        path = str(self._root / (self._locate(fullname)[0] or ""))
        return compile(self.get_source(fullname), path, "exec", dont_inherit=True)

    def exec_module(self, module: ModuleType) -> None:
        module.__dict__["__builtins__"] = {**vars(builtins), "__import__": self._import}
        name = module.__name__.partition(".")[2]
        if name in PACKAGES:
            # In a user's algorithms.py, `from algorithms import Algorithm` still means ours.
            module.__dict__["__getattr__"] = functools.partial(_from_our_package, name)
        exec(self.get_code(module.__name__), module.__dict__)

    def _import(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> ModuleType:
        top = name.partition(".")[0]
        wanted = name if top in PACKAGES else top
        importer = (globals or {}).get("__name__")
        is_itself = top in PACKAGES and importer == f"{self.package}.{name}" and "__path__" not in globals
        if level or is_itself or not self._has(wanted):
            return builtins.__import__(name, globals, locals, fromlist, level)
        module = builtins.__import__(f"{self.package}.{name}", globals, locals, fromlist)
        return module if fromlist else sys.modules[f"{self.package}.{top}"]

    def _has(self, name: str) -> bool:
        file, folder = self._locate(f"{self.package}.{name}")
        return bool(file or folder)


def _from_our_package(package: str, name: str) -> Any:
    ours = importlib.import_module(package)
    if name not in ours.__all__:
        raise AttributeError(f"module {package!r} has no attribute {name!r}")
    return getattr(ours, name)
