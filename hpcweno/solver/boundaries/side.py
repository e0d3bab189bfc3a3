"""One side of a block: where its ghosts are, and which cells they can be made from."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpcweno.case import AXES, Formula
from hpcweno.equations import Array, Equation
from hpcweno.solver.storage import Storage

# What the kernels are told of a face. Of the inviscid flux, only pressure acts across a wall.
OPEN, WALL, SHEAR_CROSSES, ENERGY_CROSSES = 0, 1, 2, 4


class Layers(NamedTuple):
    """Views of a state beside one side, each shaped (component, *cells), in the solver's units."""

    ghosts: Array  # the cells to fill
    image: Array  # their mirror images in the side
    edge: Array  # the last layer inside
    second: Array  # the layer before that
    opposite: Array  # the cells one block's length away
    part: tuple[Any, ...]  # cuts an array over all ghost layers down to these


class BlockSide:
    """The low (0) or high (1) side of a block across one axis.

    Attributes
    ----------
    indices : list of int arrays
        The global indices of its ghost cells along each axis.
    outward : int
        -1 or 1: the direction out of the domain.
    """

    def __init__(
        self, equation: Equation, storage: Storage, axis: int, side: int, walls: NDArray[np.uint8]
    ) -> None:
        self.equation, self.axis, self.side, self.outward = equation, axis, side, 2 * side - 1
        self._storage, self._walls = storage, walls
        block, ghosts, case = storage.block, storage.ghosts, equation.case
        region = storage.layers(axis, (-ghosts, block.cells[axis])[side], ghosts)
        self.indices = [
            np.arange(part.start, part.stop) + (start - ghosts)
            for part, start in zip(region[:0:-1], block.start, strict=True)
        ]
        # Corner ghosts wrap round or repeat the side's ends: a formula need not hold beyond them.
        for other, cells in enumerate(case.grid.cells):
            if case.boundary.kind(other, 0) == "periodic":
                self.indices[other] %= cells
            elif other != axis:
                self.indices[other] = self.indices[other].clip(0, cells - 1)

    @property
    def nearest(self) -> list[NDArray[np.int64]]:
        """The indices of the ghost layer that touches the side."""
        return [
            along[[self.side - 1]] if axis == self.axis else along
            for axis, along in enumerate(self.indices)
        ]

    @property
    def face_centres(self) -> list[Array]:
        """The coordinates, along each axis, of the points where `nearest` touches the side."""
        grid = self.equation.case.grid
        centres = [grid.centres(axis, along) for axis, along in enumerate(self.nearest)]
        centres[self.axis] = np.array([grid.bounds[self.axis][self.side]])
        return centres

    def on_faces(self, formula: Formula, time: float) -> Array:
        """Evaluate a formula on the side itself, in the shape of one layer."""
        return formula.on_cells(self.nearest, self.face_centres, time)

    def without_corners(self, layer: NDArray[Any]) -> NDArray[Any]:
        """Return the part of a layer that lies beside the block itself."""
        ghosts = self._storage.ghosts
        return layer.T[(slice(ghosts, -ghosts),) * self.axis].T

    def fault(self, values: Mapping[str, Array], positive: str) -> str | None:
        """Describe the first of some values on the faces that is not finite, or not positive."""
        for name, layer in values.items():
            allowed = np.isfinite(layer) & (layer > (0 if name == positive else -np.inf))
            if not allowed.all():
                cell = np.unravel_index(allowed.argmin(), layer.shape)
                places = zip(AXES, self.face_centres, cell[::-1], strict=False)
                place = ", ".join(f"{axis} = {along[index]:.6g}" for axis, along, index in places)
                return (
                    f"boundary.{AXES[self.axis]} has {name} = {layer[cell]:.6g} at {place}; all "
                    f"values must be finite, and the {positive} positive"
                )
        return None

    def mark(self, flags: int | NDArray[Any]) -> None:
        """Tell the kernels what the faces are: one flag for all, or an array like one layer."""
        if np.ndim(flags):
            own = self.without_corners(np.asarray(flags))
            self._walls[: own.size] = own.ravel()
        else:
            self._walls[:] = flags

    def layers(self, state: Array, depth: int, count: int) -> Layers:
        """Return the views for `count` ghost layers, the first of them `depth` layers out."""
        axis, side, storage = self.axis, self.side, self._storage
        length = storage.block.cells[axis]
        first = (-depth - count, length + depth)[side]

        def view(start: int, count: int = 1) -> Array:
            return state[storage.layers(axis, start, count)]

        edge = (0, length - 1)[side]
        offset = first + storage.ghosts if side == 0 else depth
        return Layers(
            ghosts=view(first, count),
            image=np.flip(view((depth, length - depth - count)[side], count), -1 - axis),
            edge=view(edge),
            second=view(edge - self.outward if length > 1 else edge),
            opposite=view(first - self.outward * length, count),
            part=(..., slice(offset, offset + count), *[slice(None)] * axis),
        )
