"""The janitor: a script that waits for its owner to die, ends its processes, and removes a folder.

Most owners tidy up themselves and dismiss it, so it imports what it needs only when it has work. It imports
none of our packages, which the owner's `sys.path` may hide.
"""

import os
import sys

DISMISSAL = "done"


def _serve(mark: str, folder: str) -> None:
    if (first := sys.stdin.readline().strip()) == DISMISSAL:
        return
    import itertools
    import runpy

    # A fork shows the environment that its parent started with, so it reports itself.
    forks = itertools.takewhile(str.isdecimal, itertools.chain([first], map(str.strip, sys.stdin)))
    library = runpy.run_path(os.path.join(os.path.dirname(__file__), "marked_processes.py"))
    library["tidy_up"](mark, folder, forks)


if __name__ == "__main__":
    # As no one's child it survives Ray, which kills those of a worker that exits.
    if sys.platform != "win32" and os.fork():
        os._exit(0)
    _serve(*sys.argv[1:])
