"""Starts a private Ray on this machine, adds a machine to one, or joins a Ray that is running."""

import contextlib
import copy
import functools
import logging
import os
import secrets
import signal
import socket
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from unittest import mock

from runner.errors import RunnerError
from runner.system.cleanup import Cleanup
from runner.system.environment import variables

_TEMP_PREFIX = "desp-ray-"
_INNER = "r"
"""Ray opens its folder to every user of the host. Ours, around it, stays closed."""
_LONGEST_TEMP_PATH = 39  # Ray puts sockets below it, and their paths are limited.
_SMALLEST_STORE, _LARGEST_STORE = 80 * 2**20, 2**30
_NODE_ATTEMPTS = 3

_QUIET = {"RAY_USAGE_STATS_ENABLED": "0", "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0"}


@dataclass(frozen=True)
class Head:
    """What a node needs in order to join a private Ray."""

    address: str
    token: str = field(repr=False)
    folder: str


@contextlib.contextmanager
def _private(token: str) -> Iterator[Cleanup]:
    private = {
        # Ray then stays on loopback unless it is given an address, and seeks none by a route to Google's DNS.
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN": token,
    }
    with variables(_QUIET):
        from ray._private import ray_constants
    from ray._raylet import AuthenticationTokenLoader  # type: ignore[attr-defined]

    with contextlib.ExitStack() as stack:
        stack.callback(AuthenticationTokenLoader.instance().reset_cache)
        stack.enter_context(variables(_QUIET | private))
        stack.enter_context(mock.patch.object(ray_constants, "ENABLE_RAY_CLUSTER", False))
        # Ray's agents would outlive a killed driver by a minute, and its temp folder would stay for good.
        cleanup = stack.enter_context(contextlib.closing(Cleanup(_TEMP_PREFIX, _temp_parent())))
        AuthenticationTokenLoader.instance().reset_cache()
        yield cleanup


def _resources(cores: int) -> dict[str, Any]:
    return {"num_cpus": cores, "num_gpus": 0, "resources": {"TPU": 0}}  # To look for one asks the cloud.


def _object_store(memory: int | None) -> int | None:
    """Ray would take 30% of the host's memory, however little of that is ours."""
    return memory and min(max(memory // 10, _SMALLEST_STORE), _LARGEST_STORE)


@contextlib.contextmanager
def _outliving_ray() -> Iterator[None]:
    """For `ray.init`. Or `ray.shutdown` may end this process silently, before it writes the tables."""
    from ray._private import ray_constants, worker

    # Ray exits if it cannot reach the raylet, and that process is dead. Without this variable it takes our
    # parent for the raylet, and the shell of a Slurm job dies of the same SIGTERM as the raylet does.
    connect = variables({"RAY_RAYLET_PID": str(os.getpid())})(worker.connect)
    with (
        mock.patch.object(worker, "connect", connect),
        # When Ray removes that handler it resets SIGTERM, though that is ours by then.
        mock.patch.object(ray_constants, "RAY_DISABLE_FAILURE_SIGNAL_HANDLER", True),
    ):
        yield


def _deaf_to_sigterm(start: Callable[..., Any]) -> Callable[..., Any]:
    """For Ray's control server, the GCS, which must outlive the driver's last call.

    Slurm may send SIGTERM to every process of a job. A call to a GCS that has ended blocks for a minute, in
    which no signal handler runs, and Slurm kills the driver after half of that.
    """
    if sys.platform == "win32":
        return start
    else:

        def start_deaf(*arguments: Any, **keywords: Any) -> Any:
            before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGTERM})  # A child inherits it.
            try:
                started = start(*arguments, **keywords)
            finally:
                signal.pthread_sigmask(signal.SIG_SETMASK, before)
            started.process.terminate = started.process.kill  # Or `ray.shutdown` would wait for it.
            return started

        return start_deaf


@contextlib.contextmanager
def local_ray(workers: int, host: str | None = None, memory: int | None = None) -> Iterator[Head]:
    """Ray's defaults listen on every interface and ask the cloud's metadata service where they are.

    With `host`, an address of this machine, other machines can join. `memory` is ours, if not all of it is.
    """
    token = secrets.token_hex(32)
    with _private(token) as cleanup, contextlib.ExitStack() as stack:
        import ray
        from ray._private import parameter, services

        stack.callback(ray.shutdown)
        # The API server makes the metadata requests, even with the dashboard and statistics off.
        no_api_server = mock.patch.object(services, "start_api_server", lambda *_, **__: ("", None))
        # `ray.init` has no argument for these. With ray[default] the agent would take port 52365, and each
        # monitor would take a second to start, with no cluster to scale and no log to pass on.
        no_monitors: dict[str, Any] = {"no_monitor": True, "include_log_monitor": False}
        settings = functools.partial(parameter.RayParams, dashboard_agent_listen_port=0, **no_monitors)
        with (
            no_api_server,
            mock.patch.object(parameter, "RayParams", settings),
            mock.patch.object(services, "start_gcs_server", _deaf_to_sigterm(services.start_gcs_server)),
            _outliving_ray(),
            variables(cleanup.environment),
        ):
            ray.init(
                address="local",
                **_resources(workers),
                object_store_memory=_object_store(memory),
                include_dashboard=False,
                log_to_driver=False,
                logging_level=logging.ERROR,
                _node_ip_address=host,
                _temp_dir=str(cleanup.folder / _INNER),
            )
        yield Head(ray.get_runtime_context().gcs_address, token, str(cleanup.folder))


