"""Opening a snapshot in any of its forms: one file, per-rank files, or a time of a series."""

from functools import lru_cache
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hpcweno.errors import InputError
from hpcweno.files import checksums, names
from hpcweno.files.checksums import Region
from hpcweno.files.reading import Snapshot as Snapshot
from hpcweno.files.stored import StoredFile


class SeriesFrame(Snapshot):
    """One time of a file with a time axis."""

    def __init__(self, file: StoredFile, index: int) -> None:
        self._index = index
        times, steps = file.attribute("time", list), file.attribute("step", list)
        if len(times) != len(steps):
            raise file.damaged("it has not as many steps as times")
        super().__init__(file, times[index], steps[index])

    def _stored_shape(self) -> checksums.Shape:
        return (len(self.file.attribute("time", list)), *self.case.grid.shape)

    def _read_into(self, target: NDArray[Any], field: str, region: Region) -> None:
        self.file.read_into(target[None], field, (slice(self._index, self._index + 1), *region))


class PerRankSnapshot(Snapshot):
    """A folder with a file for each rank's block. Rank 0's file lists the blocks.

    It keeps nothing for each rank, since a run has many snapshots of thousands of files.
    """

    def __init__(self, folder: Path) -> None:
        first = StoredFile(folder / names.rank_name(0))
        self._blocks = _shared_blocks(first)
        super().__init__(first, *_time_and_step(first))
        self.path = folder
        present = {path.name for path in folder.iterdir()}
        if missing := [name for name in self.file_names() if name not in present]:
            more = f" and {len(missing) - 5} more" if len(missing) > 5 else ""
            raise InputError(f"{folder} lacks {', '.join(missing[:5])}{more}.")

    def file_names(self) -> list[str]:
        """Name the file of each rank."""
        return [names.rank_name(rank) for rank in range(len(self._blocks))]

    def part(self, rank: int) -> StoredFile:
        """Open one rank's file, and check that it belongs to this snapshot."""
        if rank == 0:
            return self.file
        part = StoredFile(self.path / names.rank_name(rank))
        expected = {**self.file.attributes, "rank": rank}
        keys = ("rank", "ranks", "time", "step", "case", "network_sha256")
        if wrong := [key for key in keys if part.attributes.get(key) != expected.get(key)]:
            raise InputError(f"{part.path} does not belong there: its {wrong[0]} differs.")
        return part

    def _block(self, rank: int) -> Region:
        return tuple(slice(start, stop) for start, stop in self._blocks[rank].tolist())

    def _stored_shape(self) -> checksums.Shape:
        return checksums.extent(self._block(0))

    def _read_into(self, target: NDArray[Any], field: str, region: Region) -> None:
        starts, stops = self._blocks[..., 0], self._blocks[..., 1]
        meets = (starts < [part.stop for part in region]) & (
            stops > [part.start for part in region]
        )
        for rank in np.flatnonzero(meets.all(axis=1)).tolist():
            block, part = self._block(rank), self.part(rank)
            part.require(field, checksums.extent(block))
            common = checksums.overlap(block, region)
            piece = target[checksums.within(common, region)]
            part.read_into(piece, field, checksums.within(common, block))


def _shared_blocks(first: StoredFile) -> NDArray[np.int64]:
    """Take the blocks out of rank 0's attributes, as an array that all snapshots of a run share."""
    blocks = np.array(first.attribute("blocks", list), np.int64)
    del first.attributes["blocks"]
    if blocks.shape[1:] != (first.case.grid.dimensions, 2):
        raise first.damaged("its attribute 'blocks' does not fit the grid")
    return _array_of(blocks.tobytes(), blocks.shape)


@lru_cache(maxsize=4)
def _array_of(data: bytes, shape: checksums.Shape) -> NDArray[np.int64]:
    return np.frombuffer(data, np.int64).reshape(shape)


def open_snapshot(path: str | PathLike[str]) -> Snapshot:
    """Open one snapshot. MPI is not started.

    Parameters
    ----------
    path : path
        A snapshot file, or the folder that holds one snapshot's per-rank files.

    Raises
    ------
    InputError
        If it is missing, damaged or something else.
    """
    path = Path(path)
    if path.is_dir():
        if not names.holds_rank_files(path):
            raise InputError(f"{path} is a folder. Name one of the snapshots in it.")
        return PerRankSnapshot(path)
    file = StoredFile(path)
    if file.kind == "part":
        raise InputError(f"{path} is one rank's part of a snapshot. Name its folder instead.")
    if file.kind in names.SAMPLED_KINDS:
        raise InputError(f"{path} is a {file.kind}, not a snapshot. open_sampled reads it.")
    if file.kind != "snapshot":
        raise InputError(f"{path} is a {file.kind}, not a snapshot.")
    return Snapshot(file, *_time_and_step(file))


def _time_and_step(file: StoredFile) -> tuple[float, int]:
    return float(file.attribute("time", (float, int))), file.attribute("step", int)
