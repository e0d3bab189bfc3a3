"""Ghosts whose pressure goes on beyond a wall with its slope. The solver mirrors the potential."""

import numpy as np

from hpcweno.case import Formula
from hpcweno.equations import Array, Units
from hpcweno.formulas import cellwise
from hpcweno.solver.boundaries.side import BlockSide, Layers

# Where the grid does not resolve the scale height, the ghosts stay within e to this power.
_MOST_SCALE_HEIGHTS = 5


class Hydrostatic:
    """Scales a wall's mirror image by exp(g d / RT), where d is the distance from the image."""

    def __init__(self, acceleration: Formula, side: BlockSide) -> None:
        self._equation, grid = side.equation, side.geometry
        beyond = (
            grid.centres(side.axis, side.indices[side.axis]) - grid.bounds[side.axis][side.side]
        )
        distances = 2 * beyond.reshape((-1,) + (1,) * side.axis)
        # A point mass may sit on the wall itself.
        self._work = distances * np.nan_to_num(side.on_faces(acceleration, 0.0), posinf=0, neginf=0)

    def adjust(self, layers: Layers, units: Units) -> None:
        """Change the density and the pressure of mirrored ghosts, but not their temperature."""
        with np.errstate(all="ignore"):
            edge, second = self._temperature(layers.edge), self._temperature(layers.second)
            at_wall = edge * np.sqrt((edge / second).clip(0.5, 2))
            heights = self._work[layers.part] / (at_wall * units.speed * units.speed)
            factor = cellwise(np.exp, heights.clip(-_MOST_SCALE_HEIGHTS, _MOST_SCALE_HEIGHTS))
            layers.ghosts[...] *= factor

    def _temperature(self, state: Array) -> Array:
        temperature: Array = self._equation.field("pressure", state, Units()) / state[0]
        return temperature
