"""A step treats all blocks of a rank alike."""

import numpy as np
import pytest

from hpcweno import Simulation, load_case
from hpcweno.equations import Units
from hpcweno.parallel import Decomposition, Team
from hpcweno.solver.mesh import Mesh
from hpcweno.solver.step import stages

CASE = load_case(
    "sod",
    {"grid.cells": 40, "exact": None, "gravity.acceleration": [-1], "source.energy": "density"},
)


class Twice(Decomposition):
    """Gives a rank the whole grid twice, so that the two blocks need no ghosts from each other."""

    def blocks_of(self, rank):
        return [self.block(rank)] * 2


def stepped(kind, factors):
    start = Simulation(CASE, Team())
    mesh = Mesh(start.equation, start.network, kind(CASE.grid.cells, 1, 3), Team())
    for block, factor in zip(mesh.blocks, factors, strict=True):
        block.storage.interior(0)[...] = factor * np.array(list(start.conserved().values()))
    for term in mesh.terms:
        term.use_units(Units(), (1, 2))
    *_, (buffer, _) = stages(mesh, 0.0, 1e-3, Units())
    return [block.storage.interior(buffer) for block in mesh.blocks], mesh.diagnose(buffer)


def test_two_blocks_step_as_each_would_alone_and_their_totals_add_up():
    states, both = stepped(Twice, [1, 3])
    ([light], first), ([heavy], second) = (stepped(Decomposition, [factor]) for factor in (1, 3))
    np.testing.assert_array_equal(states, [light, heavy])
    assert both.totals == pytest.approx(np.add(first.totals, second.totals))
    assert both.term_totals == pytest.approx([first.term_totals[0] + second.term_totals[0]])
    assert both.extremes == list(np.maximum(first.extremes, second.extremes))
