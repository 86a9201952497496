"""The command `runner prune`, which removes the stored runs that a folder's grid no longer asks for."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from runner.common.formatting import counted, file_size, listed
from runner.errors import RunnerError, one_line, tell

if TYPE_CHECKING:
    from runner.store.pruning import Leftovers

_MOST_CELLS = 20
_DIGITS_OF_A_HASH = 6


def prune(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The results folder.")],
    yes: Annotated[bool, typer.Option("--yes", help="Remove the runs without asking.")] = False,
) -> None:
    """Remove the stored runs that the grid last launched no longer asks for. It shows them and asks first.

    The tables do not change. If the command is killed, the grid's runs are safe, and you can give it again.
    """
    from runner.api.prune import find_leftovers, remove_leftovers
    from runner.store.folder import Folder

    if not (leftovers := find_leftovers(Folder(folder.expanduser()))):
        print("Nothing to remove: the grid asks for every stored run.")
        return
    print_leftovers(leftovers)
    if yes or _is_confirmed():
        freed = remove_leftovers(leftovers)
        print(f"Removed them, which freed {file_size(freed)}.")
    else:
        print("Nothing was removed.")


def _is_confirmed() -> bool:
    sys.stdout.flush()
    try:
        return typer.confirm("Remove them for good?", err=True)
    except typer.Abort:
        tell("")
        raise RunnerError(
            "Nothing was removed. To remove the runs without being asked, give --yes."
        ) from None


def print_leftovers(leftovers: "Leftovers") -> None:
    counts = {
        "stored run": len(leftovers.run_ids),
        "checkpoint": len(leftovers.checkpoints),
        "archived file": len(leftovers.copies),
    }
    things = listed([counted(count, noun) for noun, count in counts.items() if count])
    lines = sorted(f"{_in_words(json.loads(text))}: {n:,}" for text, n in leftovers.by_settings().items())
    print(f"The grid no longer asks for {things}, about {file_size(leftovers.size)}{':' if lines else '.'}")
    for line in lines[:_MOST_CELLS]:
        print(one_line(f"  {line}"))
    if len(lines) > _MOST_CELLS:
        print(f"  and {len(lines) - _MOST_CELLS:,} more configurations")


def _in_words(settings: dict[str, Any]) -> str:
    """The store keeps no labels, so the settings have to describe a run."""
    algorithm, function = (_name(settings.get(part, {})) for part in ("algorithm", "function"))
    keys = "budget", "generations", "target", "time_limit"
    limits = [f", {key} {settings[key]}" for key in keys if key in settings]
    return f"{algorithm} on {function} at D={settings.get('dimension')}{''.join(limits)}"


def _name(identity: dict[str, Any]) -> str:
    name = identity.get("name") or identity.get("imported") or "?"
    if code := identity.get("code"):
        name, _, version = code.rpartition("@")
        name += f"@{version if ' ' in name else version[:_DIGITS_OF_A_HASH]}"  # A library's is no hash.
    details = ", ".join(f"{key}={value}" for key, value in identity.get("params", {}).items())
    return f"{name}({details:.100})" if details else name
