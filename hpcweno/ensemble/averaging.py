"""Having the groups add finished members to the statistics, each at its own share of the times."""

from collections.abc import Sequence
from functools import partial

from hpcweno.ensemble import statistics
from hpcweno.ensemble.job import Job
from hpcweno.ensemble.outcomes import finished_ends, member_folder
from hpcweno.errors import RunError
from hpcweno.run.stopping import Request

# A request to stop waits for so many members to be added to one snapshot of the statistics.
_ADDED_AT_ONCE = 64


def share_their_times(job: Job) -> bool:
    """Tell whether the finished members ended alike, which time.max_steps can prevent."""
    if len(finished_ends(job.outcomes)) <= 1:
        return True
    if job.ensemble.statistics_only:
        raise RunError(
            f"The members in {job.folder} have ended at different times, so --statistics-only "
            "would keep nothing. Unset time.max_steps."
        )
    job.groups.everyone.from_root(lambda: statistics.clear_statistics(job.folder))
    return False


def add_to_statistics(job: Job, members: Sequence[int]) -> Request:
    """Bring the statistics up to these members, or say what cut that short. Collective."""
    if not members:
        return Request.NONE
    groups, everyone = job.groups, job.groups.everyone
    case = everyone.from_root(lambda: job.ensemble.case_of(0))
    varied = list(job.ensemble.vary)
    paths = [member_folder(job.folder, number) for number in members]
    snapshots = range(groups.index, job.outcomes[members[0]].snapshots, groups.count)
    interruption, gained = Request.NONE, False
    with everyone.together():  # A group's collective calls do not involve the rest.
        for number in snapshots:
            held = groups.team.from_root(partial(statistics.members_at, job.folder, number))
            while held < len(paths) and not interruption:
                # Only after some gain, so that even the shortest wall time leads to the end.
                if gained and (interruption := job.agreed_request(groups.team)):
                    break
                held, gained = min(held + _ADDED_AT_ONCE, len(paths)), True
                statistics.add_members(groups.team, job.folder, case, number, paths[:held], varied)
    everyone.from_root(lambda: statistics.finish_statistics(job.folder, case))
    return everyone.first(interruption or None) or Request.NONE
