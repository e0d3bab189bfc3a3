"""A part of a stored flow, set up as a block, so that the scheme itself gives its wall loads."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import product

import numpy as np

from hpcweno.box import Box, Region
from hpcweno.case import Case
from hpcweno.equations import Array, Units, equation_for
from hpcweno.geometry import Geometry
from hpcweno.kernels import METHODS
from hpcweno.networks import load_network
from hpcweno.parallel import Decomposition, Team
from hpcweno.solver.block import MeshBlock, ghost_layers
from hpcweno.solver.boundaries.side import FLUX_GIVEN, WALL
from hpcweno.solver.diagnostics import Reduction
from hpcweno.solver.state import convert_fields, load_fields
from hpcweno.solver.storage import Storage
from hpcweno.solver.terms import terms_of
from hpcweno.solver.terms.gravity import Gravity
from hpcweno.solver.terms.viscosity import Viscosity

# The load on a wall depends on no cell that is farther away.
_MARGIN = 4
_STATE, _FREE = 0, (1, 2)


class Window:
    """The cells of a box and of a margin round it. Only those of the box get true loads.

    Attributes
    ----------
    box : Box
        With the margin, which may pass the ends of a periodic axis.
    block : MeshBlock
    units : Units
    """

    def __init__(self, case: Case, inner: Box) -> None:
        case = replace(case, scheme=replace(case.scheme, precision="double"))
        equation, ghosts = equation_for(case), ghost_layers(case)
        self.box, self.units = _with_margin(case.geometry, inner), Units()
        storage = Storage(self.box, len(equation.conserved), ghosts)
        storage.buffers[:, :2] = 1  # No side fills the ghosts inside the domain.
        # No load depends on the network, so the run's own need not be found.
        shipped = METHODS[case.scheme.reconstruction].network
        network = load_network(shipped) if shipped else None
        alone = Decomposition(case.grid.cells, 1, ghosts)
        self.block = MeshBlock(equation, network, storage, alone, Team())

    def read(self, read: Callable[[str, Region], Array], name: str) -> Array:
        """Return a stored array on the window's cells."""
        values = np.empty(self.box.shape)
        grid = self.block.geometry.box
        for turns in product((-1, 0, 1), repeat=len(grid)):
            image = Box(np.multiply(turns, grid.cells).tolist(), grid.cells)
            if (part := self.box.overlap(image)).size:
                values[part.within(self.box)] = read(name, part.within(image).slices)
        return values

    def hold(self, fields: Mapping[str, Array], time: float) -> None:
        """Take these fields as the state, and get it ready for its loads to be asked for."""
        block, equation, storage = self.block, self.block.equation, self.block.storage
        sources = {name: values.__getitem__ for name, values in fields.items()}
        sizes = load_fields(equation, storage, _STATE, sources, block.team, "the snapshot")
        self.units = equation.natural_units(sizes)
        convert_fields(equation, storage, _STATE, self.units)
        if block.solids:
            block.solids.use_units(self.units)
        for kind, settings in terms_of(equation.case):
            if issubclass(kind, Gravity | Viscosity):  # Other terms add only rates.
                term = kind(settings, block)  # type: ignore[arg-type]
                term.use_units(self.units, _FREE)
                term.before_stage(time)
                # As before a step, since that bounds the viscosity of a face beside a jump.
                reduction = Reduction(equation, block.team)
                reduction.survey([block], _STATE)
                term.limit_step(time, 1.0, reduction.combine(0, 0), self.units)
        block.boundaries.fill(_STATE, time, self.units)

    def body_loads(self) -> tuple[Array, Array, Array]:
        """Return the pressure, the force and the heat of each of the bodies' pieces of wall."""
        assert self.block.solids
        return self.block.solids.loads(_STATE, self.units)

    def side_loads(self, axis: int, side: int, layer: Box, area: Array) -> tuple[Array, Array]:
        """Return the shear and the heat flux that the faces of a side take from a layer of cells.

        They are what the cells' rates lose by them, and so are exactly the scheme's.
        """
        block, equation, cells = self.block, self.block.equation, layer.within(self.box)
        across = [1 if other == axis else n for other, n in enumerate(self.box.cells)][::-1]
        faces = cells.with_part(len(cells) - 1 - axis, slice(0, 1))
        flags = block.boundaries.walls[axis, side, : np.prod(across)].reshape(across)
        given = block.boundaries.fluxes[axis, side, : flags.size].reshape(*across, -1)[faces]

        as_marked = flags.copy()
        block.sweep.store_rate(_STATE, _FREE[0])
        flags &= WALL
        block.sweep.store_rate(_STATE, _FREE[1])
        flags[...] = as_marked
        held, slipping = (block.storage.interior(buffer)[:, *cells] for buffer in _FREE)
        volumes = block.geometry.volumes(layer.indices)
        if block.solids:
            volumes = volumes * block.solids.cut.volume_share[cells]
        with np.errstate(all="ignore"):  # Solid cells have no face.
            fluxes = (slipping - held) * (volumes / area)
        # The energy that the side gives leaves out the work of a wall that slides.
        heat = np.where(flags[faces] & FLUX_GIVEN, (2 * side - 1) * given[..., 1], fluxes[1])
        stress = equation.scale("pressure", self.units)
        return stress * fluxes[2 : 2 + len(cells)], stress * self.units.speed * heat


def _with_margin(grid: Geometry, inner: Box) -> Box:
    box = inner.grown(_MARGIN)
    for along, whole in enumerate(grid.box):
        if not grid.periodic[len(box) - 1 - along]:
            box = box.with_part(along, box.overlap(grid.box)[along])
        elif box.shape[along] >= whole.stop:
            box = box.with_part(along, whole)
    return box
