"""Derived fields of a grid that is shared among ranks have the bits that one rank gets."""

import numpy as np
import pytest

from hpcweno import load_case
from hpcweno.derived import Patch, field_names
from hpcweno.parallel import Decomposition, world
from hpcweno.parallel.halo import Halo

pytestmark = pytest.mark.mpi(min_size=2)


@pytest.mark.parametrize("side", ["periodic", "reflecting"])
@pytest.mark.parametrize("cells", [(4,), (9,), (11, 10), (2, 7), (5, 6, 7)], ids=str)
def test_blocks_of_any_thickness_give_the_bits_of_the_whole(cells, side):
    axes, team = "xyz"[: len(cells)], world()
    case = load_case(
        {
            "equation": {"kind": "euler"},
            "grid": {"cells": list(cells)} | {axis: [0, 1] for axis in axes},
            "boundary": dict.fromkeys(axes, side),
            "initial": {"density": 1, "pressure": 1},
            "time": {"end": 1},
        }
    )
    generator = np.random.default_rng(0)
    fields = {name: generator.uniform(1, 2, case.grid.shape) for name in case.fields}
    everything = tuple(slice(0, count) for count in case.grid.shape)
    whole = Patch(case, lambda name, region: fields[name][region], everything)

    decomposition = Decomposition(cells, team.size, 1)
    block = decomposition.block(team.rank).slices
    halo = Halo(case, decomposition, team)
    read = halo.reader(field_names(case), lambda name, region: fields[name][block][region])
    for region in halo.slabs():
        for name in field_names(case):
            np.testing.assert_array_equal(Patch(case, read, region)[name], whole[name][region])
