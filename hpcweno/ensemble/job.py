"""What the ranks share while they work on an ensemble."""

import time
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from hpcweno.ensemble.definition import Definition
from hpcweno.ensemble.outcomes import Outcome
from hpcweno.ensemble.plan import Ensemble
from hpcweno.ensemble.table import MemberTable
from hpcweno.parallel import Team
from hpcweno.parallel.groups import Groups
from hpcweno.run.progress import Progress
from hpcweno.run.stopping import Request, StopFlag


@dataclass
class Job:
    """An ensemble under way.

    Attributes
    ----------
    outcomes : dict
        Of every member, in order. While members run, only rank 0's are up to date.
    deadline : float or None
        The value of this rank's ``time.monotonic()`` by which to have stopped.
    kept : list of Path
        On rank 0, the new names of what was set aside rather than replaced.
    """

    definition: Definition
    folder: Path
    groups: Groups
    outcomes: dict[int, Outcome]
    deadline: float | None
    stop: StopFlag
    display: Progress
    kept: list[Path] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._table = MemberTable(self.folder, self.ensemble)

    @property
    def ensemble(self) -> Ensemble:
        """The members and their cases."""
        return self.definition.ensemble

    def list_members(self) -> None:
        """Bring members.csv up to date. For rank 0 only."""
        self.kept += self._table.write(self.outcomes)

    def own_request(self) -> Request:
        """Say why this rank should begin nothing new, if it should not."""
        late = self.deadline is not None and time.monotonic() >= self.deadline
        return max(self.stop.request, Request.WALL_TIME if late else Request.NONE)

    def agreed_request(self, team: Team) -> Request:
        """Give the most urgent `own_request` in a team. Collective."""
        return Request(int(team.max(np.array([float(self.own_request())]))[0]))
