"""Earlier releases' stepper, their ways to fill and judge a buffer, and to cut up a region."""

from collections.abc import Iterator, Mapping

from hpcweno.box import READ_CELLS, Box, Region
from hpcweno.case import Case
from hpcweno.equations import Array, Equation, Units
from hpcweno.networks import Network
from hpcweno.parallel import Decomposition, Team
from hpcweno.solver.diagnostics import Diagnostics
from hpcweno.solver.initial import SlabReader
from hpcweno.solver.mesh import Mesh
from hpcweno.solver.state import BEYOND_PRECISION, convert_fields, load_fields, unphysical_cell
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


def is_periodic(case: Case, axis: int) -> bool:
    """Return whether an axis wraps round."""
    return case.geometry.periodic[axis]


def with_part(region: Region, along: int, part: slice) -> Region:
    """Return a region with another part of one of its axes."""
    return Box.of(region).with_part(along, part)


def slabs(region: Region, cells: int = READ_CELLS) -> Iterator[Region]:
    """Cut a region along its slowest axis into slabs of about so many cells."""
    return Box.of(region).cut(cells)
