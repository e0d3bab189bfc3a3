"""Running an ensemble from its folder's first file to its last."""

from __future__ import annotations

import time
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from hpcweno.ensemble import checks
from hpcweno.ensemble import folder as folders
from hpcweno.ensemble.averaging import add_to_statistics, allow_statistics, conclude_statistics
from hpcweno.ensemble.belonging import require_all_belong
from hpcweno.ensemble.job import Job
from hpcweno.ensemble.members import run_members
from hpcweno.ensemble.outcomes import (
    Outcome,
    Status,
    finished_in_order,
    member_folder,
    member_folders,
)
from hpcweno.ensemble.plan import Ensemble
from hpcweno.ensemble.turns import SignalledError, in_turns
from hpcweno.errors import InputError, changing_files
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
_CHECKED_UNNOTICED = 1000  # members for each rank, which take a few seconds


@dataclass(frozen=True)
class EnsembleSummary:
    """Where an ensemble stands after `run_ensemble`.

    Attributes
    ----------
    folder : pathlib.Path
    outcomes : dict
        Each member's `Outcome`, by number. Empty if a signal came before the folder was read.
    averaged : int
        The members in the mean and the variance; 0 if there are none, or none yet.
    stopped_by : Request
        ``Request.NONE`` if nothing is left to do.
    kept : tuple of Path
        The new names of edited files and of earlier statistics, which were kept and not replaced.
    """

    folder: Path
    outcomes: dict[int, Outcome]
    averaged: int
    stopped_by: Request
    kept: tuple[Path, ...] = ()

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
        If the ensemble cannot start in this folder. Nothing has been changed.
    RunError
        If the output cannot be written.
    """
    if not isinstance(ensemble, Ensemble):
        raise InputError(
            f"run_ensemble needs an Ensemble, not a {type(ensemble).__name__}. Make one as in "
            'Ensemble(load_case("kh-random"), members=4).'
        )
    everyone = team if isinstance(team, Team) else world() if team is None else Team(team)
    path = Path(ensemble.case.output.directory if folder is None else folder)
    display = progress if progress and everyone.is_root else Progress()
    # Each node has a clock of its own.
    seconds_left = everyone.broadcast(None if deadline is None else deadline - time.monotonic())
    deadline = None if seconds_left is None else time.monotonic() + seconds_left
    stop, job = stop or StopFlag(), None

    def claim_and_plan() -> folders.Start:
        cleanup.enter_context(claimed(path))
        with disk.writing(path):
            return folders.plan_start(needs, path, restart=restart, overwrite=overwrite)

    if ensemble.size > _CHECKED_UNNOTICED * everyone.size:
        display.say(f"Checking the cases of {ensemble.size:,} members.")
    try:
        with ExitStack() as cleanup:
            needs = checks.needs_of(ensemble, everyone, stop)
            start = everyone.from_root(claim_and_plan)
            to_do = [number for number, outcome in start.outcomes.items() if not outcome.is_final]
            ranks_each = checks.ranks_for_each(needs, everyone.size, len(to_do), ranks_per_member)
            groups = cleanup.enter_context(closing(Groups(everyone, ranks_each)))
            definition = needs.definition._replace(initial_files=start.initial_files)
            job = Job(definition, path, groups, start.outcomes, deadline, stop, display)
            _check(job, needs, start, to_do)
            cleanup.callback(display.close)
            with changing_files():
                everyone.from_root(partial(folders.prepare_folder, job, start))
                averaged, stopped_by = _work(job, to_do)
    except SignalledError as signalled:
        averaged, stopped_by = 0, signalled.args[0]
    outcomes, kept = (job.outcomes, everyone.broadcast(job.kept)) if job else ({}, [])
    return EnsembleSummary(path, outcomes, averaged, stopped_by, tuple(kept))


def _check(job: Job, needs: checks.Needs, start: folders.Start, to_do: Sequence[int]) -> None:
    """Raise all that can refuse the job, while the folder is still as it was."""
    groups = job.groups
    if start.is_fresh:
        with groups.everyone.together():  # One group's collective calls do not involve the rest.
            if groups.index == 0:
                checks.require_a_member_starts(job.ensemble, groups.team, job.stop)
    else:
        require_all_belong(job, start)

    def require_room() -> None:
        new = len(set(to_do) - member_folders(job.folder).keys())
        checks.require_room(needs, min(new, _batch_size(job)), job.folder)

    groups.everyone.from_root(require_room)


def _batch_size(job: Job) -> int:
    ensemble = job.ensemble
    return _KEPT_PER_GROUP * job.groups.count if ensemble.statistics_only else ensemble.size


def _work(job: Job, to_do: Sequence[int]) -> tuple[int, Request]:
    """Give the number of members in the statistics, and what cut the work short, if anything."""
    ensemble, everyone, size = job.ensemble, job.groups.everyone, _batch_size(job)
    job.display.say(
        f"Members to run: {len(to_do):,} of {ensemble.size:,}, {job.groups.count:,} at a time."
    )

    def discard(number: int) -> None:
        # What a member that failed in an earlier job holds by now, a user has put there.
        if job.outcomes[number].status == Status.FINISHED or number in batch:
            folders.discard_states(member_folder(job.folder, number))

    averaged, discarded = 0, 0
    for first in range(0, max(len(to_do), 1), size):
        batch = to_do[first : first + size]
        request = run_members(job, batch)
        if not all(job.outcomes[number].is_final for number in batch):
            return averaged, request
        if allow_statistics(job):
            ready = finished_in_order(job.outcomes)
            if interruption := add_to_statistics(job, ready):
                return averaged, interruption
            averaged = len(ready)
        following = to_do[first + size] if first + size < len(to_do) else ensemble.size
        if ensemble.statistics_only:
            in_turns(discard, range(discarded, following), everyone, job.stop)
            discarded = following
        if following < ensemble.size and (request := max(request, job.agreed_request(everyone))):
            return averaged, request
    everyone.from_root(lambda: conclude_statistics(job, exist=averaged > 0))
    return averaged, Request.NONE
