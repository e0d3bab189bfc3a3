"""Boxes, the geometry and the gas, against NumPy's indexing and the laws that they must obey."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hpcweno.box import Box
from hpcweno.gas import IdealGas
from hpcweno.geometry import Geometry

NUMBERS = np.arange(12 * 12 * 12).reshape(12, 12, 12)
TRIPLES = st.tuples(*[st.integers(0, 6)] * 3)
BOXES = st.builds(Box, TRIPLES, TRIPLES)


@given(BOXES, BOXES)
def test_an_overlap_has_the_cells_of_both(first, second):
    common = first.overlap(second)
    assert list(NUMBERS[common].flat) == list(np.intersect1d(NUMBERS[first], NUMBERS[second]))
    assert list(NUMBERS[first][common.within(first)].flat) == list(NUMBERS[common].flat)


@given(BOXES, st.integers(1, 80))
def test_slabs_make_up_their_box(box, cells):
    pieces = [NUMBERS[piece] for piece in box.cut(cells)]
    assert [n for piece in pieces for n in piece.flat] == list(NUMBERS[box].flat)
    assert all(piece.size <= cells or len(piece) == 1 for piece in pieces)


@given(TRIPLES, TRIPLES)
def test_a_box_has_x_first_and_its_arrays_have_it_last(start, cells):
    box = Box(start, cells)
    assert (box.start, box.cells, box.shape) == (start, cells, NUMBERS[box].shape)
    np.testing.assert_array_equal(NUMBERS[np.ix_(*box.indices[::-1])], NUMBERS[box])
    assert {pickle.loads(pickle.dumps(box))} == {box}


def test_centres_faces_and_sizes_agree():
    grid = Geometry((5, 4), ((-1, 2), (10, 12)), (True, False))
    for axis, count in enumerate(grid.cells):
        faces, cells = np.linspace(*grid.bounds[axis], count + 1), np.arange(count)
        np.testing.assert_allclose(grid.faces(axis), faces)
        np.testing.assert_allclose(grid.centres(axis), (faces[1:] + faces[:-1]) / 2)
        np.testing.assert_allclose(grid.widths(axis, cells).ravel(), np.diff(faces))
        np.testing.assert_allclose(grid.locate(axis, grid.centres(axis)), cells + 0.5)
    assert grid.integral(np.ones(grid.box.shape).sum()) == pytest.approx(3 * 2)
    assert [list(grid.within_domain(n, np.array([-1, 5]))) for n in (0, 1)] == [[4, 0], [0, 3]]


GAS = IdealGas(gamma=1.3, gas_constant=287)
DENSITY, PRESSURE = np.array([1.2]), np.array([1e5])


def enthalpy(density, pressure):
    return GAS.enthalpy(GAS.temperature(density, pressure))


def test_a_shock_conserves_mass_momentum_and_energy():
    behind = 7 * PRESSURE
    inflow = GAS.shock_speed(DENSITY, PRESSURE, behind)
    density = GAS.shocked_density(DENSITY, behind / PRESSURE)
    outflow = DENSITY * inflow / density
    assert behind + density * outflow**2 == pytest.approx(PRESSURE + DENSITY * inflow**2)
    ahead = enthalpy(DENSITY, PRESSURE) + inflow**2 / 2
    assert enthalpy(density, behind) + outflow**2 / 2 == pytest.approx(ahead)
    assert GAS.piston_shock_speed(DENSITY, PRESSURE, inflow - outflow) == pytest.approx(inflow)


def test_an_expansion_keeps_entropy_and_total_enthalpy_and_chokes_at_mach_1():
    speed = GAS.choking_speed(DENSITY, PRESSURE)
    state = GAS.expanded(DENSITY, PRESSURE, speed)
    assert GAS.entropy(*state) == pytest.approx(GAS.entropy(DENSITY, PRESSURE))
    assert enthalpy(*state) + speed**2 / 2 == pytest.approx(enthalpy(DENSITY, PRESSURE))
    assert GAS.sound_speed(*state) == pytest.approx(speed)
    pressure = GAS.choking_pressure(state[0] * speed, GAS.temperature(*state))
    assert pressure == pytest.approx(state[1])
