"""A run in progress, as its observers see it."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from hpcweno.case import Case
from hpcweno.errors import RunError
from hpcweno.files.checkpoints import Checkpoint, SnapshotTally
from hpcweno.observers.requests import Request
from hpcweno.observers.schedule import is_finished
from hpcweno.solver import Simulation

if TYPE_CHECKING:
    from hpcweno.observers.base import Observer


class Display(Protocol):
    """Where a run shows its messages and its progress. Only rank 0's shows anything."""

    def say(self, message: str) -> None: ...

    def update(self, simulation: Simulation) -> None: ...


@dataclass
class LiveRun:
    """The simulation, its folder, and what the observers and the loop tell each other.

    Attributes
    ----------
    checkpoint : Checkpoint or None
        The one that the run goes on from.
    earlier : Case or None
        On a restart, the case that the folder's files were written with.
    restart, overwrite : bool
        Whether the user has asked to go on with the run that the folder held, or given it up.
    deadline : float or None
        The value of ``time.monotonic()`` on rank 0 by which to have stopped.
    notes : dict
        Numbers that the next checkpoint keeps. After a restart they are in `saved`.
    asked : Request
        What this rank wants; see `ask`.
    agreed : Request
        The most urgent request of all ranks, as of the last step.
    failure : RunError or None
        What went wrong in an `attempt`.
    writing_seconds, longest_write : float
        The time that all writes have taken, and the slowest of them.
    """

    simulation: Simulation
    folder: Path
    display: Display
    checkpoint: Checkpoint | None = None
    earlier: Case | None = None
    restart: bool = False
    overwrite: bool = False
    deadline: float | None = None
    observers: list[Observer] = field(default_factory=list)
    snapshots: SnapshotTally = field(default_factory=SnapshotTally)
    notes: dict[str, float | str] = field(default_factory=dict)
    asked: Request = Request.NONE
    agreed: Request = Request.NONE
    failure: RunError | None = None
    writing_seconds: float = 0.0
    longest_write: float = 0.0

    @property
    def finished(self) -> bool:
        """Whether the run has reached its end or its last allowed step."""
        simulation = self.simulation
        return is_finished(simulation.case, simulation.time, simulation.step)

    @property
    def kept_step(self) -> int:
        """The last step whose output stands from before a restart; -1 in a fresh run."""
        return self.checkpoint.step if self.checkpoint else -1

    @property
    def saved(self) -> Mapping[str, Any]:
        """The attributes of the checkpoint, with the observers' notes; empty in a fresh run."""
        return self.checkpoint.file.attributes if self.checkpoint else {}

    def ask(self, request: Request) -> None:
        """Make a request on any one rank. All ranks learn of it with the next step."""
        self.asked = max(self.asked, request)

    def attempt(self, write: Callable[[], None]) -> None:
        """Let rank 0 write without the others waiting. A failure ends the run a step later."""
        try:
            write()
        except RunError as error:
            self.failure = self.failure or error
            self.ask(Request.FAILURE)

    def raise_failure(self) -> None:
        """Raise on all ranks what went wrong in an `attempt`, if anything did. Collective."""
        if failure := self.simulation.team.broadcast(self.failure):
            raise failure

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Time a large write, so that the wall time allows for it and the speed leaves it out."""
        started = time.monotonic()
        yield
        seconds = time.monotonic() - started
        self.writing_seconds += seconds
        self.longest_write = max(self.longest_write, seconds)
