"""Running an ensemble from its folder's first file to its last."""

from __future__ import annotations

import time
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from hpcweno.ensemble import checks
from hpcweno.ensemble import folder as folders
from hpcweno.ensemble.averaging import add_to_statistics, share_their_times
from hpcweno.ensemble.job import Job
from hpcweno.ensemble.members import run_members
from hpcweno.ensemble.outcomes import Outcome, Status, finished_in_order, member_folder
from hpcweno.ensemble.plan import Ensemble
from hpcweno.files import disk
from hpcweno.files.folder import claimed
from hpcweno.parallel import Team, world
from hpcweno.parallel.groups import Groups
from hpcweno.run.progress import Progress
from hpcweno.run.stopping import Request, StopFlag

if TYPE_CHECKING:
    from hpcweno.parallel.team import Intracomm

# With statistics_only, each group runs about so many members before their snapshots are removed.
_KEPT_PER_GROUP = 4


@dataclass(frozen=True)
class EnsembleSummary:
    """Where an ensemble stands after `run_ensemble`.

    Attributes
    ----------
    folder : pathlib.Path
    outcomes : dict
        Each member's `Outcome`, by number.
    averaged : int
        The members in the mean and the variance; 0 if there are none, or none yet.
    stopped_by : Request
        ``Request.NONE`` if nothing is left to do.
    """

    folder: Path
    outcomes: dict[int, Outcome]
    averaged: int
    stopped_by: Request

    def members(self, status: Status) -> list[int]:
        """List the members that have this status."""
        return [number for number, outcome in self.outcomes.items() if outcome.status == status]


def run_ensemble(
    ensemble: Ensemble,
    folder: str | PathLike[str] | None = None,
    *,
    team: Team | Intracomm | None = None,
    ranks_per_member: int | None = None,
    restart: bool = False,
    overwrite: bool = False,
    deadline: float | None = None,
    stop: StopFlag | None = None,
    progress: Progress | None = None,
) -> EnsembleSummary:
    """Run every member, and write the mean and the variance. Every rank of the team calls this.

    A member that breaks down is recorded, and raises nothing. `ranks_per_member` is 1 by default,
    or more if there are fewer members than ranks. The other arguments are those of `run_case`.

    Raises
    ------
    InputError
        If the ensemble cannot start in this folder.
    RunError
        If the output cannot be written.
    """
    everyone = team if isinstance(team, Team) else world() if team is None else Team(team)
    path = Path(ensemble.case.output.directory if folder is None else folder)
    display = progress if progress and everyone.is_root else Progress()
    # Each node has a clock of its own.
    seconds_left = everyone.broadcast(None if deadline is None else deadline - time.monotonic())
    deadline = None if seconds_left is None else time.monotonic() + seconds_left
    needs = checks.needs_of(ensemble, everyone)

    with ExitStack() as cleanup:

        def claim_and_plan() -> folders.Start:
            cleanup.enter_context(claimed(path))
            with disk.writing(path):
                return folders.plan_start(
                    needs.definition, path, restart=restart, overwrite=overwrite
                )

        start = everyone.from_root(claim_and_plan)
        to_do = [number for number, outcome in start.outcomes.items() if not outcome.is_final]
        ranks_each = checks.ranks_for_each(needs, everyone.size, len(to_do), ranks_per_member)
        groups = cleanup.enter_context(closing(Groups(everyone, ranks_each)))
        job = Job(ensemble, path, groups, start.outcomes, deadline, stop or StopFlag(), display)
        _prepare(job, needs, start, to_do)
        cleanup.callback(display.close)
        averaged, stopped_by = _work(job, to_do, with_statistics=needs.definition.has_statistics)
    return EnsembleSummary(path, job.outcomes, averaged, stopped_by)


def _prepare(job: Job, needs: checks.Needs, start: folders.Start, to_do: Sequence[int]) -> None:
    ensemble, groups = job.ensemble, job.groups
    with groups.everyone.together():  # The first group's collective calls do not involve the rest.
        if groups.index == 0 and start.is_fresh:
            checks.require_a_member_starts(ensemble, groups.team)

    def prepare_folder() -> None:
        new = sum(not member_folder(job.folder, number).exists() for number in to_do)
        checks.require_room(needs, min(new, _batch_size(job)), job.folder)
        folders.prepare_folder(needs.definition, job.folder, start)

    groups.everyone.from_root(prepare_folder)
    job.display.say(
        f"Members to run: {len(to_do):,} of {ensemble.size:,}, {groups.count:,} at a time."
    )


def _batch_size(job: Job) -> int:
    ensemble = job.ensemble
    return _KEPT_PER_GROUP * job.groups.count if ensemble.statistics_only else ensemble.size


def _work(job: Job, to_do: Sequence[int], *, with_statistics: bool) -> tuple[int, Request]:
    """Give the number of members in the statistics, and what cut the work short, if anything."""
    everyone, size = job.groups.everyone, _batch_size(job)
    averaged, discarded = 0, 0
    for first in range(0, max(len(to_do), 1), size):
        batch = to_do[first : first + size]
        request = run_members(job, batch)
        if not all(job.outcomes[number].is_final for number in batch):
            return averaged, request
        if with_statistics and share_their_times(job):
            ready = finished_in_order(job.outcomes)
            if interruption := add_to_statistics(job, ready):
                return averaged, interruption
            averaged = len(ready)
        following = to_do[first + size] if first + size < len(to_do) else job.ensemble.size
        if job.ensemble.statistics_only:
            with everyone.together():
                for number in range(discarded + everyone.rank, following, everyone.size):
                    folders.discard_states(member_folder(job.folder, number))
            discarded = following
        if following < job.ensemble.size and (
            request := max(request, job.agreed_request(everyone))
        ):
            return averaged, request
    return averaged, Request.NONE
