"""Keeps a copy of a grid's plug-ins, and of the data files that its runs read, in the results folder."""

import contextlib
import os
from pathlib import Path

from runner.api.archived_plugins import Contents, describe, key_of
from runner.common.formatting import file_size, some
from runner.errors import tell
from runner.grid.model import Grid
from runner.plugins.data_versions import is_listing, places_of, shown
from runner.store.archive import MOST_BYTES, Archive, Manifest, constrained_key, hash_of
from runner.store.data_lists import data_lists, file_versions
from runner.store.folder import Folder, StoreError
from runner.store.tables import Tables

_HIDDEN = "hidden files are not copied, because they often hold passwords"
_NOT_FOUND = "the version that the runs used was not on the machine that launched"


def update_archive(grid: Grid, tables: Tables, folder: Folder, launched_in: str) -> None:
    """For the holder of the lock."""
    archive = Archive(folder)
    if not any(cell.plugins for cell in grid.seeds) and not archive.manifest_file.exists():
        return
    try:
        manifest = archive.read_manifest()
    except StoreError as error:
        tell(f"{error}: moved to {folder.set_aside(archive.manifest_file)}. It is written again.")
        manifest = Manifest()
    manifest.launched_in, manifest.user_folder = launched_in, os.path.expanduser("~")
    known = set(manifest.left_out)
    contents = _add_plugins(grid, manifest)
    plugins = [manifest.plugins[key] for key in manifest.keys_for(tables.description.settings.values())]
    code = {file.hash for plugin in plugins for file in plugin.files}
    roots = sorted({Path(plugin.root) for plugin in plugins if plugin.root})
    data = _add_data(tables, manifest, archive, roots, contents)
    _copy(archive, manifest, code, data, contents)
    archive.save(manifest)
    new = (code | data) & manifest.left_out.keys() - known
    for reason in sorted({manifest.left_out[hash] for hash in new}):
        names = sorted(shown(manifest.names[hash]) for hash in new if manifest.left_out[hash] == reason)
        tell(f"The results folder has no copy of {some(names, 'file')} for `runner verify`: {reason}.")


def _add_plugins(grid: Grid, manifest: Manifest) -> Contents:
    contents: Contents = {}
    plugins = {key_of(plugin): plugin for cell in grid.seeds for plugin in cell.plugins}
    manifest.current = []
    for key, plugin in sorted(plugins.items()):
        if described := describe(plugin):
            manifest.plugins[key], its_contents = described
            manifest.current.append(key)
            contents |= its_contents
    for function in (cell.function for cell in grid.seeds if cell.function.terms.constraints):
        manifest.constrained[constrained_key(function.identity)] = list(map(key_of, function.plugins))
    return contents


def _add_data(
    tables: Tables, manifest: Manifest, archive: Archive, roots: list[Path], contents: Contents
) -> set[str]:
    """Return the hashes of the files that the grid's runs have read."""
    versions = file_versions(data_lists(tables.contents, tables.stored[1]))
    files = sorted((name, version) for name, version in versions if not is_listing(name))
    for name, version in files:
        places = manifest.data.setdefault(version, {})
        if name in places and version in archive.copies:
            continue
        place, path = next(places_of(name, version, Path(manifest.launched_in), roots), (name, None))
        places[name] = place
        if any(part.startswith(".") and part != ".." for part in Path(shown(name)).parts):
            manifest.left_out[version] = _HIDDEN
        elif path:
            contents.setdefault(version, path)
    return {version for _, version in files}


def _copy(archive: Archive, manifest: Manifest, code: set[str], data: set[str], contents: Contents) -> None:
    """Code gets room first, then data, and last the copies that only earlier grids need."""
    too_large = f"a folder's copies may take {file_size(MOST_BYTES)} in all"
    names, room = manifest.names, MOST_BYTES
    sizes = {hash: _size(content) for hash, content in (contents | archive.copies).items()}
    for hash in sorted(names, key=lambda h: (h not in code, h not in data, sizes.get(h, 0), h)):
        if hash not in sizes:
            manifest.left_out.setdefault(hash, _NOT_FOUND)
        elif sizes[hash] > room:
            manifest.left_out[hash] = too_large
        elif hash in archive.copies or _add(archive, names[hash], hash, contents[hash]):
            room -= sizes[hash]
            manifest.left_out.pop(hash, None)
        else:
            manifest.left_out[hash] = _NOT_FOUND


def _size(content: bytes | Path) -> int:
    with contextlib.suppress(OSError):
        return len(content) if isinstance(content, bytes) else os.path.getsize(content)
    return 0


def _add(archive: Archive, name: str, hash: str, content: bytes | Path) -> bool:
    """Return whether the file still was what the runs used."""
    try:
        content = content if isinstance(content, bytes) else content.read_bytes()
    except OSError:
        return False
    if is_same := hash_of(content) == hash:
        archive.add(name, content)
    return is_same
