"""Release 1.1's steps of an ensemble, for a driver of one's own."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from hpcweno.case import Case
from hpcweno.ensemble import statistics
from hpcweno.ensemble.folder import Start, carry_out
from hpcweno.ensemble.job import Job
from hpcweno.ensemble.outcomes import MemberTable, Outcome, Status, has_notes
from hpcweno.ensemble.plan import Definition, Ensemble
from hpcweno.errors import RunError
from hpcweno.files import open_run
from hpcweno.parallel import Team
from hpcweno.run.loop import StopFlag


def prepare_folder(definition: Definition, folder: Path, start: Start) -> None:
    """Carry out the plan. Outdated statistics go at once."""
    carry_out(start, definition, folder, StopFlag())
    if statistics.workplace(folder) != folder:
        statistics.clear_statistics(folder)
        statistics.abandon_renewal(folder)
    write_table(folder, definition.ensemble, start.outcomes)


def write_table(folder: Path, ensemble: Ensemble, outcomes: Mapping[int, Outcome]) -> None:
    """Replace members.csv."""
    MemberTable(folder, ensemble).write(outcomes)


def require_table_is_ours(folder: Path, ensemble: Ensemble) -> None:
    """Refuse to replace a members.csv to which someone has added columns."""
    has_notes(folder, ensemble, {})


def finished_ends(outcomes: Mapping[int, Outcome]) -> set[tuple[float, int]]:
    """Give the last times and snapshot counts of finished members, which max_steps can scatter."""
    finished = (each for each in outcomes.values() if each.status == Status.FINISHED)
    return {(outcome.time, outcome.snapshots) for outcome in finished}


def share_their_times(job: Job) -> bool:
    """Tell whether the finished members ended alike. If not, remove their statistics."""
    if len(finished_ends(job.outcomes)) <= 1:
        return True
    if job.ensemble.statistics_only:
        raise RunError(f"The members in {job.folder} have ended at different times.")
    job.groups.everyone.from_root(lambda: statistics.clear_statistics(job.folder))
    return False


def add_members(
    team: Team,
    folder: Path,
    case: Case,
    number: int,
    members: Sequence[Path],
    varied: Sequence[str] = (),
) -> None:
    """Bring one snapshot of the statistics up to these runs. Collective."""
    time = team.from_root(lambda: open_run(members[-1])[number].time)
    series = statistics.Series(folder, members.__getitem__, case, varied)
    statistics.accumulate(team, series, number, time, range(len(members)))


def members_added(folder: Path) -> int:
    """Count the members in the snapshot of the statistics that holds the most."""
    return max((entry.members for entry in statistics.all_entries(folder)), default=0)
