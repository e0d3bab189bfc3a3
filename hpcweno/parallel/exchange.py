"""The messages of a step: one exchange of cells between ranks, and one reduction over all."""

import atexit
import weakref
from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

from hpcweno import kernels
from hpcweno.parallel.decomposition import Link, Parcel

Array = NDArray[np.float64]


class Exchanger:
    """Makes exchanges by persistent requests, and owns their MPI objects.

    Unless `comm` is private already, a copy keeps these messages from the calling program's.
    """

    def __init__(self, comm: MPI.Intracomm, *, is_private: bool = False) -> None:
        self._comm = comm if is_private else private_copy(comm, self)
        self._handles = handles_of(self)
        self._packed: dict[tuple[object, ...], Array] = {}

    def swap(self, outgoing: Sequence[Parcel], incoming: Sequence[Parcel]) -> Callable[[], None]:
        """Return a function that sends the cells of some parcels, and fills those of others."""
        requests, packing, unpacking = [], [], []
        for parcel in incoming:
            if (packed := self._contiguous(parcel, "in")) is not parcel.cells:
                unpacking.append(kernels.core.Copy(parcel.cells, packed))
            requests.append(self._comm.Recv_init(packed, parcel.rank, parcel.tag))
        for parcel in outgoing:
            if (packed := self._contiguous(parcel, "out")) is not parcel.cells:
                packing.append(kernels.core.Copy(packed, parcel.cells))
            requests.append(self._comm.Send_init(packed, parcel.rank, parcel.tag))
        self._handles += requests
        start = partial(MPI.Prequest.Startall, requests)
        wait = partial(MPI.Request.Waitall, requests)
        operations: list[Callable[[], object]] = [*packing, start, wait, *unpacking]

        def swap() -> None:
            for operation in operations:
                operation()

        return swap

    def exchange(self, state: Array, links: Sequence[Link]) -> Callable[[], None]:
        """Return a function that swaps edges for ghosts along the links of one axis."""
        return self.swap(
            [Parcel(link.rank, link.side, state[link.edge]) for link in links],
            [Parcel(link.rank, 1 - link.side, state[link.ghosts]) for link in links],
        )

    def _contiguous(self, parcel: Parcel, way: str) -> Array:
        if parcel.cells.flags.c_contiguous:
            return parcel.cells
        # Exchanges take turns, so like parcels can share their memory.
        shape, dtype = parcel.cells.shape, parcel.cells.dtype
        like = (way, parcel.rank, parcel.tag, shape, dtype)
        return self._packed.setdefault(like, np.empty(shape, dtype))


class SumAndMax:
    """A call replaces row 0 of `values` by its sums over the ranks, and row 1 by its maxima."""

    def __init__(self, comm: MPI.Intracomm, values: Array) -> None:
        # As one element of one type, MPI cannot hand the operation a part of the rows.
        whole = MPI.DOUBLE.Create_contiguous(values.size).Commit()
        handles_of(self).append(whole)
        self._comm, self._message, self._operation = comm, (values, 1, whole), _operation()

    def __call__(self) -> None:
        self._comm.Allreduce(MPI.IN_PLACE, self._message, self._operation)


@cache  # mpi4py has room for only a few operations
def _operation() -> MPI.Op:
    # Compiled, so that no signal handler runs inside MPI.
    return MPI.Op.Create(kernels.core.sum_and_max, commute=True)


def private_copy(comm: MPI.Intracomm, owner: object) -> MPI.Intracomm:
    """Return a communicator of the same ranks, which lasts as long as its owner."""
    handles, copy = handles_of(owner), comm.Dup()
    handles.append(copy)
    return copy


# The garbage collector may run on any thread, such as the lock's heartbeat, or inside a call of
# MPI, and neither may call MPI. So the objects of an owner that has gone are freed when the next
# is made, or at exit.
Handle = MPI.Comm | MPI.Request | MPI.Datatype

_handles: dict[weakref.ref[object], list[Handle]] = {}


def handles_of(owner: object) -> list[Handle]:
    """Return the list of an owner's MPI objects, to add to. They are freed last first."""
    for reference in [reference for reference in _handles if reference() is None]:
        _free(_handles.pop(reference))
    return _handles.setdefault(weakref.ref(owner), [])


@atexit.register
def _free_all() -> None:
    while _handles:
        _free(_handles.popitem()[1])


def _free(handles: list[Handle]) -> None:
    for handle in reversed(handles):
        handle.free()
