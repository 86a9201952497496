"""Starts a private Ray on this machine, or joins one that is running."""

import contextlib
import logging
import os
import secrets
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

from runner.errors import RunnerError

_TEMP_PREFIX = "desp-ray-"
_LONGEST_TEMP_PATH = 39  # Ray puts sockets below it, and their paths are limited.

_QUIET = {"RAY_USAGE_STATS_ENABLED": "0", "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0"}


@contextlib.contextmanager
def local_ray(workers: int) -> Iterator[None]:
    """Ray's defaults listen on every interface and ask the cloud's metadata service where they are."""
    private = {
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # Despite the name, this is what keeps it on loopback.
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN": secrets.token_hex(32),
    }
    with _environment(_QUIET):
        import ray
    from ray._private import ray_constants, services
    from ray._raylet import AuthenticationTokenLoader  # type: ignore[attr-defined]

    with contextlib.ExitStack() as stack:
        stack.callback(AuthenticationTokenLoader.instance().reset_cache)
        stack.enter_context(_environment(_QUIET | private))
        stack.enter_context(mock.patch.object(ray_constants, "ENABLE_RAY_CLUSTER", False))
        temp = stack.enter_context(_temp_folder())
        AuthenticationTokenLoader.instance().reset_cache()
        stack.callback(ray.shutdown)
        # The API server makes the metadata requests, even with the dashboard and statistics off.
        with mock.patch.object(services, "start_api_server", lambda *_, **__: ("", None)):
            ray.init(
                address="local",
                num_cpus=workers,
                num_gpus=0,
                resources={"TPU": 0},  # Looking for one is a metadata request too.
                include_dashboard=False,
                log_to_driver=False,
                logging_level=logging.ERROR,
                _temp_dir=str(temp),
            )
        yield


@contextlib.contextmanager
def joined_ray(address: str) -> Iterator[None]:
    if "://" in address:
        raise RunnerError(
            f"{address} is a dashboard or Ray Client address. On one of the cluster's nodes, give the head's "
            f"host:6379 or `auto`; from outside, use `ray job submit` as docs/cluster.md shows."
        )
    if address != "auto":
        _require_listener(address)
    with _environment(_QUIET):
        import ray

        try:
            ray.init(address=address, log_to_driver=False, logging_level=logging.ERROR)
        except Exception as error:
            ray.shutdown()
            raise RunnerError(f"cannot join the Ray cluster at {address}: {error}") from error
    try:
        yield
    finally:
        ray.shutdown()


def _require_listener(address: str) -> None:
    """Ray itself would retry for minutes."""
    host, _, port = address.rpartition(":")
    if not host or not port.isdecimal() or int(port) > 65535:
        raise RunnerError(f"expected a Ray address such as head-node:6379, or `auto`; got {address!r}")
    try:
        socket.create_connection((host.strip("[]"), int(port)), timeout=10).close()
    except OSError as error:
        raise RunnerError(f"no Ray cluster answers at {address}: {error.strerror or error}") from None


@contextlib.contextmanager
def _environment(values: dict[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


@contextlib.contextmanager
def _temp_folder() -> Iterator[Path]:
    parent = Path(tempfile.gettempdir())
    if len(os.fsencode(parent / f"{_TEMP_PREFIX}12345678")) > _LONGEST_TEMP_PATH and os.name == "posix":
        parent = Path("/tmp")
    folder = tempfile.mkdtemp(prefix=_TEMP_PREFIX, dir=parent)
    janitor = [sys.executable, "-P", str(Path(__file__).with_name("janitor.py")), folder]
    with subprocess.Popen(
        janitor, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, start_new_session=True
    ) as process:
        try:
            yield Path(folder)
        finally:
            process.communicate(b"\n")
