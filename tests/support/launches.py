"""Grids, and the `runner` command as a real process."""

import contextlib
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import pandas as pd
import psutil

import runner

ROOT = Path(__file__).parents[2]
RUNNER = str(Path(sys.executable).with_name("runner"))
SMALL = {"algorithms": ["de"], "functions": ["sphere"], "dimensions": [3], "seeds": 2, "budget": 200}


def write(path, text):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
    return path


def launch(output="out", **changes):
    return runner.launch(SMALL | changes, output, in_process=True)


def command(*arguments, **options):
    options = {"capture_output": True, "text": True, "timeout": 300} | options
    return subprocess.run([RUNNER, *map(str, arguments)], **options)


@contextlib.contextmanager
def started(*arguments):
    """In a process group of its own, as a shell would start it."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(
        [RUNNER, *map(str, arguments)], text=True, start_new_session=True, **pipes
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition, seconds=120):
    """The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return found


def alive(processes):
    def is_alive(process):
        with contextlib.suppress(psutil.NoSuchProcess):
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE

    return [process for process in processes if is_alive(process)]


def assert_same_tables(one, other):
    """Bit for bit, timings aside, and through pandas alone."""
    for name in ("runs", "traces", "solutions"):
        frames = [pd.read_parquet(Path(folder, f"{name}.parquet")) for folder in (one, other)]
        frames = [frame.drop(columns="seconds", errors="ignore") for frame in frames]
        if name == "solutions":
            frames = [
                frame.assign(x=[None if x is None else x.tobytes() for x in frame.x]) for frame in frames
            ]
        assert len(frames[0])
        pd.testing.assert_frame_equal(*frames, check_exact=True)
