"""One block of the mesh: its cells, their ghosts, and the compiled sweep over them."""

from hpcweno import kernels
from hpcweno.case import Case
from hpcweno.equations import Equation
from hpcweno.networks import Network
from hpcweno.parallel import Decomposition, Team
from hpcweno.registry import TERMS
from hpcweno.solver.boundaries import Boundaries
from hpcweno.solver.reconstruction import reconstruction_kernel
from hpcweno.solver.storage import Storage

_TRACER_REACH = 3


def ghost_layers(case: Case) -> int:
    """Return how many cells beyond a block the scheme and the terms of a case reach."""
    return max(
        kernels.ghost_cells(case.scheme.reconstruction, case.scheme.flux),
        _TRACER_REACH if case.equation.tracers else 0,
        *(TERMS[name].reach for name in TERMS if name in case.parts),
    )


class MeshBlock:
    """A box of the grid, with all that a stage needs. Terms are set up from it.

    Attributes
    ----------
    box : Box
        Its cells in the whole grid.
    geometry : Geometry
        Where any cell is, and how large.
    storage : Storage
        Its state.
    boundaries : Boundaries
        Fills its ghost cells.
    sweep : kernels.core.Sweep
        Takes a stage: the fluxes, and whatever the terms have added to it.
    """

    def __init__(
        self,
        equation: Equation,
        network: Network | None,
        storage: Storage,
        decomposition: Decomposition,
        team: Team,
    ) -> None:
        self.equation, self.network, self.storage = equation, network, storage
        self.decomposition, self.team = decomposition, team
        self.box, self.geometry = storage.block, equation.geometry
        self.boundaries = Boundaries(equation, storage, decomposition, team)
        self.reconstruction = reconstruction_kernel(equation.case.scheme.reconstruction, network)
        self.sweep = kernels.core.Sweep(
            equation.kernel(self.reconstruction),
            storage.as_rows(storage.buffers),
            self.box.cells,
            self.boundaries.walls,
            self.boundaries.owns_low,
            storage.ghosts,
        )
        self.sweep.set_geometry(self.geometry.spacing)
        self.sweep.set_side_fluxes(self.boundaries.fluxes)
