"""How far apart the solutions on two grids are, where no exact solution is known."""

from typing import NamedTuple

import numpy as np

from hpcweno.analysis.errors import norms_of
from hpcweno.case import Grid
from hpcweno.derived.patch import is_periodic
from hpcweno.equations import Array
from hpcweno.parallel import Block
from hpcweno.parallel.regions import fetch_cells
from hpcweno.regrid import AxisMap, interpolate, map_axis
from hpcweno.solver import Simulation


class Solution(NamedTuple):
    """This rank's part of the fields on a grid, kept without the rest of its simulation."""

    grid: Grid
    block: Block
    fields: dict[str, Array]

    @classmethod
    def of(cls, simulation: Simulation) -> "Solution":
        """Copy the present fields of a simulation."""
        fields = {name: simulation.field(name) for name in simulation.case.fields}
        return cls(simulation.case.grid, simulation.block, fields)


def difference_norms(coarse: Solution, fine: Simulation) -> dict[str, dict[str, float]]:
    """Return the norms of each field's difference, as `error_norms` does. All ranks must call this.

    The finer solution is interpolated to the coarser one's cell centres, at sixth order, so that
    the interpolation does not hide the order of any scheme.
    """
    maps = [
        map_axis(fine.case.grid.cells[axis], count, cells, is_periodic(fine.case, axis))
        for axis, (count, cells) in enumerate(
            zip(coarse.grid.cells, coarse.block.indices, strict=True)
        )
    ][::-1]
    norms = {}
    for name, values in coarse.fields.items():
        wanted = [axis_map.needed for axis_map in maps]
        nearby = fetch_cells(fine.field(name), wanted, fine.decomposition, fine.team)
        difference = values - _interpolated(nearby, maps, coarse.block)
        norms[name] = norms_of(difference, coarse.grid.cell_volume, fine.team)
    return norms


def _interpolated(nearby: Array, maps: list[AxisMap], block: Block) -> Array:
    """Go slab by slab, since interpolation makes six copies of what it works on."""
    outer, *inner = maps
    result = np.empty(block.shape)
    for slab in block.slabs():
        part = AxisMap(outer.stencils[slab], outer.offsets[slab])
        values = nearby[outer.needed.searchsorted(part.needed)]
        for along, axis_map in enumerate([part, *inner]):
            values = interpolate(values, along, axis_map)
        result[slab] = values
    return result
