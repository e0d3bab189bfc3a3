"""Where the cells of a grid are, and how large. No other module works out a cell's size."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hpcweno.box import Box
from hpcweno.formulas import AXES, FieldLookup, Formula, Signal

Array = NDArray[np.float64]
# The global indices of some cells along each axis, x first. They stand for their product.
Indices = Sequence[NDArray[np.int64]]


def width_formula(low: object, high: object, cells: object) -> str:
    """Return a case's dx, dy or dz from its keys, which may themselves be formulas."""
    return f"(({high}) - ({low})) / ({cells})"


@dataclass(frozen=True)
class Geometry:
    """A Cartesian grid of equal cells. Axis 0 is x, and indices may lie outside the grid."""

    cells: tuple[int, ...]
    bounds: tuple[tuple[float, float], ...]
    periodic: tuple[bool, ...] = (False, False, False)

    @property
    def dimensions(self) -> int:
        """The number of axes."""
        return len(self.cells)

    @property
    def box(self) -> Box:
        """All cells."""
        return Box.whole(self.cells[::-1])

    @cached_property
    def spacing(self) -> tuple[float, ...]:
        """The one width of each axis, for the kernels and for formats that need equal cells."""
        return tuple((hi - lo) / n for (lo, hi), n in zip(self.bounds, self.cells, strict=True))

    @property
    def narrowest(self) -> tuple[float, ...]:
        """The least width of any cell along each axis, which is what limits a step."""
        return self.spacing

    def centres(self, axis: int, indices: ArrayLike | None = None) -> Array:
        """Return the centres of cells along an axis; by default, of all."""
        (low, high), count = self.bounds[axis], self.cells[axis]
        index = np.arange(count) if indices is None else np.asarray(indices, dtype=np.int64)
        # Measured from the middle, so that a symmetric domain has exactly symmetric centres.
        return (low + high) / 2 + (high - low) * ((2 * index + (1 - count)) / (2 * count))

    def faces(self, axis: int, indices: ArrayLike | None = None) -> Array:
        """Return the low faces of cells along an axis; by default, all faces."""
        index = np.arange(self.cells[axis] + 1) if indices is None else np.asarray(indices)
        return self.bounds[axis][0] + index * self.spacing[axis]

    def widths(self, axis: int, indices: ArrayLike) -> Array:
        """Return the widths of cells along an axis, shaped to broadcast against their arrays."""
        return np.full((np.size(indices),) + (1,) * axis, self.spacing[axis])

    def gaps(self, axis: int, indices: ArrayLike) -> Array:
        """Return the distances from the centres of cells to the next ones, shaped likewise."""
        return self.widths(axis, indices)

    def edge_width(self, axis: int, side: int) -> float:
        """Return the width of the cells beside the low (0) or the high (1) side."""
        return self.spacing[axis]

    def integral(self, total: float) -> float:
        """Turn the sum of a quantity over cells into its integral over them."""
        return total * self._volume

    @cached_property
    def _volume(self) -> float:
        return math.prod(self.spacing)

    def locate(self, axis: int, places: ArrayLike) -> Array:
        """Return places along an axis as indices with fractions. Cell i spans i to i + 1."""
        return (np.asarray(places, dtype=np.float64) - self.bounds[axis][0]) / self.spacing[axis]

    def within_domain(self, axis: int, indices: NDArray[np.int64]) -> NDArray[np.int64]:
        """Wrap indices round a periodic axis, or repeat the cells at its ends."""
        cells = self.cells[axis]
        return indices % cells if self.periodic[axis] else indices.clip(0, cells - 1)

    def wrapped(self, axis: int, places: Array) -> Array:
        """Bring places that lie just beyond the high end of a periodic axis round to the low."""
        low, high = self.bounds[axis]
        return np.where(self.periodic[axis] & (places > high), places - (high - low), places)

    def all_centres(self, indices: Indices) -> list[Array]:
        """Return the centres of some cells along each axis."""
        return [self.centres(axis, along) for axis, along in enumerate(indices)]

    def evaluate(
        self,
        formula: Formula,
        indices: Indices,
        time: float = 0.0,
        fields: FieldLookup | None = None,
    ) -> Array:
        """Evaluate a formula at the centres of some cells."""
        return formula.on_cells(indices, self.all_centres(indices), time, fields)

    def signal(self, formula: Formula, indices: Indices, negligible: float = 0.0) -> Signal:
        """Return a formula at the centres of some cells, as a function of time."""
        position = formula.position(indices, self.all_centres(indices))
        return Signal(formula.tree, position, negligible)

    def describe(self, cell: Sequence[int], digits: int = 6) -> str:
        """Give the coordinates of a cell for people: x = 0.5, y = 0.25."""
        centres = (self.centres(axis, [index])[0] for axis, index in enumerate(cell))
        return ", ".join(f"{x} = {at:.{digits}g}" for x, at in zip(AXES, centres, strict=False))
