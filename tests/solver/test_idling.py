"""Passing over solid cells and uniform gas changes no bit."""

import numpy as np
import pytest
from combinations import Draw
from problems import box

from hpcweno import Simulation, load_case
from hpcweno.parallel import Team
from hpcweno.solver.boundaries.side import FLUX_GIVEN, WALL


def advanced(case, steps, prepare=None):
    """Return a run that idles, after holding it to one that does not."""
    simulations = [Simulation(case, Team()) for _ in range(2)]
    simulations[1]._block.sweep.allow_idling(False)
    for simulation in simulations:
        if prepare:
            prepare(simulation)
        for _ in range(steps):
            simulation.take_step(1e9)
    idling, plain = simulations
    assert idling._state.tobytes() == plain._state.tobytes()
    assert idling.record() == plain.record()
    assert plain._block.sweep.idle_cells == 0
    return idling


def idle_share(simulation):
    stages = 3 + (simulation.case.time.integrator == "ssp-rk43")
    return simulation._block.sweep.idle_cells / (stages * simulation.step * simulation.block.size)


def combination(seed):
    draw = Draw(seed, shaped=seed % 4 == 0, bodies=seed % 3 == 0, gases=seed % 5 == 0)
    draw.cells = [n + (60, 25)[len(draw.axes) == 3] for n in draw.cells]
    if seed % 7:  # With these, only solid cells are idle.
        draw.terms, draw.gravity = set(), None
    return draw


DRAWS = [draw for draw in map(combination, range(1000, 1090)) if len(draw.axes) > 1]


@pytest.mark.parametrize("draw", DRAWS, ids=lambda draw: str(draw.seed))
def test_spots_in_a_uniform_stream_of_any_combination(draw):
    def spot(simulation):
        random = np.random.default_rng(draw.seed)
        for name in random.choice(simulation.equation.given_fields, 3):
            values = np.nan_to_num(simulation.field(name), nan=0.1)
            cell = tuple(random.integers(values.shape))
            is_gas = name in simulation.case.gases
            values[cell] = 0.5 * values[cell] if is_gas else 9 * values[cell] + 0.1
            simulation.set_fields(**{name: values})

    single = {"scheme.precision": "single"} if draw.flux == "adaptive" and draw.seed % 2 else {}
    simulation = advanced(draw.case(uniform=True).with_overrides(single), 2, spot)
    # A side that works its ghosts out may leave them a last bit off, and its rows busy.
    copies = {*draw.sides[0]} <= {"periodic", "outflow", "reflecting", "prescribed"}
    if copies and not (draw.terms or draw.radius is not None or any(draw.stretch)):
        assert idle_share(simulation) > 0


@pytest.mark.parametrize("precision", ["double", "single"])
@pytest.mark.parametrize("cells", [[600, 40], [40, 36, 44]], ids=str)
def test_a_blast_leaves_most_cells_idle_and_counts_each_limited_face(cells, precision, vector_path):
    hot = "where(abs(x - 0.43) < dx and abs(y - 0.5) < dy" + " and z < dz" * (len(cells) == 3)
    case = box(
        cells,
        "reflecting",
        initial__pressure=f"{hot}, 1e4, 1)",
        scheme={"reconstruction": "mp5", "precision": precision},
    )
    simulation = advanced(case, 4)
    assert idle_share(simulation) > 0.5
    assert simulation.limited_faces > 0


@pytest.mark.parametrize("terms", [{}, {"gravity.acceleration": [0, -1]}, {"source.energy": "x"}])
def test_solid_cells_are_idle_whatever_the_terms(terms):
    block = {"bodies.step.shape": "max(0.3 - x, y - 0.8)", "initial.density": "1 + x * y"}
    simulation = advanced(box([64, 64], "reflecting").with_overrides(block | terms), 3)
    assert 0.3 < idle_share(simulation) < 0.7


@pytest.mark.parametrize("flag", [WALL, FLUX_GIVEN])
@pytest.mark.parametrize("side", [0, 1])
@pytest.mark.parametrize("axis", [0, 1, 2])
def test_a_side_that_only_changes_a_flux_is_not_passed_over(axis, side, flag):
    def close(simulation):
        simulation._block.boundaries.walls[axis, side, 47] = flag

    stream = {"density": 1, "pressure": 1, **{f"velocity_{letter}": 0.1 for letter in "xyz"}}
    simulation = advanced(box([21, 13, 11], "outflow", initial=stream), 1, close)
    assert idle_share(simulation) > 0.3
    assert np.ptp(simulation.field("density")) > 1e-3


def test_uniform_gas_is_found_again_after_a_pause():
    simulation = Simulation(load_case("kh256", {"grid.cells": [32, 32]}), Team())
    simulation.set_fields(density=lambda x, y: 2 + x * y)
    simulation.take_step(1)
    assert simulation._block.sweep.idle_cells == 0
    simulation.set_fields(density=1, velocity_x=0, velocity_y=0, pressure=1)
    for _ in range(6):
        simulation.take_step(1)
    assert simulation._block.sweep.idle_cells > 0