@contextlib.contextmanager
def worker_node(head: Head, cores: int, memory: int | None) -> Iterator[Callable[[], bool]]:
    """Adds this machine to a private Ray, and yields a test of whether it is still part of it.

    `ray start` would take fixed ports, and leave processes that only `ray stop` ends.
    """
    own_address = _reach(head.address)
    _allow_many_open_files()
    with _private(head.token) as cleanup, variables(cleanup.environment):
        from ray._private import parameter

        store = _object_store(memory)
        settings = parameter.RayParams(
            gcs_address=head.address,
            node_ip_address=own_address,
            **_resources(cores),
            memory=max(memory - store, 1) if memory and store else None,
            object_store_memory=store,
            dashboard_agent_listen_port=0,
            temp_dir=str(cleanup.folder / _INNER),
        )
        settings.update(include_log_monitor=False)
        joined = _start_node(settings)
        try:
            yield joined.remaining_processes_alive
        finally:
            # Or its agent fills the driver's log with the last words of a raylet that died unexpectedly.
            joined.kill_all_processes(check_alive=False, allow_graceful=True)


def _start_node(settings: Any) -> Any:
    """Ray gives up if its agents are slow to start, as on a busy host or from a cold network disk."""
    from ray._private import node

    for _ in range(_NODE_ATTEMPTS):
        started: Any = node.Node.__new__(node.Node)  # In two steps, to end what a failed attempt began.
        try:
            started.__init__(copy.deepcopy(settings), shutdown_at_exit=False)
        except Exception as error:  # Ray raises no narrower kind.
            started.kill_all_processes(check_alive=False)
            cause = error
        else:
            return started
    raise RunnerError(f"its Ray did not start, in {_NODE_ATTEMPTS} attempts: {cause}")


def _allow_many_open_files() -> None:
    """As `ray.init` does. A node keeps several for each worker, and Slurm passes on a shell's 1,024."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        with contextlib.suppress(ValueError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(hard, 65536)), hard))


@contextlib.contextmanager
def joined_ray(address: str) -> Iterator[None]:
    if "://" in address:
        raise RunnerError(
            f"{address} is a dashboard or Ray Client address. On one of the cluster's nodes, give the head's "
            f"host:6379 or `auto`; from outside, use `ray job submit` as docs/how-to/use-a-cluster.md shows."
        )
    if address != "auto":
        _reach(address)
    with variables(_QUIET):
        import ray

        try:
            with _outliving_ray():
                ray.init(address=address, log_to_driver=False, logging_level=logging.ERROR)
        except Exception as error:
            ray.shutdown()
            raise RunnerError(f"cannot join the Ray cluster at {address}: {error}") from error
    try:
        yield
    finally:
        ray.shutdown()


def _reach(address: str) -> str:
    """Returns this machine's address as the head sees it. If none answers, Ray would retry for minutes."""
    host, _, port = address.rpartition(":")
    if not host or not port.isdecimal() or int(port) > 65535:
        raise RunnerError(f"expected a Ray address such as head-node:6379, or `auto`; got {address!r}")
    try:
        with socket.create_connection((host.strip("[]"), int(port)), timeout=10) as connection:
            return str(connection.getsockname()[0])
    except OSError as error:
        raise RunnerError(f"no Ray cluster answers at {address}: {error.strerror or error}") from None


def _temp_parent() -> Path:
    """The usual one, unless it is too long for Ray's sockets or has letters that Ray cannot encode."""
    usual = Path(tempfile.gettempdir())
    folder = str(usual / f"{_TEMP_PREFIX}12345678" / _INNER)
    if sys.platform == "win32":  # No sockets are files there, but the usual one holds the user's name.
        return usual if folder.isascii() else Path(os.environ.get("PUBLIC", usual))
    return usual if folder.isascii() and len(folder) <= _LONGEST_TEMP_PATH else Path("/tmp")
