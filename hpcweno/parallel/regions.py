"""Fetching any cells of a field that is shared among ranks."""

from collections.abc import Sequence

import numpy as np

from hpcweno.box import Box
from hpcweno.derived.stencils import Array, Indices
from hpcweno.parallel.decomposition import Decomposition
from hpcweno.parallel.team import Team


def fetch_cells(
    values: Array, wanted: Sequence[Indices], decomposition: Decomposition, team: Team
) -> Array:
    """Return the cells that this rank wants of a field, given its own block. All must call this.

    `wanted` has global indices for each axis, in array order, and stands for their product.
    """
    own = decomposition.block(team.rank)
    if team.comm is None:
        return values[np.ix_(*wanted)]
    outgoing = []
    for request in team.comm.allgather(wanted):
        axes = zip(request, _places_in(own, request), own.slices, strict=True)
        outgoing.append(values[np.ix_(*(cells[mine] - part.start for cells, mine, part in axes))])
    fetched = np.empty([len(cells) for cells in wanted])
    for rank, piece in enumerate(team.comm.alltoall(outgoing)):
        fetched[np.ix_(*_places_in(decomposition.block(rank), wanted))] = piece
    return fetched


def _places_in(block: Box, wanted: Sequence[Indices]) -> list[Indices]:
    """Return which of the wanted cells along each axis lie in a block."""
    return [
        np.flatnonzero((cells >= part.start) & (cells < part.stop))
        for cells, part in zip(wanted, block.slices, strict=True)
    ]
