"""Creating an HDF5 file whose arrays can then be filled without HDF5, at known offsets."""

import io
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from hpcweno.files import checksums, disk
from hpcweno.files.names import FORMAT_VERSION
from hpcweno.parallel.files import write_region
from hpcweno.version import __version__

_COORDINATES_AT_ONCE = 2**16


@dataclass(frozen=True)
class Axis:
    """One dimension of the arrays, with a function from indices to coordinates."""

    name: str
    length: int
    coordinates: Callable[[NDArray[np.int64]], NDArray[np.float64]]


@dataclass(frozen=True)
class Contents:
    """What a file holds: arrays that share their axes and number type, and attributes.

    `counters` are further datasets, with a whole number for each entry of the first axis.
    """

    attributes: Mapping[str, object]
    axes: Sequence[Axis]
    arrays: Sequence[str]
    dtype: np.dtype[Any]
    tile: checksums.Shape
    counters: Sequence[str] = ()

    @property
    def shape(self) -> checksums.Shape:
        """The shape of each array."""
        return tuple(axis.length for axis in self.axes)


@dataclass(frozen=True)
class Layout:
    """Where each dataset starts in the file, and whether its disk space is assured."""

    offsets: dict[str, int]
    reserved: bool


class _QuietFile(io.FileIO):
    """Keeps a failed write from HDF5, which can crash when it closes a file after one."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        length = len(rest)
        try:
            while rest:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error
        return length

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = error
            return 0


def create_file(path: Path, contents: Contents) -> Layout:
    """Write all of a file but the values of its arrays and their checksums."""
    with _QuietFile(path, "w+") as stream:
        # The 1.8 format is the oldest whose metadata carries checksums.
        with h5py.File(stream, "w", libver=("v108", "v108")) as file:
            offsets = _describe(file, contents)
        if stream.failure:
            raise stream.failure
    layout = Layout(offsets, disk.reserve(path))
    for axis in contents.axes:
        shape = (axis.length,)
        for _, region in checksums.tiles_touching(
            checksums.whole(shape), shape, (_COORDINATES_AT_ONCE,)
        ):
            values = axis.coordinates(np.arange(region[0].start, region[0].stop))
            write_region(path, offsets[axis.name], shape, region, values.astype("<f8"))
    return layout


def write_checksums(
    path: Path,
    contents: Contents,
    layout: Layout,
    name: str,
    sums: Sequence[tuple[checksums.Shape, int]],
) -> None:
    """Add up the partial sums of one array's tiles, and store them."""
    table = np.zeros(checksums.tile_counts(contents.shape, contents.tile), "<u8")
    for index, value in sums:
        table[index] = (int(table[index]) + value) % 2**64
    offset = layout.offsets[f"checksums/{name}"]
    write_region(path, offset, table.shape, checksums.whole(table.shape), table)


def _describe(file: h5py.File, contents: Contents) -> dict[str, int]:
    offsets = {}

    def allocate(name: str, shape: checksums.Shape, dtype: object) -> h5py.Dataset:
        properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        properties.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
        dataset = file.create_dataset(name, shape, dtype, dcpl=properties, fill_time="never")
        offsets[name] = dataset.id.get_offset()
        return dataset

    versions = {"format_version": FORMAT_VERSION, "hpcweno_version": __version__}
    for name, value in {**versions, **contents.attributes}.items():
        file.attrs[name] = _fixed_length(value) if isinstance(value, str) else value
    scales = [allocate(axis.name, (axis.length,), "<f8") for axis in contents.axes]
    for axis, scale in zip(contents.axes, scales, strict=True):
        scale.make_scale(axis.name)
    file.create_group("checksums").attrs["tile"] = contents.tile
    for name in contents.arrays:
        allocate(f"checksums/{name}", checksums.tile_counts(contents.shape, contents.tile), "<u8")
        dataset = allocate(name, contents.shape, contents.dtype)
        for dimension, scale in zip(dataset.dims, scales, strict=True):
            dimension.attach_scale(scale)
    for name in contents.counters:
        allocate(name, contents.shape[:1], "<i8").dims[0].attach_scale(scales[0])
    return offsets


def _fixed_length(text: str) -> NDArray[np.bytes_]:
    """HDF5 keeps strings of variable length in a heap that has no checksum."""
    encoded = text.encode(errors="replace")
    return np.array(encoded, h5py.string_dtype("utf-8", max(len(encoded), 1)))
