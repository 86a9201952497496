"""The command `runner status`, which counts the done, failed and missing runs, and the disk used."""

from pathlib import Path
from typing import Annotated

import typer

from runner.common.formatting import file_size
from runner.errors import one_line, tell

_MOST_CELLS = 20


def status(folder: Annotated[Path, typer.Argument(metavar="DIR", help="The results folder.")]) -> None:
    """Count the done, failed and missing runs, and show why runs failed. It works during a launch too.

    It also shows the disk used, and the stored runs that the grid no longer asks for.
    """
    from runner.cli.prune import print_leftovers
    from runner.cli.summary import counts_line
    from runner.results import read_results
    from runner.store.folder import Folder
    from runner.store.lock import running_launch
    from runner.store.pruning import Leftovers
    from runner.store.tables import Tables
    from runner.system.process import as_typed

    results = read_results(Folder(folder), tell)
    runs, missing, cell = results.runs, results.missing, ["algorithm", "function", "dimension"]
    print(counts_line(runs, len(missing)))
    if holder := running_launch(Folder(folder)):
        print(f"In use by {holder}.")
    if results._tuning and not results._tuning["finished"]:
        print("This tuning is not finished, and will ask for more runs than these.")
    print(_disk_line(folder))
    sections = {
        "Failed": runs[runs["status"] == "failed"],
        "Timed out": runs[runs["status"] == "timeout"],
        "Done, but flagged": runs[(runs["status"] == "ok") & runs["message"].notna()],
        "Missing": missing,
    }
    for title, chosen in sections.items():
        groups = chosen.groupby(cell)
        if len(chosen):
            print(f"\n{title}:")
        for number, ((algorithm, function, dimension), group) in enumerate(groups):
            if number == _MOST_CELLS:
                print(f"  and {groups.ngroups - number:,} more configurations")
                break
            cause = f" ({group['message'].iloc[0].splitlines()[-1][:200]})" if "message" in group else ""
            print(one_line(f"  {algorithm} on {function} at D={dimension}: {len(group):,}{cause}"))
    if isinstance(results._source, Tables) and (leftovers := Leftovers.find(Folder(folder), results._source)):
        print()
        print_leftovers(leftovers)
        print(one_line(f"To remove them: runner prune {as_typed(folder)}"))


def _disk_line(path: Path) -> str:
    from runner.store.folder import TABLES, Folder
    from runner.store.pruning import size_of

    folder = Folder(path.resolve())
    sizes = {
        "tables": sum(size_of(folder.table(name)) for name in TABLES),
        "stored runs": size_of(folder.segments),
        "checkpoints": size_of(folder.checkpoints),
        "code and data": size_of(folder.archive),
    }
    total = size_of(folder.path)
    sizes["other files"] = total - sum(sizes.values())
    parts = ", ".join(f"{name} {file_size(size)}" for name, size in sizes.items() if size > 0)
    return f"Disk: {file_size(total)} ({parts})"
