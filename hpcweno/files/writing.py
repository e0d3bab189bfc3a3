"""Writing snapshots: one file that all ranks fill together, or a file for each rank."""

import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hpcweno.case import AXES, Case
from hpcweno.errors import InputError, RunError
from hpcweno.files import checksums, disk, names
from hpcweno.files.checksums import Region
from hpcweno.files.layout import Axis, Contents, Layout, create_file, write_checksums
from hpcweno.files.stored import StoredFile
from hpcweno.parallel import Team, files

BlockValues = Callable[[str], NDArray[Any]]
PRECISIONS: dict[str, np.dtype[Any]] = {"double": np.dtype("<f8"), "single": np.dtype("<f4")}
FILE_OVERHEAD_BYTES = 8192


def file_bytes(case: Case, precision: str, files: int = 1) -> int:
    """Estimate the size of all fields at one time, written to so many files."""
    values = math.prod(case.grid.cells) * len(case.fields) * PRECISIONS[precision].itemsize
    return values + 8 * sum(case.grid.cells) + files * FILE_OVERHEAD_BYTES


def grid_axes(case: Case, region: Region | None = None) -> list[Axis]:
    """Describe the axes of the grid, or of a block of it, in array order."""

    def centres(axis: int, first: int, indices: NDArray[np.int64]) -> NDArray[np.float64]:
        return case.grid.centres(axis, indices + first)

    parts = reversed(region or checksums.whole(case.grid.shape))
    axes = [
        Axis(AXES[axis], part.stop - part.start, partial(centres, axis, part.start))
        for axis, part in enumerate(parts)
    ]
    return axes[::-1]


def snapshot_contents(case: Case, attributes: Mapping[str, object], precision: str) -> Contents:
    """Describe a snapshot of the whole grid. `attributes` has at least the time and the step."""
    return Contents(
        {"kind": "snapshot", "case": case.to_toml(), **attributes},
        grid_axes(case),
        case.fields,
        PRECISIONS[precision],
        checksums.tile_shape(case.grid.dimensions),
    )


def write_shared(
    team: Team, path: Path, contents: Contents, region: Region, values: BlockValues
) -> None:
    """Write one file from every rank's block. It appears whole or not at all. Collective.

    Raises
    ------
    RunError
        On every rank, if any could not write.
    """
    scratch = disk.scratch_path(path)
    team.from_root(partial(_make_folder, path, scratch.parent))
    _fill(team, scratch, path, contents, region, values)
    team.from_root(partial(_publish, path))


def write_per_rank(
    team: Team, path: Path, case: Case, contents: Contents, region: Region, values: BlockValues
) -> None:
    """Write a folder with a file for each rank. It appears whole or not at all. Collective."""
    scratch = disk.scratch_path(path)
    team.from_root(partial(_make_folder, path, scratch))
    blocks = team.gather([(part.start, part.stop) for part in region])
    attributes = {**contents.attributes, "kind": "part", "rank": team.rank, "ranks": team.size}
    if team.is_root:
        attributes["blocks"] = np.array(blocks)
    part = replace(contents, attributes=attributes, axes=grid_axes(case, region))
    name = names.rank_name(team.rank)
    with team.together():
        _fill(Team(), scratch / name, path / name, part, checksums.whole(part.shape), values)
    team.from_root(partial(_publish, path))


def _make_folder(path: Path, folder: Path) -> None:
    with disk.writing(path):
        folder.mkdir(parents=True, exist_ok=True)


def _publish(path: Path) -> None:
    with disk.writing(path):
        disk.publish(disk.scratch_path(path), path)


def _fill(
    team: Team, scratch: Path, path: Path, contents: Contents, region: Region, values: BlockValues
) -> None:
    """Build a whole file at `scratch`. Messages call it `path`, the name that users know."""
    sums = {}

    def create() -> tuple[Layout, files.Writer]:
        with disk.writing(path):
            return create_file(scratch, contents), files.choose_writer(scratch, team.size)

    def summed_values(name: str) -> NDArray[Any]:
        block = np.ascontiguousarray(values(name), contents.dtype)
        sums[name] = checksums.partial_sums(block, region, contents.shape, contents.tile)
        return block

    layout, write = team.from_root(create)
    offsets = {name: layout.offsets[name] for name in contents.arrays}
    with team.together(), disk.writing(path):
        write(files.Share(scratch, offsets, contents.shape, region, summed_values), team.comm)
    everyones = team.gather(sums)
    with team.together(), disk.writing(path):
        for name in contents.arrays if team.is_root else ():
            parts = [part for each in everyones for part in each[name]]
            write_checksums(scratch, contents, layout, name, parts)
    if team.size > 1 and (write is files.write_plainly or not layout.reserved):
        with team.together():
            _read_back(team, scratch, path, contents)


def _read_back(team: Team, scratch: Path, path: Path, contents: Contents) -> None:
    """Catch data lost without an error, which can happen with no reserved space or no locks.

    The ranks deal out the tiles, so that together they read the file once.
    """
    tiles = checksums.tiles_touching(checksums.whole(contents.shape), contents.shape, contents.tile)
    boxes = [box for _, box in itertools.islice(tiles, team.rank, None, team.size)]
    if not boxes:
        return
    try:
        file = StoredFile(scratch)
        for name in contents.arrays:
            file.verify(name, boxes)
    except InputError:
        raise RunError(
            f"Cannot write {path}: the file system lost part of it. The disk or your quota may "
            'be full. If not, try output.mode = "per-rank".'
        ) from None
