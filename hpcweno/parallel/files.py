"""Ways for ranks to write their blocks into the arrays of one file that already exists."""

import errno
import fcntl
import math
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5py
import numpy as np
from numpy.typing import NDArray

from hpcweno.box import Region

if TYPE_CHECKING:
    from mpi4py import MPI

# Open MPI builds names from the path in buffers of 256 bytes.
_LONGEST_MPI_PATH = 200
# Data sieving reads, patches and writes back under a lock. Collective buffering needs neither.
_HINTS = {"romio_cb_write": "enable", "romio_ds_write": "disable"}


@dataclass(frozen=True)
class Share:
    """One rank's part in filling a file."""

    path: Path
    offsets: Mapping[str, int]  # the byte at which each array starts
    shape: tuple[int, ...]  # of every array
    region: Region  # this rank's block of it
    values: Callable[[str], NDArray[Any]]  # that block by name, contiguous and in the file's type


def write_region(
    path: Path, offset: int, shape: tuple[int, ...], region: Region, values: NDArray[Any]
) -> None:
    """Write a block into the array that starts at `offset`, with plain system calls."""
    # Trailing axes that the block spans whole make one run of bytes with the axis before them.
    split = max((axis for axis, n in enumerate(values.shape) if n != shape[axis]), default=0)
    corner = np.array([part.start for part in region])
    strides = np.array([math.prod(shape[axis + 1 :]) for axis in range(len(shape))])
    first = int(corner @ strides)
    descriptor = os.open(path, os.O_WRONLY)
    try:
        for index in np.ndindex(values.shape[:split]):
            cell = first + sum(i * int(stride) for i, stride in zip(index, strides, strict=False))
            position = offset + cell * values.itemsize
            rest = values[index].data.cast("B")
            while rest:
                written = os.pwrite(descriptor, rest, position)
                rest, position = rest[written:], position + written
    finally:
        os.close(descriptor)


def write_plainly(share: Share, comm: "MPI.Intracomm | None") -> None:
    """Write without MPI: for one rank, and for places where MPI-IO cannot be trusted."""
    for name, offset in share.offsets.items():
        write_region(share.path, offset, share.shape, share.region, share.values(name))
    with share.path.open("r+b") as file:
        os.fsync(file.fileno())


def write_with_mpi_io(share: Share, comm: "MPI.Intracomm | None") -> None:
    """Write collectively through MPI-IO views, which needs no parallel HDF5."""
    from mpi4py import MPI
    from mpi4py.util.dtlib import from_numpy_dtype

    assert comm is not None
    failures: list[str] = []
    with _hints() as hints, _noting(failures):
        file = MPI.File.Open(comm, str(share.path), MPI.MODE_WRONLY, hints)
        for name, offset in share.offsets.items():
            values = share.values(name)
            number = from_numpy_dtype(values.dtype)
            corner = [part.start for part in share.region]
            block = number.Create_subarray(share.shape, values.shape, corner).Commit()
            with _noting(failures):
                file.Set_view(offset, number, block, info=hints)
            # A rank without its view cannot write, and the write is collective: all or none.
            if not comm.allreduce(len(failures)):
                with _noting(failures):
                    status = MPI.Status()
                    file.Write_all([values, number], status)
                    if status.Get_count(number) != values.size:
                        failures.append("part of the data was not written")
            block.Free()
            number.Free()
            del values  # One field at a time in memory.
        with _noting(failures):
            file.Sync()
        file.Close()
    _raise_first(failures, "MPI-IO")


def write_with_parallel_hdf5(share: Share, comm: "MPI.Intracomm | None") -> None:
    """Write collectively through h5py's mpio driver."""
    failures: list[str] = []
    with _hints() as hints, _noting(failures):
        file = h5py.File(share.path, "r+", driver="mpio", comm=comm, info=hints)
        for name in share.offsets:
            dataset, values = file[name], share.values(name)
            with _noting(failures), dataset.collective:
                dataset[tuple(share.region)] = values
            del values  # One field at a time in memory.
        with _noting(failures):
            file.flush()
        file.close()
    _raise_first(failures, "parallel HDF5")


Writer = Callable[[Share, "MPI.Intracomm | None"], None]


def choose_writer(path: Path, ranks: int) -> Writer:
    """Pick the best way for so many ranks to fill this file."""
    # To MPI-IO a colon ends the name of a file system, and on NFS it aborts without locks.
    awkward = ":" in str(path) or len(os.fsencode(path)) > _LONGEST_MPI_PATH
    if ranks == 1 or awkward or not _can_lock(path):
        return write_plainly
    return write_with_parallel_hdf5 if h5py.get_config().mpi else write_with_mpi_io


def _can_lock(path: Path) -> bool:
    with path.open("r+b") as file:
        try:
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return False
    return True


@contextmanager
def _hints() -> Iterator["MPI.Info"]:
    from mpi4py import MPI

    hints = MPI.Info.Create(_HINTS)
    try:
        yield hints
    finally:
        hints.Free()


@contextmanager
def _noting(failures: list[str]) -> Iterator[None]:
    """Put off a failure: a rank that skipped the remaining collective calls would hang the rest."""
    try:
        yield
    except (OSError, RuntimeError) as error:  # MPI.Exception is a RuntimeError.
        failures.append(" ".join(str(error).split()))


def _raise_first(failures: list[str], library: str) -> None:
    if failures:
        # The libraries do not always pass on the system's reason.
        reason = f"the disk or your quota may be full. {library} says: {failures[0]}"
        raise OSError(errno.EIO, reason)
