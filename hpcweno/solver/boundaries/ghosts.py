"""Filling the ghost cells of a block, from its neighbours or from the boundary conditions."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from hpcweno.equations import Equation, Units
from hpcweno.parallel import Decomposition, Team
from hpcweno.parallel.decomposition import Link
from hpcweno.registry import BOUNDARIES
from hpcweno.solver.boundaries.base import BoundaryKind
from hpcweno.solver.boundaries.side import BlockSide
from hpcweno.solver.storage import BUFFERS, Storage

Operation = Callable[[], object]


class Boundaries:
    """For each buffer, a fixed list of copies and exchanges that fills its ghosts."""

    def __init__(
        self, equation: Equation, storage: Storage, decomposition: Decomposition, team: Team
    ) -> None:
        self._equation, self._storage = equation, storage
        cells = storage.block.cells
        # At (axis, side, k), the kernels' flags for the k-th face of that side of the block.
        self.walls = np.zeros((len(cells), 2, math.prod(cells) // min(cells)), np.uint8)
        # Likewise its fluxes, where they are given.
        self.fluxes = np.zeros((*self.walls.shape, len(equation.conserved)), storage.dtype)
        self.owns_low: list[bool] = []  # whether each axis's low faces are no other block's
        self.sides: list[BoundaryKind] = []  # those whose ghosts come from no other block
        self._operations: list[list[Operation]] = [[] for _ in range(BUFFERS)]
        if team.comm is not None:
            self._exchanger = team.exchanger()

        for axis, parts in enumerate(decomposition.process_grid):
            periodic = equation.geometry.periodic[axis]
            beyond = [decomposition.neighbour(team.rank, axis, side, periodic) for side in (0, 1)]
            self.owns_low.append(beyond[0] is None)
            if team.comm is None or cells[axis] == 1:
                beyond = [None, None]
            ends = [side for side in (0, 1) if beyond[side] is None and self._reaches(axis, side)]
            kinds = [self._condition(axis, side) for side in ends]
            self.sides += kinds
            # Blocks thinner than the ghost layer are filled layer by layer, each from those before.
            count = storage.ghosts if decomposition.cells[axis] // parts >= storage.ghosts else 1
            for depth in range(0, storage.ghosts, count):
                self._add_exchange(axis, beyond, depth, count)
                for state, operations in zip(storage.buffers, self._operations, strict=True):
                    operations += [
                        kind.filler(kind.side.layers(state, depth, count)) for kind in kinds
                    ]

    def fill(self, buffer: int, time: float, units: Units) -> None:
        """Fill the ghosts of a buffer that holds the state at `time`."""
        for side in self.sides:
            side.prepare(time, units)
        for operation in self._operations[buffer]:
            operation()

    def _reaches(self, axis: int, side: int) -> bool:
        """Say whether the block ends on a side of the domain. A `Window` need not."""
        block, grid = self._storage.block, self._equation.geometry
        if grid.periodic[axis]:
            return block.cells[axis] == grid.cells[axis]
        return block.start[axis] + side * block.cells[axis] == side * grid.cells[axis]

    def _add_exchange(self, axis: int, beyond: list[int | None], depth: int, count: int) -> None:
        if beyond == [None, None]:
            return
        length = self._storage.block.cells[axis]
        layers = partial(self._storage.layers, axis, count=count)
        edges, ghosts = (depth, length - depth - count), (-depth - count, length + depth)
        links = [
            Link(rank, side, layers(edges[side]), layers(ghosts[side]))
            for side, rank in enumerate(beyond)
            if rank is not None
        ]
        for state, operations in zip(self._storage.buffers, self._operations, strict=True):
            operations.append(self._exchanger.exchange(state, links))

    def _condition(self, axis: int, side: int) -> BoundaryKind:
        boundary = self._equation.case.boundary
        faces = self.walls[axis, side], self.fluxes[axis, side]
        kind: BoundaryKind = BOUNDARIES[boundary.kind(axis, side)](
            boundary.keys(axis, side), BlockSide(self._equation, self._storage, axis, side, *faces)
        )
        return kind
