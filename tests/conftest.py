import compileall
import os
import signal
import sys

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_configure(config):
    """Before any kernel is defined: keep the tests out of the user's cache and off the user's cluster."""
    os.environ["RUNNER_CACHE"] = str(config.rootpath / ".runner_cache")
    os.environ.pop("RAY_ADDRESS", None)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A shell's background job would ignore it.

    os.fsync = os.fstat  # No test can cut the power, so only child processes wait for the disk.
    if sys.dont_write_bytecode:  # Each process that a test starts would compile our source anew.
        for package in ("algorithms", "desp_simd", "functions", "runner"):
            compileall.compile_dir(config.rootpath / package, quiet=2)


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path
