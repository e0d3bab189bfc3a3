"""Joining per-rank files into snapshots, and snapshots into a series, a slab at a time."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from hpcweno.errors import InputError
from hpcweno.files import checksums, disk, names
from hpcweno.files.folder import claimed
from hpcweno.files.layout import Axis, Contents, create_file, write_checksums
from hpcweno.files.runs import open_run
from hpcweno.files.snapshots import Snapshot, open_snapshot
from hpcweno.files.stored import StoredFile
from hpcweno.files.writing import snapshot_contents
from hpcweno.files.xdmf import frames_in, write_xdmf
from hpcweno.parallel.files import write_region


def merge_folder(folder: Path, *, remove: bool = False) -> list[Path]:
    """Join each per-rank snapshot that has no merged file yet, and list the new files.

    Parameters
    ----------
    folder : pathlib.Path
        A run's output folder. No run may be writing to it.
    remove : bool
        Delete each snapshot's per-rank files once its merged file is known to be sound.
    """
    case = open_run(folder).case
    if not folder.is_dir() or names.holds_rank_files(folder):
        raise InputError(f"{folder} is not an output folder. Name the folder that holds it.")
    pieces = [path for _, path in names.snapshot_entries(folder) if path.is_dir()]
    if not pieces:
        return []
    with claimed(folder), disk.writing(folder):
        # Opening them all first finds a missing file before anything is written.
        merged = []
        for snapshot in [open_snapshot(path) for path in pieces if _needs_merging(path)]:
            merged.append(snapshot.path.with_suffix(".h5"))
            with disk.writing(merged[-1]), disk.replacing(merged[-1], claimed=True) as partial:
                _copy([snapshot], partial, _contents_of(snapshot))
        write_xdmf(folder, case, frames_in(folder))
        for path in pieces if remove else ():
            disk.remove(path)
    return merged


def write_series(source: Path, path: Path) -> int:
    """Write every snapshot of a run to one file with a time axis, and count them.

    Raises
    ------
    InputError
        If `path` is there already and is not an earlier series of the same run.
    """
    snapshots = list(open_run(source))
    last = snapshots[-1]
    for snapshot in snapshots:
        if (snapshot.case.grid, snapshot.case.fields) != (last.case.grid, last.case.fields):
            raise InputError(f"{snapshot.path} and {last.path} differ in their grid or fields.")
    if path.exists() and not _is_series(path):
        raise InputError(f"{path} exists and is not a series. Choose another name.")
    if path.exists() and not _is_among(open_run(path)[-1], snapshots):
        raise InputError(
            f"{path} is the series of another run: its last state is not in {source}. "
            "Choose another name, or delete it."
        )
    times = np.array([snapshot.time for snapshot in snapshots])
    steps = np.array([snapshot.step for snapshot in snapshots])
    one = _contents_of(last)
    contents = replace(
        one,
        attributes={**one.attributes, "kind": "series", "time": times, "step": steps},
        axes=[Axis("time", len(times), times.__getitem__), *one.axes],
        dtype=np.result_type(*{snapshot.dtype for snapshot in snapshots}),
        tile=(1, *one.tile),
    )
    with disk.writing(path), disk.replacing(path) as partial:
        _copy(snapshots, partial, contents)
    return len(snapshots)


def _is_series(path: Path) -> bool:
    try:
        return StoredFile(path).kind == "series"
    except InputError:
        return False


def _is_among(state: Snapshot, snapshots: Sequence[Snapshot]) -> bool:
    """Compare values: a restart may change the case, and runs of one case may start differently."""

    def outline(snapshot: Snapshot) -> tuple[object, ...]:
        return snapshot.time, snapshot.step, snapshot.case.grid, snapshot.case.fields

    twin = next((each for each in snapshots if outline(each) == outline(state)), None)
    return twin is not None and all(
        np.array_equal(state.read(field, slab), twin.read(field, slab), equal_nan=True)
        for field in state
        for slab in checksums.slabs(state.case.grid.shape)
    )


def _needs_merging(parts: Path) -> bool:
    """Read all of an earlier merged file before trusting it: its parts may be deleted next."""
    try:
        snapshot = open_snapshot(parts.with_suffix(".h5"))
        for field in snapshot:
            for slab in checksums.slabs(snapshot.case.grid.shape):
                snapshot.read(field, slab)
    except InputError:
        return True
    return False


def _contents_of(snapshot: Snapshot) -> Contents:
    attributes = {
        "time": snapshot.time,
        "step": snapshot.step,
        "network_sha256": snapshot.file.attribute("network_sha256", str),
    }
    return replace(snapshot_contents(snapshot.case, attributes, "double"), dtype=snapshot.dtype)


def _copy(snapshots: Sequence[Snapshot], path: Path, contents: Contents) -> None:
    """Fill a new file from one snapshot or, if it has a time axis, from several."""
    grid = snapshots[0].case.grid.shape
    layout = create_file(path, contents)
    for field in contents.arrays:
        sums = []
        for index, snapshot in enumerate(snapshots):
            moment = (slice(index, index + 1),) if contents.shape != grid else ()
            for slab in checksums.slabs(grid):
                region = (*moment, *slab)
                values = snapshot.read(field, slab).astype(contents.dtype, copy=False)
                values = values.reshape(checksums.extent(region))
                write_region(path, layout.offsets[field], contents.shape, region, values)
                sums += checksums.partial_sums(values, region, contents.shape, contents.tile)
        write_checksums(path, contents, layout, field, sums)
