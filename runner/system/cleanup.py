"""Removes a temporary folder and ends its processes, even if this process is killed."""

import contextlib
import os
import secrets
import subprocess
import sys
import tempfile
from pathlib import Path

from runner.system import cleanup_daemon
from runner.system.marked_processes import tidy_up
from runner.system.process import detached

_MARK = "DESP_RUNNER_OWNER_"


class Cleanup:
    """It ends every process that was started with `environment`."""

    def __init__(self, prefix: str, parent: Path | None = None) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix=prefix, dir=parent))
        self.mark = _MARK + secrets.token_hex(8).upper()
        # Without the second, a process that sets its title, as Ray's do, overwrites its environment.
        self.environment = {self.mark: "1", "SPT_NOENV": "1"}
        unmarked = {name: value for name, value in os.environ.items() if not name.startswith(_MARK)}
        self._process = subprocess.Popen(
            [sys.executable, "-P", cleanup_daemon.__file__, self.mark, str(self.folder)],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,  # Closes when it is done.
            stderr=subprocess.DEVNULL,
            env=unmarked,
            **detached(),
        )
        if sys.platform != "win32":
            self._process.wait()  # It forks and leaves.

    def adopt_this_fork(self) -> None:
        """Also lets go of the pipe, or the janitor would not notice its owner's death."""
        assert self._process.stdin
        with contextlib.suppress(OSError, ValueError), self._process.stdin as pipe:
            pipe.write(b"%d\n" % os.getpid())

    def close(self) -> None:
        tidy_up(self.mark, str(self.folder))
        self._process.communicate(f"{cleanup_daemon.DISMISSAL}\n".encode())
