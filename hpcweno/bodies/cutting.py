"""The areas and volumes of the cells that bodies cut. See docs/method.md."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from hpcweno.bodies.facets import Mask
from hpcweno.bodies.lattice import SEALING_PASSES, Lattice, Places
from hpcweno.bodies.shapes import Shape
from hpcweno.box import Box
from hpcweno.geometry import Array, Geometry

# By the number of dimensions, the most perimeter that a cell may have for its volume, times its
# least width. An uncut square has 4 and a cube 6, and this decides the step that stays stable.
MOST_PERIMETER = {2: 5.0, 3: 7.5}
# V / S in widths, or a sliver on the axis is stiff. A whole cell there has 0.45.
_LEAST_RADIUS = 0.44
_BORROWING_ROUNDS = 4
_ENOUGH = 1 - 1e-9  # of the floor, so that round-off does not decide which cells lend
# So far from the rim of a lattice, a cell is the same as in any larger one.
_HALO = SEALING_PASSES + _BORROWING_ROUNDS + 3
_NO_WALL = 1e-12  # of the perimeter. A body's edge that only touches a cell gives it no more


class Walls(NamedTuple):
    """The piece of wall in each cut cell. Vectors are shaped (dimensions, pieces)."""

    cells: Places  # global indices
    body: Places  # its number in the case
    position: Array
    area: Array  # pointing out of the gas; about an axis, of the whole ring


class CutCells(NamedTuple):
    """What bodies leave of a box of cells."""

    gas_fraction: Array
    volume_share: Array  # a cell's weight in totals, over that of the uncut cell
    walls: Walls


class CellShapes(NamedTuple):
    """Some cells. Places are lengths from a cell's middle, and faces are indexed [axis, side]."""

    widths: Array
    fraction: Array
    volume: Array  # before any is borrowed
    centre: Array  # of the uncut cell
    centroid: Array
    is_open: Mask
    areas: Array
    face_centroids: Array
    spread: Array  # S: across a radius, the area on which the cell's own pressure pushes outwards
    wall: Array  # N, which closes the surface
    wall_point: Array

    @property
    def perimeter(self) -> Array:
        """The area of the open faces and the wall."""
        return np.asarray(sum(low + high for low, high in self.areas) + length(self.wall))


