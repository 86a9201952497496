"""The `runner` command in this process, which saves the seconds that a process of its own takes to import."""

import contextlib
import io
import os
import sys
from dataclasses import dataclass
from unittest import mock

import pytest

from runner import cli


@dataclass(frozen=True)
class Done:
    returncode: int
    stdout: str
    stderr: str

    @property
    def text(self):
        return self.stdout + self.stderr


def run_here(*arguments):
    with (
        mock.patch.multiple(sys, argv=["runner", *map(str, arguments)], path=list(sys.path)),
        mock.patch.dict(os.environ),
        contextlib.redirect_stdout(io.StringIO()) as stdout,
        contextlib.redirect_stderr(io.StringIO()) as stderr,
        pytest.raises(SystemExit) as end,
    ):
        cli.main()
    return Done(end.value.code, stdout.getvalue(), stderr.getvalue())
