"""Deciding how a run starts in its folder: afresh, from the checkpoint, or not at all."""

import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from hpcweno.case import Case
from hpcweno.errors import InputError
from hpcweno.files import folder as folders
from hpcweno.files import names
from hpcweno.files.checkpoints import Checkpoint, SnapshotTally
from hpcweno.files.snapshots import open_snapshot
from hpcweno.files.stored import StoredFile
from hpcweno.networks import BUILTIN_NETWORKS, Network, load_network
from hpcweno.run import estimates

# The tables that make a run what it is. The end, the CFL number and the output may change.
_FIXED_TABLES = ("equation", "grid", "boundary", "parameters", "initial", "scheme")
_WAYS_OUT = "Choose another folder with --output, or start afresh with --overwrite."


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
    checkpoint = None
    if restart and (folder / names.CHECKPOINT).exists():
        checkpoint = Checkpoint(folder / names.CHECKPOINT)
    network = _network_for(case, checkpoint)
    if restart and (earlier := checkpoint.file if checkpoint else _any_snapshot(folder)):
        _require_same_run(case, network, earlier, folder)
    if checkpoint and checkpoint.time > case.time.end:
        raise InputError(
            f"Cannot restart: the run in {folder} is at t = {checkpoint.time:g}, past time.end = "
            f"{case.time.end:g}. {_WAYS_OUT}"
        )
    if not checkpoint and case.initial.file and folders.is_run_file(case.initial.file, folder):
        raise InputError(
            f"initial.file is {case.initial.file}, which starting afresh in {folder} would "
            "remove. Copy it elsewhere, or choose another folder with --output."
        )
    return Start(network, checkpoint, len(names.snapshot_paths(folder)))


def require_output_fits(case: Case, ranks: int, folder: Path, start: Start) -> None:
    """Refuse a run with too many snapshots, for their numbers or for the disk."""
    time, step = (start.checkpoint.time, start.checkpoint.step) if start.checkpoint else (0.0, 0)
    behind = start.snapshots
    ahead = estimates.snapshots_ahead(case, time, step, saved=behind.last_step == step)
    estimates.require_few_enough(case, ranks, behind.count + ahead)
    if ahead:
        freed = folders.bytes_replaced(folder, behind.count)
        estimates.require_room(case, ranks, folder, ahead, freed)


def _network_for(case: Case, checkpoint: Checkpoint | None) -> Network | None:
    if case.scheme.reconstruction != "dsp-weno":
        return None
    name = case.scheme.network
    missing = name not in BUILTIN_NETWORKS and not Path(name).exists()
    # The run's own network file may be gone by now, but a misspelt one is still an error.
    if missing and checkpoint and name == checkpoint.case.scheme.network:
        return checkpoint.network()
    return load_network(name)


def _any_snapshot(folder: Path) -> StoredFile | None:
    for path in names.snapshot_paths(folder).values():
        try:
            return open_snapshot(path).file
        except InputError:
            continue
    return None


def _require_same_run(
    case: Case, network: Network | None, earlier: StoredFile, folder: Path
) -> None:
    before, now = _fixed_keys(earlier.case), _fixed_keys(case)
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
        raise InputError(f"Cannot restart: {folder} holds a different run.{listed}\n{_WAYS_OUT}")


def _fixed_keys(case: Case) -> dict[str, object]:
    tables = tomllib.loads(case.to_toml())
    keys = dict(_flatten({name: tables.get(name, {}) for name in _FIXED_TABLES}))
    keys.pop("scheme.network", None)  # Networks are compared by their numbers, not their names.
    return keys


def _flatten(table: Mapping[str, object], prefix: str = "") -> Iterator[tuple[str, object]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value
