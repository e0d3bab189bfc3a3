"""Deciding how a run starts in its folder: afresh, from the checkpoint, or not at all."""

from dataclasses import dataclass, field
from pathlib import Path

from hpcweno.case import Case
from hpcweno.errors import InputError
from hpcweno.files import folder as folders
from hpcweno.files import names
from hpcweno.files.checkpoints import Checkpoint, SnapshotTally
from hpcweno.files.snapshots import open_snapshot
from hpcweno.files.stored import StoredFile
from hpcweno.networks import BUILTIN_NETWORKS, Network, load_network
from hpcweno.observers import kinds_for
from hpcweno.run import earlier_release

_WAYS_OUT = "Choose another folder with --output, or start afresh with --overwrite."


@dataclass(frozen=True)
class Start:
    """The plan for a run's start.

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

    network: Network | None
    checkpoint: Checkpoint | None
    snapshots_found: int
    case: Case
    folder: Path
    restart: bool = False
    earlier: Case | None = None
    keeps_initial: bool = False
    kept_settings: tuple[str, ...] = ()
    notes: dict[str, float | str] = field(default_factory=dict)

    @property
    def snapshots(self) -> SnapshotTally:
        """The snapshots that the run has behind it."""
        return self.checkpoint.snapshots if self.checkpoint else SnapshotTally()


def plan_start(case: Case, folder: Path, *, restart: bool, overwrite: bool) -> Start:
    """Look at the folder, changing nothing. For one rank only.

    Raises
    ------
    InputError
        If the folder holds something that this run would spoil.
    """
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
        _require_same_run(case, network, earlier, folder)
    if checkpoint and checkpoint.time > case.time.end:
        raise InputError(
            f"Cannot restart: the run in {folder} is at t = {checkpoint.time:g}, past time.end = "
            f"{case.time.end:g}. {_WAYS_OUT}"
        )
    stored_initial, initial = folder / names.INITIAL, case.initial.file
    starts_from_stored = initial is not None and initial.resolve() == stored_initial.resolve()
    if initial and not (checkpoint or starts_from_stored) and folders.is_run_file(initial, folder):
        raise InputError(
            f"initial.file is {initial}, which starting afresh in {folder} would "
            "remove. Copy it elsewhere, or choose another folder with --output."
        )
    return Start(
        network,
        checkpoint,
        len(names.snapshot_paths(folder)),
        case,
        folder,
        restart=restart,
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


def _network_for(case: Case, checkpoint: Checkpoint | None) -> Network | None:
    if case.scheme.reconstruction != "dsp-weno":
        return None
    name = case.scheme.network
    missing = name not in BUILTIN_NETWORKS and not Path(name).exists()
    # The run's own network file may be gone by now, but a misspelt one is still an error.
    if missing and checkpoint and name == checkpoint.case.scheme.network:
        return checkpoint.network()
    return load_network(name)


def _require_same_run(
    case: Case, network: Network | None, earlier: StoredFile, folder: Path
) -> None:
    # Where case.toml names the stored initial state, the program's case has its own formulas.
    files = [each.initial.file for each in (case, earlier.case)]
    is_stored = (folder / names.INITIAL).exists() and any(
        file.name == names.INITIAL for file in files if file
    )
    before, now = (folders.defining_keys(c, initial=not is_stored) for c in (earlier.case, case))
    for kind in kinds_for(earlier.case):
        before |= kind.lasting_keys(earlier.case)
        now |= {key: value for key, value in kind.lasting_keys(case).items() if key in before}
    changes = [
        f"{key} was {before.get(key, 'not set')} and is now {now.get(key, 'not set')}"
        for key in {**before, **now}
        if before.get(key) != now.get(key)
    ]
    digest = earlier.attribute("network_sha256", str)
    if network and digest and digest != network.sha256:
        changes.append(
            f"scheme.network was {earlier.case.scheme.network} ({digest[:12]}) and is now "
            f"{case.scheme.network} ({network.sha256[:12]}); the run's own network is kept in "
            f"{folder / names.NETWORK}"
        )
    if changes:
        listed = "".join(f"\n  {change}" for change in changes)
        raise InputError(
            f"Cannot restart: {folder} holds a different run.{listed}\nTo go on with that run, "
            f"name {folder / names.CASE} as the case. {_WAYS_OUT}"
        )
