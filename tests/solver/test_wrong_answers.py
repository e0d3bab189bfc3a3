"""Ordinary flows that the published flux gets wrong, and both recommended schemes get right.

The right values come from the exact Riemann solution, or from what an inflow supplies.
"""

import re
from pathlib import Path

import numpy as np
import pytest
from problems import solved

from hpcweno import Simulation, load_case
from hpcweno.gas.riemann import Gas, solve_riemann
from hpcweno.parallel import Team

CASES = Path(__file__).parents[1] / "data" / "wrong-answers"
TUTORIAL = Path(__file__).parents[2] / "docs" / "tutorial.md"


@pytest.fixture(params=["dsp-weno", "mp5", "deep-mp5"])
def scheme(request):
    return {"scheme.reconstruction": request.param}


def final(name, scheme):
    return solved(load_case(CASES / f"{name}.toml", scheme)).gather()


def speed(fields):
    return np.hypot(fields["velocity_x"], fields.get("velocity_y", 0))


@pytest.mark.parametrize("name", ["resting-contact", "resting-bubble"])
def test_a_contact_at_rest_stays_at_rest(name, scheme):
    assert speed(final(name, scheme)).max() < 1e-10


def test_a_moving_contact_keeps_its_pressure_and_speed(scheme):
    fields = final("moving-contact", scheme)
    assert np.abs(fields["pressure"] - 1).max() < 1e-10
    assert np.abs(fields["velocity_x"] - 0.5).max() < 1e-10
    assert fields["density"].min() > 0.95


def test_the_tutorials_bubble_is_still_until_the_shock_arrives(scheme, tmp_path):
    path = tmp_path / "bubble.toml"
    path.write_text(re.search(r"```toml\n(.*?)```", TUTORIAL.read_text(), re.DOTALL)[1])
    case = load_case(path, {**scheme, "time.end": 0.1})
    assert speed(solved(case).gather())[:, case.grid.centres(0) > 0.85].max() < 1e-5


def test_a_slow_shock_does_not_overshoot(scheme):
    assert final("slow-shock", scheme)["pressure"].max() == pytest.approx(31 / 3, rel=0.02)


def test_nearly_isothermal_streams_reach_the_right_density(scheme):
    assert final("near-isothermal", scheme)["density"].max() == pytest.approx(26.6, rel=0.06)


def test_a_shock_along_the_grid_grows_no_carbuncle(scheme):
    assert np.abs(final("odd-even", scheme)["velocity_y"]).max() < 1e-4


def test_the_same_shock_does_grow_one_on_the_published_flux():
    assert np.abs(final("odd-even", {"scheme.network": "tuned-tecno"})["velocity_y"]).max() > 0.1


def test_a_symmetric_blast_stays_its_own_mirror_image(scheme):
    density = final("mirror", scheme)["density"]
    assert np.abs(density - density[::-1]).max() < 1e-8
    assert np.abs(density - density[:, ::-1]).max() < 1e-8


def test_a_light_jet_brings_its_mass_and_its_pressure(scheme):
    fields = final("light-jet-1d", scheme)
    assert fields["density"].mean() == pytest.approx(1.1526, rel=0.02)
    assert fields["pressure"].max() == pytest.approx(494.8, rel=0.05)


def test_a_nozzle_supplies_the_fluxes_of_its_riemann_problem(scheme):
    """The reflected shock runs upstream through the nozzle, so they are far below the jet's own.

    The nozzle is so wide here that its edge goes unnoticed on its axis.
    """
    wide = {"grid.x": [0, 4], "grid.y": [0, 480], "grid.cells": [160, 24]}
    jet = {"density": 0.01, "velocity_x": 80, "pressure": 1, "wall": "y > 400"}
    case = load_case(CASES / "light-jet-2d.toml", scheme | wide | {"boundary.x": [jet, "outflow"]})
    simulation, totals = Simulation(case, Team()), []
    for time in 0.15, 0.3:
        simulation.advance(time)
        density, u, _, pressure = (values[0] for values in simulation.gather().values())
        totals.append(4 * np.mean([density, 1.5 * pressure + density * u * u / 2], axis=1))
    rho, speed, p = solve_riemann(Gas(0.01, 80, 1), Gas(1, 0, 1), 5 / 3, 0.0)
    fluxes = [rho * speed, speed * (2.5 * p + rho * speed**2 / 2)]
    assert fluxes[0] == pytest.approx(0.277, abs=1e-3)
    # The flux of mass is what is left of 0.8, so this is a thirtieth of that.
    np.testing.assert_allclose((totals[1] - totals[0]) / 0.15, fluxes, rtol=0.1)


def test_a_cold_inflow_brings_its_mass(scheme):
    assert final("cold-inflow", scheme)["density"].mean() == pytest.approx(1.6, rel=0.005)


def test_with_mp5_no_gas_outruns_the_front_of_an_expansion_into_vacuum():
    front = 2 * np.sqrt(5 / 3) / (5 / 3 - 1)
    assert final("vacuum", {"scheme.reconstruction": "mp5"})["velocity_x"].max() < front


def test_regression_of_the_defaults_speed_in_an_expansion_into_vacuum():
    # The exact front moves at 3.87, so this is too fast. The published flux reaches 7.65.
    assert final("vacuum", {})["velocity_x"].max() < 4.3
