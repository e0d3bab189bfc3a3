"""One block of the mesh: its cells, their ghosts, and the compiled sweep over them."""

import numpy as np

from hpcweno import kernels
from hpcweno.case import Case, Prescribed
from hpcweno.equations import Equation
from hpcweno.errors import InputError
from hpcweno.geometry.measures import Radius, planar_measures
from hpcweno.networks import Network
from hpcweno.parallel import Decomposition, Team
from hpcweno.registry import BOUNDARIES, TERMS
from hpcweno.solver.boundaries import Boundaries
from hpcweno.solver.boundaries.side import SidePlace
from hpcweno.solver.reconstruction import reconstruction_kernel
from hpcweno.solver.solids import Solids
from hpcweno.solver.storage import Storage

_CARRIED_REACH = 3  # of gases and tracers


def ghost_layers(case: Case) -> int:
    """Return how many cells beyond a block the scheme and the terms of a case reach."""
    return max(
        kernels.ghost_cells(case.scheme.reconstruction, case.scheme.flux),
        _CARRIED_REACH if case.equation.tracers or len(case.gases) > 1 else 0,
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
    solids : Solids or None
        Its part of the bodies.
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
        self.solids = None
        if equation.case.bodies:
            with team.together():
                self.solids = Solids(equation, storage)
            if not team.max(np.array([self.solids.cut.gas_fraction.max()])).any():
                raise InputError("the bodies fill the whole grid")
        self.boundaries = Boundaries(equation, storage, decomposition, team)
        scheme = equation.case.scheme
        self.reconstruction = reconstruction_kernel(
            scheme.reconstruction, network, scheme.precision
        )
        self.sweep: kernels.core.Sweep = equation.core.Sweep(
            equation.kernel(self.reconstruction),
            storage.as_rows(storage.buffers),
            self.box.cells,
            self.boundaries.walls,
            self.boundaries.owns_low,
            storage.ghosts,
        )
        self.sweep.set_geometry(self.geometry.spacing)
        for axis in range(0 if self.geometry.is_uniform else self.geometry.dimensions):
            self._measure(axis)
        self.sweep.set_side_fluxes(self.boundaries.fluxes)
        if self.solids:
            areas = self._radius().face_areas if self.geometry.hoops else None
            self.solids.enter(self.sweep, areas, self.boundaries.owns_low)

    def _measure(self, axis: int) -> None:
        """Hand the sizes of the cells along an axis to the sweep."""
        core, grid, own = self.equation.core, self.geometry, self.box.indices[axis]
        cells = np.arange(own[0] - core.MEASURED_BEFORE, own[-1] + 1 + core.MEASURED_AFTER)
        if grid.is_radius(axis):
            measures = self._radius().measures(cells)
        else:
            measures = planar_measures(grid, axis, cells if grid.stretch[axis] else own[:1])
        rows = [measures[name] for name in sorted(measures, key=core.Measure.__getitem__)]
        self.sweep.set_measures(axis, np.array(rows), grid.hoops * grid.is_radius(axis))

    def _radius(self) -> Radius:
        axis = self.geometry.dimensions - 1
        walls = [self._is_wall(axis, side) for side in (0, 1)]
        sides = self.equation.case.boundary.sides(axis)
        continued = [isinstance(side, Prescribed) for side in sides]
        return Radius(self.geometry, 4 if self.reconstruction.keeps_sign else 6, walls, continued)

    def _is_wall(self, axis: int, side: int) -> bool:
        """Say whether a side of the domain is a wall all along, at the start."""
        case = self.equation.case
        place = SidePlace(case, axis, side, self.geometry.box.indices)
        pieces = place.pieces(case.boundary.keys(axis, side), 0.0)
        return all((BOUNDARIES[k.kind].is_wall(k, place, 0.0) | ~at).all() for k, at in pieces)
