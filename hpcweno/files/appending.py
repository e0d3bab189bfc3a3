"""Adding samples to the file of a slice or a profile, such that a kill cannot damage it.

HDF5 can lose a whole file if it is killed while it extends a dataset. So the file is made with
room to spare, and a sample only fills in numbers, its time last. When the room runs out, a
larger file takes its place.
"""

import math
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hpcweno.errors import InputError, RunError
from hpcweno.files import checksums, disk
from hpcweno.files.layout import Axis, Contents, create_file
from hpcweno.files.sampled import Sampled, dataset_name, open_sampled
from hpcweno.parallel.files import write_region

_LEAST_ROOM = 16
_VALUES_AT_ONCE = 2**20


class SampledWriter:
    """Keeps the file's samples up to `last_step`, and adds later ones. For one rank only.

    `one` describes a single sample. Its arrays are the fields or formulas.

    Attributes
    ----------
    room : int
        How many more samples fit before `make_room` is needed.
    """

    def __init__(self, path: Path, one: Contents, last_step: int) -> None:
        self.path = path
        self.room = 0
        self._one = one
        self._count = samples_kept(path, one, last_step)

    def make_room(self, most: float) -> None:
        """Copy the file to one of about twice the size, or with room for `most` more samples."""
        self.room = int(min(most, max(self._count, _LEAST_ROOM)))
        with disk.writing(self.path):
            if self._count + self.room == 0:
                self.path.unlink(missing_ok=True)
                return
            with disk.replacing(self.path, claimed=True) as partial:
                self._contents = _with_time_axis(self._one, self._count + self.room)
                self._offsets = create_file(partial, self._contents).offsets
                if self._count:
                    self._copy(open_sampled(self.path), partial)
            self._made = self.path.stat()

    def add(self, time: float, step: int, fields: Mapping[str, NDArray[np.float64]]) -> None:
        """Add a sample, for which there must be room."""
        with disk.writing(self.path):
            now = self.path.stat()
            if not os.path.samestat(now, self._made) or now.st_size != self._made.st_size:
                raise RunError(f"Cannot write {self.path}: another program has replaced it.")
            for name, values in fields.items():
                self._write_values(self.path, name, self._count, values[None])
            self._write_moments(self.path, self._count, np.array([time]), np.array([step]))
        self._count += 1
        self.room -= 1

    def sync(self) -> None:
        """Wait until all samples are on disk."""
        if self._count:
            with disk.writing(self.path):
                disk.sync(self.path)

    def _copy(self, old: Sampled, path: Path) -> None:
        at_once = max(1, _VALUES_AT_ONCE // math.prod(self._one.shape))
        for name in self._one.arrays:
            for first in range(0, self._count, at_once):
                values = old.read(name, slice(first, min(first + at_once, self._count)))
                self._write_values(path, name, first, values)
        self._write_moments(path, 0, old.times[: self._count], old.steps[: self._count])

    def _write_values(self, path: Path, name: str, first: int, values: NDArray[np.float64]) -> None:
        shape, tile, dataset = self._contents.shape, self._contents.tile, dataset_name(name)
        region = (slice(first, first + len(values)), *checksums.whole(self._one.shape))
        values = np.ascontiguousarray(values)
        sums = [value for _, value in checksums.partial_sums(values, region, shape, tile)]
        self._write(path, dataset, first, values)
        self._write(
            path, f"checksums/{dataset}", first, np.array(sums, "<u8").reshape(len(values), -1)
        )

    def _write_moments(
        self, path: Path, first: int, times: NDArray[np.float64], steps: NDArray[np.int64]
    ) -> None:
        self._write(path, "step", first, steps.astype("<i8"))
        self._write(path, "time", first, times.astype("<f8"))

    def _write(self, path: Path, dataset: str, first: int, values: NDArray[np.generic]) -> None:
        """Write the entries of a dataset for some times, from number `first` on."""
        offset = self._offsets[dataset] + first * values[0].nbytes
        write_region(path, offset, values.shape, checksums.whole(values.shape), values)


def samples_kept(path: Path, one: Contents, last_step: int) -> int:
    """Count the file's samples up to a step.

    Raises
    ------
    InputError
        If the file is there, and is not one to which this run's samples can be added.
    """
    if not os.path.lexists(path):
        return 0
    way_out = "Move it elsewhere: the run is about to write a file of that name."
    try:
        old = open_sampled(path)
    except InputError as error:
        raise InputError(f"{error} {way_out}") from None
    if not old.file.has_checksums:
        raise InputError(f"{path} has been edited or saved again. {way_out}")
    count = int(np.count_nonzero(old.steps <= last_step))
    if count and (old.fields, old.shape) != (tuple(one.arrays), one.shape):
        raise InputError(f"{path} is from another run. {way_out}")
    return count


def _with_time_axis(one: Contents, length: int) -> Contents:
    return replace(
        one,
        attributes={
            **one.attributes,
            "axes": " ".join(axis.name for axis in reversed(one.axes)),
            "fields": "\n".join(one.arrays),
        },
        axes=[Axis("time", length, lambda indices: np.full(len(indices), np.nan)), *one.axes],
        arrays=[dataset_name(name) for name in one.arrays],
        tile=(1, *one.tile),
        counters=("step",),
    )
