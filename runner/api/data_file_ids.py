"""New run ids for runs whose data files have changed since they were stored.

An id is fixed before a run starts, and only the run shows which files it reads. So each stored run lists
them, and a cell whose files now differ adds their present versions to its identity. When a file is changed
back, the earlier runs stand again.
"""

import collections
import json
from dataclasses import replace

from runner.common.run_ids import canonical, digest
from runner.errors import tell
from runner.grid.model import Cell, Grid
from runner.plugins.data_versions import Versions, compare, shown
from runner.store.data_lists import DataLists, data_lists, joined, pruned_data_lists
from runner.store.folder import Folder
from runner.store.index import read_index

_MOST_NAMED = 5


def with_data_ids(grid: Grid, folder: Folder, quiet: bool = False) -> Grid:
    if not any(cell.plugins for cell in grid.seeds) or not (stored := _stored_files(folder)):
        return grid
    news: dict[str, set[str]] = collections.defaultdict(set)
    cells = [_for_present_data(cell, stored, news) for cell in grid.seeds]
    for sentence, names in () if quiet else news.items():
        listed = ", ".join(sorted(map(shown, names))[:_MOST_NAMED]) + ", ..." * (len(names) > _MOST_NAMED)
        tell(f"{sentence}: {listed}")
    return replace(grid, seeds=dict(zip(cells, grid.seeds.values(), strict=True)))


def _stored_files(folder: Folder) -> DataLists:
    contents = read_index(folder, lambda _: None, holds_lock=False)
    return joined(data_lists(contents, contents.runs), pruned_data_lists(folder))


def _for_present_data(cell: Cell, stored: DataLists, news: dict[str, set[str]]) -> Cell:
    present: Versions = {}
    while cell.settings in stored:
        changed: Versions = {}
        absent: list[str] = []
        for text in stored[cell.settings]:
            different, missing = compare(json.loads(text), [plugin.home for plugin in cell.plugins])
            changed, absent = changed | different, absent + missing
        if changed.keys() <= present.keys():
            if changed:
                news["Warning: some stored runs read different versions of these files"] |= {*changed}
            if absent:
                news["The stored runs are kept, but files that they read are not here to compare"] |= {
                    *absent
                }
            return cell
        present |= changed
        cell = replace(cell, data_files=digest(canonical(present)))
    if present:
        news["Runs are done again because data that they read has changed"] |= {*present}
    return cell
