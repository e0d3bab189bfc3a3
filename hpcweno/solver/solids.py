"""The bodies in one block: telling its sweep of them, and asking for the loads on their walls."""

import math
from collections.abc import Callable, Mapping
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from hpcweno import kernels
from hpcweno.bodies.band import Band
from hpcweno.bodies.cutting import CutGrid
from hpcweno.bodies.lattice import Places
from hpcweno.equations import Array, Equation, Units
from hpcweno.solver.storage import Storage


class WallLoads(NamedTuple):
    """What the gas does to each piece of wall, in the user's units."""

    pressure: Array
    force: Array  # of the pressure and the shear, shaped (dimensions, pieces)
    heat: Array  # into the body, per unit of time


class Solids:
    """The bodies of a case in a block.

    Attributes
    ----------
    cut : CutCells
    wall_areas : array
        Those of ``cut.walls`` as the scheme has them, which differs a little about an axis.
    """

    def __init__(self, equation: Equation, storage: Storage) -> None:
        self._equation, self._storage = equation, storage
        shapes = list(equation.case.shapes.values())
        self._grid = CutGrid(equation.geometry, shapes, storage.block, storage.ghosts)
        self.cut = self._grid.summary()
        storage.mark_solid(self._grid.within(self._grid.is_solid, storage.ghosts))

    def enter(
        self,
        sweep: kernels.core.Sweep,
        radial_areas: Callable[[Places], Array] | None,
        owns_low: list[bool],
    ) -> None:
        """Hand the band near the walls to a sweep."""
        core, grid, self._sweep = self._equation.core, self._grid, sweep
        band = Band(grid, "viscosity" in self._equation.case.parts, radial_areas)
        (numbers, links, self._count), at = band.cell_tables(), grid.indices(band.cells)
        kinds = self._wall_kinds(band.cells, numbers["WALL_AREA"] > 0)
        cells = (
            self._in_rows(numbers | kinds, core.CellNumber, self._storage.dtype),
            self._in_rows(links | {"PLACE": self._storage.places(at)}, core.CellLink, np.int64),
            *(len(band.cells), self._count),
        )
        faces = [self._faces(band, axis, is_owned) for axis, is_owned in enumerate(owns_low)]
        sweep.set_band(self._storage.as_rows(self._cover(band)), cells, faces, *self._runs())
        places = (self.cut.walls.cells.T - grid.lattice.box.start) @ grid.lattice.steps
        self._pieces, self._places = band.numbers_of(places), places
        self.wall_areas = (numbers["WALL_AREA"] * numbers["WALL_NORMAL"])[:, self._pieces]

    def use_units(self, units: Units) -> None:
        """Tell the sweep what a degree of the walls' temperatures is."""
        first = self._equation.case.gas.first
        self._sweep.set_degree(first.warmth(1.0) / units.speed / units.speed)

    def loads(self, buffer: int, units: Units) -> WallLoads:
        """Return the loads on `cut.walls`. The ghosts of the buffer must be filled."""
        loads = np.zeros((2 + self._equation.geometry.dimensions, self._count))
        self._sweep.find_wall_loads(buffer, loads)
        loads = loads[:, self._pieces] * self._equation.scale("pressure", units)
        return WallLoads(loads[0], loads[2:], loads[1] * units.speed)

    def wall_corners(self) -> Array:
        """Return where `cut.walls` cross the edges of their cells, indexed [edge, axis, piece].

        An edge that is not crossed has NaN.
        """
        polyhedra = self._grid.lattice.polyhedra(self._places)
        crossings = polyhedra.crossings(polyhedra.whole)
        shares = np.array([np.where(is_cut, at + 0.5, np.nan) for is_cut, at in crossings])
        lows, highs = (self._corner(self.cut.walls.cells + side) for side in (0, 1))
        return np.asarray(lows + shares * (highs - lows))

    def open_faces(self, cells: Places, axis: int, side: int) -> tuple[Array, Array]:
        """Return the area and the centroid of the gas in one face of each of some cells."""
        lattice = self._grid.lattice
        shapes = self._grid.shapes_of((cells.T - lattice.box.start) @ lattice.steps)
        middles = self._corner(cells) + shapes.widths / 2
        return shapes.areas[axis, side], middles + shapes.face_centroids[axis, side]

    def _corner(self, cells: Places) -> Array:
        return np.array([self._equation.geometry.faces(*along) for along in enumerate(cells)])

    def _faces(self, band: Band, axis: int, owns_low: bool) -> tuple[object, ...]:
        numbers, links, count = band.face_tables(axis)
        upper, on_low_side, _ = band.upper_cells(axis)
        on_side = self._side_faces(axis, self._grid.indices(band.cells[upper]))
        return (
            self._in_rows(numbers, kernels.core.FaceNumber, self._storage.dtype),
            self._in_rows(links | {"ON_SIDE": on_side}, kernels.core.FaceLink, np.int64),
            *(len(upper), count, 0 if owns_low else on_low_side),
        )

    def _wall_kinds(self, cells: Places, has_wall: np.ndarray) -> dict[str, Array]:
        bodies = self._equation.case.bodies.values()
        kinds = np.array([[body.wall == "no-slip", body.temperature or 0.0] for body in bodies])
        of_cells = np.zeros((2, len(cells)))
        of_cells[:, has_wall] = kinds[self._grid.lattice.bodies_of(cells[has_wall])].T
        return {"GRIPS": of_cells[0], "WALL_TEMPERATURE": of_cells[1]}

    def _side_faces(self, axis: int, at: Places) -> Places:
        """Return 2 k + side for the k-th face of a side of the block, and -1 for other faces."""
        cells = self._storage.block.cells
        others = [other for other in range(len(cells)) if other != axis][::-1]
        along = np.ravel_multi_index(tuple(at[others]), [cells[k] for k in others], mode="clip")
        return np.where(at[axis] % cells[axis] == 0, 2 * along + (at[axis] > 0), -1)

    def _cover(self, band: Band) -> np.ndarray:
        """Return for each cell, with the ghosts, the flags of what the sweep must leave alone."""
        core = kernels.core
        flags = band.is_own * np.uint8(core.CELL_COVERED)
        for axis, is_wide in enumerate(band.is_wide):
            flags |= ~is_wide * np.uint8(core.FACE_COVERED << axis)
            flags |= ~band.beside(is_wide, axis).all(axis=0) * np.uint8(core.UNPAIRED << axis)
        return self._storage.laid_out(self._grid.within(flags, self._storage.ghosts))

    def _runs(self) -> tuple[Places, Array]:
        """Return the row, column and length of each run of cells of one weight, and that weight."""
        shares = self.cut.volume_share.reshape(-1, self._storage.block.cells[0])
        begins = np.ones(shares.shape, bool)
        begins[:, 1:] = shares[:, 1:] != shares[:, :-1]
        starts = np.flatnonzero(begins)
        runs = np.array([*np.divmod(starts, shares.shape[1]), np.diff(starts, append=shares.size)])
        weights = shares.ravel()[starts]
        return runs[:, weights > 0].copy(), weights[weights > 0]

    def _in_rows(
        self, named: Mapping[str, np.ndarray], names: type[IntEnum], kind: DTypeLike
    ) -> np.ndarray:
        """Lay out arrays, whose last axis counts the entries of a list, for the kernels."""
        core, length = self._equation.core, next(iter(named.values())).shape[-1]
        table = np.zeros((length // core.LIST_ROW + 1, max(names), core.LIST_PITCH), kind)
        rows, entries = np.divmod(np.arange(length), core.LIST_ROW)
        for name, values in named.items():
            block = values.reshape(math.prod(values.shape[:-1]), length)
            table[rows, names[name] : names[name] + len(block), entries] = block.T
        return table
