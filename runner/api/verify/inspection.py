"""What can be said about a results folder without running any of its code."""

import json
import re
from dataclasses import dataclass, field
from typing import Any

import pyarrow.compute as pc

from runner.api.archived_plugins import PYTHON
from runner.common.formatting import some
from runner.plugins.data_versions import is_listing, shown
from runner.plugins.library_plugin import LibraryPlugin
from runner.results import read_results
from runner.store.archive import Archive, Manifest
from runner.store.data_lists import data_lists
from runner.store.folder import Folder, StoreError
from runner.store.index import read_index
from runner.store.integrity import plan_differences, table_differences
from runner.store.lock import running_launch
from runner.store.plan import Plan
from runner.store.tables import Tables

_UNREPEATABLE = {
    "the objective drew other random numbers": "their objective drew its noise under --spread",
    "changed during the launch": "their code changed during the launch",
}
"""For the warnings that a finished run can carry, why such a run cannot be repeated."""


@dataclass
class Inspection:
    folder: Folder
    tables: Tables
    manifest: Manifest = field(default_factory=Manifest)
    differences: list[str] = field(default_factory=list)
    repeatable: dict[int, list[int]] = field(default_factory=dict)
    """For the numbers of the plan's configurations, their rows in `tables.stored`."""
    unrepeatable: dict[str, int] = field(default_factory=dict)
    """For each reason, the number of runs."""

    def settings(self, cell: int) -> dict[str, Any]:
        return dict(json.loads(self.tables.description.settings[cell]))

    def plugin_keys(self, cell: int) -> list[str]:
        """Return the keys under which the archive should have a configuration's own code."""
        settings = self.settings(cell)
        keys = self.manifest.keys_of(settings["function"])
        algorithm = settings["algorithm"].get("code")
        return [algorithm, *keys] if algorithm and not LibraryPlugin.name_in(algorithm) else keys


def inspect_folder(folder: Folder) -> Inspection:
    """Raises StoreError if there is nothing to verify."""
    if not folder.segments.is_dir():
        read_results(folder, lambda _: None)  # It has the messages for a folder without results.
        raise StoreError(
            f"{folder.path} has only the tables. It lacks the folder `store`, with the runs that the tables "
            "could be checked against, and with the code. Ask for the whole results folder."
        )
    if holder := running_launch(folder):
        raise StoreError(f"{folder.path} is in use by {holder}. Verify it when that launch has ended.")
    differences: list[str] = []
    folder.check_format(differences.append)
    tables = Tables(Plan.read(folder), read_index(folder, differences.append, holds_lock=False))
    differences += [*plan_differences(tables, folder), *table_differences(tables, folder)]
    inspection = Inspection(folder, tables, differences=differences)
    _sort_runs(inspection, _check_archive(inspection))
    return inspection


def _check_archive(inspection: Inspection) -> set[str]:
    """Return the hashes of the copies that are whole."""
    archive, whole = Archive(inspection.folder), set()
    try:
        manifest = inspection.manifest = archive.read_manifest()
    except StoreError as error:
        inspection.differences.append(str(error))
        return set()
    if archive.copies and not archive.manifest_file.exists():
        inspection.differences.append(f"{archive.manifest_file} is missing")
    for hash, name in sorted(manifest.names.items()):
        if hash in archive.copies:
            try:
                archive.read(hash)
                whole.add(hash)
            except StoreError as error:
                inspection.differences.append(str(error))
        elif hash not in manifest.left_out:
            inspection.differences.append(f"{archive.path} has lost its copy of {shown(name)}")
    return whole


def _sort_runs(inspection: Inspection, whole: set[str]) -> None:
    tables = inspection.tables
    planned, records = tables.stored
    lists = data_lists(tables.contents, records.filter(pc.equal(records["status"], "ok")))
    lacks = {
        cell: _lack(inspection, cell, lists.get(text, set()), whole)
        for cell, text in tables.description.settings.items()
    }
    timed = {cell for cell in tables.description.settings if "time_limit" in inspection.settings(cell)}
    columns = planned["cell"].to_pylist(), records["status"].to_pylist(), records["message"].to_pylist()
    for row, (cell, status, message) in enumerate(zip(*columns, strict=True)):
        if tables.plan.cells[cell].imported:
            reason = "they were imported from another tool's files, without the code"
        elif status != "ok":
            reason = "they failed" if status == "failed" else "they timed out, which depends on the machine"
        elif cell in timed:
            reason = "they had a time limit, so where they ended depends on the machine"
        else:
            reason = lacks[cell] or next((v for k, v in _UNREPEATABLE.items() if k in (message or "")), "")
        if reason:
            inspection.unrepeatable[reason] = inspection.unrepeatable.get(reason, 0) + 1
        else:
            inspection.repeatable.setdefault(cell, []).append(row)


def _lack(inspection: Inspection, cell: int, data_files: set[str], whole: set[str]) -> str:
    """Return what the folder lacks to repeat the runs of a configuration, or an empty text."""
    manifest, files = inspection.manifest, dict[str, str]()
    earlier = "Earlier releases kept no copies. Launching the grid again adds the source, and repeats no run"
    for key in (keys := inspection.plugin_keys(cell)):
        if not (plugin := manifest.plugins.get(key)):
            return f"the folder lacks the source of {re.split('[:@]', key)[0]}. {earlier}"
        if plugin.kind == "object" and not plugin.python:
            return f"the folder lacks the object {plugin.name}, which could not be copied"
        if plugin.kind == "object" and plugin.python != PYTHON:
            return f"the object {plugin.name} loads only in Python {plugin.python}, and this is {PYTHON}"
        files |= {file.hash: file.name for file in plugin.files if file.role != "script"}
    constraints = json.loads(inspection.tables.plan.cells[cell].function_params).get("constraints")
    if isinstance(constraints, list) and "terms" in inspection.settings(cell)["function"] and not keys:
        return f"the folder lacks the source of the constraints. {earlier}"
    for text in data_files:
        files |= {version: name for name, version in json.loads(text).items() if not is_listing(name)}
    if not (absent := sorted(files.keys() - whole)):
        return ""
    why = manifest.left_out.get(absent[0])
    names = sorted(shown(files[hash]) for hash in absent if manifest.left_out.get(hash) == why)
    return f"the folder lacks {some(names, 'file')}" + (f": {why}" if why else "")
