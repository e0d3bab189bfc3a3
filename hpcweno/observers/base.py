"""What the loop asks of an observer."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from hpcweno.case import Case
from hpcweno.files.checkpoints import SnapshotTally
from hpcweno.observers.live import LiveRun


@dataclass(frozen=True)
class Outlook:
    """What lies ahead of a run that stands at `time` and `step`. `steps_ahead` is a guess."""

    case: Case
    ranks: int
    steps_ahead: int
    time: float = 0.0
    step: int = 0
    snapshots: SnapshotTally = field(default_factory=SnapshotTally)


class DiskUse(NamedTuple):
    """So many things of one kind, such as "snapshot", and the bytes of each.

    Attributes
    ----------
    is_guess : bool
        Whether the count follows from the guessed number of steps.
    is_copied : bool
        Whether the file is replaced by a new one, so that for a moment the disk holds both.
    """

    thing: str
    number: int
    each: int
    is_guess: bool = False
    is_copied: bool = False

    @property
    def size(self) -> int:
        """The bytes of them all."""
        return self.number * self.each


class Observer:
    """Watches a run, and changes nothing in its flow. Override what you need.

    The methods are listed in the order of their calls. Every rank makes each call.

    Attributes
    ----------
    next_time : float
        A time that a step must land on.
    """

    next_time = math.inf

    @classmethod
    def disk_use(cls, outlook: Outlook) -> list[DiskUse]:
        """Estimate the files still to be written."""
        return []

    @classmethod
    def case_warnings(cls, case: Case) -> list[str]:
        """Give reasons to doubt a case before it has run."""
        return []

    @classmethod
    def lasting_keys(cls, case: Case) -> dict[str, object]:
        """Give keys that a restart may add, but neither change nor drop, with their values."""
        return {}

    def __init__(self, run: LiveRun) -> None:
        self.run = run
        self.simulation = run.simulation
        self.case = run.simulation.case
        self.team = run.simulation.team

    def check(self) -> None:
        """Raise `InputError` if starting would spoil a file. Nothing may be changed yet."""

    def start(self) -> None:
        """Make the files, or drop from them what came after ``run.kept_step``."""

    def observe(self) -> None:
        """Look at the state: once before the first step, also of a restart, and after each step."""

    def save(self) -> None:
        """Put all that has been observed safely on disk, since a checkpoint comes next."""

    def rescue(self) -> list[str]:
        """Keep what helps after the scheme has broken down, and say where it is."""
        return []

    def finish(self) -> None:
        """Tidy up, after the last `save`."""

    def warnings(self) -> list[str]:
        """Give reasons to doubt the result."""
        return []