class CutGrid:
    """The cells of a box and of `margin` layers round it, by their places in a `Lattice`.

    No bit of them depends on the box. So every sum goes in a fixed order, and none by NumPy's.

    Attributes
    ----------
    is_solid, is_regular
        For each place: whether it has no gas corner, and whether it has no other.
    cut, resized
        The cells in between, and those that have borrowed or lent volume.
    """

    def __init__(
        self, geometry: Geometry, shapes: Sequence[Shape], box: Box, margin: int = 0
    ) -> None:
        self.geometry, self.box = geometry, box
        self.lattice = Lattice(geometry, shapes, box.grown(margin + _HALO))
        corners = self.lattice.gas_corners()
        self.is_solid, self.is_regular = corners == 0, corners == 2**geometry.dimensions
        self.cut = self.lattice.cut()
        self.resized, self._gains = self._borrow()

    def within(self, values: np.ndarray, margin: int = 0) -> np.ndarray:
        """Return a view of values at all places that is shaped like the box, or a grown one."""
        whole = self.lattice.box
        view: np.ndarray = values.reshape(whole.shape)[self.box.grown(margin).within(whole)]
        return view

    def indices(self, cells: Places) -> Places:
        """Return the indices of some cells from the box's first, x first."""
        shifts = np.subtract(self.lattice.box.start, self.box.start)
        return np.asarray(self.lattice.indices(cells) + shifts[:, None])

    def is_inside(self, cells: Places) -> Mask:
        """Say which cells belong to the box."""
        at, counts = self.indices(cells), np.array(self.box.cells)[:, None]
        return np.asarray(((at >= 0) & (at < counts)).all(axis=0))

    def neighbours(self, cells: Places) -> Places:
        """Return the places behind the faces of some cells, indexed [axis, side]."""
        return np.asarray(cells + np.multiply.outer(self.lattice.steps, [[-1], [1]]))

    def gains(self, cells: Places) -> Array:
        """Return the volume that each of some cells has borrowed, less what it has lent."""
        return np.asarray(np.append(self._gains, 0)[look_up(self.resized, cells)])

    def uncut_volumes(self, cells: Places) -> Array:
        """Return the volumes that some cells would have without bodies."""
        weights = self._weights(self.lattice.indices(cells))
        return self.geometry.integral(1.0) * reduce(np.multiply, weights)

    def shapes_of(
        self, cells: Places, radial_areas: Callable[[Places], Array] | None = None
    ) -> CellShapes:
        """Measure some cells. `radial_areas` are the scheme's own for `Geometry.area_at`."""
        lattice, count = self.lattice, self.geometry.dimensions
        at, is_cut = lattice.indices(cells), ~self.is_regular[cells]
        widths = np.array([axis.widths[at[k]] for k, axis in enumerate(lattice.axes)])
        centroid = np.array([axis.offsets[at[k]] for k, axis in enumerate(lattice.axes)])
        centre = centroid * widths
        fraction, wall_point = np.ones(len(cells)), np.zeros_like(centroid)
        apertures = np.ones((count, 2, len(cells)))
        middles = np.eye(count)[:, None, :, None] * np.reshape([-0.5, 0.5], (2, 1, 1))
        face_centroids = middles + centroid * (1 - np.eye(count))[:, None, :, None]

        polyhedra = lattice.polyhedra(cells[is_cut])
        fraction[is_cut], centroid[:, is_cut] = polyhedra.piece(polyhedra.whole)
        wall_point[:, is_cut] = polyhedra.wall_point(polyhedra.whole)
        for axis, side in np.ndindex(count, 2):
            face = polyhedra.face(axis, side)
            apertures[axis, side, is_cut], face_centroids[axis, side][:, is_cut] = face

        uncut = self._uncut_areas(at, radial_areas)
        areas, volume = apertures * uncut, fraction * self.uncut_volumes(cells)
        spread = fraction * (uncut[-1, 1] - uncut[-1, 0])
        if self.geometry.hoops:
            radius = lattice.axes[-1]
            low, high = (radius.faces[radius.cells + side] for side in (0, 1))
            growth = (2 * radius.signs * (high - low) / (high + low))[at[-1]]
            areas[0] *= 1 + (apertures[0] < 1) * growth * face_centroids[0, :, -1]
            volume *= 1 + is_cut * growth * centroid[-1]
        wall = areas[:, 0] - areas[:, 1]
        wall[-1] += spread
        wall *= is_cut & (length(wall) > _NO_WALL * sum(low + high for low, high in areas))
        return CellShapes(
            *(widths, fraction, volume, centre, centroid * widths),
            *(apertures > 0, areas, face_centroids * widths),
            *(spread, wall, wall_point * widths),
        )

    def summary(self) -> CutCells:
        """Return what files and samples need to know of the box."""
        fractions = self.within(self.is_regular).astype(float)
        shares, cells = fractions.copy(), np.union1d(self.cut, self.resized)
        cells = cells[self.is_inside(cells)]
        shapes, at = self.shapes_of(cells), self.indices(cells)
        fractions[*at[::-1]] = shapes.fraction
        shares[*at[::-1]] = (shapes.volume + self.gains(cells)) / self.uncut_volumes(cells)

        has_wall = shapes.wall.any(axis=0)
        indices = at[:, has_wall] + np.array(self.box.start)[:, None]
        lows = np.array([self.geometry.faces(*along) for along in enumerate(indices)])
        position = lows + (shapes.widths / 2 + shapes.wall_point)[:, has_wall]
        bodies = self.lattice.bodies_of(cells[has_wall])
        walls = Walls(indices, bodies, position, shapes.wall[:, has_wall])
        return CutCells(fractions, shares, walls)

    def _weights(self, at: Sequence[Places]) -> list[Array]:
        axes = enumerate(self.lattice.axes)
        return [self.geometry.weights(k, axis.cells).ravel()[at[k]] for k, axis in axes]

    def _uncut_areas(
        self, at: Sequence[Places], radial_areas: Callable[[Places], Array] | None
    ) -> Array:
        grid, axes, weights = self.geometry, self.lattice.axes, self._weights(at)
        areas = np.empty((len(axes), 2, len(at[0])))
        for axis in range(len(axes)):
            across = reduce(np.multiply, weights[:axis] + weights[axis + 1 :])
            areas[axis] = grid.cross_section(axis) * across
        if grid.hoops:
            corners = axes[-1].corners
            own = radial_areas(corners) if radial_areas else grid.area_at(axes[-1].faces[corners])
            areas[-1] *= own[[at[-1], at[-1] + 1]]
        return areas

    def _borrow(self) -> tuple[Places, Array]:
        """Let each cell that is too small for the step take volume from its neighbours."""
        cells = self.cut
        for _ in range(_BORROWING_ROUNDS):
            cells = np.union1d(cells, self.neighbours(cells[self.lattice.is_within(cells, 1)]))
        cells = cells[~self.is_solid[cells]]
        shapes, behind = self.shapes_of(cells), look_up(cells, self.neighbours(cells))
        floor = shapes.perimeter * shapes.widths.min(axis=0) / MOST_PERIMETER[len(behind)]
        floor = np.maximum(floor, _LEAST_RADIUS * shapes.widths[-1] * np.abs(shapes.spread))

        def beside(values: Array) -> Array:
            return np.asarray(np.append(values, 0)[behind])

        at = self.lattice.indices(cells)
        may_lend = ~np.any([axis.is_outside[at[k]] for k, axis in enumerate(self.lattice.axes)], 0)
        offers, volume = may_lend * shapes.volume, shapes.volume.copy()
        offered = sum(low + high for low, high in shapes.areas * beside(offers))
        for _ in range(_BORROWING_ROUNDS):
            need = may_lend * (volume < _ENOUGH * floor) * (floor - volume)
            rates = np.divide(need, offered, out=np.zeros_like(need), where=need * offered > 0)
            volume += need - offers * sum(low + high for low, high in shapes.areas * beside(rates))
        gains = np.maximum(volume, floor) - shapes.volume
        return cells[gains != 0], gains[gains != 0]


def cut_cells(geometry: Geometry, shapes: Sequence[Shape], box: Box) -> CutCells:
    """Return what some bodies leave of a box of the grid."""
    return CutGrid(geometry, shapes, box).summary()


def look_up(known: Places, places: Places) -> Places:
    """Return where some places stand among sorted ones, or -1 for those that do not."""
    found = np.searchsorted(known, places)
    return np.where(np.append(known, -1)[found] == places, found, -1)


def length(vectors: Array) -> Array:
    """Return the lengths of vectors whose components lie along the first axis."""
    return np.asarray(np.sqrt(sum(vectors * vectors)))
