"""The process that does stored runs again. It is apart, so that a crash ends only it and not the command."""

import contextlib
import json
import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from runner.api.archived_plugins import Restorer
from runner.api.verify.rebuild import rebuild
from runner.errors import RunnerError
from runner.plugins.data_versions import is_listing, starts_of
from runner.plugins.plugin import Plugin
from runner.run.child_processes import CHILD_PROCESSES
from runner.run.setup import fetch_data
from runner.scheduler.messages import Batch
from runner.scheduler.worker import work
from runner.store.archive import Archive, Manifest
from runner.store.folder import Folder
from runner.store.plan import PlannedCell
from runner.store.run_files import to_table
from runner.store.run_record import RunRecord
from runner.system.mirror import Mirror

_OF_SOMETHING_ABSENT = ("FileNotFoundError:", "ModuleNotFoundError:")
"""Such a failure says nothing about the stored result. The launch may not have seen the file being read."""


def main(mirror: Mirror) -> None:
    """Read a job from standard input, and answer each of its runs with a line of JSON."""
    job = json.loads(sys.stdin.buffer.read())
    with os.fdopen(os.dup(sys.stdout.fileno()), "w", encoding="ascii") as replies:
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # So that no plug-in can print into a reply.
        with contextlib.closing(CHILD_PROCESSES):
            for reply in _replies(job, mirror):
                print(json.dumps(reply), file=replies, flush=True)


def _replies(job: dict[str, Any], mirror: Mirror) -> Iterator[dict[str, Any]]:
    try:
        manifest, plugins = _restore(job, mirror)
    except (RunnerError, ValueError, OSError) as error:
        yield from [{"obstacle": f"its files cannot be restored: {error}"}] * len(job["runs"])
        return
    built: dict[str, tuple[Any, Any]] = {}
    for run in job["runs"]:
        planned, settings = PlannedCell(**run["planned"]), run["settings"]
        try:
            if planned.key not in built:
                of_function = [plugins[key] for key in manifest.keys_of(settings["function"])]
                with CHILD_PROCESSES.importing():
                    cell = rebuild(
                        planned, settings, plugins.get(settings["algorithm"].get("code")), of_function
                    )
                built = {planned.key: (cell, fetch_data(cell.function))}
        except Exception as error:  # Loading an object calls the folder's code.
            is_ours = isinstance(error, RunnerError | ValueError)
            yield {"obstacle": str(error) if is_ours else f"{type(error).__name__}: {error}"}
            continue
        cell, data = built[planned.key]
        batch = Batch([(cell, run["seed"])], {}, {cell.function.key: data}, None, math.inf, 0.0)
        (record,) = (each for news in work(batch) for each in news if isinstance(each, RunRecord))
        cause = (record.message or "").rpartition("\n")[2]
        if record.status == "failed" and cause.startswith(_OF_SOMETHING_ABSENT):
            yield {"obstacle": f"it needs something that the folder lacks: {cause}"}
        else:
            yield {"record": to_table([record]).to_pylist()[0], "optimum": cell.function.optimum}


def _restore(job: dict[str, Any], mirror: Mirror) -> tuple[Manifest, dict[str, Plugin]]:
    """Write every file before any of the folder's code runs, and go to the mirror of the launch's folder."""
    archive = Archive(Folder(Path(job["folder"])))
    manifest = archive.read_manifest() if job["plugins"] else Manifest()
    restorer, entries = Restorer(archive.read, mirror), {key: manifest.plugins[key] for key in job["plugins"]}
    plugins = {key: restorer.plugin(entry) for key, entry in entries.items()}
    roots = [entry.root for entry in entries.values() if entry.root]
    for name, version in job["data_files"].items():
        for paths in starts_of(manifest.data.get(version, {}).get(name, name), manifest.launched_in, roots):
            if is_listing(name):
                mirror.add_folder(paths)
            else:
                mirror.write(paths, archive.read(version))
    mirror.user_folder = manifest.user_folder
    os.chdir(mirror.home(manifest.launched_in))
    return manifest, plugins
