"""The tables of widths, areas and volumes from which the kernels work. See docs/method.md."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hpcweno.geometry.grid import Array, Geometry
from hpcweno.geometry.stretching import at_faces

Cells = NDArray[np.int64]

# With these, the divergence of u = r and the gradient of p = r² stay exact beside the axis of a
# cylinder. By the order of the central flux, they are the radii of pairs of cells, in units of that
# of the first face off the axis. At fourth order, the gradient errs by 0.5% in the second cell.
AXIS_PAIRS: dict[int, dict[tuple[int, int], float]] = {
    6: {(-1, 1): 59 / 288, (-1, 2): 1, (-2, 1): -51 / 64},
    4: {(-1, 1): -143 / 480, (0, 1): 6041 / 5760},
}


def planar_measures(grid: Geometry, axis: int, cells: Cells) -> dict[str, Array]:
    """Return the measures of some cells along an axis, by the kernels' names."""
    widths = grid.widths(axis, cells).ravel()
    before, own, after = (grid.gaps(axis, cells + shift).ravel() for shift in (-2, -1, 0))
    across = np.maximum(own - ((before + after) - 2 * own) / 24, own / 2)
    return {
        "DEPTH": widths,
        "WEIGHT": grid.weights(axis, cells).ravel(),
        "HASTE": min(grid.narrowest) / widths,
        "PER_12_WIDTHS": 1 / widths / 12,
        "PER_24_GAPS": 1 / across / 24,
    }


class Radius:
    """The radial axis of a grid. Areas are relative to that of its high side.

    Parameters
    ----------
    order
        That of the central flux.
    walls
        Whether each side is a wall. Ghosts then count with the areas of the cells that they
        mirror, without which the wall would make entropy.
    continued
        Whether the flow goes on smoothly beyond each side. Any other side has its exact area,
        so that a flux which it gives is exact too.
    """

    def __init__(
        self, grid: Geometry, order: int, walls: Sequence[bool], continued: Sequence[bool]
    ) -> None:
        self._grid, self._axis, self._count = grid, grid.dimensions - 1, grid.cells[-1]
        self._walls = walls[0] and not grid.has_axis, walls[1]
        self._exact_faces = [side * self._count for side in (0, 1) if not continued[side]]
        self._near_axis = AXIS_PAIRS[order] if grid.has_axis and grid.hoops == 1 else {}

    def measures(self, cells: Cells) -> dict[str, Array]:
        """Return the measures of some cells, by the kernels' names."""
        grid = self._grid
        before, own, after = (self.face_areas(cells + shift) for shift in (-1, 0, 1))
        per_area = np.divide(1, own, out=np.zeros_like(own), where=own > 0)
        volumes = self._volumes(cells)
        planar, depths = planar_measures(grid, self._axis, cells), volumes / ((own + after) / 2)
        if grid.hoops == 2:  # The first cell of a sphere is stable only with about half the step.
            planar["HASTE"] = min(grid.narrowest) / depths
        return planar | {
            "DEPTH": depths,
            "AREA": own,
            "PER_AREA": per_area,
            "AREA_BEFORE": before * per_area,
            "AREA_AFTER": after * per_area,
            "AREA_SKIPPING_ONE": self._pair_areas(cells - 1, cells + 1),
            "AREA_SKIPPING_TWO": self._pair_areas(cells - 1, cells + 2),
            "PER_VOLUME": 1 / volumes,
            "FLARE": (after - own) / volumes,
            "TAPER": (after - own) / (after + own),
            "CURVATURE": 1 / grid.radii(cells),
            "VISCOUS_BEFORE": self._viscous_areas_before(cells) * per_area,
            "VISCOUS_AFTER": self._plain_areas(cells + 1) * per_area,
        }

    def _image(self, cells: Cells, of_faces: bool = False) -> Cells:
        """Return the cells inside for those beyond the axis or a wall."""
        first, last = (0, self._count) if of_faces else (-0.5, self._count - 0.5)
        for _ in range(np.abs(cells).max() // self._count + 1):
            if self._walls[0] or self._grid.has_axis:
                cells = np.where(cells < first, round(2 * first) - cells, cells)
            if self._walls[1]:
                cells = np.where(cells > last, round(2 * last) - cells, cells)
        return cells

    def face_areas(self, faces: Cells) -> Array:
        """Return the areas of the low faces of some cells."""
        faces = self._image(faces, of_faces=True)
        return self._plain_areas(faces) * np.where(faces == 1, self._near_axis.get((0, 1), 1), 1)

    def _plain_areas(self, faces: Cells) -> Array:
        grid = self._grid
        exact = grid.area_at(np.abs(grid.faces(self._axis, faces)))
        # The scheme's own interpolation keeps its order. In a sphere, that is r² - h²/12.
        own = at_faces(lambda cells: grid.area_at(grid.centres(self._axis, cells)), faces)
        return np.where(np.isin(faces, self._exact_faces), exact, np.maximum(own, exact / 2))

    def _viscous_areas_before(self, faces: Cells) -> Array:
        """The axis counts with the area that makes the divergence of a flux r exact beside it."""
        grid, areas, near = self._grid, self._plain_areas(faces - 1), np.array([1, 2])
        if grid.has_axis and self._count > 2:
            first, second = grid.faces(self._axis, near)
            outflow = (grid.hoops + 1) * self._volumes(np.array([0]))[0]
            lacking = outflow - self.face_areas(near)[0] * first
            areas[faces == 1] = (
                24 * lacking + self._plain_areas(near)[1] * (second - first)
            ) / first
        return areas

    def _volumes(self, cells: Cells) -> Array:
        return self._grid.weights(self._axis, self._image(cells)).ravel() * self._grid.spacing[-1]

    def _pair_areas(self, first: Cells, second: Cells) -> Array:
        area, radii = self._grid.area_at, self._grid.radii
        areas = sum(area(radii(self._image(cells))) for cells in (first, second)) / 2
        unit = area(self._grid.faces(self._axis, 1))
        for (a, b), radius in self._near_axis.items():
            is_pair = (second - first == b - a) & ((first == a) | (first == -1 - b))
            areas = np.where(is_pair, radius * unit, areas)
        return np.asarray(areas)
