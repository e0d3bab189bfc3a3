"""The first release's checks of a run's size. Today each observer says what it will write."""

from pathlib import Path

from hpcweno.case import Case
from hpcweno.errors import RunError
from hpcweno.files import disk
from hpcweno.files.folder import bytes_replaced
from hpcweno.files.writing import file_bytes
from hpcweno.messages import format_bytes
from hpcweno.observers.snapshots import require_few_enough, snapshot_bytes, snapshots_ahead
from hpcweno.run.start import Start

HISTORY_ROW_BYTES = 250


def checkpoint_bytes(case: Case) -> int:
    """Give the size of the checkpoint."""
    return file_bytes(case, "double")


def require_room(case: Case, ranks: int, folder: Path, snapshots: int, freed: int = 0) -> None:
    """Refuse a run whose snapshots and checkpoint exceed the free disk plus `freed` bytes."""
    needed = snapshots * snapshot_bytes(case, ranks) + checkpoint_bytes(case)
    free = disk.free_bytes(folder) + freed
    if needed > free:
        raise RunError(
            f"No space for this run in {folder}: {snapshots:,} snapshots and a checkpoint need "
            f"{format_bytes(needed)}, and the disk has {format_bytes(free)} free."
        )


def require_output_fits(case: Case, ranks: int, folder: Path, start: Start) -> None:
    """Refuse a run with too many snapshots, for their numbers or for the disk."""
    time, step = (start.checkpoint.time, start.checkpoint.step) if start.checkpoint else (0.0, 0)
    behind = start.snapshots
    ahead = snapshots_ahead(case, time, step, saved=behind.last_step == step)
    require_few_enough(case, ranks, behind.count + ahead)
    if ahead:
        require_room(case, ranks, folder, ahead, bytes_replaced(folder, behind.count))
