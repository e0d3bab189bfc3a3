"""Having the groups add finished members to the statistics, each at its own share of the times."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from hpcweno.ensemble import renewal, statistics
from hpcweno.ensemble.belonging import snapshot_times
from hpcweno.ensemble.job import Job
from hpcweno.ensemble.outcomes import end_alike, member_folder
from hpcweno.ensemble.turns import in_turns
from hpcweno.errors import RunError
from hpcweno.run.stopping import Request

# A request to stop waits for so many members to be added to one snapshot of the statistics.
_ADDED_AT_ONCE = 64


def allow_statistics(job: Job) -> bool:
    """Tell whether the members have a mean. Even like cases end unlike under time.max_steps."""
    alike = job.definition.has_statistics and end_alike(job.outcomes)
    if job.ensemble.statistics_only and not alike:
        raise RunError(
            f"The members in {job.folder} have ended at different times, so --statistics-only "
            "would keep nothing. Unset time.max_steps."
        )
    return alike


def add_to_statistics(job: Job, members: Sequence[int]) -> Request:
    """Bring the statistics up to these members, or say what cut that short. Collective."""
    if not members:
        return Request.NONE
    groups, everyone = job.groups, job.groups.everyone
    case = everyone.from_root(lambda: job.ensemble.case_of(0))
    times = _shared_times(job, members)
    everyone.from_root(lambda: _make_way_for(times, job))
    folder = everyone.from_root(lambda: renewal.workplace(job.folder))
    series = statistics.Series(folder, job.folder, case, times, list(job.ensemble.vary))
    interruption, gained = Request.NONE, False
    with everyone.together():  # A group's collective calls do not involve the rest.
        for number in range(groups.index, len(times), groups.count):
            held = groups.team.from_root(partial(statistics.members_at, folder, number))
            while held < len(members) and not interruption:
                # Only after some gain, so that even the shortest wall time leads to the end.
                if gained and (interruption := job.agreed_request(groups.team)):
                    break
                held, gained = min(held + _ADDED_AT_ONCE, len(members)), True
                statistics.add_members(groups.team, series, number, members[:held])
    if folder == job.folder:
        everyone.from_root(lambda: _list_snapshots(job))
    return everyone.first(interruption or None) or Request.NONE


def conclude_statistics(job: Job, *, exist: bool) -> None:
    """Let new statistics, or none, take the place of outdated ones. For one rank only."""
    if not exist:
        renewal.begin(job.folder)
    if renewal.workplace(job.folder) != job.folder:
        job.kept += renewal.finish(job.folder)
        _list_snapshots(job)


def _shared_times(job: Job, members: Sequence[int]) -> list[float]:
    """List the output times that all members have. Collective.

    A member that was begun under another time.end or output.interval has some of its own.
    """
    everyone = job.groups.everyone

    def times_of(number: int) -> list[float]:
        member = member_folder(job.folder, number)
        return snapshot_times(member, job.ensemble.case_of(number), job.outcomes[number].snapshots)

    def known_times() -> tuple[int, list[float]]:
        """Give a number of first members, and the times that those share."""
        folder = renewal.workplace(job.folder)
        if added := min(statistics.members_held(folder, job.outcomes), default=0):
            held = statistics.entries(folder / statistics.MEAN)
            return added, [entry.time for entry in held.values()]
        return 1, times_of(members[0])

    def strike_out(number: int) -> None:
        lacking[~np.isin(times, times_of(number))] = 1

    known, times = everyone.from_root(known_times)
    lacking = np.zeros(len(times))
    in_turns(strike_out, members[known:], everyone, job.stop)
    return [time for time, lacks in zip(times, everyone.max(lacking), strict=True) if not lacks]


def _make_way_for(times: Sequence[float], job: Job) -> None:
    """Begin new statistics if the snapshots of the present ones are at other times."""
    folder, wanted = renewal.workplace(job.folder), dict(enumerate(times))
    for kind in statistics.KINDS:
        found = statistics.entries(folder / kind)
        if any(entry.time != wanted.get(number) for number, entry in found.items()):
            renewal.begin(job.folder, times)
            return


def _list_snapshots(job: Job) -> None:
    job.kept += statistics.finish_statistics(job.folder, job.ensemble.case_of(0))
