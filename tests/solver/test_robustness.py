"""Violent problems, the positivity limiter and the shock sensor."""

import numpy as np
import pytest
from problems import box, row, solved, state, tube

from hpcweno import Simulation, SolverError, load_case
from hpcweno.analysis.convergence import excess_variation, total_variation
from hpcweno.analysis.exact import exact_field
from hpcweno.solver.step import stages

TECNO = {"scheme.reconstruction": "dsp-weno", "scheme.network": "tuned-tecno"}


@pytest.fixture(params=["dsp-weno", "mp5", "deep-mp5"])
def reconstruction(request):
    return request.param


@pytest.fixture(params=["ssp-rk3", "ssp-rk43"])
def scheme(request, reconstruction):
    return {"scheme.reconstruction": reconstruction, "time.integrator": request.param}


@pytest.mark.parametrize(
    ("left", "right", "split", "end", "gamma", "known_error"),
    [
        ((1, -2, 0.4), (1, 2, 0.4), 0.5, 0.15, 1.4, 0.010),
        ((1, 0, 1000), (1, 0, 0.01), 0.5, 0.012, 1.4, 0.031),
        ((1, -19.59745, 1000), (1, -19.59745, 0.01), 0.8, 0.012, 1.4, 0.091),
        ((1, 0, 2 / 30), (1e-3, 0, 2e-10 / 3), 1 / 3, 2 / 3, 5 / 3, 0.006),
        ((1, 1, 1e-6), (1, -1, 1e-6), 0.5, 1, 5 / 3, 0.045),
    ],
)
def test_regression_of_tecno_on_hard_tubes(left, right, split, end, gamma, known_error):
    case = tube(left, right, split, end, gamma, **TECNO)
    exact = exact_field(case, "density", end)
    assert np.abs(solved(case).field("density") - exact).sum() / exact.sum() < 1.2 * known_error


def random_states(random, count):
    density, pressure = 10 ** random.uniform(-3, 3, (2, count))
    velocity = random.uniform(-2, 2, (2, count)) * np.sqrt(1.4 * pressure / density)
    return density, *velocity, pressure


def assert_positive_and_conservative(simulation, crossings):
    before, sizes = row(simulation), np.abs(state(simulation))
    simulation.advance(crossings / simulation.equation.wave_speed(simulation.gather()).max())
    after = row(simulation)
    assert min(after["density_min"], after["pressure_min"]) > 0
    for name, *both in zip(simulation.equation.totals, sizes, state(simulation), strict=True):
        size = np.abs(both).mean() * simulation.equation.scale(name, simulation._units)
        assert abs(after[name] - before[name]) < 1e-13 * size


@pytest.mark.slow
def test_random_tubes_finish(scheme):
    """The limiter must have had a hand in each tube that breaks down without it."""
    random, rescued = np.random.default_rng(1), 0
    case, side = box([60], **scheme), np.arange(60) // 30
    unlimited = case.with_overrides({"scheme.positivity": False})
    for _ in range(200):
        density, velocity, _, pressure = random_states(random, 2)
        simulation, bare = Simulation(case), Simulation(unlimited)
        for each in simulation, bare:
            each.set_fields(
                density=density[side], velocity_x=velocity[side], pressure=pressure[side]
            )
        assert_positive_and_conservative(simulation, 0.4)
        try:
            bare.advance(simulation.time)
        except SolverError:
            assert simulation.limited_faces + simulation.retries > 0
            rescued += simulation.limited_faces > 0
    # With fewer than one in ten, these tubes would say little about the limiter.
    assert rescued > 20


def test_random_quadrants_finish(scheme):
    random, half = np.random.default_rng(2), np.arange(24) // 12
    for _ in range(20):
        simulation = Simulation(box([24, 24], **scheme))
        states = zip(simulation.case.fields, random_states(random, 4), strict=True)
        simulation.set_fields(**{name: v[half + 2 * half[:, None]] for name, v in states})
        assert_positive_and_conservative(simulation, 0.5)


@pytest.mark.parametrize(("name", "cells"), [("sod", 200), ("lax", 200), ("riemann12", [40, 40])])
def test_a_flow_that_needs_no_limiter_keeps_its_bits(vector_path, name, cells):
    on, off = (
        solved(load_case(name, {"grid.cells": cells, "scheme.positivity": positivity}))
        for positivity in (True, False)
    )
    assert on.limited_faces == 0
    assert np.array_equal(state(on), state(off))


def test_faces_beside_limited_ones_keep_their_bits(vector_path):
    def first_stage(positivity):
        size = "where(0.3 < x < 0.6, 4, 0.1)"
        initial = {
            "density": f"exp({size} * noise(1))",
            "velocity_x": f"{size} * noise(2)",
            "pressure": f"exp({size} * noise(3))",
        }
        settings = {"positivity": positivity, "network": "paper-recipe"}
        simulation = Simulation(box([24], "outflow", initial=initial, scheme=settings))
        buffer, limited = next(stages(simulation._mesh, 0, 0.001, simulation._units))
        return simulation._block.storage.interior(buffer), limited

    (on, limited), (off, _) = first_stage(True), first_stage(False)
    assert 0 < limited < (on != off).any(axis=0).sum() <= 2 * limited


def test_a_step_that_fails_is_redone_at_half_the_size():
    simulation = solved(tube((1, -3, 0.1), (1, 3, 0.1), end=0.1, cells=100, time__cfl=1.5))
    assert simulation.retries > 0
    assert row(simulation)["pressure_min"] > 0


@pytest.mark.parametrize("cells", [200, 400])
def test_the_sensor_calms_the_published_flux_in_nohs_problem(cells):
    case = load_case("noh", {"grid.cells": cells, "scheme.shock_sensor": True, **TECNO})
    exact = exact_field(case, "density", case.time.end)
    assert excess_variation(solved(case).field("density"), exact) < 0.5 * total_variation(exact)


def test_the_sensor_sleeps_in_smooth_flow(reconstruction):
    settings = {"scheme.reconstruction": reconstruction, "grid.cells": [50, 50], "time.end": 1}
    on, off = (load_case("vortex", {**settings, "scheme.shock_sensor": s}) for s in (True, False))
    np.testing.assert_allclose(state(solved(on)), state(solved(off)), rtol=0, atol=1e-12)


@pytest.mark.parametrize("size", [1e-6, 1e-2])
@pytest.mark.parametrize(("cells", "cfl"), [([32], 0.6), ([12, 12], 0.5)])
def test_noise_dies_down_in_still_gas_at_the_largest_safe_step(reconstruction, cells, cfl, size):
    noisy = {"density": f"1 + {size} * noise(1)", "pressure": f"1 + {size} * noise(2)"}
    scheme = {"reconstruction": reconstruction}
    simulation = Simulation(box(cells, initial=noisy, scheme=scheme, time={"cfl": cfl, "end": 8}))
    before = simulation.field("pressure").std()
    simulation.advance()
    assert simulation.field("pressure").std() < before / 2
