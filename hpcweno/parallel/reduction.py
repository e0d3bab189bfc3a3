"""Sums and maxima over all ranks, in a single collective call."""

from functools import cache

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

from hpcweno import kernels
from hpcweno.parallel.handles import handles_of


class SumAndMax:
    """A call replaces row 0 of `values` by its sums over the ranks, and row 1 by its maxima."""

    def __init__(self, comm: MPI.Intracomm, values: NDArray[np.float64]) -> None:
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
