"""Earlier releases' stepper, their ways to fill and judge a buffer, and their walls in gravity."""

from collections.abc import Mapping

import numpy as np

from hpcweno.case import Formula
from hpcweno.equations import Array, Equation, Units
from hpcweno.formulas import cellwise
from hpcweno.networks import Network
from hpcweno.parallel import Decomposition, Team
from hpcweno.solver.boundaries.side import BlockSide, Layers
from hpcweno.solver.diagnostics import Diagnostics
from hpcweno.solver.mesh import Mesh
from hpcweno.solver.state import (
    BEYOND_PRECISION,
    SlabReader,
    convert_fields,
    load_fields,
    unphysical_cell,
)
from hpcweno.solver.step import stages
from hpcweno.solver.storage import Storage
from hpcweno.solver.timestep import INTEGRATORS
from hpcweno.solver.units import are_alike

Survey = Diagnostics
STAGES = tuple((stage.weight, stage.start) for stage in INTEGRATORS["ssp-rk3"])


def store_fields(
    equation: Equation, storage: Storage, buffer: int, sources: Mapping[str, SlabReader], team: Team
) -> Units:
    """Check the fields, choose the solver's units from them, and fill a buffer with the state."""
    sizes = load_fields(equation, storage, buffer, sources, team)
    is_plain = not equation.case.scheme.rescale or are_alike(sizes, [1.0] * len(sizes))
    units = Units() if is_plain else equation.natural_units(sizes)
    convert_fields(equation, storage, buffer, units)
    return units


def state_fault(equation: Equation, storage: Storage, buffer: int, units: Units, team: Team) -> str:
    """Describe an unphysical cell of a buffer, from whichever rank has one."""
    return team.first(unphysical_cell(equation, storage, buffer, units)) or BEYOND_PRECISION


class Stepper(Mesh):
    """A mesh of one block, which takes its own stages."""

    stages, survey = stages, Mesh.diagnose

    def __init__(
        self, equation: Equation, network: Network | None, decomposition: Decomposition, team: Team
    ) -> None:
        super().__init__(equation, network, decomposition, team)
        (self.convection,), self.rates = self.blocks, next(iter(self.forcings), None)
        self.storage, self.boundaries = self.convection.storage, self.convection.boundaries

    @property
    def state(self) -> Array:
        """The buffer of the present state, with its ghosts."""
        state: Array = self.storage.buffers[self.current]
        return state

    def attempt(self, time: float, dt: float, units: Units, stop: int) -> Diagnostics:
        """Take a whole step into the trial buffer, and diagnose it."""
        limited = sum(faces for _, faces in self.stages(time, dt, units))
        return self.diagnose(self.trial, limited, stop)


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
