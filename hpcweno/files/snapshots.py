"""Reading the state at one time, from one file, per-rank files or a series."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hpcweno.errors import InputError
from hpcweno.files import checksums, names
from hpcweno.files.checksums import Region
from hpcweno.files.stored import StoredFile


class Snapshot(Mapping[str, NDArray[Any]]):
    """The fields at one time. ``snapshot["density"]`` reads that field from disk.

    Attributes
    ----------
    path : pathlib.Path
        The file, or the folder of per-rank files.
    time : float
    step : int
    case : Case
        The case that was run.
    cells : tuple of int
        ``(nx,)`` or ``(nx, ny)``. Arrays are shaped the other way round.
    dtype : numpy.dtype
        The precision that the fields were stored in.
    """

    def __init__(self, file: StoredFile, time: float, step: int) -> None:
        self.file = file
        self.path = file.path
        self.time = time
        self.step = step
        self.case = file.case
        self.cells = self.case.grid.cells
        self.dtype = np.result_type(*(file.require(name, self._stored_shape()) for name in self))

    @property
    def x(self) -> NDArray[np.float64]:
        """The cell centres along x."""
        return self.case.grid.centres(0)

    @property
    def y(self) -> NDArray[np.float64] | None:
        """The cell centres along y, or None in one dimension."""
        return self.case.grid.centres(1) if len(self.cells) > 1 else None

    def read(self, field: str, slices: slice | Sequence[slice] = ()) -> NDArray[Any]:
        """Read part of a field without loading the rest.

        Parameters
        ----------
        field : str
        slices : slice or sequence of slice
            In array order, y before x. Axes left out are read whole.

        Raises
        ------
        InputError
            If the file is damaged, or `slices` are not slices of its axes.
        """
        if field not in self:
            raise KeyError(f"{self.path} has no field '{field}', only {', '.join(self)}")
        spans = _spans(slices, self.case.grid.shape)
        values = np.empty([len(span) for span in spans], self.dtype)
        if values.size and all(span.step == 1 for span in spans):
            self._read_into(values, field, _covering(spans))
        else:
            self._read_stepped(values, field, spans)
        return values

    def __getitem__(self, field: str) -> NDArray[Any]:
        return self.read(field)

    def __contains__(self, field: object) -> bool:
        return field in self.case.fields

    def __iter__(self) -> Iterator[str]:
        return iter(self.case.fields)

    def __len__(self) -> int:
        return len(self.case.fields)

    def __repr__(self) -> str:
        return f"<Snapshot {self.path}: t = {self.time:g}, step {self.step}>"

    def _stored_shape(self) -> checksums.Shape:
        return self.case.grid.shape

    def _read_into(self, target: NDArray[Any], field: str, region: Region) -> None:
        self.file.read_into(target, field, region)

    def _read_stepped(self, target: NDArray[Any], field: str, spans: Sequence[range]) -> None:
        """Go a slab at a time, so that the cells stepped over are never all in memory."""
        forwards = tuple(slice(None, None, 1 if span.step > 0 else -1) for span in spans)
        rising = [span[way] for span, way in zip(spans, forwards, strict=True)]
        steps = tuple(slice(None, None, span.step) for span in rising)
        for slab in checksums.slabs(self.case.grid.shape):
            places = tuple(
                slice(bisect_left(span, part.start), bisect_left(span, part.stop))
                for span, part in zip(rising, slab, strict=True)
            )
            if all(checksums.extent(places)):
                box = _covering([span[place] for span, place in zip(rising, places, strict=True)])
                piece = np.empty(checksums.extent(box), self.dtype)
                self._read_into(piece, field, box)
                target[forwards][places] = piece[steps]


class SeriesFrame(Snapshot):
    """One time of a file with a time axis."""

    def __init__(self, file: StoredFile, index: int) -> None:
        self._index = index
        times, steps = file.attribute("time", list), file.attribute("step", list)
        if len(times) != len(steps):
            raise file.damaged("it has not as many steps as times")
        super().__init__(file, times[index], steps[index])

    def _stored_shape(self) -> checksums.Shape:
        return (len(self.file.attributes["time"]), *self.case.grid.shape)

    def _read_into(self, target: NDArray[Any], field: str, region: Region) -> None:
        self.file.read_into(target[None], field, (slice(self._index, self._index + 1), *region))


class PerRankSnapshot(Snapshot):
    """A folder with a file for each rank's block. Rank 0's file lists the blocks."""

    def __init__(self, folder: Path) -> None:
        first = StoredFile(folder / names.rank_name(0))
        self._blocks = [
            tuple(slice(*span) for span in block) for block in first.attribute("blocks", list)
        ]
        self._parts = {0: first}
        super().__init__(first, *_time_and_step(first))
        self.path = folder
        present = {path.name for path in folder.iterdir()}
        expected = map(names.rank_name, range(len(self._blocks)))
        if missing := [name for name in expected if name not in present]:
            more = f" and {len(missing) - 5} more" if len(missing) > 5 else ""
            raise InputError(f"{folder} lacks {', '.join(missing[:5])}{more}.")

    def _stored_shape(self) -> checksums.Shape:
        return checksums.extent(self._blocks[0])

    def _read_into(self, target: NDArray[Any], field: str, region: Region) -> None:
        for rank, block in enumerate(self._blocks):
            common = checksums.overlap(block, region)
            if all(checksums.extent(common)):
                piece = target[checksums.within(common, region)]
                self._part(rank).read_into(piece, field, checksums.within(common, block))

    def _part(self, rank: int) -> StoredFile:
        if rank not in self._parts:
            part = StoredFile(self.path / names.rank_name(rank))
            expected = {**self.file.attributes, "rank": rank}
            keys = ("rank", "ranks", "time", "step", "case", "network_sha256")
            if wrong := [key for key in keys if part.attributes.get(key) != expected.get(key)]:
                raise InputError(f"{part.path} does not belong there: its {wrong[0]} differs.")
            self._parts[rank] = part
        return self._parts[rank]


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
    if file.kind != "snapshot":
        raise InputError(f"{path} is a {file.kind}, not a snapshot.")
    return Snapshot(file, *_time_and_step(file))


def _spans(slices: slice | Sequence[slice], shape: checksums.Shape) -> list[range]:
    try:
        given = [slices] if isinstance(slices, slice) else list(slices)
        padded = given + [slice(None)] * (len(shape) - len(given))
        return [range(*part.indices(length)) for part, length in zip(padded, shape, strict=True)]
    except (AttributeError, TypeError, ValueError):
        raise InputError(
            f"read needs at most one slice of whole numbers for each axis of {shape}, not "
            f"{slices!r}. The cell at index 3 of an axis is slice(3, 4)."
        ) from None


def _covering(spans: Sequence[range]) -> Region:
    return tuple(slice(span[0], span[-1] + 1) for span in spans)


def _time_and_step(file: StoredFile) -> tuple[float, int]:
    return float(file.attribute("time", (float, int))), file.attribute("step", int)
