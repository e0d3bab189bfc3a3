"""Cutting a grid into one block per rank, and what passes between them.

Axes are numbered x first, as in a case.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpcweno.box import Box
from hpcweno.errors import InputError
from hpcweno.messages import format_cells

_THINNEST = 2  # a boundary may read two layers of its own block


class Parcel(NamedTuple):
    """Cells for or from another rank. The tag tells several between the same two ranks apart."""

    rank: int
    tag: int
    cells: NDArray[np.float64]


class Link(NamedTuple):
    """One side of a block: the rank beyond it, the cells it needs and the ghosts it fills."""

    rank: int
    side: int
    edge: tuple[slice, ...]
    ghosts: tuple[slice, ...]


class Decomposition:
    """The process grid with the least surface, of those with blocks as thick as the ghost layer.

    If there is none, the blocks are thinner, and their ghosts take several exchanges.
    """

    def __init__(self, cells: Sequence[int], ranks: int, ghosts: int) -> None:
        self.cells = tuple(cells)
        for thickness in ghosts, min(ghosts, _THINNEST):
            most = [max(1, n // thickness) for n in cells]
            if grids := list(_process_grids(ranks, most)):
                break
        else:
            fewer = range(min(ranks, math.prod(most)), 0, -1)
            fitting = next(n for n in fewer if any(_process_grids(n, most)))
            raise InputError(
                f"{format_cells(self.cells)} cells cannot be shared by {ranks} ranks, since a "
                f"block must be {thickness} cells thick; the most ranks below {ranks} that fit "
                f"is {fitting}"
            )
        # Of equals the first wins, which has the fewest cuts across x and so the longest rows.
        self.process_grid = min(
            grids, key=lambda grid: sum(parts / n for parts, n in zip(grid, cells, strict=True))
        )

    def block(self, rank: int) -> Box:
        """Return a rank's block. Sizes along an axis differ by at most one cell."""
        cuts = [
            (n * place // parts, n * (place + 1) // parts)
            for n, parts, place in zip(
                self.cells, self.process_grid, self._place(rank), strict=True
            )
        ]
        return Box(tuple(low for low, _ in cuts), tuple(high - low for low, high in cuts))

    def blocks_of(self, rank: int) -> list[Box]:
        return [self.block(rank)]

    def neighbour(self, rank: int, axis: int, side: int, periodic: bool) -> int | None:
        """Return the rank beyond a block's low (0) or high (1) side; None at the domain's edge."""
        place = self._place(rank)
        place[axis] += 2 * side - 1
        if not periodic and not 0 <= place[axis] < self.process_grid[axis]:
            return None
        return int(np.ravel_multi_index(place, self.process_grid, mode="wrap", order="F"))

    def _place(self, rank: int) -> list[int]:
        return [int(place) for place in np.unravel_index(rank, self.process_grid, order="F")]


def _process_grids(ranks: int, most: Sequence[int]) -> Iterator[tuple[int, ...]]:
    if len(most) == 1:
        if ranks <= most[0]:
            yield (ranks,)
        return
    for parts in range(1, min(ranks, most[0]) + 1):
        if ranks % parts == 0:
            yield from ((parts, *rest) for rest in _process_grids(ranks // parts, most[1:]))
