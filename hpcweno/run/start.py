"""Deciding how a run starts in its folder: afresh, from the checkpoint, or not at all."""

from dataclasses import dataclass, field
from pathlib import Path

from hpcweno.case import Case, load_case
from hpcweno.errors import InputError
from hpcweno.files import folder as folders
from hpcweno.files import names
from hpcweno.files.checkpoints import Checkpoint, SnapshotTally
from hpcweno.files.history import read_history
from hpcweno.files.snapshots import open_snapshot
from hpcweno.files.stored import StoredFile
from hpcweno.networks import BUILTIN_NETWORKS, Network, load_network
from hpcweno.run import earlier_release
from hpcweno.run.same_run import WAYS_OUT, network_changes, require_same_run


@dataclass(frozen=True)
class Start:
    """The network to use, the checkpoint to go on from if any, and the folder's snapshot count."""

    network: Network | None
    checkpoint: Checkpoint | None
    snapshots_found: int

    @property
    def snapshots(self) -> SnapshotTally:
        """The snapshots that the run has behind it."""
        return self.checkpoint.snapshots if self.checkpoint else SnapshotTally()


@dataclass(frozen=True)
class StartPlan(Start):
    """A start, with all that is needed to carry it out.

    Attributes
    ----------
    case : Case
        The case to run, which differs from the one asked for in `kept_settings`.
    earlier : Case or None
        On a restart, the case of the checkpoint or else of a snapshot.
    keeps_initial : bool
        Whether the folder's case-initial.h5 is the run's initial state.
    notes : dict
        What each checkpoint of the run passes on to the next restart.
    """

    case: Case
    folder: Path
    restart: bool = False
    earlier: Case | None = None
    keeps_initial: bool = False
    kept_settings: tuple[str, ...] = ()
    notes: dict[str, float | str] = field(default_factory=dict)
    overwrite: bool = False


def plan_start(case: Case, folder: Path, *, restart: bool, overwrite: bool) -> StartPlan:
    """Look at the folder, changing nothing. For one rank only.

    Raises
    ------
    InputError
        If the folder holds something that this run would spoil.
    """
    if (folder / names.ENSEMBLE).exists():
        raise InputError(f"{folder} holds an ensemble. Choose another folder with --output.")
    occupied = folders.holds_run(folder)
    if occupied and not (restart or overwrite):
        raise InputError(
            f"{folder} already holds a run. Continue it with --restart, replace it with "
            "--overwrite, or choose another folder with --output."
        )
    checkpoint, earlier = _earlier_files(folder) if restart else (None, None)
    asked = case
    if earlier:
        case = earlier_release.case_continuing(case, earlier)
    network = _network_for(case, checkpoint)
    if earlier:
        changes = network_changes(case, network, earlier, folder)
        require_same_run(case, earlier.case, folder, changes)
    elif restart and (recorded := _case_of_history(folder)):
        require_same_run(case.continuing(recorded), recorded, folder, [])
    if checkpoint and checkpoint.time > case.time.end:
        raise InputError(
            f"Cannot restart: the run in {folder} is at t = {checkpoint.time:g}, past time.end = "
            f"{case.time.end:g}. {WAYS_OUT}"
        )
    stored_initial, initial = folder / names.INITIAL, case.initial.file
    starts_from_stored = initial is not None and initial.resolve() == stored_initial.resolve()
    if initial and not (checkpoint or starts_from_stored) and folders.is_run_file(initial, folder):
        raise InputError(
            f"initial.file is {initial}, which starting afresh in {folder} would "
            "remove. Copy it elsewhere, or choose another folder with --output."
        )
    return StartPlan(
        network,
        checkpoint,
        len(names.snapshot_paths(folder)),
        case,
        folder,
        restart=restart,
        overwrite=overwrite and not restart,
        earlier=earlier.case if earlier else None,
        keeps_initial=stored_initial.exists() and (restart or starts_from_stored),
        kept_settings=earlier_release.kept_settings(asked, case),
        notes=earlier_release.notes_from(earlier) if earlier else {},
    )


def _earlier_files(folder: Path) -> tuple[Checkpoint | None, StoredFile | None]:
    """Find the checkpoint, and a file that tells which run the folder holds."""
    if (folder / names.CHECKPOINT).exists():
        checkpoint = Checkpoint(folder / names.CHECKPOINT)
        return checkpoint, checkpoint.file
    for path in names.snapshot_paths(folder).values():
        try:
            return None, open_snapshot(path).file
        except InputError:
            continue  # It is refused by name before anything is removed.
    return None, None


def _case_of_history(folder: Path) -> Case | None:
    """Give the case of a run whose history is all that the user has kept."""
    history, case_file = folder / names.HISTORY, folder / names.CASE
    if history.exists() and case_file.exists() and len(read_history(history).get("step", ())):
        return load_case(case_file)
    return None


def _network_for(case: Case, checkpoint: Checkpoint | None) -> Network | None:
    if case.scheme.reconstruction != "dsp-weno":
        return None
    name = case.scheme.network
    missing = name not in BUILTIN_NETWORKS and not Path(name).exists()
    # The run's own network file may be gone by now, but a misspelt one is still an error.
    if missing and checkpoint and name == checkpoint.case.scheme.network:
        return checkpoint.network()
    return load_network(name)
