"""The cells around a block that derived fields need, fetched from the ranks that own them."""

from collections.abc import Callable, Collection, Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hpcweno.case import Case
from hpcweno.derived import ReadStored, Region, differentiated_fields, slabs
from hpcweno.derived.patch import case_stencils, is_periodic, with_part
from hpcweno.derived.stencils import WIDTH, Array, cells_beyond, runs_of
from hpcweno.parallel.decomposition import Decomposition
from hpcweno.parallel.team import Team

# Gives a stored field on a region whose indices count from the corner of this rank's block.
ReadBlock = Callable[[str, Region], ArrayLike]

_SLAB_CELLS = 1 << 17


class _Piece(NamedTuple):
    """Layers of a field that another rank has sent."""

    name: str
    region: Region
    values: Array


class Halo:
    """Lets `derived.Patch` work on a field that is shared among ranks.

    It does not use the solver's ghost cells, so that a live run and its snapshot give the same
    bits, and it works between the stages of a step too.
    """

    def __init__(self, case: Case, decomposition: Decomposition, team: Team) -> None:
        self._stored = case.fields
        self._team = team
        self._block = decomposition.block(team.rank).slices
        self._wanted_by = list(_wanted_layers(case, decomposition, team.rank))

    def slabs(self) -> Iterator[Region]:
        """Cut this rank's block into regions whose temporaries are small."""
        return slabs(self._block, _SLAB_CELLS)

    def reader(
        self, names: Iterable[str], read_block: ReadBlock, also: Collection[str] = ()
    ) -> ReadStored:
        """Return what a `Patch` inside this rank's block needs to give the fields `names`.

        All ranks must call this, with the same names. They communicate only if one of the fields
        has a derivative in it, or for the stored fields whose neighbours are `also` wanted. The
        result holds until the state changes.
        """
        wanted = {*differentiated_fields(names, self._stored), *also}
        pieces = self._exchange([name for name in self._stored if name in wanted], read_block)

        def read(name: str, region: Region) -> ArrayLike:
            if _overlap(region, self._block) == region:
                return read_block(name, _within(region, self._block))
            values = np.full([part.stop - part.start for part in region], np.nan)
            if own := _overlap(region, self._block):
                values[_within(own, region)] = read_block(name, _within(own, self._block))
            for piece in pieces:
                if piece.name == name and (common := _overlap(region, piece.region)):
                    values[_within(common, region)] = piece.values[_within(common, piece.region)]
            return values

        return read

    def _exchange(self, fields: list[str], read_block: ReadBlock) -> list[_Piece]:
        if not fields or self._team.comm is None:
            return []
        outgoing: list[list[_Piece]] = [[] for _ in range(self._team.size)]
        for rank, region in self._wanted_by:
            for name in fields:
                values = np.asarray(read_block(name, _within(region, self._block)), np.float64)
                outgoing[rank].append(_Piece(name, region, values))
        return [piece for pieces in self._team.comm.alltoall(outgoing) for piece in pieces]


def _wanted_layers(
    case: Case, decomposition: Decomposition, rank: int
) -> Iterator[tuple[int, Region]]:
    """Yield each other rank that needs layers of this rank's block, and those layers."""
    block = decomposition.block(rank).slices
    for axis in range(len(block)):
        along = len(block) - 1 - axis
        for other in _ranks_in_reach(decomposition, rank, axis, is_periodic(case, axis)):
            part = decomposition.block(other).slices[along]
            for layers in runs_of(cells_beyond(part, case_stencils(case, axis, part))):
                if wanted := _overlap(with_part(block, along, layers), block):
                    yield other, wanted


def _ranks_in_reach(
    decomposition: Decomposition, rank: int, axis: int, periodic: bool
) -> list[int]:
    """Return the ranks along an axis that a stencil can reach, however thin their blocks."""
    found = set()
    for side in (0, 1):
        other = rank
        for _ in range(WIDTH - 1):
            beyond = decomposition.neighbour(other, axis, side, periodic)
            other = other if beyond is None else beyond
            found.add(other)
    return sorted(found - {rank})


def _overlap(first: Region, second: Region) -> Region | None:
    common = tuple(
        slice(max(a.start, b.start), min(a.stop, b.stop))
        for a, b in zip(first, second, strict=True)
    )
    return common if all(part.start < part.stop for part in common) else None


def _within(region: Region, outer: Region) -> Region:
    return tuple(
        slice(a.start - b.start, a.stop - b.start) for a, b in zip(region, outer, strict=True)
    )
