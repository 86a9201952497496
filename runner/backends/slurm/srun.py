"""The driver's side: one job step, with a task on every node."""

import contextlib
import ipaddress
import json
import os
import platform
import queue
import re
import subprocess
import sys
import threading
from collections.abc import Iterator
from dataclasses import asdict

from runner.backends.ray.session import local_ray
from runner.backends.slurm.allocation import ask, job_memory, node_count, note_unused_components
from runner.backends.slurm.memory_guard import enforced_measure
from runner.backends.slurm.messages import FAREWELL, GREETING, Grant, Invitation
from runner.common.formatting import counted
from runner.errors import RunnerError, tell
from runner.store.folder import Folder
from runner.system.process import detached

_OPTIONS = (
    # All that the job has there. With --mem=0 a step shares the job's memory, so it waits for no other step.
    *("--ntasks-per-node=1", "--mem=0", "--cpu-bind=none"),
    *("--no-kill", "--kill-on-bad-exit=0", "--wait=0"),  # One node's end is not the others'.
    *("--export=ALL", "--input=all", "--mpi=none", "--job-name=runner"),
)
_OPTIONS_SINCE = {
    (20, 11): ("--whole", "--overlap"),  # Before, every step did both.
    (24, 11): ("--oom-kill-step=0",),  # Or a site can end the whole step when one worker runs out of memory.
}
_ASSUMED_RELEASE = (20, 11)
_FOR_OTHER_STEPS = (
    *("SLURM_NTASKS", "SLURM_NPROCS", "SLURM_CPUS_PER_TASK", "SLURM_TRES_PER_TASK", "SLURM_CPU_BIND"),
    *("SLURM_DISTRIBUTION", "SLURM_EXACT", "SLURM_LABELIO", "SLURM_STDOUTMODE", "SRUN_"),
    "SLURM_MEM_PER_",  # srun refuses two kinds, of which one may be inherited.
)
"""The starts of variables by which the job's own layout of tasks would reach our step."""
_STRAGGLER_SECONDS = 60.0
_PARTING_SECONDS, _ENDING_SECONDS = 15.0, 2.0
"""At a job's time limit, these and the writing of the tables must fit into Slurm's 30 s."""


def _options() -> list[str]:
    found = re.search(r"(\d+)\.(\d+)", ask("srun", "--version"))
    release = (int(found[1]), int(found[2])) if found else _ASSUMED_RELEASE
    return [
        *_OPTIONS,
        *(word for since, words in _OPTIONS_SINCE.items() if release >= since for word in words),
    ]


class JobStep:
    def __init__(self) -> None:
        note_unused_components()
        self._nodes = node_count()
        size = [f"--nodes={self._nodes}", f"--ntasks={self._nodes}"]
        memory = job_memory()
        task = ["-P", "-m", "runner.backends.slurm.node", str(memory.per_node), str(memory.per_core)]
        try:
            self._srun = subprocess.Popen(
                ["srun", *size, *_options(), sys.executable, *task],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env={
                    name: text for name, text in os.environ.items() if not name.startswith(_FOR_OTHER_STEPS)
                },
                **detached(),
            )
        except OSError as error:
            raise RunnerError(f"cannot run Slurm's `srun`: {error.strerror}") from None
        self._grants = queue.SimpleQueue[Grant | None]()
        threading.Thread(target=self._listen, name="srun", daemon=True).start()

    def _listen(self) -> None:
        assert self._srun.stdout
        with self._srun.stdout as lines:
            for line in lines:
                _, greeting, grant = line.decode(errors="replace").partition(GREETING)
                if greeting:
                    self._grants.put(Grant(**json.loads(grant)))
        self._grants.put(None)

    def _say(self, line: str) -> None:
        assert self._srun.stdin
        with contextlib.suppress(OSError, ValueError):  # `check` notices that srun has gone.
            self._srun.stdin.write(line.encode())
            self._srun.stdin.flush()

    def _first_grant(self) -> Grant | None:
        try:
            return self._grants.get(timeout=_STRAGGLER_SECONDS)
        except queue.Empty:
            tell(
                "Still waiting for srun to start on the job's nodes. Another step may hold their cores or "
                f"memory: `squeue --steps --jobs {os.environ['SLURM_JOB_ID']}` lists the steps."
            )
            return self._grants.get()

    def roll_call(self) -> list[Grant]:
        grants: list[Grant] = []
        with contextlib.suppress(queue.Empty):
            while len(grants) < self._nodes:
                grant = self._grants.get(timeout=_STRAGGLER_SECONDS) if grants else self._first_grant()
                if not grant:
                    raise RunnerError(
                        f"srun could not start on the job's nodes (exit code {self._srun.wait()}); its "
                        f"reason is above. If a file is missing: every node needs {sys.executable}."
                    )
                grants.append(grant)
        cores, memory = sum(grant.cores for grant in grants), sum(grant.memory or 0 for grant in grants)
        tell(
            f"Slurm job {os.environ['SLURM_JOB_ID']}: {counted(cores, 'core')}"
            + (f" and {memory / 2**30:,.1f} GB" if memory else "")
            + f" on {counted(len(grants), 'node')}. If it ends early, the same command goes on from there."
        )
        if silent := self._nodes - len(grants):
            tell(
                f"Going on without {counted(silent, 'node')} that did not answer. A late one can still join."
            )
        return grants

    @contextlib.contextmanager
    def private_ray(self, grants: list[Grant], folder: Folder) -> Iterator[None]:
        """The head only drives: this node's cores join as the others' do."""
        memory = next((grant.memory for grant in grants if grant.host == platform.node()), None)
        measure = enforced_measure(ask("scontrol", "show", "config")) if grants[0].memory else None
        with local_ray(0, self._reachable_address(grants), memory) as head:
            invitation = Invitation(head, platform.node(), os.getpid(), str(folder.path), measure)
            self._say(json.dumps(asdict(invitation)) + "\n")
            try:
                yield
            finally:
                self._say(FAREWELL)

    def _reachable_address(self, grants: list[Grant]) -> str | None:
        """On the network that Slurm itself uses. None if loopback will do."""
        others = [grant for grant in grants if grant.host != platform.node()]
        if not others and len(grants) == self._nodes:
            return None
        addresses = (grant.driver_address for grant in others + grants)
        return next((address for address in addresses if not ipaddress.ip_address(address).is_loopback), None)

    def check(self) -> None:
        if self._srun.poll() is not None:
            raise RunnerError(
                f"no node of this Slurm job is left (srun's exit code: {self._srun.returncode}). "
                "The finished runs are stored, and the same command goes on from there."
            )

    def close(self) -> None:
        assert self._srun.stdin
        with contextlib.suppress(OSError):
            self._srun.stdin.close()
        # srun waits for a lost node until Slurm gives that up.
        for seconds, end in ((_PARTING_SECONDS, self._srun.terminate), (_ENDING_SECONDS, self._srun.kill)):
            try:
                self._srun.wait(seconds)
            except subprocess.TimeoutExpired:
                end()
        self._srun.wait()
