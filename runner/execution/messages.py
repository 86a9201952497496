"""What passes between the driver and a worker."""

from dataclasses import dataclass, field
from typing import Any

from runner.grid.model import Cell
from runner.store.checkpoints import Checkpoint
from runner.store.outcome import Outcome


@dataclass(frozen=True)
class Batch:
    """Runs for one worker to do in turn. It may leave the last ones, if they take longer than was thought."""

    runs: list[tuple[Cell, int]]
    checkpoints: dict[str, bytes] = field(repr=False)
    data: dict[str, Any] = field(repr=False)
    """What `Definition.fetch` gave, by the function's key."""
    timeout: float | None
    time_slice: float


@dataclass(frozen=True)
class Working:
    """Sent before a run that could block, and then now and again."""

    run_id: str
    seconds: float
    progress: float


@dataclass(frozen=True)
class Remark:
    text: str


@dataclass(frozen=True)
class Ended:
    """A batch's last message, added by the pool."""

    crash: str | None = None
    """Why its worker died, unless the whole node was lost, which is no run's fault."""


Message = Outcome | Checkpoint | Working | Remark | Ended
