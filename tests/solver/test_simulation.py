import numpy as np
import pytest
from problems import box, row, solved, state, stirred

import hpcweno
from hpcweno import InputError, Simulation, SolverError, load_case
from hpcweno.run import run_case


def test_fields_come_from_functions_arrays_and_numbers():
    simulation = Simulation(box([4, 2]))
    pressure = np.arange(1, 9).reshape(2, 4)
    simulation.set_fields(density=lambda x, y: x + 10 * y, pressure=pressure, velocity_y=0.5)
    fields = simulation.gather()
    np.testing.assert_allclose(fields["density"][1], [7.625, 7.875, 8.125, 8.375])
    np.testing.assert_allclose(fields["pressure"], pressure)
    np.testing.assert_allclose(fields["velocity_y"], 0.5)
    assert not fields["velocity_x"].any()


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"rho": 1}, "no field 'rho'"),
        ({"density": np.ones((4, 2))}, r"shape \(4, 2\)"),
        ({"density": lambda x: x}, "function for density raised TypeError"),
        ({"density": "1"}, "real numbers"),
        ({"pressure": lambda x, y: 0.5 - x}, "pressure = -0.125 at x = 0.625, y = 0.25"),
        ({"velocity_x": np.nan}, "velocity_x = nan"),
        ({"velocity_x": 1e12}, "beyond double precision"),
    ],
)
def test_bad_fields_are_refused_and_change_nothing(fields, cause):
    simulation = stirred(box([4, 2]), 1)
    before = state(simulation)
    with pytest.raises(InputError, match=cause):
        simulation.set_fields(**fields)
    assert np.array_equal(state(simulation), before)


def test_the_step_follows_the_fastest_wave_and_lands_without_a_sliver():
    initial = {"density": 1.4, "velocity_x": 3, "velocity_y": 4, "pressure": 1}
    simulation = Simulation(box([10, 20], initial=initial, time__cfl=0.3))
    simulation.advance(until=0.1)
    assert simulation.time == 0.1
    assert simulation.step == 40
    assert row(simulation)["dt"] == pytest.approx(0.3 / 20 / (5 + 1))
    with pytest.raises(InputError, match="cannot advance"):
        simulation.advance(until=0.05)
    for until in 0.05, 0.1, np.nan:
        with pytest.raises(InputError, match="cannot step"):
            simulation.take_step(until)


def test_a_network_may_be_named_but_a_case_must_be_loaded():
    simulation = Simulation(box([8]), network="paper-recipe")
    assert simulation.network.sha256 == hpcweno.load_network("paper-recipe").sha256
    with pytest.raises(InputError, match="load_case"):
        Simulation("sod")


@pytest.mark.parametrize(("cells", "cfl"), [([24, 24], 0.4), ([24, 24], 0.5), ([64], 0.6)])
@pytest.mark.parametrize("size", [1e-6, 1e-3, 0.1])
def test_noise_dies_down_at_every_usable_cfl_number(cells, cfl, size):
    simulation = stirred(box(cells, time={"end": 99, "cfl": cfl, "max_steps": 300}), 1, size)
    simulation.advance()
    assert simulation.field("pressure").std() < size / 3


@pytest.mark.parametrize("scale", [1, 1e5])
def test_the_history_row_is_in_the_users_units(scale):
    simulation = stirred(box([9, 5]), 2)
    simulation.set_fields(pressure=scale * simulation.field("pressure"))
    rho, u, v, p = simulation.gather().values()
    expected = {
        "mass": rho.mean(),
        "momentum_x": (rho * u).mean(),
        "momentum_y": (rho * v).mean(),
        "energy": (p / 0.4 + rho * (u * u + v * v) / 2).mean(),
        "entropy": -(rho * np.log(p / rho**1.4)).mean() / 0.4,
        "density_min": rho.min(),
        "density_max": rho.max(),
        "pressure_min": p.min(),
        "pressure_max": p.max(),
    }
    assert {name: row(simulation)[name] for name in expected} == pytest.approx(expected, rel=1e-12)


def test_a_breakdown_names_the_cell_and_keeps_the_last_good_state():
    simulation = Simulation(
        load_case(
            "leblanc",
            {"scheme": {"network": "tuned-tecno", "shock_sensor": True, "positivity": False}},
        )
    )
    with pytest.raises(SolverError, match=r"step \d+ failed at t = .* at x = 0\.33.*positivity"):
        simulation.advance()
    assert min(simulation.field(name).min() for name in ("density", "pressure")) > 0


def test_a_step_that_shrinks_for_ever_stops_the_run():
    case = box([8], [{"u": "1 / (1 - t)"}, "outflow"], "burgers", time__end=2)
    with pytest.raises(SolverError, match="shrunk"):
        solved(case)


def test_a_grid_that_cannot_fit_is_refused_with_its_size():
    with pytest.raises(InputError, match=r"need 112,00\d\.\d GB"):
        Simulation(box([10**6, 10**6]))


def test_a_snapshot_serves_as_the_initial_state_of_its_own_grid(tmp_path):
    case = load_case("kh256", {"grid.cells": [300, 130], "time.max_steps": 2})
    final = run_case(case, tmp_path).simulation.gather()
    restarted = case.with_overrides({"initial.file": hpcweno.open_run(tmp_path)[-1].path})
    for name, values in Simulation(restarted).gather().items():
        np.testing.assert_allclose(values, final[name], rtol=1e-14)
    for change in {"grid.x": [0, 1]}, {"equation": {"kind": "burgers"}}:
        with pytest.raises(InputError, match=r"initial\.file"):
            Simulation(restarted.with_overrides(change))
