"""The sweep's own calls, and who among the kernels may know γ and the cells' size."""

import re
from pathlib import Path

import numpy as np
import pytest

from hpcweno import kernels

SPACING, CELLS, GHOSTS, DT = (0.3, 0.07), (9, 5), 4, 0.011
FLUID = {"coefficient": 0.01, "kinematic": False, "prandtl": 0.7, "schmidt": 1.3}


def rough_sweep():
    """A falling gas with a tracer, whose ghosts are as random as its cells."""
    core = kernels.core
    shape = (2, 5, CELLS[1] + 2 * GHOSTS, core.padded_length(CELLS[0] + 2 * GHOSTS))
    states = np.random.default_rng(0).uniform(0.5, 1, shape)
    states[:, 1] += 3
    law = core.AdaptiveEuler(kernels.METHODS["mp5"].build(), 2, 1.4, "roe", True, False)
    sweep = core.Sweep(law, states, CELLS, np.zeros((2, 2, max(CELLS)), np.uint8), [True, True])
    sweep.set_gravity([0.2, -1.0])
    sweep.set_tracer_ranges([(0, 2)])
    return sweep, states[1, :, GHOSTS:-GHOSTS, GHOSTS : GHOSTS + CELLS[0]]


def test_the_released_calls_give_the_bits_of_the_present_ones(vector_path):
    (old, expected), (new, found) = rough_sweep(), rough_sweep()
    start = found.copy()
    old.set_viscosity(spacing=SPACING, **FLUID)
    new.set_geometry(SPACING)
    new.set_fluid(**FLUID)
    limited = old.stage(0, 0, 1, 0.25, DT / SPACING[0], DT / SPACING[1], dt=DT)
    assert new.take_stage(0, 0, 1, 0.25, DT) == limited
    assert np.array_equal(found, expected)
    assert (found != start).all()
    old.rate(0, 1, [1 / width for width in SPACING])
    new.store_rate(0, 1)
    assert np.array_equal(found, expected)


def test_a_stage_needs_a_geometry():
    with pytest.raises(ValueError, match="no geometry"):
        rough_sweep()[0].take_stage(0, 0, 1, 1, DT)


@pytest.mark.parametrize("spacing", [[0.1], [0.1, 0], [0.1, np.nan], [0.1] * 3])
def test_each_axis_needs_a_width(spacing):
    with pytest.raises(ValueError, match="width"):
        rough_sweep()[0].set_geometry(spacing)


@pytest.mark.parametrize(
    ("fields", "home"),
    [
        (r"\bgas\.(?!pxi)\w", "ideal_gas.pxi"),
        (r"geometry\.(?!pxi)\w+\b(?!\()|metric\.(?!hoops)\w", "geometry.pxi"),
    ],
)
def test_one_file_reads_the_fields(fields, home):
    sources = (Path(__file__).parents[2] / "hpcweno/kernels").rglob("*.pxi")
    assert [path.name for path in sources if re.search(fields, path.read_text())] == [home]
