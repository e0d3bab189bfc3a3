"""Ghost cells through MPI, by persistent requests."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

from hpcweno import kernels
from hpcweno.parallel.handles import handles_of


class Link(NamedTuple):
    """One side of a block: the rank beyond it, the cells it needs and the ghosts it fills."""

    rank: int
    side: int
    edge: tuple[slice, ...]
    ghosts: tuple[slice, ...]


class Exchanger:
    """Makes the exchanges of one simulation, and owns their MPI objects."""

    def __init__(self, comm: MPI.Intracomm) -> None:
        self._handles = handles_of(self)
        # A communicator of our own keeps these messages apart from the calling program's.
        self._comm = comm.Dup()
        self._handles.append(self._comm)
        self._parcels: dict[tuple[int, tuple[int, ...]], NDArray[np.float64]] = {}

    def exchange(self, state: NDArray[np.float64], links: Sequence[Link]) -> Callable[[], None]:
        """Return a function that swaps edges for ghosts along the links of one axis."""
        requests, packing, unpacking = [], [], []
        for link in links:
            incoming, outgoing = self._parcels_for(link.side, state[link.edge].shape)
            packing.append(kernels.core.Copy(outgoing, state[link.edge]))
            unpacking.append(kernels.core.Copy(state[link.ghosts], incoming))
            # The tag is the sender's side, which tells the two apart when both lead to one rank.
            requests.append(self._comm.Recv_init(incoming, link.rank, 1 - link.side))
            requests.append(self._comm.Send_init(outgoing, link.rank, link.side))
        self._handles += requests
        start = partial(MPI.Prequest.Startall, requests)
        wait = partial(MPI.Request.Waitall, requests)
        operations: list[Callable[[], object]] = [*packing, start, wait, *unpacking]

        def swap() -> None:
            for operation in operations:
                operation()

        return swap

    def _parcels_for(self, side: int, shape: tuple[int, ...]) -> NDArray[np.float64]:
        # Exchanges take turns, so those of one shape can share their memory.
        if (side, shape) not in self._parcels:
            self._parcels[side, shape] = np.empty((2, *shape))
        return self._parcels[side, shape]
