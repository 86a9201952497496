"""`runner.scratch`: a temporary folder for each run, for the files that it hands to a simulator."""

import contextlib
import contextvars
import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from runner.errors import RunnerError
from runner.system.environment import variables

TEMP_VARIABLE = "DESP_RUNNER_TEMP"
"""Names a folder that is removed even if this process is killed."""
# The threads and processes that a run starts see the variable. Runs on several threads need the context.
SCRATCH_VARIABLE = "DESP_RUNNER_SCRATCH"
_current = contextvars.ContextVar[str | None]("scratch", default=None)


def scratch() -> Path:
    """Return a temporary folder that belongs to the calling run alone.

    Call it inside an objective that exchanges files with a simulator, so that runs at the same time do not
    overwrite each other's files. The folder starts empty, and is removed when the run ends.

    Returns
    -------
    pathlib.Path
        The folder, which exists.

    Raises
    ------
    RunnerError
        If it is called outside a run.

    Examples
    --------
    >>> import runner
    >>> def simulate(x):
    ...     path = runner.scratch() / "input.txt"
    ...     path.write_text(str(x[0]))
    ...     return float(path.read_text()) ** 2
    >>> runner.minimize(simulate, [(-1, 1)], budget=100).evaluations
    100
    """
    if not (folder := _current.get() or os.environ.get(SCRATCH_VARIABLE)):
        raise RunnerError(
            "runner.scratch() works only inside a run, and in the processes that the run starts. If a "
            "process was started at import, pass the folder to it."
        )
    Path(folder).mkdir(0o700, exist_ok=True)
    return Path(folder)


def temp_folder() -> str:
    return os.environ.get(TEMP_VARIABLE) or tempfile.gettempdir()


class Scratch:
    """Made only if the run asks for it."""

    def __init__(self) -> None:
        self._folder, self._way_back = "", _current_folder()

    @contextlib.contextmanager
    def active(self) -> Iterator[None]:
        self._folder = self._folder or os.path.join(temp_folder(), f"desp-run-{secrets.token_hex(8)}")
        token = _current.set(self._folder)
        try:
            with variables({SCRATCH_VARIABLE: self._folder}):
                yield
        finally:
            _current.reset(token)

    def remove(self) -> None:
        if os.path.isdir(self._folder):
            if _current_folder().is_relative_to(os.path.realpath(self._folder)):
                os.chdir(self._way_back)
            shutil.rmtree(self._folder, ignore_errors=True)


def _current_folder() -> Path:
    try:
        return Path.cwd()
    except OSError:  # It was deleted.
        return Path(tempfile.gettempdir())
