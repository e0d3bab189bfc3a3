"""Making sure that what a folder holds is of this very ensemble, before any of it is built on."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from hpcweno.case import Case
from hpcweno.ensemble import inputs, renewal, statistics
from hpcweno.ensemble.folder import Start
from hpcweno.ensemble.job import Job
from hpcweno.ensemble.outcomes import Status, member_folder
from hpcweno.ensemble.statistics import MEAN
from hpcweno.ensemble.turns import in_turns
from hpcweno.errors import InputError, SolverError
from hpcweno.files import names, open_snapshot
from hpcweno.files.checkpoints import Checkpoint
from hpcweno.files.folder import holds_run
from hpcweno.files.stored import StoredFile
from hpcweno.observers.superseded import field_that_differs
from hpcweno.run.driver import check_restart
from hpcweno.run.same_run import differences
from hpcweno.solver import Simulation


class _ForeignError(InputError):
    """A file in a member's folder is not of that member."""


def require_all_belong(job: Job, start: Start) -> None:
    """Refuse a restart that would pool different problems, or be refused on the way. Collective."""

    def check(number: int) -> None:
        try:
            _check_member(job, start, number)
        except _ForeignError as error:
            folder = member_folder(job.folder, number)
            way_out = (
                f"Move the files in {folder} elsewhere, but leave its {names.OUTCOME}."
                if job.ensemble.statistics_only and number in start.added
                else f"Move {folder} elsewhere, and that member is run again."
            )
            raise InputError(f"Cannot restart: {error}\n{way_out}") from None

    job.groups.everyone.from_root(lambda: _require_own_statistics(job))
    in_turns(check, start.present, job.groups, job.stop)


def snapshot_times(member: Path, case: Case, count: int) -> list[float]:
    """Give the times of a member's first `count` snapshots, each of which must be of its case."""
    keys, network = case.fixed_keys(), inputs.network_digest(case)
    paths, times = names.snapshot_paths(member), []
    for number in range(count):
        snapshot = open_snapshot(paths.get(number, member / names.snapshot_name(number)))
        _require_of(snapshot.file, snapshot.case.fixed_keys(), keys, network)
        times.append(snapshot.time)
    return times


def _check_member(job: Job, start: Start, number: int) -> None:
    team, member = job.groups.team, member_folder(job.folder, number)
    status = job.outcomes[number].status
    if status == Status.FAILED:  # It is neither run nor averaged.
        return
    case = team.from_root(lambda: job.ensemble.case_of(number))
    if status != Status.FINISHED:
        if not team.from_root(lambda: holds_run(member)):
            return
        with suppress(SolverError):  # The member will fail, which is no reason to stop the others.
            check_restart(case, member, team)
    team.from_root(lambda: _check_files(job, start, number, case))
    # The first member of each combination stands for those that are in the statistics already.
    if number not in start.added or number < job.ensemble.combinations:
        _require_same_start(job, number, case)


def _check_files(job: Job, start: Start, number: int, case: Case) -> None:
    member, outcome = member_folder(job.folder, number), job.outcomes[number]
    if (member / names.INITIAL).exists():
        raise _ForeignError(f"{member} was run from fields that a program gave it.")
    path = member / names.CHECKPOINT
    checkpoint = Checkpoint(path) if path.exists() else None
    count = checkpoint.snapshots.count if checkpoint else 0
    if outcome.status == Status.FINISHED:
        count = outcome.snapshots
        if checkpoint:
            found = _deciding_keys(checkpoint.case) | {"the last step": checkpoint.step}
            wanted = _deciding_keys(case) | {"the last step": outcome.step}
            _require_of(checkpoint.file, found, wanted, inputs.network_digest(case))
    if start.averages and number not in start.added:
        _require_snapshots(job, start, member, count)
        snapshot_times(member, case, count)


def _require_snapshots(job: Job, start: Start, member: Path, count: int) -> None:
    if names.snapshot_paths(member).keys() >= set(range(count)):
        return
    if job.ensemble.statistics_only and start.missing:
        raise InputError(
            f"Cannot restart: {start.missing} is missing, and --statistics-only has kept no "
            "snapshots to make it from. Put it back, or start afresh with --overwrite."
        )
    need = f"to make {start.missing} again" if start.missing else "for the statistics"
    raise _ForeignError(f"{member} no longer has all its snapshots, which are needed {need}.")


def _require_same_start(job: Job, number: int, case: Case) -> None:
    """Equal cases do not ensure this, since their ``initial.file`` can change in between."""
    if not (case.initial.file and job.groups.team.from_root(case.initial.file.exists)):
        return
    team, runs = job.groups.team, [member_folder(job.folder, number)]
    if not job.ensemble.vary:  # Members that start alike start as their mean does.
        runs.append(job.folder / MEAN)
    firsts = (names.snapshot_paths(run).get(0) for run in runs if run.is_dir())
    first = team.from_root(lambda: next(filter(None, firsts), None))
    if first and (name := field_that_differs(Simulation(case, team), first)):
        raise InputError(
            f"Cannot restart: the {name} in {first} is not that of initial.file "
            f"{case.initial.file}, so the members would be of different problems. Put back the "
            "file that they began with, or start afresh with --overwrite."
        )


def _require_own_statistics(job: Job) -> None:
    keys = job.ensemble.case_of(0).fixed_keys()
    try:
        for folder in dict.fromkeys([job.folder, renewal.workplace(job.folder)]):
            for entry in statistics.all_entries(folder):
                file = StoredFile(entry.path)
                _require_of(file, file.case.fixed_keys(), keys, network="")
    except _ForeignError as error:
        raise InputError(f"Cannot restart: {error}\nMove it elsewhere.") from None


def _require_of(
    file: StoredFile, found: Mapping[str, object], wanted: Mapping[str, object], network: str
) -> None:
    if not file.has_checksums:
        raise _ForeignError(f"{file.path} has been edited or saved again.")
    changes = differences(
        {"member": 0, **found}, {"member": 0, **wanted}, "{} is {} there, and {} in the ensemble"
    )
    if not changes and file.attribute("network_sha256", str) != network:
        changes.append("its network has other numbers")
    if changes:
        listed = "".join(f"\n  {change}" for change in changes)
        raise _ForeignError(f"{file.path} is from another run.{listed}")


def _deciding_keys(case: Case) -> dict[str, object]:
    """Give the keys that decide a finished member's numbers."""
    time = {f"time.{key}": value for key, value in case.time.written().items()}
    return case.fixed_keys() | time | {"output.interval": case.output.interval or "not set"}
