"""What the ranks share while they work on an ensemble."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from hpcweno.ensemble.outcomes import MemberTable, Outcome
from hpcweno.ensemble.plan import Definition, Ensemble
from hpcweno.errors import HpcwenoError
from hpcweno.observers import Request
from hpcweno.parallel import Team
from hpcweno.parallel.groups import Groups
from hpcweno.run.loop import StopFlag
from hpcweno.run.progress import Progress


@dataclass
class Job:
    """An ensemble under way."""

    ensemble: Ensemble
    folder: Path
    groups: Groups
    outcomes: dict[int, Outcome]  # While members run, only rank 0's are up to date.
    deadline: float | None  # by this rank's time.monotonic()
    stop: StopFlag
    display: Progress
    definition: Definition | None = None  # No member begins from a file that has changed since.
    kept: list[Path] = field(default_factory=list)  # on rank 0, what was set aside and not replaced

    def __post_init__(self) -> None:
        self._table = MemberTable(self.folder, self.ensemble)

    def list_members(self) -> None:
        """Bring members.csv up to date. For rank 0 only."""
        self.kept += self._table.write(self.outcomes)

    def own_request(self) -> Request:
        """Say why this rank should begin nothing new, if it should not."""
        late = self.deadline is not None and time.monotonic() >= self.deadline
        return max(self.stop.request, Request.WALL_TIME if late else Request.NONE)

    def agreed_request(self, team: Team) -> Request:
        """Give the most urgent `own_request` in a team. Collective."""
        return _most_urgent(self.own_request(), team)


def _most_urgent(request: Request, team: Team) -> Request:
    return Request(int(team.max(np.array([float(request)]))[0]))


class SignalledError(HpcwenoError):
    """A signal has come while no member was running. Its argument is the `Request`."""


def obey_signal(request: Request) -> None:
    """Raise `SignalledError` for a signal. The wall time waits until something has been gained."""
    if request > Request.WALL_TIME:
        raise SignalledError(request)


def in_turns(
    work: Callable[[int], None], members: Sequence[int], workers: Team | Groups, stop: StopFlag
) -> None:
    """Share members among ranks or groups, and obey a signal between any two. Collective."""
    if isinstance(workers, Groups):
        everyone, index, count = workers.everyone, workers.index, workers.count
    else:
        everyone, index, count = workers, workers.rank, workers.size
    for first in range(0, len(members), count):
        obey_signal(_most_urgent(stop.request, everyone))
        with everyone.together():  # A group's collective calls do not involve the rest.
            if first + index < len(members):
                work(members[first + index])
