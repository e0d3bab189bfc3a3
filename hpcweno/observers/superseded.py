"""Making sure that a restart removes only snapshots that it is going to make again."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from hpcweno.case import Case
from hpcweno.derived import slabs
from hpcweno.errors import InputError
from hpcweno.files import Snapshot, checksums, open_snapshot
from hpcweno.files.folder import defining_keys
from hpcweno.files.writing import PRECISIONS
from hpcweno.solver import Simulation

# By the bytes in a stored number: how far two builds may disagree on an initial state.
_ROUND_OFF = {4: 1e-6, 8: 1e-9}


def require_superseded(paths: Iterable[Path], earlier: Case, latest: float) -> None:
    """Refuse unless each snapshot is as a run of the `earlier` case wrote it, by time `latest`."""
    way_out = "A restart would remove it: move it elsewhere, or delete it."
    for path in paths:
        try:
            snapshot = open_snapshot(path)
        except InputError as error:
            raise InputError(f"{error} {way_out}") from None
        if not snapshot.file.has_checksums:
            raise InputError(f"{path} has been edited or saved again. {way_out}")
        if defining_keys(snapshot.case, initial=False) != defining_keys(earlier, initial=False):
            raise InputError(f"{path} is from another run. {way_out}")
        if snapshot.time > latest:
            raise InputError(f"{path} is at t = {snapshot.time:g}, past time.end. {way_out}")


def require_same_start(simulation: Simulation, path: Path) -> None:
    """Refuse to begin a run again from another state than its first snapshot's. Collective.

    Equal cases do not ensure this: ``initial.file`` and fields given in Python can change.
    """
    if name := field_that_differs(simulation, path):
        raise InputError(
            f"Cannot restart: {path.parent} holds a different run, since {name} in "
            f"{path.name} is not this run's initial {name}. Choose another folder "
            "with --output, or start afresh with --overwrite."
        )


def field_that_differs(simulation: Simulation, path: Path) -> str | None:
    """Name a field in which a snapshot is not the simulation's state, if any. Collective."""
    with simulation.team.together():
        snapshot = open_snapshot(path)
        found = next((name for name in snapshot if _differs(simulation, snapshot, name)), None)
    return simulation.team.first(found)


def _differs(simulation: Simulation, snapshot: Snapshot, name: str) -> bool:
    if name not in simulation.case.fields or snapshot.cells != simulation.case.grid.cells:
        return True
    values, block = simulation.field(name), simulation.block.slices
    # A mean is stored in double precision, but is no more precise than its members.
    dtype = PRECISIONS[snapshot.case.output.precision] if snapshot.statistic else snapshot.dtype
    allowed = _ROUND_OFF[dtype.itemsize] * max(values.max(), -values.min()) + np.finfo(dtype).tiny
    return any(
        np.abs(snapshot.read(name, slab) - values[checksums.within(slab, block)]).max() > allowed
        for slab in slabs(block)
    )
