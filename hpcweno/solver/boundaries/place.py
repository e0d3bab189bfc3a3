"""Some faces of one side of the domain, and the values of formulas there."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hpcweno.case import Case, Formula, SideKeys
from hpcweno.equations import Array
from hpcweno.formulas import cellwise

Mask = NDArray[np.bool_]
EVERYWHERE: Mask = np.array(True)


class SidePlace:
    """The faces of the low (0) or high (1) side across an axis, at these cells of the other axes.

    Attributes
    ----------
    outward : int
        -1 or 1: the direction out of the domain.
    nearest : list of int arrays
        The global indices, along each axis, of the ghost cells that touch the faces.
    face_centres : list of arrays
        The faces' coordinates along each axis.
    """

    def __init__(
        self, case: Case, axis: int, side: int, indices: Sequence[NDArray[np.int64]]
    ) -> None:
        self.case, self.axis, self.side, self.outward = case, axis, side, 2 * side - 1
        self.nearest = list(indices)
        self.nearest[axis] = np.array([(-1, case.grid.cells[axis])[side]])
        self.face_centres = [case.grid.centres(*along) for along in enumerate(self.nearest)]
        self.face_centres[axis] = np.array([case.grid.bounds[axis][side]])

    def on_faces(self, formula: Formula, time: float) -> Array:
        """Evaluate a formula on the side itself, in the shape of one layer."""
        return formula.on_cells(self.nearest, self.face_centres, time)

    def at_edge(self, formula: Formula, time: float) -> Array:
        """Evaluate a formula at the centres of the last cells inside."""
        edge = list(self.nearest)
        edge[self.axis] = edge[self.axis] - self.outward
        centres = list(self.face_centres)
        centres[self.axis] = self.case.grid.centres(self.axis, edge[self.axis])
        return formula.on_cells(edge, centres, time)

    def pieces(self, keys: SideKeys, time: float) -> Iterator[tuple[SideKeys, Mask]]:
        """Yield each kind of which a side is made, and where it applies."""
        for piece, conditions in keys.pieces():
            where = EVERYWHERE
            for formula, is_true in conditions:
                where = where & ((self.on_faces(formula, time) != 0) == is_true)
            yield piece, where


class HalfCell:
    """How gravity changes the pressure of a gas at rest, from a side to the last cells inside."""

    def __init__(self, place: SidePlace) -> None:
        gravity: Any = place.case.parts.get("gravity")
        self._gamma = place.case.equation.gamma
        self._declared: Array | None = None
        self._fall: Array | None = None
        if gravity and gravity.equilibrium:
            pressure = gravity.equilibrium.pressure
            with np.errstate(all="ignore"):  # A polytrope may end on the side.
                self._declared = place.at_edge(pressure, 0.0) / place.on_faces(pressure, 0.0)
        elif gravity and gravity.acceleration[place.axis].tree.action != 0:
            way = -place.outward * place.case.grid.spacing[place.axis] / 2
            self._fall = way * place.at_edge(gravity.acceleration[place.axis], 0.0)

    def factor(self, density: Array, pressure: Array) -> Array | float:
        """Return the pressure in those cells, which hold this gas, over that on the side."""
        if self._fall is None:
            return 1.0 if self._declared is None else self._declared
        # Where the grid does not resolve the scale height, it is no guide.
        return cellwise(np.exp, (self._fall * density / pressure).clip(-1, 1))

    def carried(self, gas: dict[str, Array], density: Array, pressure: Array) -> dict[str, Array]:
        """Carry gas from the side to those cells. It keeps its entropy, or it would convect."""
        if self._fall is None and self._declared is None:
            return gas
        factor = np.asarray(self.factor(density, pressure))
        packing = cellwise(lambda ratio: ratio ** (1 / self._gamma), factor)
        changes = {"pressure": factor, "density": packing, "temperature": factor / packing}
        return gas | {name: gas[name] * changes[name] for name in gas.keys() & changes.keys()}


def within_domain(case: Case, axis: int, indices: NDArray[np.int64]) -> NDArray[np.int64]:
    """Wrap indices round a periodic axis, or repeat the cells at its ends."""
    cells = case.grid.cells[axis]
    return (
        indices % cells if case.boundary.kind(axis, 0) == "periodic" else indices.clip(0, cells - 1)
    )
