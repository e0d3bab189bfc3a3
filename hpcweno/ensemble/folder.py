"""Deciding how an ensemble starts in its folder: afresh, where it stopped, or not at all."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from hpcweno.case import Case, parse_case
from hpcweno.ensemble import outcomes as records
from hpcweno.ensemble import statistics
from hpcweno.ensemble.definition import Definition, read_definition, write_definition
from hpcweno.ensemble.outcomes import Outcome
from hpcweno.ensemble.plan import Ensemble
from hpcweno.errors import InputError
from hpcweno.files import disk, names
from hpcweno.files.folder import clear_run, holds_run

_WAYS_OUT = "Choose another folder with --output, or start afresh with --overwrite."
# These change no member's numbers.
_HARMLESS = dict.fromkeys(("description", "exact", "output.directory", "output.checkpoint_minutes"))


@dataclass(frozen=True)
class Start:
    """What the folder holds, and what must go before the members run."""

    outcomes: dict[int, Outcome]
    is_fresh: bool = False
    clear_members: bool = False
    clear_outcomes: bool = False
    clear_statistics: bool = False


def plan_start(definition: Definition, folder: Path, *, restart: bool, overwrite: bool) -> Start:
    """Look at the folder, changing nothing.

    Raises
    ------
    InputError
        If the folder holds something that this ensemble would spoil.
    """
    ensemble = definition.ensemble
    waiting = dict.fromkeys(range(ensemble.size), Outcome())
    if not (folder / names.ENSEMBLE).exists():
        _require_unused(folder)
        return Start(waiting, is_fresh=True)
    earlier, earlier_networks, _ = read_definition(folder)
    if not (restart or overwrite):
        raise InputError(
            f"{folder} already holds an ensemble. Continue it with --restart, replace it with "
            "--overwrite, or choose another folder with --output."
        )
    if not restart:
        return Start(
            waiting, is_fresh=True, clear_members=True, clear_outcomes=True, clear_statistics=True
        )

    records.require_table_is_ours(folder, earlier)
    outcomes = records.read_outcomes(folder, ensemble.size)
    changes = _changes(earlier, ensemble, outcomes)
    if definition.networks != earlier_networks:
        changes.append("a network has other numbers")
    case_changed = _essence(earlier.case) != _essence(ensemble.case)
    if case_changed and ensemble.statistics_only and not changes:
        changes.append("the case has changed, and --statistics-only has kept no member's state")
    if changes:
        listed = "".join(f"\n  {change}" for change in changes)
        raise InputError(f"Cannot restart: {folder} holds another ensemble.{listed}\n{_WAYS_OUT}")
    if case_changed:  # Each member goes on from its own checkpoint, as `run` would.
        return Start(waiting, clear_outcomes=True, clear_statistics=True)
    out_of_order = statistics.members_added(folder) > len(records.finished_in_order(outcomes))
    if out_of_order and ensemble.statistics_only:
        first = next(number for number, outcome in outcomes.items() if not outcome.is_final)
        missing = records.member_folder(folder, first) / names.OUTCOME
        raise InputError(
            f"Cannot restart: {missing} is missing, and the statistics have gone past that member. "
            f"Put it back. {_WAYS_OUT}"
        )
    return Start(outcomes, clear_statistics=out_of_order)


def prepare_folder(definition: Definition, folder: Path, start: Start) -> None:
    """Carry out the plan, in an order that a kill may interrupt anywhere."""
    with disk.writing(folder):
        members = records.member_folders(folder).values()
        occupied = [member for member in members if start.clear_members and holds_run(member)]
        if start.clear_statistics:
            statistics.clear_statistics(folder)
        for member in members if start.clear_outcomes else ():
            (member / names.OUTCOME).unlink(missing_ok=True)
        for member in occupied:
            clear_run(member)
            (member / names.CASE).unlink(missing_ok=True)
        for member in members if start.clear_members else ():
            with suppress(OSError):  # A user's own files keep it.
                member.rmdir()
        if start.clear_members:
            (folder / records.TABLE).unlink(missing_ok=True)
    write_definition(folder, definition)
    records.write_table(folder, definition.ensemble, start.outcomes)


def discard_states(member: Path) -> None:
    """Remove a member's snapshots and checkpoint. Its case, history and samples stay."""
    with disk.writing(member):
        snapshots = [path for _, path in names.snapshot_entries(member)]
        for path in (member / names.CHECKPOINT, member / names.XDMF, *snapshots):
            disk.remove(path)
        disk.clear_scratch(member)


def _require_unused(folder: Path) -> None:
    if holds_run(folder):
        raise InputError(f"{folder} holds a single run. Choose another folder with --output.")
    ours = [folder / name for name in (records.TABLE, statistics.MEAN, statistics.VARIANCE)]
    for path in (*ours, *records.member_folders(folder).values()):
        if path.exists():
            raise InputError(
                f"The ensemble would write to {path}, which belongs to no {names.ENSEMBLE}. "
                "Move it, or choose another folder with --output."
            )


def _changes(earlier: Ensemble, now: Ensemble, outcomes: Mapping[int, Outcome]) -> list[str]:
    """List the differences that a restart cannot allow."""

    def fixed(ensemble: Ensemble) -> dict[str, object]:
        varied = [f"{key}={','.join(map(str, values))}" for key, values in ensemble.vary.items()]
        flags = {
            "--vary": " ".join(varied),
            "--statistics-only": ensemble.statistics_only and "set",
        }
        return ensemble.case.fixed_keys() | {flag: value for flag, value in flags.items() if value}

    before, after = fixed(earlier), fixed(now)
    changes = [
        f"{key} was {before.get(key, 'not set')} and is now {after.get(key, 'not set')}"
        for key in before | after
        if before.get(key) != after.get(key)
    ]
    if now.members < earlier.members:
        changes.append(f"--members was {earlier.members}, and can only grow")
    end = now.case.time.end
    if end < earlier.case.time.end and any(each.time > end for each in outcomes.values()):
        changes.append(f"members are past time.end = {end:g}")
    return changes


def _essence(case: Case) -> str:
    return parse_case(case.to_toml()).with_overrides(_HARMLESS).to_toml()
