"""What a run will need, and refusing early one that cannot fit."""

import math
from pathlib import Path

from hpcweno.case import Case
from hpcweno.errors import InputError, RunError
from hpcweno.files import disk, names
from hpcweno.files.writing import PRECISIONS
from hpcweno.parallel import Team
from hpcweno.run.schedule import count_after
from hpcweno.solver import Simulation

HISTORY_ROW_BYTES = 250
_FILE_OVERHEAD_BYTES = 8192
_LARGEST_TRIAL_CELLS = 2**22


def format_bytes(size: float) -> str:
    """Write a size for people: 1.5 GB."""
    units = ("bytes", "kB", "MB", "GB", "TB", "PB")
    power = int(min(math.log10(max(size * 1.0005, 1)) / 3, len(units) - 1))
    return f"{size / 1000**power:.3g} {units[power]}"


def snapshots_ahead(case: Case, time: float = 0.0, step: int = 0, *, saved: bool = False) -> int:
    """Count the snapshots still to be written, at most. `saved`: the present state has one."""
    ahead = count_after(case, time, at_snapshot=saved or step == 0)
    if case.time.max_steps is not None:
        ahead = min(ahead, max(case.time.max_steps - step, 0))
    return ahead + (step == 0 and not saved)


def snapshot_bytes(case: Case, ranks: int) -> int:
    """Give the size of one snapshot."""
    files = ranks if case.output.mode == "per-rank" else 1
    return _file_bytes(case, case.output.precision) + (files - 1) * _FILE_OVERHEAD_BYTES


def checkpoint_bytes(case: Case) -> int:
    """Give the size of the checkpoint."""
    return _file_bytes(case, "double")


def require_few_enough(case: Case, ranks: int, snapshots: int) -> None:
    """Refuse a run with more snapshots than can be numbered."""
    if snapshots > names.MOST_SNAPSHOTS:
        count = float(snapshots) if snapshots < 1e300 else math.inf
        raise InputError(
            f"output.interval = {case.output.interval:g} asks for {count:,.12g} snapshots "
            f"({format_bytes(count * snapshot_bytes(case, ranks))}), and the most is "
            f"{names.MOST_SNAPSHOTS:,}. Choose a longer interval."
        )


def require_room(case: Case, ranks: int, folder: Path, snapshots: int, freed: int = 0) -> None:
    """Refuse a run whose snapshots and checkpoint exceed the free disk plus `freed` bytes."""
    needed = snapshots * snapshot_bytes(case, ranks) + checkpoint_bytes(case)
    free = disk.free_bytes(folder) + freed
    if needed > free:
        raise RunError(
            f"No space for this run in {folder}: {snapshots:,} snapshots and a checkpoint need "
            f"{format_bytes(needed)}, and the disk has {format_bytes(free)} free. Make room, "
            'lengthen output.interval, or set output.precision = "single".'
        )


def estimate_steps(case: Case) -> int | None:
    """Count the steps if all were as long as the first, which is taken to find out.

    That also tests the initial state. A large grid is tried coarser; one that is read from a
    file cannot be, and gives None.
    """
    excess = math.prod(case.grid.cells) / _LARGEST_TRIAL_CELLS
    trial = case
    if excess > 1:
        if case.initial.file:
            return None
        factor = excess ** (1 / case.grid.dimensions)
        cells = [max(int(count / factor), min(count, 8)) for count in case.grid.cells]
        trial = case.with_overrides({"grid.cells": cells})
    simulation = Simulation(trial, Team())
    simulation.take_step(case.time.end)
    first_step = simulation.time * min(case.grid.spacing) / min(trial.grid.spacing)
    steps = max(math.ceil(min(case.time.end / first_step, 1e300)), snapshots_ahead(case) - 1)
    return steps if case.time.max_steps is None else min(steps, case.time.max_steps)


def _file_bytes(case: Case, precision: str) -> int:
    values = math.prod(case.grid.cells) * len(case.fields) * PRECISIONS[precision].itemsize
    return values + 8 * sum(case.grid.cells) + _FILE_OVERHEAD_BYTES
